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
  association: sum
  pinned: []
survey: {links: 100, noise: 2.0, regularizer: tv}
seed: 1
sweep:
  survey.links: [100, 200, 500, 1000, 2000, 5000]
algorithms:
- {name: exact, label: True map}
- {name: exact, label: Learned map, map: estimated}
- {name: exact, label: 'Learned map, 3 dB margin', map: estimated, margin: 3.0}
- {name: exact, label: Average urban model, map: urban}
- {name: exact, label: Free space, map: free_space}
trials: 50
baseline: null
provenance:
  format: 2
  packages:
  - {absplace: 0.2.0, numpy: 2.4.6, scipy: 1.17.1, numba: 0.68.1, clarabel: 0.11.1}
  inputs: {}
  algorithms: {True map: '{"name": "exact"}', Learned map: '{"map": "estimated", "name": "exact"}', 'Learned map, 3 dB margin': '{"map":
      "estimated", "margin": 3.0, "name": "exact"}', Average urban model: '{"map": "urban", "name": "exact"}',
    Free space: '{"map": "free_space", "name": "exact"}'}
