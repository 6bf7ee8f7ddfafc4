# Synthetic data: every rate, cost and effectiveness here is invented.
kind: crossing-invest
name: A district's inventory, in the short form (synthetic)
budget: 1000000
years: 10
crossings: crossings.csv
upgrades: upgrades.csv
