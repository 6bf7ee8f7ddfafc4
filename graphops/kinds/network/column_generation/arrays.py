"""The records that the kernels read, and a name for each kind of array."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from graphops.core.arrays import Floats, Indices

Records = NDArray[np.void]
"""An array of one of the record types that `record` makes."""
Record = Any
"""One of them inside a kernel, where its fields are attributes."""
Prices = NDArray[np.float64]
"""By leg and limit, the dual value of a unit of capacity."""
TierCosts = NDArray[np.float64]
"""A cost for each commodity and tier; infinite where it has no column."""

KEPT, WAIVED, REFUSED = TIERS = range(3)
"""How a column serves its lot, in order of shortfall: within its limits, beyond them, or not at all."""
ANY_TRACK, UNKNOWN_TRACK = -1, -2
NO_LEG_LIMIT = 2**30


def record(reals: str, integers: str, real: str = "f8") -> np.dtype[np.void]:
    """A record type with these fields, each named in a string of words. `real` is the type of the reals."""
    fields = [(name, real) for name in reals.split()] + [(name, "i4") for name in integers.split()]
    return np.dtype(fields, align=True)


# `ride` is the objective's charge for the time aboard, and `rate` that for each unit of weight.
# `onward` is the trip's next leg, `link` the first departure that any lot could change to, and `later` the
# next departure from the same node; the number of legs stands for none. `stop` is the head's column in the
# travel tables. `own_min` and `own_max` mark limits from a dwell row for the leg, which outrank a lot's.
# A leg that lay beyond the old plan's horizon can be `gained` without a change.
LEG = record(
    "depart arrive ride rate min_dwell max_dwell",
    "tail head stop onward link later track own_min own_max load unload may_end gained",
)
# What one search looks for: an itinerary for a commodity in one tier. It costs `constant`, and `priority`
# times the rest; `wait_rate` and `transfer` are without the priority. `first` is the first departure that it
# could board, and `goal` the destination's row in the travel tables. A lot that may gain legs pays
# `change`, and its priority times that, only if it leaves old_legs[old:old_end]; for any other it is in
# `constant`.
DEMAND = record(
    "since wait_rate transfer latest max_transit deadline due weight priority constant change shortfall"
    " min_dwell max_dwell",
    "commodity tier origin destination goal first aboard legs_left hops hops_end dwells dwells_end"
    " old old_end",
)
HOP = record("", "head track")
DWELL = record("min_dwell max_dwell", "leg")
# An itinerary, or a refusal: its legs are legs[start:start + size] of the buffer that it is in.
COLUMN = record("cost shortfall", "commodity tier start size")


class Columns(NamedTuple):
    """Columns, and the buffer of their legs."""

    columns: Records
    legs: Indices


Assignment = Columns
"""A plan in the terms of this package: a column for each lot, in order of commodity."""


class NetworkArrays(NamedTuple):
    """The pricing problem. Legs are numbered as in `Departures`. The weights are the objective's.

    Times count from the earliest that a leg could leave, since the cost-to-go rounds as for positive ones.
    """

    legs: Records
    demands: Records
    hops: Records
    use: Floats
    """By commodity and limit."""
    dwells: Records
    """Dwell rows that name both a lot and a leg; NaN where a limit is not given."""
    old_legs: Indices
    travel: Floats
    """The estimate for each goal, from each stop."""
    least: Floats
    """No itinerary from a stop, whether it arrives or ends on an estimate, takes less."""
    horizon: float
    moving: float
    dwell: float
    remaining: float
    undelivered: float
    transfers: float
    lateness: float
