# Run it as it is, and again with `--mechanism jcc`. Compare the bandits' gain over the truth.
format_version: 1
description: Half of the users learn, round by round, by what factor to scale their bids.
seed: 1
rounds: 200
redraw_values: true
mechanism: first-price

topology:
  clouds:
    - {count: 1, layout: grid, capacity_ghz: 50}
  stations:
    - {count: 4, layout: grid, subchannels: 15}
applications:
  - {id: face, file: tasks/face.yaml}
  - {id: qr-code, file: tasks/qr-code.yaml}
users:
  - count: 20
    device_ghz: [0.5, 0.8, 1.0]
    deadline_ms: [500, 800]
    value: {min: 1, max: 20, step: 1}
    strategy: {name: bandit, share: 0.5}
