# ABSs against the number of channels, when those on one channel interfere. The num_users city.
area: [500, 400, 150]            # metres
buildings: {blocks: [4, 4], height: 53, absorption: 3}
airspace: {grid: [9, 9, 3], min_height: 50}
users: {count: 50, min_rate: 12 Mb/s}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_figure: 7 dB
  antenna: {gain: 8 dBi, beamwidth: 70}
channel: {model: tomographic, grid: [20, 30, 5]}
limits: {airtime: 100%, association: single}
sweep:
  radio.channels: [1, 2, 3, 4, 6]
algorithms: [galkin, greedy, search]
baseline: search
trials: 10
seed: 1
