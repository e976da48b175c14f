# Fig. 5 of the paper: ABSs against the minimum rate.
area: [500, 400, 150]            # metres
buildings:
  blocks: [4, 4]
  height: 63                     # as in the authors' simulator; the caption says 53
  absorption: 3
  padding: 0.01                  # the simulator's voxels on the high walls fall inside
airspace: {grid: [9, 9, 5], min_height: 50}
users: {count: 80, min_rate: 15 Mb/s}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_power: -66 dBm           # the text says -96 dBm; see as_written.yaml
  min_link_rate: 1 Mb/s          # weaker links count as none
channel: {model: tomographic, grid: [48, 40, 5]}
sweep:
  users.min_rate: [1 Mb/s, 3.8 Mb/s, 6.6 Mb/s, 9.4 Mb/s, 12.2 Mb/s, 15 Mb/s]
algorithms:
  - galkin
  - hammouti
  - {name: lyu, association: single}
  - {name: admm, label: admm_bare, floors: [0]}
  - lp
  - admm
  - admm_tight
  - exact
baseline: admm
trials: 100
seed: 1
