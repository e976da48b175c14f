# Users served against the size of a fixed fleet. The min_rate scene at 15 Mb/s.
area: [500, 400, 150]            # metres
buildings: {blocks: [4, 4], height: 63, absorption: 3, padding: 0.01}
airspace: {grid: [9, 9, 5], min_height: 50}
users: {count: 80, min_rate: 15 Mb/s}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_power: -66 dBm
  min_link_rate: 1 Mb/s
channel: {model: tomographic, grid: [48, 40, 5]}
sweep:
  limits.fleet: [1, 2, 3, 4, 5]
algorithms: [search, exact]
trials: 20
seed: 1
