format_version: 1
description: A mixed population, in which a tenth of the users play each built-in strategy.
seed: 1
rounds: 10
redraw_values: true

topology:
  area: {width_m: 2000, height_m: 1000}
  clouds:
    - {count: 2, layout: grid, capacity_ghz: 100}
  stations:
    - {count: 8, layout: grid, subchannels: 15}
applications:
  - {id: face, file: tasks/face.yaml}
  - {id: qr-code, file: tasks/qr-code.yaml}
users:
  - count: 100
    device_ghz: [0.5, 0.8, 1.0]
    deadline_ms: [300, 500, 800]
    value: {min: 1, max: 20, step: 1}
    strategy:  # the last fifth are truthful
      - {name: scale, share: 0.1, parameters: {factor: 0.8}}
      - {name: scale, share: 0.1, parameters: {factor: 1.5}}
      - {name: offset, share: 0.1, parameters: {amount: -3}}
      - {name: random-value, share: 0.1}
      - {name: inflate, share: 0.1}
      - {name: understate, share: 0.1}
      - {name: other-profile, share: 0.1}
      - {name: bandit, share: 0.1}
