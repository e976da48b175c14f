# A rescue in a made-up valley, for `absplace place`: search teams behind spurs and up two gullies.
origin: [3.0, 56.0]
area: [4200, 3000, 120]          # metres; the height is above the ground
terrain: {file: valley/ground.asc}
users: {file: valley/teams.csv, min_rate: 2 Mb/s, height: 1.5}
airspace:
  spacing: [60, 60, 40]
  min_height: 40
  clearance: 20                  # metres from slopes
radio:                           # like a small LTE cell
  frequency: 1.8 GHz
  bandwidth: 10 MHz
  channels: 3
  tx_power: 0.25 W
  noise_figure: 7 dB
  margin: 10 dB                  # against trees and fading
channel: {model: geometric}
limits: {airtime: 80%, association: single}
gateway:
  at: [[4100, 2850, 10]]         # a truck with a 10 m mast, behind the north-eastern ridge
  radio:                         # of the hops
    frequency: 5.8 GHz
    bandwidth: 40 MHz
    tx_power: 40 dBm             # with the gains of their antennas
    min_link_rate: 10 Mb/s
launch: {at: [300, 1750], speed: 12}    # by the base camp
algorithms: [join, greedy, exact]    # for `absplace run`
trials: 1
