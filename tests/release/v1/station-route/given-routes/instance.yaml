# Synthetic. A light engine changes sidings by way of the neck, where it reverses.
# Only a given route may reverse, and only for a train of length 0.
kind: station-route
name: A shunting move (synthetic)
time_unit: s
horizon: 1h
tracks:
  - {id: Neck, from: stop, to: switch, length: 100}
  - {id: S1, from: switch, to: end1, length: 300}
  - {id: S2, from: switch, to: end2, length: 250}
forbidden_turns:
  - {a: S1, b: S2}
occupancy:
  - {track: Neck, start: 30, end: 240, train: Shunter}
trains:
  - {id: Engine, entry: S1, exit: S2, arrival: 0, max_speed: 18, routes: S1>Neck>S2}
