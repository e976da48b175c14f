# Plan on a map learned from noisy links, and count who is truly served. The num_users city.
area: [500, 400, 150]            # metres
buildings: {blocks: [4, 4], height: 53, absorption: 3}
airspace: {grid: [9, 9, 3], min_height: 50}
users: {count: 50, min_rate: 5 Mb/s}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_power: -66 dBm
  min_link_rate: 1 Mb/s
channel: {model: tomographic, grid: [20, 30, 5]}
survey: {noise: 2 dB, regularizer: tv}     # a new survey in every trial
sweep:
  survey.links: [100, 200, 500, 1000, 2000, 5000]
algorithms:
  - {name: exact, label: True map}
  - {name: exact, label: Learned map, map: estimated}
  - {name: exact, label: "Learned map, 3 dB margin", map: estimated, margin: 3 dB}
  - {name: exact, label: Average urban model, map: urban}
  - {name: exact, label: Free space, map: free_space}
trials: 50
seed: 1
