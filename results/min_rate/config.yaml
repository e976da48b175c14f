version: 1
area: [500.0, 400.0, 150.0]
buildings:
  blocks: [4, 4]
  height: 63.0
  padding: 0.01
  absorption: 3.0
  height_unit: m
  storey_height: 3.0
airspace:
  grid: [9, 9, 5]
  min_height: 50.0
  no_fly: []
users: {count: 80, min_rate: 15000000 b/s, height: 0.0, indoor: 0.0}
radio: {frequency: 2400000000 Hz, bandwidth: 20000000 Hz, tx_power: 0.1 W, noise_power: 2.51188643151e-10
    W, min_link_rate: 1000000 b/s, margin: 0.0}
channel:
  model: tomographic
  grid: [48, 40, 5]
limits:
  association: sum
  pinned: []
survey: {links: 2000, noise: 2.0, regularizer: tv}
seed: 1
sweep:
  users.min_rate: [1000000 b/s, 3800000 b/s, 6600000 b/s, 9400000 b/s, 12200000 b/s, 15000000 b/s]
algorithms:
- {name: galkin}
- {name: hammouti}
- {name: lyu, association: single}
- name: admm
  label: admm_bare
  floors: [0]
- {name: lp}
- {name: admm}
- {name: admm_tight}
- {name: exact}
trials: 100
baseline: admm
provenance:
  format: 2
  packages:
  - {absplace: 0.2.0, numpy: 2.4.6, scipy: 1.17.1, numba: 0.68.1, clarabel: 0.11.1}
  inputs: {}
  algorithms: {galkin: '{"name": "galkin"}', hammouti: '{"name": "hammouti"}', lyu: '{"association": "single",
      "name": "lyu"}', admm_bare: '{"floors": [0.0], "name": "admm"}', lp: '{"name": "lp"}', admm: '{"name":
      "admm"}', admm_tight: '{"name": "admm_tight"}', exact: '{"name": "exact"}'}
