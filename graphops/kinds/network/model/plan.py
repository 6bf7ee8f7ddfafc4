"""Itineraries in columns, so that what holds for each of their legs is one operation on arrays."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from graphops.core.arrays import Floats, Indices, Mask

NO_LEG = -1
Itinerary = tuple[int, ...]
"""Rows of the legs table, in the order ridden; empty for a lot that stays where it is."""


def pick(column: NDArray[Any], rows: Indices, otherwise: ArrayLike) -> NDArray[Any]:
    """A column of the legs at these rows, with `otherwise` wherever a row is `NO_LEG`."""
    if not len(column):
        column = np.zeros(1, column.dtype)
    return np.where(rows == NO_LEG, otherwise, column[rows])


class Plan:
    """An itinerary for each of some lots: number i is `legs[offsets[i]:offsets[i + 1]]`.

    One element of `legs` is an *entry*. A plan also reads as a list of itineraries, with None for each lot
    that is `refused`. A refused lot has legs only if it had set out before a re-plan.
    """

    def __init__(self, sizes: Indices, legs: Indices, refused: Mask | None = None) -> None:
        self.sizes, self.legs = sizes, legs
        self.offsets: Indices = np.concatenate(([0], np.cumsum(sizes)))
        self.refused: Mask = np.zeros(len(sizes), bool) if refused is None else refused

    @classmethod
    def of(cls, itineraries: Iterable[Sequence[int] | None]) -> "Plan":
        """The plan with these itineraries."""
        listed = list(itineraries)
        sizes = np.array([len(rows) if rows else 0 for rows in listed], np.intp)
        legs = np.fromiter(chain.from_iterable(filter(None, listed)), np.intp)
        return cls(sizes, legs, np.array([rows is None for rows in listed], bool))

    def __len__(self) -> int:
        return len(self.sizes)

    def __getitem__(self, lot: int) -> Itinerary | None:
        return None if self.refused[lot] else self.legs_of(lot)

    def __iter__(self) -> Iterator[Itinerary | None]:
        itineraries = zip(self.split(self.legs.tolist()), self.refused.tolist(), strict=True)
        return (None if refused else tuple(rows) for rows, refused in itineraries)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Plan | list) and list(self) == list(other)

    def legs_of(self, lot: int) -> Itinerary:
        """One itinerary, whether or not its lot is refused."""
        return tuple(self.legs[self.offsets[lot] : self.offsets[lot + 1]].tolist())

    def split(self, values: list[Any]) -> list[list[Any]]:
        """Deal a value for each entry out into a list for each itinerary."""
        return [values[start:end] for start, end in pairwise(self.offsets.tolist())]

    @cached_property
    def owner(self) -> Indices:
        """For each entry, the itinerary that it belongs to."""
        return np.repeat(np.arange(len(self)), self.sizes)

    @cached_property
    def step(self) -> Indices:
        """For each entry, how many come before it in its itinerary."""
        return np.arange(len(self.legs)) - self.offsets[self.owner]

    @cached_property
    def before(self) -> Indices:
        """For each entry, the leg ridden before it; `NO_LEG` for a first."""
        return pick(self.legs, np.where(self.step > 0, np.arange(len(self.legs)) - 1, NO_LEG), NO_LEG)

    @cached_property
    def after(self) -> Indices:
        """For each entry, the leg ridden after it; `NO_LEG` for a last."""
        more = self.step + 1 < self.sizes[self.owner]
        return pick(self.legs, np.where(more, np.arange(len(self.legs)) + 1, NO_LEG), NO_LEG)

    @cached_property
    def first(self) -> Indices:
        """Each itinerary's first leg; `NO_LEG` if it has none."""
        return pick(self.legs, np.where(self.sizes > 0, self.offsets[:-1], NO_LEG), NO_LEG)

    @cached_property
    def last(self) -> Indices:
        """Each itinerary's last leg; `NO_LEG` if it has none."""
        return pick(self.legs, np.where(self.sizes > 0, self.offsets[1:] - 1, NO_LEG), NO_LEG)

    def sums(self, values: Floats | Mask) -> Floats:
        """For each itinerary, the sum of a value over its entries."""
        return np.bincount(self.owner, values, len(self)).astype(float, copy=False)

    def any(self, entries: Mask) -> Mask:
        """For each itinerary, whether it has one of these entries."""
        return np.bincount(self.owner[entries], minlength=len(self)) > 0

    def leading(self, entries: Mask) -> Indices:
        """For each itinerary, how many of its entries in a row, from the first on, are among these."""
        counts = self.sizes.copy()
        np.minimum.at(counts, self.owner[~entries], self.step[~entries])
        return counts

    def select(self, lots: Indices) -> "Plan":
        """The itineraries with these numbers, in that order."""
        sizes = self.sizes[lots]
        entries = np.arange(sizes.sum()) + np.repeat(self.offsets[lots] - (np.cumsum(sizes) - sizes), sizes)
        return Plan(sizes, self.legs[entries], self.refused[lots])

    def only(self, entries: Mask) -> "Plan":
        """Each itinerary with only those of its entries that are among these."""
        return Plan(np.bincount(self.owner[entries], minlength=len(self)), self.legs[entries], self.refused)

    def head(self, counts: Indices) -> "Plan":
        """The first `counts` legs of each itinerary, with no lot refused."""
        return Plan(counts, self.legs[self.step < counts[self.owner]])

    def rest(self, counts: Indices) -> "Plan":
        """What is left of each itinerary after its first `counts` legs."""
        if not counts.any():
            return self
        return Plan(
            np.maximum(self.sizes - counts, 0), self.legs[self.step >= counts[self.owner]], self.refused
        )

    def followed_by(self, rests: "Plan") -> "Plan":
        """Each itinerary with that of `rests` after it. `rests` says which lots are refused."""
        if not len(self.legs):
            return rests
        order = np.argsort(np.concatenate((self.owner, rests.owner)), kind="stable")
        return Plan(self.sizes + rests.sizes, np.concatenate((self.legs, rests.legs))[order], rests.refused)

    def same_as(self, other: "Plan") -> Mask:
        """For each lot, whether the two plans give it the same."""
        same = (self.sizes == other.sizes) & (self.refused == other.refused)
        differs = self.legs[same[self.owner]] != other.legs[same[other.owner]]
        same[self.owner[same[self.owner]][differs]] = False
        return same

    def riders(self, rows: Iterable[int]) -> dict[int, list[int]]:
        """For each of these legs, the lots that ride it."""
        riders: dict[int, list[int]] = {row: [] for row in rows}
        entries = np.isin(self.legs, list(riders))
        for row, lot in zip(self.legs[entries].tolist(), self.owner[entries].tolist(), strict=True):
            riders[row].append(lot)
        return riders
