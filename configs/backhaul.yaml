# ABSs against the backhaul of each. The users ask for 250 Mb/s in all. The num_users city.
area: [500, 400, 150]            # metres
buildings: {blocks: [4, 4], height: 53, absorption: 3}
airspace: {grid: [9, 9, 3], min_height: 50}
users: {count: 50, min_rate: 5 Mb/s}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_power: -66 dBm
  min_link_rate: 1 Mb/s
channel: {model: tomographic, grid: [20, 30, 5]}
sweep:
  limits.backhaul: [25 Mb/s, 40 Mb/s, 60 Mb/s, 90 Mb/s, 130 Mb/s, 250 Mb/s]
algorithms: [galkin, hammouti, admm, admm_tight, greedy, exact]
baseline: exact
trials: 50
seed: 1
