# The 8 x 8 city of the paper's text: ABSs against the noise power.
# At the text's -96 dBm one ABS serves everyone, so its figures would be flat. The authors'
# simulator runs at -96 dBW, that is -66 dBm.
area: [500, 400, 150]            # metres
buildings: {blocks: [8, 8], height: 53, absorption: 3}
airspace: {grid: [9, 9, 3], min_height: 50}
users: {count: 50, min_rate: 5 Mb/s}
radio: {frequency: 2.4 GHz, bandwidth: 20 MHz, tx_power: 0.1 W, noise_power: -96 dBm}
channel: {model: tomographic, grid: [20, 30, 5]}
sweep:
  radio.noise_power: [-96 dBm, -91 dBm, -86 dBm, -81 dBm, -76 dBm, -71 dBm, -66 dBm]
algorithms: [galkin, hammouti, {name: lyu, association: single}, admm, exact]
baseline: admm
trials: 100
seed: 1
