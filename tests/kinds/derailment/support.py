import numpy as np
from scipy import special, stats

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


COUNT, HURDLE, DISPERSION = (-1.2, 0.9), (2.0, -0.8), 0.7
"""Intercept and slope in log(speed), of the count and of the logit of exactly one unit; and θ."""


def masses(family, mean, dispersion, residual, one=None):
    """P(1), P(2), ... for each row, by scipy; 0 beyond its residual length."""
    derailed, residual = np.arange(1, np.max(residual) + 1), np.asarray(residual)[:, None]
    count = stats.nbinom(1 / dispersion, 1 / (1 + dispersion * np.asarray(mean)[:, None]), loc=1)
    table = count.pmf(derailed) * (derailed <= residual)
    if family == "negative-binomial":
        return table + (derailed == residual) * count.sf(residual)
    if family == "hurdle":
        above = table[:, 1:] / np.maximum(table[:, 1:].sum(axis=1, keepdims=True), 1e-300)
        one = np.where(residual > 1, np.asarray(one)[:, None], 1)
        table = np.hstack([one, (1 - one) * above])
    return table / table.sum(axis=1, keepdims=True)


def draw(random, table):
    return 1 + (table.cumsum(axis=1)[:, :-1] < random.random(len(table))[:, None]).sum(axis=1)


def family_columns(family, seed, size):
    """Accidents of short trains, whose ends matter. More start near the head."""
    random = np.random.default_rng(seed)
    speed, wagons = random.uniform(10, 100, size), random.integers(8, 40, size)
    position = 1 + np.floor((wagons + 1) * random.random(size) ** 1.5)
    mean, one = np.exp(COUNT[0]) * speed ** COUNT[1], special.expit(HURDLE[0] + HURDLE[1] * np.log(speed))
    derailed = draw(random, masses(family, mean, DISPERSION, wagons + 2 - position, one))
    return {
        "derailed": derailed,
        "speed": speed,
        "position": position,
        "locomotives": np.ones(size),
        "wagons": wagons,
    }


def fit_family(rows, family, terms=("log(speed)",), **more):
    severity = {"family": family} | ({} if terms is None else {"terms": list(terms)})
    instance = {"kind": "derail-fit", "accidents": rows, "severity": severity, "solve": {"folds": 2}}
    return graphops.solve(instance | more)


def stored_masses(fit, speed, residual):
    """What a stored fit in log(speed) says, by scipy."""
    mean, one = (
        part and part["coefficients"]["intercept"] + part["coefficients"]["log(speed)"] * np.log(speed)
        for part in (fit, fit["hurdle"])
    )
    one = special.expit(one) if fit["hurdle"] else None
    return masses(fit["family"], np.exp(mean), fit["dispersion"], residual, one)
