"""What itineraries cost, whether or not they obey the rules.

Each method below takes a `plan`, and in `lots` the row of the lot that rides each of its itineraries.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.model.capacity import WEIGHT
from graphops.kinds.network.model.orders import Orders
from graphops.kinds.network.model.plan import NO_LEG, Plan, pick
from graphops.kinds.network.model.timetable import Timetable
from graphops.kinds.network.model.travel import Travel
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.network import Weights


class CostParts(NamedTuple):
    """The parts of the objective for each itinerary, with no weight or priority. `Weights` describes them."""

    moving: Floats
    dwell: Floats
    origin_wait: Floats
    cost: Floats
    remaining: Floats
    undelivered: Floats
    transfers: Floats
    lateness: Floats


@dataclass(frozen=True)
class Objective:
    """The objective on one timetable."""

    weights: Weights
    timetable: Timetable
    orders: Orders
    travel: Travel

    def arrival(self, lots: Indices, plan: Plan) -> Floats:
        """When each lot arrives, or is expected to; infinite if no path leads on from where it ends."""
        timetable, destination = self.timetable, self.orders.destination[lots]
        node = pick(timetable.head, plan.last, self.orders.origin[lots])
        there = pick(timetable.arrive, plan.last, timetable.horizon)
        expected = np.maximum(there, timetable.horizon) + self.travel.between(node, destination)
        return np.where(node == destination, there, expected)

    def parts(self, lots: Indices, plan: Plan, arrival: Floats) -> CostParts:
        """The parts of whole itineraries, which end at the times in `arrival`."""
        timetable, orders, horizon = self.timetable, self.orders, self.timetable.horizon
        so_far, due = self.parts_so_far(lots, plan), orders.due[lots]
        short = pick(timetable.head, plan.last, NO_LEG) != orders.destination[lots]
        standing = np.maximum(horizon - pick(timetable.arrive, plan.last, horizon), 0)
        return so_far._replace(
            origin_wait=np.where(plan.sizes > 0, so_far.origin_wait, horizon - orders.ready[lots]),
            dwell=so_far.dwell + np.where(short, standing, 0),
            remaining=np.maximum(arrival - horizon, 0),
            undelivered=(arrival >= horizon - TIME_TOLERANCE).astype(float),
            lateness=np.subtract(arrival, due, out=np.zeros(len(due)), where=arrival > due + TIME_TOLERANCE),
        )

    def parts_so_far(self, lots: Indices, plan: Plan) -> CostParts:
        """The parts up to the arrival of each last leg, with nothing for how the itinerary ends."""
        timetable, orders, rows = self.timetable, self.orders, plan.legs
        depart, ready, nothing = timetable.depart[rows], orders.ready[lots], np.zeros(len(lots))
        # Boarding the first train is a change only for a lot that came on another in an earlier horizon.
        first_without_change = np.where(orders.under_way[lots], orders.starts_aboard[lots], plan.first)
        without_change = pick(timetable.onward, plan.before, first_without_change[plan.owner])
        return CostParts(
            moving=plan.sums(np.minimum(timetable.arrive[rows], timetable.horizon) - depart),
            dwell=plan.sums(depart - pick(timetable.arrive, plan.before, depart)),
            origin_wait=pick(timetable.depart, plan.first, ready) - ready,
            cost=orders.use[lots, WEIGHT] * plan.sums(timetable.cost[rows]),
            remaining=nothing,
            undelivered=nothing,
            transfers=plan.sums(rows != without_change),
            lateness=nothing,
        )

    def weighted(self, lots: Indices, parts: CostParts) -> Floats:
        """Each lot's share of the objective. Its priority multiplies every part but the legs' cost."""
        time = np.zeros(len(lots))
        for name, part in parts._asdict().items():
            if name != "cost" and (weight := getattr(self.weights, name)):
                time += weight * part
        return self.orders.priority[lots] * time + self.weights.cost * parts.cost
