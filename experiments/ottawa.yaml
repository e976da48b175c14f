# The journal version's radio on the ray-traced map of Ottawa. experiments/ottawa.py gives its path.
channel: {model: table, file: ottawa.npz}
users: {count: 70, min_rate: 20 Mb/s}
radio: {frequency: 2.4 GHz, bandwidth: 20 MHz, tx_power: 0.1 W, noise_power: -96 dBm}
# HiGHS is timed with presolve, which is faster here.
algorithms: [galkin, hammouti, lyu, huang, lp, admm, admm_tight, greedy, search, {name: milp, presolve: true}, exact]
baseline: admm
trials: 20
seed: 1
