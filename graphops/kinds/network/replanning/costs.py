"""What an itinerary costs, whether or not it obeys the rules."""

from functools import cached_property
from operator import mul

from graphops.kinds.network.replanning.lots import CostParts, Rows
from graphops.kinds.network.replanning.timetable import RunningTimetable
from graphops.kinds.network.travel import Times, Travel
from graphops.schema.network.schedule import TIME_TOLERANCE, Cargo, Network


class ItineraryCosts:
    """The objective of one lot at a time."""

    def __init__(self, instance: Network) -> None:
        self._instance = instance
        self._weights = [getattr(instance.weights, name) for name in CostParts._fields]
        self.aboard = instance.aboard_legs()

    def travel(self, start: str, end: str) -> float:
        """The estimate between two nodes. Events do not change it."""
        return 0.0 if start == end else float(self.travel_to(end)[self._number[start]])

    def travel_to(self, end: str) -> Times:
        """The estimate from every node, in the order of `node_ids`."""
        return self._travel.to(self._number[end])

    def usual_wait(self, start: str, end: str) -> float:
        """The part of `travel` that is spent before leaving."""
        return self._travel.wait(self._number[start], self._number[end])

    def arrival(self, timetable: RunningTimetable, cargo: Cargo, rows: Rows) -> float:
        """Real or expected; infinite if no path leads on."""
        horizon = self._instance.horizon
        if not rows:
            return horizon + self.travel(cargo.origin, cargo.destination)
        last = timetable.legs[rows[-1]]
        if last.to == cargo.destination:
            return last.arrive
        return max(horizon, last.arrive) + self.travel(last.to, cargo.destination)

    def parts(self, timetable: RunningTimetable, cargo: Cargo, rows: Rows, arrival: float) -> CostParts:
        """Of a whole itinerary."""
        horizon, due = self._instance.horizon, cargo.due_time
        moving, dwell, wait, cost, *_, transfers, _ = self.parts_so_far(timetable, cargo, rows)
        if not rows:
            wait = horizon - cargo.ready
        elif (last := timetable.legs[rows[-1]]).to != cargo.destination:
            dwell += max(0.0, horizon - last.arrive)
        undelivered = int(arrival >= horizon - TIME_TOLERANCE)
        lateness = arrival - due if due is not None and arrival > due + TIME_TOLERANCE else 0.0
        remaining = max(0.0, arrival - horizon)
        return CostParts(moving, dwell, wait, cost, remaining, undelivered, transfers, lateness)

    def parts_so_far(self, timetable: RunningTimetable, cargo: Cargo, rows: Rows) -> CostParts:
        """Up to the arrival of the last leg, with nothing for how the itinerary ends."""
        if not rows:
            return CostParts(0.0, 0.0, 0.0, 0.0, 0.0, 0, 0, 0.0)
        horizon, legs, onward = self._instance.horizon, timetable.legs, timetable.onward
        moving = dwell = cost = 0.0
        arrived = set_out = legs[rows[0]].depart
        transfers, stays = 0, self.aboard.get(cargo.id) if cargo.under_way else rows[0]
        for row in rows:
            leg = legs[row]
            dwell += leg.depart - arrived
            arrived = leg.arrive
            moving += (arrived if arrived < horizon else horizon) - leg.depart
            cost += leg.cost
            transfers += row != stays
            stays = onward[row]
        return CostParts(moving, dwell, set_out - cargo.ready, cargo.weight * cost, 0.0, 0, transfers, 0.0)

    def weighted(self, cargo: Cargo, parts: CostParts) -> float:
        """The lot's priority multiplies every part but the legs' cost."""
        time = sum(map(mul, self._weights, parts._replace(cost=0.0)))
        return cargo.priority * time + self._instance.weights.cost * parts.cost

    @cached_property
    def _number(self) -> dict[str, int]:
        return {node: number for number, node in enumerate(self._instance.node_ids())}

    @cached_property
    def _travel(self) -> Travel:
        return Travel(self._instance, self._number)
