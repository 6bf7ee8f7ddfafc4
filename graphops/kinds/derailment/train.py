"""What follows from the make-up of a train: its derived columns, and where along it derailments start."""

import numpy as np

from graphops.core.arrays import Floats
from graphops.stats.columns import Columns, is_text
from graphops.stats.design import numbers_of

WAGON_CAPACITY = 69.0
"""Tonnes. With a tare of a third of this, `load` is 0 for empty wagons and 1 for full ones."""
PARTS = 20
_PRIOR_ACCIDENTS = 10
"""So many imagined accidents follow the prior, so that no part of the train is ruled out by few rows."""


def with_derived(given: Columns) -> Columns:
    """Add the columns that follow from others. Where one does not, a given column of its name stays."""
    columns = dict(given)

    def numbers(name: str) -> Floats:
        values = columns.get(name)
        return np.array(np.nan) if values is None or is_text(values) else values

    def derive(name: str, values: Floats) -> None:
        known = np.isfinite(values)
        if known.any() or name not in columns:
            columns[name] = np.where(known, values, numbers(name))

    with np.errstate(all="ignore"):
        derive("units", numbers("locomotives") + numbers("wagons"))
        derive("residual_length", numbers("units") - numbers("position") + 1)
        derive("load", numbers("weight") / (WAGON_CAPACITY * numbers("wagons")) - 1 / 3)
        curvature, radius = numbers("curvature"), numbers("radius")
        derive("curvature", np.where(np.isnan(curvature), np.where(radius == 0, 0, 1 / radius), curvature))
        # Straight track has no radius that a term could use.
        radius = np.where(radius > 0, radius, 1 / numbers("curvature"))
        columns["radius"] = np.where(np.isfinite(radius), radius, np.nan)
    return columns


def fit_positions(columns: Columns, prior: Floats | None = None) -> Floats | None:
    """Estimate the share of derailments that start in each of `PARTS` equal parts of the train.

    The shares are drawn towards `prior`, or towards even ones. If no row has a position, returns `prior`.
    """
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
    """Turn those `shares` into the probability that each unit, from the head, is first to derail."""
    before = np.append(0, np.cumsum(shares)) / sum(shares)
    return np.diff(np.interp(np.linspace(0, 1, units + 1), np.linspace(0, 1, len(before)), before))
