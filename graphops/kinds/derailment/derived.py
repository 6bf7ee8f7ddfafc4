"""The columns of a derailment that follow from others."""

import numpy as np

from graphops.core.arrays import Floats
from graphops.stats.columns import Columns, is_text

WAGON_CAPACITY = 69.0
"""Tonnes. With a tare of a third of this, `load` is 0 for empty wagons and 1 for full ones."""


def with_derived(given: Columns) -> Columns:
    """A derived column is worked out wherever it can be; elsewhere a column of that name stands in."""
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
