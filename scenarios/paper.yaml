format_version: 1
description: The setting of Section VI of Chen et al. (2018), with estimates where it is silent.
seed: 1

# From the paper.
radio: {subchannel_mhz: 1, power_mw: 100, noise_dbm: -100, path_loss_exponent: 4}
vm_types:
  - {id: small, ghz: 5}
  - {id: medium, ghz: 10}
  - {id: large, ghz: 20}
users:
  - count: 400
    application: [face, qr-code]
    device_ghz: [0.5, 0.8, 1.0]
    deadline_ms: [300, 500, 1000, 2000, 5000]
    value: {min: 1, max: 20, step: 1}

# The capacities and the 15 subchannels are the paper's. The area, the counts and the grids are
# this project's estimates: small cells 500 m apart, four to a cloud.
topology:
  area: {width_m: 2000, height_m: 2000}
  clouds:
    - {count: 4, layout: grid, capacity_ghz: [50, 100, 200]}
  stations:
    - {count: 16, layout: grid, subchannels: 15}

# The paper names both applications but gives no figures. Those in the files are our estimates too.
applications:
  - {id: face, file: tasks/face.yaml}
  - {id: qr-code, file: tasks/qr-code.yaml}
