# Synthetic data: every count, place, cost and effectiveness here is invented.
kind: crossing-invest
version: 2
name: 400 crossings, from five years of collisions (synthetic)
budget: 8000000
years: 20
crossings: crossings.csv
history: {years: 5, terms: [installed, log(trains_per_day), log1p(vehicles_per_day)]}
upgrades: upgrades.csv
collision_cost: 400000
discount_rate: 4%
