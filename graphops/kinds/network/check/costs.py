"""What an itinerary costs."""

from collections.abc import Sequence
from typing import NamedTuple

from graphops.kinds.network.check.timetable import Railway, passes
from graphops.kinds.network.check.travel import TravelEstimate, expected_times
from graphops.schema.network.schedule import Cargo, Weights


class Recount(NamedTuple):
    """One lot's arrival, and its unweighted parts of the objective."""

    estimate: TravelEstimate
    """From where its itinerary ends to its destination."""
    arrival: float
    parts: dict[str, float]

    def objective(self, cargo: Cargo, weights: Weights) -> float:
        """Without any `change_cost`."""
        return sum(
            getattr(weights, name) * part * (1.0 if name == "cost" else cargo.priority)
            for name, part in self.parts.items()
        )


def recount(railway: Railway, rides: Sequence[tuple[Cargo, list[int]]]) -> list[Recount]:
    """For each lot, with the rows of its legs."""
    ends = [(railway.legs[rows[-1]].to if rows else lot.origin, lot.destination) for lot, rows in rides]
    expected = expected_times(railway.instance, ends)
    return [_recount(railway, *ride, expected[pair]) for ride, pair in zip(rides, ends, strict=True)]


def _recount(railway: Railway, cargo: Cargo, rows: list[int], estimate: TravelEstimate) -> Recount:
    horizon, legs, next_in_trip = railway.instance.horizon, railway.legs, railway.next_in_trip
    moving = dwell = cost = 0.0
    delivered, remaining, arrival, set_out, transfers = False, estimate.travel, 0.0, horizon, 0
    if rows:
        arrival = set_out = legs[rows[0]].depart
        stays = railway.goes_on(cargo, None) if cargo.under_way else rows[0]
        for row in rows:
            leg = legs[row]
            dwell += leg.depart - arrival
            arrival = leg.arrive
            moving += (arrival if arrival < horizon else horizon) - leg.depart
            cost += leg.cost
            transfers += row != stays
            stays = next_in_trip.get(row)
        arrives = legs[rows[-1]].to == cargo.destination
        delivered = arrives and passes(horizon, arrival)
        dwell += 0.0 if arrives else max(0.0, horizon - arrival)
        remaining += max(0.0, arrival - horizon)
    arrival = arrival if delivered else horizon + remaining
    due = cargo.due_time
    parts = {
        "moving": moving,
        "dwell": dwell,
        "origin_wait": set_out - cargo.ready,
        "cost": cargo.weight * cost,
        "remaining": remaining,
        "undelivered": int(not delivered),
        "transfers": transfers,
        "lateness": arrival - due if due is not None and passes(arrival, due) else 0.0,
    }
    return Recount(estimate, arrival, parts)
