kind: derail-fit
version: 2
name: A hurdle model of severity, with fouling (synthetic)
accidents: accidents.csv
severity: {family: hurdle, terms: [log(speed), load]}
fouling: {terms: [speed, log(derailed)]}
predict:
  - {id: loaded-60, cause: track, locomotives: 2, wagons: 60, weight: 5000, position: 10, speed: 60, radius: 800}
