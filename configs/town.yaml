# A made-up town for `absplace place`: buildings, users and no-fly zones from files.
buildings: {file: town/buildings.geojson}
users: {file: town/users.csv, min_rate: 4 Mb/s, height: 1.5}
airspace:
  spacing: 20                    # metres between sites
  min_height: 40
  max_height: 120
  clearance: 10                  # metres from any building
  no_fly: [{file: town/zones.geojson}]
radio:                           # like an outdoor Wi-Fi access point
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  channels: 3                    # ABSs on one channel interfere
  tx_power: 15 dBm
  antenna: {gain: 5 dBi, beamwidth: 110}
  noise_figure: 7 dB
  min_link_rate: 6 Mb/s
  margin: 6 dB                   # against fading and errors in the map
channel: {model: geometric}      # diffraction over roofs, and reflections off walls
limits:
  airtime: 80%                   # each ABS shares this much of its time among its users
  association: single
launch: {at: [20, 20], speed: 10, hold: 10 min}    # metres, and metres a second
algorithms: [galkin, admm, greedy, exact]    # for `absplace run`
trials: 5
