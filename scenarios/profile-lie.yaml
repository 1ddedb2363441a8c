# `jcc` is truthful in value only. Here a lie about the profile pays.
#
# As in `tiny`, the task takes 400/q + 2000/F ms with q subchannels and a VM of F GHz.
# a ranks first, and takes 20 of the cloud's 25 GHz. b's least profile is 2 subchannels and a
# medium VM (occupancy 0.9), which no longer fits. 3 subchannels and a small VM (0.95) also meet
# b's deadline, and do fit. So b asks for those, wins, and pays nothing: a gain of 9.
format_version: 1
description: Two users, one of whom gains under jcc by bidding for another feasible profile.

radio: {subchannel_mhz: 10}
topology:
  clouds:
    - {id: cloud, x_m: 2000, y_m: 0, capacity_ghz: 25}
  stations:
    - {id: west, x_m: 0, y_m: 0, subchannels: 4}
    - {id: east, x_m: 4000, y_m: 0, subchannels: 4}
applications:
  - {id: detect, file: tasks/detect.yaml}
users:
  - {id: a, x_m: 0, y_m: 1000, device_ghz: 1, deadline_ms: 250, value: 20}
  - {id: b, x_m: 4000, y_m: 1000, device_ghz: 1, deadline_ms: 540, value: 9, strategy: other-profile}
