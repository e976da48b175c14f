# Fig. 3 of the paper: ABSs against the number of users.
area: [500, 400, 150]            # metres
buildings: {blocks: [4, 4], height: 53, absorption: 3}
airspace: {grid: [9, 9, 3], min_height: 50}
users: {count: 50, min_rate: 5 Mb/s}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_power: -66 dBm           # the text says -96 dBm; see as_written.yaml
  min_link_rate: 1 Mb/s          # weaker links count as none
channel: {model: tomographic, grid: [20, 30, 5]}
sweep:
  users.count: [10, 15, 30, 50, 70, 90]
algorithms:
  - galkin
  - hammouti
  - {name: lyu, association: single}
  - {name: huang, association: single, max_users: 15}
  - {name: admm, label: admm_bare, floors: [0]}
  - lp
  - admm
  - admm_tight
  - exact
baseline: admm
trials: 100
seed: 1
