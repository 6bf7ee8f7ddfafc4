# Synthetic. Train 11 is under way and 40 minutes late, so the marble misses its connection.
kind: schedule
version: 2
name: A missed connection (synthetic)
horizon: "18:00"
min_dwell: 15min
weights: {moving: 1, dwell: 1, origin_wait: 1, remaining: 1.5, transfers: 15, lateness: 5}
legs:
  - {id: 11a, trip: 11, from: Quarry, to: Junction, depart: "06:00", arrive: "07:00", capacity: 40}
  - {id: 21a, trip: 21, from: Junction, to: Port, depart: "07:30", arrive: "09:00", capacity: 40}
  - {id: 23a, trip: 23, from: Junction, to: Port, depart: "09:30", arrive: "11:00", capacity: 30}
  - {id: 25a, trip: 25, from: Junction, to: Port, depart: "13:30", arrive: "15:00", capacity: 30}
cargo:
  - {id: marble, origin: Quarry, destination: Port, ready: "05:00", weight: 20, deadline: "12:00"}
  # It gives up its place on train 23, so that the marble still meets its deadline.
  - {id: timber, origin: Junction, destination: Port, ready: "08:00", weight: 20}
replan:
  # Usually the path of an earlier result.
  plan:
    cargo:
      - {id: marble, legs: [11a, 21a]}
      - {id: timber, legs: [23a]}
  now: "06:30"
  events:
    - {trip: 11, delay: 40min}
