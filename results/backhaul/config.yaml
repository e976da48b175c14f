version: 1
area: [500.0, 400.0, 150.0]
buildings:
  blocks: [4, 4]
  height: 53.0
  padding: 0.0
  absorption: 3.0
  height_unit: m
  storey_height: 3.0
airspace:
  grid: [9, 9, 3]
  min_height: 50.0
  no_fly: []
users: {count: 50, min_rate: 5000000 b/s, height: 0.0, indoor: 0.0}
radio: {frequency: 2400000000 Hz, bandwidth: 20000000 Hz, tx_power: 0.1 W, noise_power: 2.51188643151e-10
    W, min_link_rate: 1000000 b/s, margin: 0.0}
channel:
  model: tomographic
  grid: [20, 30, 5]
limits:
  backhaul: 25000000 b/s
  association: sum
  pinned: []
survey: {links: 2000, noise: 2.0, regularizer: tv}
seed: 1
sweep:
  limits.backhaul: [25000000 b/s, 40000000 b/s, 60000000 b/s, 90000000 b/s, 130000000 b/s, 250000000 b/s]
algorithms:
- {name: galkin}
- {name: hammouti}
- {name: admm}
- {name: admm_tight}
- {name: greedy}
- {name: exact}
trials: 50
baseline: exact
provenance:
  format: 2
  packages:
  - {absplace: 0.2.0, numpy: 2.4.6, scipy: 1.17.1, numba: 0.68.1, clarabel: 0.11.1}
  inputs: {}
  algorithms: {galkin: '{"name": "galkin"}', hammouti: '{"name": "hammouti"}', admm: '{"name": "admm"}',
    admm_tight: '{"name": "admm_tight"}', greedy: '{"name": "greedy"}', exact: '{"name": "exact"}'}
