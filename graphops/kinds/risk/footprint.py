"""Where each unit of a train is while its head crosses a section."""

from dataclasses import dataclass

import numpy as np

from graphops.core.arrays import Floats, Indices


@dataclass(frozen=True)
class Footprint:
    """While the head crosses one section, unit `unit[i]` (from 0) spends a share of it on `under[i]`."""

    unit: Indices
    under: Indices
    weight: Floats
    """That share, over the number of units: the weights sum to 1."""


def footprints(lengths: Floats, units: int, unit_length: float) -> list[Footprint]:
    """One footprint for each section."""
    behind = (np.arange(units) + 0.5) * unit_length
    ends = np.cumsum(lengths)
    found = []
    for head, length in enumerate(lengths):
        # One section more than the train can reach, so that rounding in `ends` loses none.
        first = max(0, int(np.searchsorted(ends, ends[head] - length - behind[-1])) - 1)
        # Measured from the start of the head's section, so that a long route costs no digits.
        edges = np.concatenate([-np.cumsum(lengths[first:head][::-1])[::-1], [0.0, length]])
        edges[0] = -np.inf  # The first section extends backwards.
        shares = np.diff(np.clip(edges + behind[:, None], 0, length), axis=1) / length
        unit, under = np.nonzero(shares)
        found.append(Footprint(unit, under + first, shares[unit, under] / units))
    return found
