# ABSs against the power of the hops that join them to a gateway at a corner. The num_users city.
area: [500, 400, 150]            # metres
buildings: {blocks: [4, 4], height: 53, absorption: 3}
airspace: {grid: [9, 9, 3], min_height: 50}
users: {count: 20, min_rate: 5 Mb/s}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_power: -66 dBm
  min_link_rate: 1 Mb/s
channel: {model: tomographic, grid: [20, 30, 5]}
gateway:
  at: [[0, 0, 10]]
  radio: {frequency: 5.8 GHz, bandwidth: 80 MHz, min_link_rate: 40 Mb/s}
sweep:
  gateway.radio.tx_power: [22 dBm, 24 dBm, 26 dBm, 28 dBm, 32 dBm]
algorithms: [join, greedy, exact]
baseline: exact
trials: 20
seed: 1
