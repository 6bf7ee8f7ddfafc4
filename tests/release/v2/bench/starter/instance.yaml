kind: bench
version: 2
name: One problem and one solver (synthetic)
problems: [problems/*]
solvers: [highs]
repeats: 1
