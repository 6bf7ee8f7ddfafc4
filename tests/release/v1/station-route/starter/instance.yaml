# A synthetic station, with three more trains to fit in.
#
#                 +------ P1 ------+
#   west ---W--- w1 ----- P2 ----- e1 ---E--- east
#                  \              /
#                   Lw --- L --- Le
kind: station-route
name: Three more trains (synthetic)
time_unit: s # of plain numbers, and of the result; 08:05 and 2min mean the same in any unit
horizon: "24:00"

tracks: tracks.csv # id, from, to, length in metres, and optionally max_speed in km/h
forbidden_turns: forbidden_turns.csv # the branches of each switch
occupancy: occupancy.csv # who holds which track when
buffer: 20s # kept clear before and after every occupation

# Placed in this order. Each one placed is in the way of those that follow.
trains:
  - id: Freight-1
    entry: W
    exit: E
    arrival: "08:00"
    max_speed: 60
    length: 600 # a track is held until the tail has cleared it
    max_entry_delay: 10min # it may wait outside the station
  - id: Local-2
    entry: E
    exit: W
    arrival: "08:12"
    max_speed: 80
    length: 120
    max_entry_delay: 5min
    stop_tracks: [P1, P2] # it stops on one of these
    stop_duration: 2min
    earliest_exit: "08:16"
  - id: Engine-3
    entry: W
    exit: L
    arrival: "08:17"
    max_speed: 40
    max_entry_delay: 15min
    latest_exit: "08:40"
