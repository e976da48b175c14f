# Fig. 4 of the paper: ABSs against the height of the buildings.
area: [500, 400, 150]            # metres
buildings: {blocks: [4, 4], height: 45, absorption: 3}
airspace: {grid: [9, 9, 5], min_height: 50}
users: {count: 10, min_rate: 20 Mb/s}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_power: -66 dBm           # the text says -96 dBm; see as_written.yaml
  min_link_rate: 1 Mb/s          # weaker links count as none
channel: {model: tomographic, grid: [20, 30, 150]}
sweep:
  buildings.height: [0, 6.429, 12.857, 19.286, 25.714, 32.143, 38.571, 45]
algorithms:
  - galkin
  - hammouti
  - {name: lyu, association: single}
  - {name: huang, association: single}
  - {name: admm, label: admm_bare, floors: [0]}
  - lp
  - admm
  - admm_tight
  - exact
baseline: admm
trials: 100
seed: 1
