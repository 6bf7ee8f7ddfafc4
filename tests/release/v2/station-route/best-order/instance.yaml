kind: station-route
version: 2
name: Two trains that cross at a loop, on tracks named by number (synthetic)
time_unit: s
horizon: "24:00"
solve: {order: best}
tracks:
  - {id: W, ref: 1, from: west, to: w1, length: 1000}
  - {id: P1a, ref: 101, from: w1, to: m1, length: 250}
  - {id: P1b, ref: 101, from: m1, to: e1, length: 250}
  - {id: P2, ref: 102, from: w1, to: e1, length: 520, oneway: yes}
  - {id: E, ref: 2, from: e1, to: east, length: 1000}
forbidden_turns:
  - {a: P1a, b: P2}
  - {a: P1b, b: P2}
occupancy:
  - {track: 101, start: "07:40", end: "07:55", train: R10}
trains:
  - {id: Up, entry: 1, exit: 2, arrival: "08:00", max_speed: 60, length: 200}
  - {id: Down, entry: 2, exit: 1, arrival: "08:00", max_speed: 60, length: 100, stop_tracks: [101], stop_duration: 1min}
