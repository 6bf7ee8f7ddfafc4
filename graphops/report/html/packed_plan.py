"""A network and its plan, packed in columns for the page's scripts; timetable.js reads it."""

from collections.abc import Sequence
from typing import Any

from graphops.report.html.corridors import corridors
from graphops.schema.schedule import Network
from graphops.schema.schedule_result import ScheduleResult


class PackedPlan:
    """Numbers the nodes, legs and lots by row, as the page refers to them."""

    def __init__(self, instance: Network, result: ScheduleResult) -> None:
        self.instance, self.result = instance, result
        self.node_rows = {node: row for row, node in enumerate(instance.node_ids())}
        self.leg_rows = {leg.id: row for row, leg in enumerate(instance.legs)}
        named = {node.id: node.name for node in instance.nodes}
        self.names = [named.get(node) or node for node in self.node_rows]
        self.starts = [self.node_rows[leg.from_] for leg in instance.legs]
        self.ends = [self.node_rows[leg.to] for leg in instance.legs]
        self.rides = [[self.leg_rows[leg] for leg in plan.legs] for plan in result.cargo]
        self._trips = instance.trips()

    def name(self, node: str) -> str:
        return self.names[self.node_rows[node]]

    @property
    def has_map(self) -> bool:
        placed = {node.id for node in self.instance.nodes if node.lat is not None and node.lon is not None}
        return bool(placed) and any(leg.from_ in placed and leg.to in placed for leg in self.instance.legs)

    def packed(self, works: dict[str, Any] | None = None) -> dict[str, Any]:
        # The longest delivered itinerary shows best what the picture of one cargo is for.
        telling = [(p.status == "delivered", len(p.legs)) for p in self.result.cargo]
        rank = self._rank()
        return {
            "horizon": self.instance.horizon,
            "nodes": self._nodes(rank),
            "legs": self._legs(),
            "cargo": self._cargo(),
            "corridors": [
                {"name": self._title(stops, rank), "stops": stops}
                for stops in self._corridors(works["links"] if works else [])
            ],
            "works": works,
            "firstCargo": telling.index(max(telling)) if telling else None,
        }

    def _stops(self, ride: Sequence[int]) -> list[int]:
        return [self.starts[ride[0]], *map(self.ends.__getitem__, ride)]

    def _corridors(self, first: Sequence[tuple[int, int]]) -> list[list[int]]:
        lots = zip(self.rides, self.instance.cargo, strict=False)
        journeys = [(self._stops(ride), lot.weight) for ride, lot in lots if ride and lot.weight]
        if first or not journeys:
            # Where no cargo shows the way, as on a closed track, the trains do.
            slight = 1e-3 * min((weight for _, weight in journeys), default=1.0)
            alone = [[row] for row, leg in enumerate(self.instance.legs) if leg.trip is None]
            journeys += [(self._stops(trip), slight) for trip in self._trips + alone]
        return corridors(journeys, first)

    def _title(self, stops: Sequence[int], rank: Sequence[float]) -> str:
        """Its ends, and the two chief stations between them."""
        chief = {stops[0], stops[-1], *sorted(stops[1:-1], key=lambda stop: -rank[stop])[:2]}
        return " – ".join(self.names[stop] for stop in stops if stop in chief)

    def _rank(self) -> list[float]:
        """Names go first to where cargo starts, ends or changes, then to where most trains call."""
        legs = self.instance.legs
        rank = [0.0] * len(self.names)
        for ride in filter(None, self.rides):
            trip = None
            for row in ride:
                if trip is None or legs[row].trip != trip:
                    rank[self.starts[row]] += 1
                trip = legs[row].trip
            rank[self.ends[ride[-1]]] += 1
        for row in self.starts:
            rank[row] += 2**-10
        return rank

    def _nodes(self, rank: list[float]) -> dict[str, Any]:
        given = {node.id: node for node in self.instance.nodes}
        return {
            "id": list(self.node_rows),
            "name": self.names,
            "lat": [given[node].lat if node in given else None for node in self.node_rows],
            "lon": [given[node].lon if node in given else None for node in self.node_rows],
            "rank": rank,
        }

    def _legs(self) -> dict[str, Any]:
        legs = self.instance.legs
        loads = {load.leg: load.load for load in self.result.loads}
        return {
            "id": list(self.leg_rows),
            "from": self.starts,
            "to": self.ends,
            "depart": [leg.depart for leg in legs],
            "arrive": [leg.arrive for leg in legs],
            "capacity": [leg.capacity for leg in legs],
            "load": [loads.get(leg, 0) for leg in self.leg_rows],
            "trips": [{"name": legs[rows[0]].trip, "rows": rows} for rows in self._trips],
            "bottlenecks": [self.leg_rows[full.leg] for full in self.result.bottlenecks],
        }

    def _cargo(self) -> dict[str, Any]:
        plans = self.result.cargo
        lots = self.instance.cargo if plans else ()
        return {
            "id": [lot.id for lot in lots],
            "origin": [self.node_rows[lot.origin] for lot in lots],
            "destination": [self.node_rows[lot.destination] for lot in lots],
            "ready": [lot.ready for lot in lots],
            "weight": [lot.weight for lot in lots],
            "status": [plan.status for plan in plans],
            "legs": self.rides,
            "arrival": [plan.expected_arrival if plan.arrival is None else plan.arrival for plan in plans],
            "reason": {row: plan.reason for row, plan in enumerate(plans) if plan.reason},
            "blocked": {
                row: [self.leg_rows[full.leg] for full in plan.full_legs]
                for row, plan in enumerate(plans)
                if plan.full_legs
            },
        }
