# Synthetic. Four orders compete for a morning train that takes two of them.
kind: schedule
version: 2
name: Deadlines, due times and priorities (synthetic)
horizon: "18:00"
min_dwell: 15min
weights: {moving: 1, dwell: 1, origin_wait: 1, remaining: 1.5, transfers: 15, lateness: 5}
nodes:
  - {id: QU, name: Quarry}
  - {id: JN, name: Mill Junction}
  - {id: PT, name: Port}
legs:
  # The morning train only changes crew at the junction.
  - {id: 11a, trip: 11, from: QU, to: JN, depart: "06:00", arrive: "07:00", capacity: 40, unload: no}
  - {id: 11b, trip: 11, from: JN, to: PT, depart: "07:05", arrive: "08:30", capacity: 40, load: no}
  - {id: 13a, trip: 13, from: QU, to: JN, depart: "10:00", arrive: "11:00", capacity: 80}
  - {id: 13b, trip: 13, from: JN, to: PT, depart: "11:20", arrive: "12:45", capacity: 80}
cargo:
  # It must make the ship.
  - {id: marble, origin: Quarry, destination: Port, ready: "05:00", weight: 20, deadline: "09:00"}
  # Both are due at noon, and the one that matters less comes late.
  - {id: slate, origin: Quarry, destination: Port, ready: "05:00", weight: 20, due: "12:00", priority: high}
  - {id: gravel, origin: Quarry, destination: Port, ready: "05:00", weight: 20, due: "12:00", priority: low}
  # It cannot get off the morning train, so it is refused: 11:00 is its best arrival.
  - {id: lime, origin: Quarry, destination: mill junction, ready: "05:00", weight: 10, deadline: "08:00"}
