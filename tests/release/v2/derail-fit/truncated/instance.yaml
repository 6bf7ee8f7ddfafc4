kind: derail-fit
version: 2
name: A severity that ends with the train (synthetic)
accidents: accidents.csv
severity: {family: truncated, terms: [log(speed)]}
