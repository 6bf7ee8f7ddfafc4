kind: station-window
version: 2
name: Works on a track named by its number (synthetic)
horizon: "24:00"
tracks:
  - {id: W, ref: 1, from: west, to: w1, length: 1000}
  - {id: P1a, ref: 101, from: w1, to: m1, length: 250}
  - {id: P1b, ref: 101, from: m1, to: e1, length: 250}
  - {id: P2, ref: 102, from: w1, to: e1, length: 520, oneway: yes}
  - {id: E, ref: 2, from: e1, to: east, length: 1000}
occupancy:
  - {track: P1a, start: "08:20", end: "08:30", train: R10}
  - {track: 101, start: "09:10", end: "09:20", train: R12}
  - {track: P1b, start: "09:45", end: "09:50", train: R14}
  - {track: 102, start: "08:40", end: "09:00", train: R16}
window: {close: [101], duration: 1h, earliest: "08:00", latest: "10:00"}
