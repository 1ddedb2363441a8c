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

# The paper names both applications but gives no figures. All of these are this project's estimates.
applications:
  # A 640x480 colour frame. The longest path takes 2.1 s at 1 GHz, which is about what Ra et al.
  # (MobiSys 2011) measured for a frame of face recognition on a device alone.
  - id: face
    nodes:
      - {id: capture, cycles: 20e6, pinned: true}
      - {id: greyscale, cycles: 60e6}
      - {id: detect-left, cycles: 900e6}
      - {id: detect-right, cycles: 900e6}
      - {id: merge, cycles: 10e6}
      - {id: features, cycles: 500e6}
      - {id: classify, cycles: 600e6}
      - {id: show, cycles: 10e6}
    edges:
      - {from: capture, to: greyscale, bits: 7372800}
      - {from: greyscale, to: detect-left, bits: 1228800}
      - {from: greyscale, to: detect-right, bits: 1228800}
      - {from: detect-left, to: merge, bits: 160e3}
      - {from: detect-right, to: merge, bits: 160e3}
      - {from: merge, to: features, bits: 320e3}
      - {from: features, to: classify, bits: 64e3}
      - {from: classify, to: show, bits: 8e3}

  # A 1280x960 grey frame, reduced to one bit a pixel. The longest path takes 1 s at 1 GHz.
  - id: qr-code
    nodes:
      - {id: capture, cycles: 20e6, pinned: true}
      - {id: binarise, cycles: 120e6}
      - {id: find-corners, cycles: 400e6}
      - {id: find-alignment, cycles: 300e6}
      - {id: rectify, cycles: 250e6}
      - {id: decode, cycles: 200e6}
      - {id: show, cycles: 10e6}
    edges:
      - {from: capture, to: binarise, bits: 9830400}
      - {from: binarise, to: find-corners, bits: 1228800}
      - {from: binarise, to: find-alignment, bits: 1228800}
      - {from: binarise, to: rectify, bits: 1228800}
      - {from: find-corners, to: rectify, bits: 1e3}
      - {from: find-alignment, to: rectify, bits: 1e3}
      - {from: rectify, to: decode, bits: 32e3}
      - {from: decode, to: show, bits: 24e3}
