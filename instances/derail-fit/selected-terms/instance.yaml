# Synthetic data, drawn from invented coefficients. No terms are given, so they are chosen by AIC.
kind: derail-fit
name: Terms chosen by AIC (synthetic)
accidents: accidents.csv
