# Synthetic data, drawn from invented coefficients.
kind: derail-fit
version: 2
name: A family chosen by cross-validation, and scored on a later year (synthetic)
accidents: accidents.csv
severity: {family: auto, terms: [log(speed), log(residual_length), load]}
holdout: later.csv
