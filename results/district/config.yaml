version: 1
area: [1500.0, 1200.0, 150.0]
buildings:
  blocks: [13, 13]
  height: 63.0
  padding: 0.01
  absorption: 3.0
  height_unit: m
  storey_height: 3.0
airspace:
  grid: [54, 54, 5]
  min_height: 50.0
  no_fly: []
users: {count: 500, min_rate: 15000000 b/s, height: 0.0, indoor: 0.0}
radio: {frequency: 2400000000 Hz, bandwidth: 20000000 Hz, tx_power: 0.1 W, noise_power: 2.51188643151e-10
    W, min_link_rate: 1000000 b/s, margin: 0.0}
channel:
  model: tomographic
  grid: [150, 120, 15]
limits:
  association: sum
  pinned: []
survey: {links: 2000, noise: 2.0, regularizer: tv}
seed: 1
sweep: {}
algorithms:
- {name: galkin}
- {name: admm}
- {name: admm_tight}
- {name: greedy}
- {name: search}
- {name: exact}
trials: 10
baseline: greedy
provenance:
  format: 2
  packages:
  - {absplace: 0.2.0, numpy: 2.4.6, scipy: 1.17.1, numba: 0.68.1, clarabel: 0.11.1}
  inputs: {}
  algorithms: {galkin: '{"name": "galkin"}', admm: '{"name": "admm"}', admm_tight: '{"name": "admm_tight"}',
    greedy: '{"name": "greedy"}', search: '{"name": "search"}', exact: '{"name": "exact"}'}
