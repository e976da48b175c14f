# Plan on simpler maps, and count who is served by a channel with diffraction and reflections.
area: [500, 400, 150]            # metres
buildings: {blocks: [4, 4], height: 53, absorption: 3}
airspace: {spacing: [25, 25, 20], min_height: 50}
users: {count: 50, min_rate: 20 Mb/s, height: 1.5}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_power: -75 dBm
  min_link_rate: 1 Mb/s
channel: {model: geometric, spacing: 5}    # the spacing is that of the tomographic maps
survey: {links: 2000, noise: 2 dB, floor: -115 dB}
sweep:
  buildings.height: [10, 25, 40, 55, 70]
algorithms:
  - {name: exact, label: True channel}
  - {name: exact, label: Average urban model, map: urban}
  - {name: exact, label: "Tomographic, 3 dB/m", map: tomographic}
  - {name: exact, label: "Tomographic, fitted absorption", map: calibrated}
  - {name: exact, label: Learned map, map: estimated}
trials: 12
seed: 1
