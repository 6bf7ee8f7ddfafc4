# Synthetic. Both platforms are taken, and an express needs the approach, so the freight cannot wait there.
kind: station-route
version: 2
name: A blocked train (synthetic)
horizon: "24:00"
tracks:
  - {id: W, from: west, to: w1, length: 1000}
  - {id: P1, from: w1, to: e1, length: 500}
  - {id: P2, from: w1, to: e1, length: 500}
  - {id: E, from: e1, to: east, length: 1000}
forbidden_turns:
  - {a: P1, b: P2}
occupancy:
  - {track: P1, start: "07:50", end: "08:20", train: R10}
  - {track: P2, start: "07:58", end: "08:05", train: R12}
  - {track: W, start: "08:05", end: "08:07", train: IC21}
  - {track: P2, start: "08:06", end: "08:08", train: IC21}
  - {track: E, start: "08:04", end: "08:06", train: R12}
  - {track: E, start: "08:07", end: "08:09", train: IC21}
trains:
  - {id: Freight-1, entry: W, exit: E, arrival: "08:00", max_speed: 60, length: 400}
