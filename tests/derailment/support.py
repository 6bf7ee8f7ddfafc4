import numpy as np

import graphops


def rows_of(**columns):
    cells = zip(*(np.asarray(values).tolist() for values in columns.values()), strict=True)
    return [dict(zip(columns, row, strict=True)) for row in cells]


def fit(rows, severity=None, fouling=None, **more):
    models = {"severity": severity, "fouling": fouling}
    given = {name: {"terms": terms} for name, terms in models.items() if terms is not None}
    return graphops.solve({"kind": "derail-fit", "accidents": rows, **given, **more})


def counts(random, mean, dispersion):
    """1 + a negative binomial count, drawn as a gamma mixture of Poissons."""
    return 1 + random.poisson(mean * random.gamma(1 / dispersion, dispersion, len(mean)))


def speeds_and_counts(seed, size=300):
    random = np.random.default_rng(seed)
    speed = random.uniform(10, 100, size)
    return random, speed, counts(random, np.exp(-1.5 + 0.8 * np.log(speed)), 0.6)
