# A made-up town for `absplace place`: buildings, users and no-fly zones from files.
buildings: {file: town/buildings.geojson}
users: {file: town/users.csv, min_rate: 20 Mb/s, height: 1.5}
airspace:
  spacing: 20                    # metres between sites
  min_height: 40
  max_height: 120
  clearance: 10                  # metres from any building
  no_fly: [{file: town/zones.geojson}]
radio:
  frequency: 2.4 GHz
  bandwidth: 20 MHz
  tx_power: 0.2 W
  noise_power: -66 dBm
  min_link_rate: 1 Mb/s
  margin: 3 dB                   # against fading and errors in the map
channel: {model: geometric}      # diffraction over roofs, and reflections off walls
algorithms: [galkin, admm, greedy, exact]    # for `absplace run`
trials: 5
