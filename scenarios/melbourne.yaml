# Stations and users: the EUA data set (Lai et al., ICSOC 2018). The sites are real, from ACMA's
# register; the set's authors generated the user positions.
# Applications: SLEIPNIR's (De Maio and Brandic, CCGrid 2018), as DAGBench has them.
# Radio, VM types, capacities, devices and values are those of the `paper` scenario.
format_version: 1
description: 125 real base stations and 816 users in central Melbourne, with four mobile apps.
data_help: |
  This scenario reads public data that edgebid does not ship. Put in DIR:
    eua/site-optus-melbCBD.csv and eua/users-melbcbd-generated.csv,
      from GitHub swinedge/eua-dataset;
    dagbench/sleipnir_NAME.json for NAME in antivirus, chess, facerecognizer and navigator,
      which are the graphs of those names in GitHub ANRGUSC/dagbench.
seed: 1

topology:
  # The data has no clouds. Nine on a grid over the stations are this project's estimate.
  clouds:
    - {count: 9, layout: grid, capacity_ghz: [50, 100, 200]}
  stations:
    - {csv: $DATA/eua/site-optus-melbCBD.csv, subchannels: 15}

users:
  - csv: $DATA/eua/users-melbcbd-generated.csv
    device_ghz: [0.5, 0.8, 1.0]
    value: {min: 1, max: 20, step: 1}

# Costs are millions of instructions, taken as one cycle each. Sizes have no unit; kilobytes are
# this project's estimate. So are the deadlines: 0.6, 0.9, 1.2 and 1.8 times what the application
# takes on a 1 GHz device alone. Much shorter ones would be spent in the pinned nodes.
applications:
  - id: antivirus
    file: $DATA/dagbench/sleipnir_antivirus.json
    <<: &units {cycles_per_cost: 1e6, bits_per_size: 8000}
    pinned: [ANTIVIRUS_UI, ANTIVIRUS_OUTPUT]
    deadline_ms: [600, 900, 1200, 1800]
  - id: chess
    file: $DATA/dagbench/sleipnir_chess.json
    <<: *units
    pinned:
      [CHESS_UI_0, CHESS_UI_1, CHESS_UI_2, CHESS_UI_3, CHESS_UI_4,
       CHESS_OUTPUT_0, CHESS_OUTPUT_1, CHESS_OUTPUT_2, CHESS_OUTPUT_3, CHESS_OUTPUT_4]
    deadline_ms: [5400, 8100, 10800, 16200]
  - id: facerecognizer
    file: $DATA/dagbench/sleipnir_facerecognizer.json
    <<: *units
    pinned: [FACERECOGNIZER_UI, FACERECOGNIZER_OUTPUT]
    deadline_ms: [2700, 4050, 5400, 8100]
  - id: navigator
    file: $DATA/dagbench/sleipnir_navigator.json
    <<: *units
    pinned: [CONF_PANEL, GPS, VOICE_SYNTH, SPEED_TRAP, GUI]
    deadline_ms: [11160, 16740, 22320, 33480]
