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
users: {count: 50, min_rate: 12000000 b/s, height: 0.0, indoor: 0.0}
radio:
  frequency: 2400000000 Hz
  bandwidth: 20000000 Hz
  tx_power: 0.1 W
  noise_figure: 7.0
  antenna: {gain: 8.0, beamwidth: 70.0}
  channels: 1
  min_link_rate: 0 b/s
  margin: 0.0
channel:
  model: tomographic
  grid: [20, 30, 5]
limits:
  airtime: 1.0
  association: single
  pinned: []
survey: {links: 2000, noise: 2.0, regularizer: tv}
seed: 1
sweep:
  radio.channels: [1, 2, 3, 4, 6]
algorithms:
- {name: galkin}
- {name: greedy}
- {name: search}
trials: 10
baseline: search
provenance:
  format: 2
  packages:
  - {absplace: 0.2.0, numpy: 2.4.6, scipy: 1.17.1, numba: 0.68.1, clarabel: 0.11.1}
  inputs: {}
  algorithms: {galkin: '{"name": "galkin"}', greedy: '{"name": "greedy"}', search: '{"name": "search"}'}
