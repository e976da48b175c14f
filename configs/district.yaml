# The min_rate scene on nine times the area, with 500 users: too large for a proof.
area: [1500, 1200, 150]          # metres
buildings: {blocks: [13, 13], height: 63, absorption: 3, padding: 0.01}
airspace: {grid: [54, 54, 5], min_height: 50}
users: {count: 500, min_rate: 15 Mb/s}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_power: -66 dBm
  min_link_rate: 1 Mb/s
channel: {model: tomographic, grid: [150, 120, 15]}
algorithms: [galkin, admm, admm_tight, greedy, search, exact]
baseline: greedy
trials: 10
seed: 1
