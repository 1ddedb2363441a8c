# One heavy step between a camera and a screen.
format_version: 1
nodes:
  - {id: capture, cycles: 0, pinned: true}
  - {id: detect, cycles: 2e9}
  - {id: show, cycles: 0}
edges:
  - {from: capture, to: detect, bits: 3e6}
  - {from: detect, to: show, bits: 1e6}
