kind: schedule
version: 2
name: The day after, with the lots carried over (synthetic)
start: 2026-03-12 00:00
timezone: Europe/Prague
horizon: "24:00"
min_dwell: 15min
weights: {moving: 1, dwell: 1, origin_wait: 1, remaining: 1.5, transfers: 15, lateness: 5}
legs:
  - {id: 21b, trip: t21, train: 21, from: JN, to: PT, depart: "00:35", arrive: "02:00", capacity: 40, load: no}
  - {id: 31a, trip: t31, train: 31, from: QU, to: JN, depart: "06:00", arrive: "07:00", capacity: 40}
  - {id: 31b, trip: t31, train: 31, from: JN, to: PT, depart: "07:20", arrive: "08:45", capacity: 40}
cargo: carry_over.csv  # as --csv wrote it for schedule/day
