format_version: 1
description: Two users, one of whom gains under jcc by bidding for another feasible profile.
mechanism: jcc
seed: 0
rounds: 1
redraw_values: false
round_timeout_s: 60
partitioner: exact
radio: {subchannel_mhz: 10, power_mw: 100, noise_dbm: -100, path_loss_exponent: 4}
vm_types:
- {id: small, ghz: 5}
- {id: medium, ghz: 10}
- {id: large, ghz: 20}
topology:
  area: {width_m: 4000, height_m: 1000, x_m: 0, y_m: -500}
  clouds:
  - {id: cloud, x_m: 2000, y_m: 0, capacity_ghz: 25}
  stations:
  - {id: west, x_m: 0, y_m: 0, subchannels: 4}
  - {id: east, x_m: 4000, y_m: 0, subchannels: 4}
applications:
- id: detect
  file: inputs/detect.yaml
  pinned: []
users:
- id: a
  x_m: 0
  y_m: 1000
  application: [detect]
  device_ghz: 1
  deadline_ms: 250
  value: 20
  strategy:
  - name: truthful
    parameters: {}
    timeout_s: 5
    share: 1
- id: b
  x_m: 4000
  y_m: 1000
  application: [detect]
  device_ghz: 1
  deadline_ms: 540
  value: 9
  strategy:
  - name: other-profile
    parameters: {rank: 1}
    timeout_s: 5
    share: 1
