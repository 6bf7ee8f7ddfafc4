"""Where in the train derailments start."""

import numpy as np

from graphops.core.arrays import Floats
from graphops.stats.columns import Columns
from graphops.stats.design import numbers_of

PARTS = 20
_PRIOR_ACCIDENTS = 10
"""So many imagined accidents follow the prior, so that no part of the train is ruled out by few rows."""


def fit_positions(columns: Columns, prior: Floats | None = None) -> Floats | None:
    """The share of derailments that start in each of `PARTS` equal parts; None if no row tells."""
    units = numbers_of(columns["units"])
    position = units - numbers_of(columns["residual_length"]) + 1
    known = (position >= 1) & (position <= units)
    if not known.any():
        return prior
    # A unit may straddle several parts, and its accident is shared among them by length.
    edges = np.linspace(0, 1, PARTS + 1)
    before = np.clip(edges * units[known, None] - (position[known, None] - 1), 0, 1).sum(axis=0)
    accidents = np.diff(before) + _PRIOR_ACCIDENTS * (1 / PARTS if prior is None else prior)
    return accidents / accidents.sum()


def position_probabilities(shares: list[float], units: int) -> Floats:
    """For each unit of a train, from the head: the probability that it is the first to derail."""
    before = np.append(0, np.cumsum(shares)) / sum(shares)
    return np.diff(np.interp(np.linspace(0, 1, units + 1), np.linspace(0, 1, len(before)), before))
