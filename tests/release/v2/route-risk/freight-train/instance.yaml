# Synthetic data: the rates and costs are invented, and the model is fitted to invented accidents.
kind: route-risk
version: 2
name: A freight train over a pass (synthetic)
sections: sections.csv

train: {locomotives: 2, wagons: 60, weight: 4800, unit_length: 14.5, first_derailed: fitted}
model: model.json  # the result of derail-fit/hurdle
# `accidents` is the count that a rate was estimated from; it widens the intervals.
derailment_rates:
  - {cause: rolling-stock, rate: 4e-10, accidents: 240}    # for each unit and km
  - {cause: track, speed: 30, rate: 1e-8, accidents: 90}   # for each km
  - {cause: track, speed: 100, rate: 5e-8, accidents: 150}
  - {cause: switch, rate: 2e-8, accidents: 120}            # for each switch passed
costs: {per_accident: 50000, per_derailed_unit: 30000, per_fouling: 400000}

optimize:
  minimize: expected-damage
  max_time: 72
  speeds: [30, 40, 50, 60, 70, 80, 90, 100]
