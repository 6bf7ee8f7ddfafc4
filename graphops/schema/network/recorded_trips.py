"""The trips that a result records, and how they join a later timetable, which then needs no older one."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise, repeat
from operator import attrgetter
from typing import Any, NamedTuple, Self

from pydantic import model_validator

from graphops.schema.network.legs import TIME_TOLERANCE, Leg, trips_of
from graphops.schema.result import IfAny, Record


class RecordedTrip(Record):
    """One vehicle's legs as they were printed, in columns. A column with one value holds for every leg."""

    trip: str | None = None
    """Its id; null for a leg of no trip."""
    legs: list[str]
    """The ids of its legs, in running order."""
    stops: list[str]
    """The node that each leaves, and then the last."""
    depart: list[float]
    """When each departs."""
    arrive: list[float]
    """When each arrives."""
    capacity: list[float]
    """The weight that each takes."""
    limits: IfAny[dict[str, list[float | None]]] = {}
    """Their figures under each of the instance's `limits`; null for no limit."""
    columns: IfAny[
        dict[str, list[str | bool | float | tuple[str, ...] | tuple[tuple[str, ...], ...] | None]]
    ] = {}
    """Each other column of the legs in which one of them departs from the default."""

    @classmethod
    def of(cls, legs: Sequence[Leg], limits: Sequence[str]) -> dict[str, Any]:
        """The fields that record these legs of one trip. `limits` names their `capacities`."""
        cells = dict(zip(_DEFAULTS, zip(*map(_OPTIONAL, legs), strict=True), strict=True))
        figures = zip(*(leg.capacities for leg in legs), strict=True)
        columns = {name: _brief(column) for name, column in cells.items()}
        return {
            "trip": legs[0].trip,
            "legs": [leg.id for leg in legs],
            "stops": [*(leg.from_ for leg in legs), legs[-1].to],
            "depart": [leg.depart for leg in legs],
            "arrive": [leg.arrive for leg in legs],
            "capacity": _brief([leg.capacity for leg in legs]),
            "limits": {
                name: _brief([figure if figure < math.inf else None for figure in column])
                for name, column in zip(limits, figures, strict=True)
            },
            "columns": {name: column for name, column in columns.items() if column != [_DEFAULTS[name]]},
        }

    def read(self, shift: float, limits: Sequence[str]) -> list[Leg]:
        """Its legs on a clock that starts `shift` later, with a figure for each of the named `limits`."""

        def cells(column: Sequence[Any]) -> Iterator[Any]:
            return repeat(column[0]) if len(column) == 1 else iter(column)

        figures = [cells(self.limits.get(name, [None])) for name in limits]
        columns = {name: cells(column) for name, column in self.columns.items() if name in _DEFAULTS}
        columns |= {"capacity": cells(self.capacity), "from_": iter(self.stops), "to": iter(self.stops[1:])}
        return [
            _BLANK.model_copy(
                update={name: next(column) for name, column in columns.items()}
                | {"id": leg, "trip": self.trip, "depart": depart - shift, "arrive": arrive - shift}
                | {"capacities": tuple(math.inf if most is None else most for most in map(next, figures))}
            )
            for leg, depart, arrive in zip(self.legs, self.depart, self.arrive, strict=True)
        ]

    @model_validator(mode="after")
    def _has_a_value_for_each_leg(self) -> Self:
        count = len(self.legs)
        brief: list[Sequence[Any]] = [self.capacity, *self.limits.values(), *self.columns.values()]
        whole = len(self.stops) - 1 == len(self.depart) == len(self.arrive) == count > 0
        if not (whole and all(len(column) in (1, count) for column in brief)):
            raise ValueError("does not hold a value for each of its legs")
        return self


_DEFAULTS = {
    name: field.default
    for name, field in Leg.model_fields.items()
    if not field.is_required() and name not in ("trip", "capacities")
}
_OPTIONAL = attrgetter(*_DEFAULTS)
_BLANK = Leg.model_construct(id="", from_="", to="", depart=0.0, arrive=0.0, capacity=0.0)


def _brief(column: Sequence[Any]) -> list[Any]:
    return list(column[:1] if column.count(column[0]) == len(column) else column)


class Joined(NamedTuple):
    """A timetable with an old plan's legs in it."""

    legs: tuple[Leg, ...]
    ids: dict[str, str]
    """The id that each of those legs now has, by its old one."""


def join_trips(
    current: Sequence[Leg],
    recorded: Sequence[Sequence[Leg]],
    settled: Collection[str],
    *,
    known_from: float,
    half_day: float,
    old_date: str | None,
) -> Joined:
    """Put `recorded` trips into the `current` timetable.

    A leg whose id is in `settled` has left, and stays as recorded. So does one from before `known_from`,
    where the timetable begins. Any other matches the current leg of its run between the same stops, within
    `half_day`; with no match it is dropped. `old_date` is given if the ids are those of an earlier day.
    """
    legs, ids = list(current), dict[str, str]()
    free: dict[tuple[str, str, str], list[int]] = defaultdict(list)
    for number, leg in enumerate(current):
        free[_key(leg)].append(number)
    names = _Names(current, old_date)
    fixed: set[int] = set()
    for trip in recorded:
        matches = [_take_match(leg, free.get(_key(leg), []), current, half_day) for leg in trip]
        vehicle = next((current[row].trip for row in matches if row is not None), None) or names.trip(trip[0])
        for leg, row in zip(trip, matches, strict=True):
            stays = not leg.dropped and (leg.id in settled or (row is None and leg.depart < known_from))
            if row is None:
                row = len(legs)
                own = (
                    {"trip": vehicle} if stays else {"trip": None, "train": leg.train_number, "dropped": True}
                )
                legs.append(leg.model_copy(update=own | {"id": names.leg(leg), "coupled": None}))
            elif stays:
                known = {name: getattr(legs[row], name) for name in ("id", "trip", "coupled", "runs_on")}
                legs[row] = leg.model_copy(update=known)
            if stays:
                fixed.add(row)
            ids[leg.id] = legs[row].id
    _drop_what_cannot_follow(legs, fixed)
    return Joined(tuple(_with_ends_freed(legs, recorded, ids)), ids)


def _key(leg: Leg) -> tuple[str, str, str]:
    return leg.run or leg.trip or leg.id, leg.from_, leg.to


def _take_match(leg: Leg, rows: list[int], current: Sequence[Leg], half_day: float) -> int | None:
    """The nearest in time, as a trip may pass twice. Further off, the same name is another day's run."""
    row = min(rows, key=lambda row: abs(current[row].depart - leg.depart), default=None)
    if row is None or abs(current[row].depart - leg.depart) >= half_day:
        return None
    rows.remove(row)
    return row


class _Names:
    """Names the trips and legs that only the record has, apart from those of the timetable."""

    def __init__(self, current: Sequence[Leg], old_date: str | None) -> None:
        self._trips, self._legs = {leg.trip for leg in current}, {leg.id for leg in current}
        self._old_date = old_date

    def trip(self, first: Leg) -> str | None:
        dated = first.run if self._old_date else None
        return first.trip and self._unused(dated or first.trip, self._trips)

    def leg(self, leg: Leg) -> str:
        dated = self._old_date and leg.run and f"{leg.run}_{leg.id.rpartition('_')[2]}"
        return self._unused(dated or leg.id, self._legs)

    def _unused(self, name: str, used: set[Any]) -> str:
        while name in used:
            name = f"{name}@{self._old_date or 'old'}"
        used.add(name)
        return name


def _drop_what_cannot_follow(legs: list[Leg], fixed: set[int]) -> None:
    """Where a trip has been timed or routed anew, what it has already run decides what else it can."""

    def follows(before: int, row: int) -> bool:
        return legs[before].to == legs[row].from_ and legs[row].depart >= legs[before].arrive - TIME_TOLERANCE

    def drop(row: int) -> None:
        cut = {"trip": None, "train": legs[row].train_number, "dropped": row not in fixed, "coupled": None}
        legs[row] = legs[row].model_copy(update=cut)

    for trip in trips_of(legs):
        kept: list[int] = []
        for row in () if fixed.isdisjoint(trip) else trip:
            while row in fixed and kept and kept[-1] not in fixed and not follows(kept[-1], row):
                drop(kept.pop())
            if kept and not follows(kept[-1], row):
                drop(row)
            else:
                kept.append(row)


def _with_ends_freed(legs: list[Leg], recorded: Sequence[Sequence[Leg]], ids: Mapping[str, str]) -> list[Leg]:
    """Cargo may be set down before a leg that is dropped, as it may before one that is cancelled."""
    dropped = {leg.id for leg in legs if leg.dropped}
    ends = {ids[leg.id] for trip in recorded for leg, after in pairwise(trip) if ids[after.id] in dropped}
    return [leg.model_copy(update={"unload": True}) if leg.id in ends else leg for leg in legs]
