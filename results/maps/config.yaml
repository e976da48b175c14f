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
  spacing: [25.0, 25.0, 20.0]
  min_height: 50.0
  no_fly: []
users: {count: 50, min_rate: 20000000 b/s, height: 1.5, indoor: 0.0}
radio: {frequency: 2400000000 Hz, bandwidth: 20000000 Hz, tx_power: 0.1 W, noise_power: 3.16227766017e-11
    W, min_link_rate: 1000000 b/s, margin: 0.0}
channel:
  model: geometric
  spacing: [5.0, 5.0, 5.0]
limits:
  association: sum
  pinned: []
survey: {links: 2000, noise: 2.0, floor: -115.0, regularizer: tv}
seed: 1
sweep:
  buildings.height: [10.0, 25.0, 40.0, 55.0, 70.0]
algorithms:
- {name: exact, label: True channel}
- {name: exact, label: Average urban model, map: urban}
- {name: exact, label: 'Tomographic, 3 dB/m', map: tomographic}
- {name: exact, label: 'Tomographic, fitted absorption', map: calibrated}
- {name: exact, label: Learned map, map: estimated}
trials: 12
baseline: null
provenance:
  format: 2
  packages:
  - {absplace: 0.2.0, numpy: 2.4.6, scipy: 1.17.1, numba: 0.68.1, clarabel: 0.11.1}
  inputs: {}
  algorithms: {True channel: '{"name": "exact"}', Average urban model: '{"map": "urban", "name": "exact"}',
    'Tomographic, 3 dB/m': '{"map": "tomographic", "name": "exact"}', 'Tomographic, fitted absorption': '{"map":
      "calibrated", "name": "exact"}', Learned map: '{"map": "estimated", "name": "exact"}'}
