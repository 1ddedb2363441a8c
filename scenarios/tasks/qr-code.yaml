# QR-code recognition. The paper gives no figures; all of these are this project's estimates.
# A 1280x960 grey frame, reduced to one bit a pixel. The longest path takes 1 s at 1 GHz.
format_version: 1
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
