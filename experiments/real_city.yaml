# 300 users in the streets of a real city. Set buildings.file to its footprints.
buildings: {file: buildings.geojson}
users: {count: 300, min_rate: 10 Mb/s, height: 1.5}
airspace: {spacing: 20, min_height: 30}
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.1 W
  noise_power: -66 dBm
  min_link_rate: 1 Mb/s
  margin: 3 dB
channel: {model: geometric}
