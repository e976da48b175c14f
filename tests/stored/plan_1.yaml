# Release 0.1.0 wrote plan_1/ from this config; its pictures are left out.
origin: [4, 56]
area: [500, 400, 150]
buildings: {blocks: [4, 4], height: 53}
airspace: {grid: [6, 6, 3], min_height: 50}
users: {count: 6, min_rate: 15 Mb/s}
radio: {frequency: 2.4 GHz, bandwidth: 20 MHz, tx_power: 0.1 W, noise_power: -66 dBm}
channel: {model: tomographic, grid: [20, 30, 5]}
