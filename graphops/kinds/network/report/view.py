"""A result laid over its timetable, with the trains, stations and rides that its ids stand for."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.result import CargoPlan, ScheduleResult
from graphops.schema.network.schedule import Cargo, Network
from graphops.schema.network.spoken_times import SpokenTimes


class Ride(NamedTuple):
    """The stretch for which a lot stays aboard one train, as the rows of its first and last leg."""

    first: int
    last: int


class PlanView:
    """Legs and lots go by their rows in the instance, and legs run as a re-plan's events left them."""

    def __init__(self, instance: Network, result: ScheduleResult) -> None:
        self.instance, self.result = instance, result
        self.times = SpokenTimes(instance)
        self.legs = result.running_legs(instance)
        self.leg_rows = {leg.id: row for row, leg in enumerate(self.legs)}
        self.cancelled = {self.leg_rows[leg] for leg in result.cancelled_legs}
        self.now = result.replan.now if result.replan else None
        # A result with no plan lists no cargo.
        self.lots: list[tuple[Cargo, CargoPlan]] = list(zip(instance.cargo, result.cargo, strict=False))
        self.names = {node.id: node.name for node in instance.nodes if node.name}
        self._name_counts = Counter(self.names.values())
        self.trips = instance.trips()
        self.onward = {row: after for trip in self.trips for row, after in pairwise(trip)}

    @cached_property
    def lot_rows(self) -> dict[str, int]:
        return {lot.id: row for row, lot in enumerate(self.instance.cargo)}

    @cached_property
    def trains(self) -> list[list[int]]:
        """The legs of each vehicle. A leg of no trip is a train by itself."""
        return self.trips + [[row] for row, leg in enumerate(self.legs) if leg.trip is None]

    @cached_property
    def train_of(self) -> dict[int, int]:
        """For each leg, its place in `trains`."""
        return {row: train for train, rows in enumerate(self.trains) for row in rows}

    @cached_property
    def loads(self) -> dict[int, float]:
        return {self.leg_rows[load.leg]: load.load for load in self.result.loads}

    @cached_property
    def rides(self) -> list[list[Ride]]:
        return [self.rides_on(plan.legs) for _, plan in self.lots]

    def rides_on(self, itinerary: Sequence[str]) -> list[Ride]:
        """An old itinerary may name legs that the timetable has since lost; they are left out."""
        rows = [row for row in map(self.leg_rows.get, itinerary) if row is not None]
        if not rows:
            return []
        rides, first, onward = [], rows[0], self.onward.get
        for before, row in pairwise(rows):
            if onward(before) != row:
                rides.append(Ride(first, before))
                first = row
        return [*rides, Ride(first, rows[-1])]

    @cached_property
    def starts_aboard(self) -> dict[int, int]:
        """For each lot that an earlier plan left on a train, the leg on which that train goes on."""
        return {self.lot_rows[lot]: leg for lot, leg in self.instance.aboard_legs().items()}

    def ends_aboard(self, lot: int) -> int | None:
        """If a lot is still aboard at the horizon, its train's next leg, or its last one in the table."""
        if rides := self.rides[lot]:
            last = rides[-1].last
            if self.legs[last].to == self.lots[lot][0].destination or self.too_late_to_stay(last):
                return None
            if self.legs[last].runs_on and last not in self.onward:
                return last
            leg = self.onward.get(last)
        else:
            leg = self.starts_aboard.get(lot)
        if leg is None or leg in self.cancelled:
            return None
        return leg if self.legs[leg].depart >= self.instance.horizon - TIME_TOLERANCE else None

    def too_late_to_stay(self, row: int) -> bool:
        """Whether cargo must get off after a leg, because the next plan knows its train only as printed."""
        leg, printed, after = self.legs[row], self.instance.legs, self.onward.get(row)
        horizon = self.instance.horizon
        leaves = max(horizon, printed[row].arrive) if after is None else printed[after].depart
        return leg.unload and leaves < max(horizon, leg.arrive) - TIME_TOLERANCE

    @cached_property
    def marks_runs_on(self) -> bool:
        """Whether the timetable says which trains go on after the horizon."""
        return any(leg.runs_on for leg in self.legs)

    def last_station(self, lot: int) -> str:
        """Where the plan leaves a lot."""
        rides = self.rides[lot]
        return self.legs[rides[-1].last].to if rides else self.lots[lot][0].origin

    def train(self, row: int) -> str:
        """The number of the train that runs this leg."""
        leg = self.legs[row]
        return leg.train_number or leg.id

    def station(self, node: str) -> str:
        """A node's name, with its id if another node has the same."""
        name = self.names.get(node, node)
        return f"{name} ({node})" if self._name_counts[name] > 1 else name

    def between(self, start: str, end: str) -> str:
        return f"{self.station(start)} to {self.station(end)}"

    def itinerary(self, rides: Sequence[Ride]) -> str:
        """As in `1621 to Brașov, 1745 to Cluj`."""
        return ", ".join(
            f"{self.train(first)} to {self.station(self.legs[last].to)}" for first, last in rides
        )

    def train_numbers(self, rides: Sequence[Ride]) -> str:
        """As in `1621, 1745`."""
        return ", ".join(self.train(ride.first) for ride in rides)

    def arrival(self, plan: CargoPlan) -> str:
        """The time of delivery, or `about` the time expected; empty for a refused lot."""
        if plan.arrival is not None:
            return self.times.short(plan.arrival)
        return "" if plan.expected_arrival is None else self.times.about(plan.expected_arrival)


def arrival_of(plan: CargoPlan) -> float | None:
    """When a lot arrives or is expected to; None if it is refused."""
    return plan.expected_arrival if plan.arrival is None else plan.arrival
