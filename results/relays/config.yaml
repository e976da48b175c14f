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
users: {count: 20, min_rate: 5000000 b/s, height: 0.0, indoor: 0.0}
radio: {frequency: 2400000000 Hz, bandwidth: 20000000 Hz, tx_power: 0.1 W, noise_power: 2.51188643151e-10
    W, min_link_rate: 1000000 b/s, margin: 0.0}
channel:
  model: tomographic
  grid: [20, 30, 5]
limits:
  association: sum
  pinned: []
gateway:
  at:
  - position: [0.0, 0.0, 10.0]
  radio: {frequency: 5800000000 Hz, bandwidth: 80000000 Hz, tx_power: 0.158489319246 W, min_link_rate: 40000000
      b/s}
survey: {links: 2000, noise: 2.0, regularizer: tv}
seed: 1
sweep:
  gateway.radio.tx_power: [0.158489319246 W, 0.251188643151 W, 0.398107170553 W, 0.63095734448 W, 1.58489319246
      W]
algorithms:
- {name: join}
- {name: greedy}
- {name: exact}
trials: 20
baseline: exact
provenance:
  format: 2
  packages:
  - {absplace: 0.2.0, numpy: 2.4.6, scipy: 1.17.1, numba: 0.68.1, clarabel: 0.11.1}
  inputs: {}
  algorithms: {join: '{"name": "join"}', greedy: '{"name": "greedy"}', exact: '{"name": "exact"}'}
