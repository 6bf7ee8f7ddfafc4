"""The events of a re-plan, what each does, and which legs it names."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import groupby
from operator import not_
from typing import Annotated, ClassVar

from pydantic import BeforeValidator, Field, PlainSerializer

from graphops.errors import did_you_mean
from graphops.schema.instance import Row
from graphops.schema.network.legs import Leg
from graphops.schema.source import Fault, Place
from graphops.schema.values import Duration, Flag, Id, IsDerived, NonNegative, Time


@dataclass(frozen=True)
class Cancellation:
    """The legs do not run."""


@dataclass(frozen=True)
class Delay:
    """The train runs this much behind its printed times."""

    duration: float


@dataclass(frozen=True)
class CapacityChange:
    """The legs take another load: `capacity`, or infinity, in `column`, one of `Network.leg_columns`."""

    column: str
    capacity: float

    def limits(self, leg_columns: Sequence[str]) -> list[int]:
        """The places in `Network.load_limits` of the limits that it changes. Several may share a column."""
        return [at for at, column in enumerate(leg_columns) if column == self.column]


Action = Cancellation | Delay | CapacityChange
"""What an event does. Match on it with `assert_never` last, so that mypy finds each place to extend."""


Figures = tuple[tuple[str, NonNegative | None], ...]
"""Columns of the legs, each with a figure, or None for no limit. As pairs, an event can be hashed."""


def given_figures(columns: Sequence[str], cells: Sequence[float | None]) -> Figures:
    """The `limits` of an event, from its `cells` in these `columns`."""
    given = {column: cell for column, cell in zip(columns, cells, strict=True) if cell is not None}
    return tuple((column, None if cell == math.inf else cell) for column, cell in given.items())


def _pairs(value: object) -> object:
    return tuple(value.items()) if isinstance(value, dict) else value


class Event(Row):
    """One disruption: it names a trip or a leg, and cancels it, delays it or changes its capacity."""

    trip: Id | None = None
    """The id of a trip, or else the number of a train, or else a `run`."""
    leg: Id | None = None
    """The id of a leg. Its delay runs on through the rest of its trip, or of its `run` if it has one."""
    cancel: Flag = False
    """With `yes`, the legs that depart at or after `at` do not run."""
    delay: Duration | None = None
    """Counted from the printed times, so it replaces an earlier delay."""
    capacity: NonNegative | None = None
    """The capacity of the legs that depart at or after `at`. A column of the legs that `limits` names may
    stand in its place."""
    limits: Annotated[
        Figures,
        BeforeValidator(_pairs),
        PlainSerializer(dict, dict[str, float | None]),
        Field(exclude_if=not_),
        IsDerived(),
    ] = ()
    """The column of a limit that it changes, with the new figure; null for no limit."""
    at: Time | None = None
    """From when it holds; `now` if not given."""

    refused_columns: ClassVar[dict[str, str]] = dict.fromkeys(
        ("cargo", "lot", "consignment", "shipment", "wagon"),
        "an event holds for every lot, so change that lot's own row in the cargo instead",
    )
    """Columns that are an error, and why. Were they ignored, an event for one lot would hit all."""
    narrowing_columns: ClassVar[tuple[str, ...]] = (
        "from",
        "to",
        "node",
        "station",
        "until",
        "order",
        "customer",
    )
    """Columns that get a warning: they may be notes, or may be meant to confine the event."""

    @property
    def actions(self) -> list[Action]:
        """All that the row asks for. A valid event has exactly one."""
        actions: list[Action] = [Cancellation()] if self.cancel else []
        if self.delay is not None:
            actions.append(Delay(self.delay))
        if self.capacity is not None:
            actions.append(CapacityChange("capacity", self.capacity))
        for column, figure in self.limits:
            actions.append(CapacityChange(column, math.inf if figure is None else figure))
        return actions


class EventTargets:
    """Finds the legs that an event names. To judge events it needs the instance's `leg_columns`."""

    def __init__(self, legs: Sequence[Leg], trips: list[list[int]], leg_columns: Sequence[str] = ()) -> None:
        self.legs, self._leg_columns = legs, leg_columns or ["capacity"]
        self.trips = {str(legs[trip[0]].trip): trip for trip in trips}
        """The rows of each trip, by its id."""

    @cached_property
    def row_of(self) -> dict[str, int]:
        """The row of each leg, by its id."""
        return {leg.id: row for row, leg in enumerate(self.legs)}

    def rows(self, event: Event) -> list[int]:
        """The rows that an event names and those coupled to them, in running order.

        Of several runs of a train, it names the nearest in time.
        """
        if event.leg is not None:
            named = [self.row_of[event.leg]] if event.leg in self.row_of else []
        elif event.trip in self.trips:
            named = self.trips[event.trip]
        else:
            legs, at = self.legs, event.at or 0.0
            runs = self.runs(event.trip or "")
            named = min(runs, key=lambda r: max(legs[r[0]].depart - at, at - legs[r[-1]].arrive), default=[])
        return self.in_running_order(portion for row in named for portion in self.portions(row))

    def runs(self, train: str) -> list[list[int]]:
        """The rows of each run of the train with this number. Portions that run coupled are one run."""
        runs: list[list[int]] = []
        for run in self._runs.get(train) or self._parts_of_trips(train):
            touched = {portion for row in run for portion in self.portions(row)}
            same = [row for other in runs if not touched.isdisjoint(other) for row in other]
            runs = [other for other in runs if touched.isdisjoint(other)]
            runs.append(self.in_running_order([*same, *run]))
        return runs

    def portions(self, row: int) -> list[int]:
        """The rows of the legs that run as one train with this one, itself included."""
        coupled = self.legs[row].coupled
        return self._coupled[coupled] if coupled else [row]

    def trip_of(self, row: int) -> list[int]:
        """The rows of the vehicle that runs this leg."""
        return self.trips.get(self.legs[row].trip or "", [row])

    def in_running_order(self, rows: Iterable[int]) -> list[int]:
        """These rows, each once, by their printed times."""
        return sorted(set(rows), key=lambda row: (self.legs[row].depart, self.legs[row].arrive, row))

    def faults(self, place: Place, event: Event) -> Iterator[Fault]:
        """What keeps an event from being applied."""
        if (event.trip is None) == (event.leg is None):
            both = "both a trip and a leg" if event.trip else "no trip and no leg"
            yield Fault(place, f"names {both}; expected one of the two")
            return
        if event.leg is not None and not self.rows(event):
            hint = did_you_mean(event.leg, self.row_of)
            yield Fault((*place, "leg"), f'"{event.leg}" is not the id of any leg{hint}')
        elif event.trip is not None and not self.rows(event):
            hint = did_you_mean(event.trip, [*self.trips, *self._runs])
            yield Fault((*place, "trip"), f'"{event.trip}" is no trip or train of the timetable{hint}')
        for column, _ in event.limits:
            if column not in self._leg_columns:
                yield Fault(place, f'changes "{column}", which is not among the `limits` of the instance')
        if len(event.actions) != 1:
            hint = "; give each a row of its own" if event.actions else ""
            *others, last = "cancel", "delay", *self._leg_columns
            yield Fault(place, f"expected exactly one of {', '.join(others)} and {last}{hint}")

    def _parts_of_trips(self, name: str) -> list[list[int]]:
        """The rows of a `run`, or of one of the trips that `import gtfs` joined into a vehicle.

        It calls that vehicle `A+C`, and its legs `A_1`, `B_1` and `C_1`.
        """

        def is_named(leg: Leg) -> bool:
            return leg.run == name or ("+" in str(leg.trip) and leg.id.rpartition("_")[0] == name)

        parts = ([row for row in rows if is_named(self.legs[row])] for rows in self.trips.values())
        return [part for part in parts if part]

    @cached_property
    def _coupled(self) -> dict[str, list[int]]:
        coupled: dict[str, list[int]] = defaultdict(list)
        for row, leg in enumerate(self.legs):
            if leg.coupled:
                coupled[leg.coupled].append(row)
        return coupled

    @cached_property
    def _runs(self) -> dict[str, list[list[int]]]:
        legs = self.legs
        runs: dict[str, dict[int, list[int]]] = defaultdict(dict)
        alone = ([row] for row, leg in enumerate(legs) if leg.trip is None)
        for trip in (*self.trips.values(), *alone):
            for train, (*rows,) in groupby(trip, lambda row: legs[row].train_number):
                # A vehicle that takes a number up again in a later `run` is then another train.
                if train:
                    runs[train].setdefault(rows[0] if legs[rows[0]].run else trip[0], []).extend(rows)
        return {train: list(by_trip.values()) for train, by_trip in runs.items()}
