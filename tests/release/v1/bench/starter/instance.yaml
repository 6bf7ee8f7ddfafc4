# Which solver, called from which environment, is quickest on these problems?
# The two problems are synthetic, and far too few and too small to tell solvers apart: put in your own.
kind: bench
name: Starter (synthetic problems)

# MPS or LP files, gzipped or not; globs; folders of graphops instances.
# A mapping of names to such lists makes families, each summarised on its own too.
problems:
  - problems/*

# Leave this out to compare all that are installed; `graphops bench --list-solvers` shows them.
solvers:
  - highs
  - highs:pyomo
  - highs:scipy
  # - scip
  # - {name: no-presolve, solver: highs, options: {presolve: "off"}}

repeats: 1       # use 5 or more for figures that you will rely on
time_limit: 10   # seconds for one run
gap: 0
threads: 1
