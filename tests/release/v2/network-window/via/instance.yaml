kind: network-window
version: 2
name: Works between two places where no train stops (synthetic)
horizon: "18:00"
min_dwell: 15min
weights: {moving: 1, dwell: 1, origin_wait: 1, remaining: 1.5, transfers: 15, lateness: 5}
window:
  close:
    - {from: Hill Halt, to: River Bridge, via: Junction}
  duration: 4h
  earliest: "05:00"
  latest: "15:00"
nodes: [{id: Quarry}, {id: Hill Halt}, {id: Junction}, {id: River Bridge}, {id: Port}]
legs:
  - {id: 11a, from: Quarry, to: Port, via: Hill Halt>Junction>River Bridge, depart: "06:00", arrive: "08:30", capacity: 40}
  - {id: 13a, from: Quarry, to: Junction, via: Hill Halt, depart: "10:00", arrive: "11:00", capacity: 60}
  - {id: 15a, from: Junction, to: Port, via: River Bridge, depart: "11:30", arrive: "12:45", capacity: 60}
  - {id: 17a, from: Quarry, to: Port, via: Hill Halt>Junction>River Bridge, depart: "15:00", arrive: "17:30", capacity: 60}
cargo:
  - {id: marble, origin: Quarry, destination: Port, ready: "05:00", weight: 20, deadline: "09:00"}
  - {id: slate, origin: Quarry, destination: Port, ready: "09:00", weight: 30, due: "13:00", priority: high}
