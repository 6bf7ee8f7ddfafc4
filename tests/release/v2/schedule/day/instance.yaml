kind: schedule
version: 2
name: A day with every column of format 2 (synthetic)
start: 2026-03-11 00:00
timezone: Europe/Prague
horizon: "24:00"
min_dwell: 15min
weights: {moving: 1, dwell: 1, origin_wait: 1, remaining: 1.5, transfers: 15, lateness: 5}
nodes: nodes.csv
legs: legs.csv
cargo: {file: cargo.csv, columns: {origin: From}, ignore: [remark]}
