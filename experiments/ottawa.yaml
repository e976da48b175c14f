# The journal version's radio on the ray-traced map of Ottawa. experiments/ottawa.py gives its path.
channel: {model: table, file: ottawa.npz}
users: {count: 70, min_rate: 20 Mb/s}
radio: {frequency: 2.4 GHz, bandwidth: 20 MHz, tx_power: 0.1 W, noise_power: -96 dBm}
algorithms: [galkin, hammouti, lyu, huang, lp, admm, admm_tight, greedy, search, milp, exact]
baseline: admm
trials: 20
seed: 1
