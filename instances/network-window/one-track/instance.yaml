# Synthetic. One track of two closes, so trains on the other still run. All three methods take it.
kind: network-window
name: One track of two (synthetic)
horizon: "12:00"
max_legs: 2
min_dwell: 15min
window:
  close:
    - {from: Junction, to: Port, track: "1"}
  duration: 3h
  earliest: "02:00"
  latest: "09:00"
legs:
  - {id: L1, from: Mill, to: Junction, depart: "01:00", arrive: "02:00", capacity: 60}
  - {id: L2, from: Junction, to: Port, track: "1", depart: "02:30", arrive: "03:30", capacity: 60}
  - {id: L3, from: Junction, to: Port, track: "2", depart: "04:00", arrive: "05:00", capacity: 30}
  - {id: L4, from: Port, to: Junction, track: "1", depart: "05:15", arrive: "06:15", capacity: 40}
  - {id: L5, from: Port, to: Junction, track: "2", depart: "06:30", arrive: "07:30", capacity: 40}
  - {id: L6, from: Junction, to: Port, track: "1", depart: "07:30", arrive: "08:30", capacity: 60}
  - {id: L7, from: Junction, to: Mill, depart: "08:00", arrive: "09:00", capacity: 40}
cargo:
  - {id: flour, origin: Mill, destination: Port, ready: "00:30", weight: 30}
  - {id: bran, origin: Mill, destination: Port, ready: "00:45", weight: 25}
  - {id: salt, origin: Port, destination: Junction, ready: "05:00", weight: 20}
  - {id: wheat, origin: Port, destination: Mill, ready: "04:00", weight: 20}
  - {id: sacks, origin: Junction, destination: Port, ready: "07:00", weight: 10}
