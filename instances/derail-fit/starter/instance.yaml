# Synthetic data: the accidents were drawn from invented coefficients. Put in your own.
kind: derail-fit
name: 600 freight derailments (synthetic)

# One row for each derailment. Only the columns that the terms use are needed.
# Speeds are in km/h, weights in tonnes, gradients in ‰; a radius of 0 is straight track.
accidents: accidents.csv

# A term is a column, log(x), log1p(x), sqrt(x), abs(x), x^2, factor(x), or a product with *.
# units, residual_length, load and curvature are worked out from the other columns.
# Leave out `terms` to have them chosen by AIC.
severity:  # how many units derail
  family: negative-binomial  # or truncated, hurdle, or auto for the best by cross-validation
  terms: [log(speed), log(residual_length), load, curvature]
fouling:   # whether they foul the adjacent track
  terms: [speed, log(derailed)]

# Optional: other accidents, such as a later year's, to score the severity model on.
# holdout: later.csv

# Optional: derailments to predict.
predict:
  - {id: loaded-60, cause: track, locomotives: 2, wagons: 60, weight: 5000, position: 10, speed: 60, radius: 800}
  - {id: loaded-90, cause: track, locomotives: 2, wagons: 60, weight: 5000, position: 10, speed: 90, radius: 800}
  - {id: empty-60, cause: rolling-stock, locomotives: 2, wagons: 60, weight: 1500, position: 55, speed: 60, radius: 0}
