"""A network and its plan, packed in columns for the page's scripts; timetable.js reads it."""

from collections.abc import Sequence
from typing import Any

from graphops.report.html.corridors import Flows
from graphops.schema.schedule import Network
from graphops.schema.schedule_result import ScheduleResult


class Timetable:
    def __init__(self, instance: Network, result: ScheduleResult) -> None:
        self.instance, self.result = instance, result
        self.node_rows = {node: row for row, node in enumerate(instance.node_ids())}
        self.leg_rows = {leg.id: row for row, leg in enumerate(instance.legs)}
        named = {node.id: node.name for node in instance.nodes}
        self.names = [named.get(node) or node for node in self.node_rows]
        self.starts = [self.node_rows[leg.from_] for leg in instance.legs]
        self.ends = [self.node_rows[leg.to] for leg in instance.legs]
        self.rides = [[self.leg_rows[leg] for leg in plan.legs] for plan in result.cargo]

    def name(self, node: str) -> str:
        return self.names[self.node_rows[node]]

    @property
    def has_map(self) -> bool:
        placed = {node.id for node in self.instance.nodes if node.lat is not None and node.lon is not None}
        return bool(placed) and any(leg.from_ in placed and leg.to in placed for leg in self.instance.legs)

    def packed(self, works: dict[str, Any] | None = None) -> dict[str, Any]:
        # The longest delivered itinerary shows best what the picture of one cargo is for.
        telling = [(p.status == "delivered", len(p.legs)) for p in self.result.cargo]
        return {
            "horizon": self.instance.horizon,
            "nodes": self._nodes(),
            "legs": self._legs(),
            "cargo": self._cargo(),
            "corridors": self._corridors(works["links"] if works else []),
            "works": works,
            "firstCargo": telling.index(max(telling)) if telling else None,
        }

    def _stops(self, ride: Sequence[int]) -> list[int]:
        return [self.starts[ride[0]], *(self.ends[leg] for leg in ride)]

    def _corridors(self, first: Sequence[tuple[int, int]]) -> list[dict[str, Any]]:
        lots = zip(self.rides, self.instance.cargo, strict=False)
        journeys = [(self._stops(ride), lot.weight) for ride, lot in lots if ride and lot.weight]
        flows = Flows(journeys)
        if not journeys or any((min(link), max(link)) not in flows.links for link in first):
            # Where no cargo shows the way, the trains do.
            slight = 1e-3 * min((weight for _, weight in journeys), default=1.0)
            alone = [[row] for row, leg in enumerate(self.instance.legs) if leg.trip is None]
            flows = Flows(journeys + [(self._stops(trip), slight) for trip in self.instance.trips() + alone])
        return [{"name": self._title(stops), "stops": stops} for stops in flows.corridors(first)]

    def _title(self, stops: Sequence[int]) -> str:
        via = f", via {self.names[stops[len(stops) // 2]]}" if len(stops) > 2 else ""
        return f"{self.names[stops[0]]} – {self.names[stops[-1]]}{via} ({len(stops)} stations)"

    def _nodes(self) -> dict[str, Any]:
        # Names go first to where cargo starts, ends or changes, then to where trains do.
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
        trips = {trip: row for row, trip in enumerate(dict.fromkeys(leg.trip for leg in legs))}
        loads = {load.leg: load.load for load in self.result.loads}
        return {
            "id": list(self.leg_rows),
            "from": self.starts,
            "to": self.ends,
            "depart": [leg.depart for leg in legs],
            "arrive": [leg.arrive for leg in legs],
            "capacity": [leg.capacity for leg in legs],
            "load": [loads.get(leg, 0) for leg in self.leg_rows],
            "trip": [None if leg.trip is None else trips[leg.trip] for leg in legs],
            "trips": list(trips),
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
