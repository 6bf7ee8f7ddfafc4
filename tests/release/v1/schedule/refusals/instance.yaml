# Synthetic. One lot travels, and each of the others is refused for a different reason.
kind: schedule
name: Five reasons to refuse (synthetic)
horizon: "12:00"
min_dwell: 15min
max_dwell: 2h
legs:
  - {id: morning, from: Quarry, to: Junction, depart: "06:00", arrive: "07:00", capacity: 50}
  - {id: onward, from: Junction, to: Port, depart: "07:30", arrive: "09:00", capacity: 80}
cargo:
  - {id: gravel, origin: Quarry, destination: Port, ready: "05:30", weight: 40, max_wait: 2h}
  # The morning train has room for this or the gravel, which has waited less.
  - {id: sand, origin: Quarry, destination: Port, ready: "05:00", weight: 30, max_wait: 2h}
  # No train runs back.
  - {id: empties, origin: Port, destination: Quarry, ready: "01:00", weight: 5}
  # No train is strong enough.
  - {id: crusher, origin: Quarry, destination: Port, ready: "05:00", weight: 70, max_wait: 2h}
  # It cannot wait for the first train.
  - {id: concrete, origin: Quarry, destination: Junction, ready: "02:00", weight: 5, max_wait: 1h}
  # The journey takes three hours.
  - {id: samples, origin: Quarry, destination: Port, ready: "05:00", weight: 1, max_transit: 2h}
