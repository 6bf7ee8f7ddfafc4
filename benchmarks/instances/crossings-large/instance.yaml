# Synthetic data.
{kind: crossing-invest, objective: quantile, confidence: 0.95, crossings: crossings.csv,
  options: options.csv, probabilities: probabilities.csv, budget: 314000000, trains: trains.csv,
  passages: passages.csv}
