# Every user is 1,000 m from its station, where the signal equals the noise, so one subchannel
# carries 10 Mbit/s. The task takes 2,000 ms on the device. With q subchannels and a VM of F GHz
# it takes 400/q + 2000/F ms, and occupies q/5 + F/20.
#
#   user  deadline  least profile  occupancy  value  value/occupancy  outcome
#   a     2500      -                                                 runs locally
#   b      150      -                                                 infeasible: 180 ms at best
#   c      800      1, small       0.45       18     40               wins, pays 4.5
#   d      400      2, medium      0.9        27     30               wins, pays 9
#   e      600      2, small       0.65       13     20               wins, pays 6.5
#   f      800      1, small       0.45       4.5    10               loses: the cloud is full
#
# Had any winner stood aside, f would have taken its place. So each pays f's 10 per occupancy.
format_version: 1
description: Six users, two stations and one cloud, small enough to check on paper.

radio: {subchannel_mhz: 10}
topology:
  clouds:
    - {id: cloud, x_m: 2000, y_m: 0, capacity_ghz: 20}
  stations:
    - {id: west, x_m: 0, y_m: 0, subchannels: 5}
    - {id: east, x_m: 4000, y_m: 0, subchannels: 5}

applications:
  - {id: detect, file: tasks/detect.yaml}

users:
  - {id: a, x_m: 0, y_m: 1000, device_ghz: 1, deadline_ms: 2500, value: 5}
  - {id: b, x_m: 4000, y_m: 1000, device_ghz: 1, deadline_ms: 150, value: 30}
  - {id: c, x_m: 1000, y_m: 0, device_ghz: 1, deadline_ms: 800, value: 18}
  - {id: d, x_m: -1000, y_m: 0, device_ghz: 1, deadline_ms: 400, value: 27}
  - {id: e, x_m: 3000, y_m: 0, device_ghz: 1, deadline_ms: 600, value: 13}
  - {id: f, x_m: 5000, y_m: 0, device_ghz: 1, deadline_ms: 800, value: 4.5}
