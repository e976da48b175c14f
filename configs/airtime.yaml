# ABSs against the demand, with shared airtime and with the paper's links. The num_users city.
area: [500, 400, 150]            # metres
buildings: {blocks: [4, 4], height: 53, absorption: 3}
airspace: {grid: [9, 9, 3], min_height: 50}
users: {count: 50, min_rate: 5 Mb/s}
radio: {frequency: 2.4 GHz, bandwidth: 20 MHz, tx_power: 0.1 W, noise_figure: 7 dB}
channel: {model: tomographic, grid: [20, 30, 5]}
limits: {association: single}
sweep:
  users.min_rate: [2 Mb/s, 5 Mb/s, 10 Mb/s, 15 Mb/s, 20 Mb/s, 30 Mb/s]
  limits.airtime: [100%, null]
algorithms: [galkin, admm, greedy, exact]
baseline: exact
trials: 20
seed: 1
