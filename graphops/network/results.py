"""An answer from any method, set out as a result."""

from typing import Any

import numpy as np

from graphops.control import Control
from graphops.network.engine.depot import Depot
from graphops.network.engine.desk import COLUMN, Found
from graphops.network.engine.net import Array
from graphops.network.engine.pool import REFUSED
from graphops.network.outcome import Answer, Itinerary
from graphops.network.reasons import Explainer
from graphops.schema.result import relative_gap
from graphops.schema.schedule import LOAD_TOLERANCE, TIME_TOLERANCE, Network
from graphops.schema.schedule_result import Bottleneck, CargoPlan, Components, LegLoad


def search_time(instance: Network, control: Control) -> Control:
    """The time limit, less what it takes to explain, check and write a plan of this size."""
    finishing = 0.1 + 9e-5 * len(instance.cargo) + 1.2e-5 * len(instance.legs)
    if instance.model_file:
        finishing = 1 + 4 * finishing
    return control.within(max(control.remaining() - finishing, control.remaining() / 3))


def overtime(control: Control) -> Control:
    """For what must be done even when time is up or the user has interrupted."""
    seconds = max(control.time_limit - control.elapsed(), 0) + 0.02 * control.time_limit + 0.3
    return Control(min(seconds, 2.0) if control.interrupt.is_set() else seconds)


class Account:
    """What each cargo's itinerary comes to."""

    def __init__(self, depot: Depot, itineraries: list[Itinerary | None]) -> None:
        net, horizon, weights = depot.net, depot.net.horizon, depot.timetable.instance.weights
        self.placed = placed = np.array(
            [lot for lot, rows in enumerate(itineraries) if rows is not None], dtype=int
        )
        self.sizes = sizes = np.array([len(rows) for rows in itineraries if rows is not None], dtype=int)
        rows = np.array([row for rows in itineraries for row in rows or ()], dtype=int)
        numbers = depot.timetable.leg_of_row[rows]
        legs, lots = net.legs[numbers], net.lots[placed]
        owner, moves = np.repeat(np.arange(len(placed)), sizes), sizes > 0
        last = np.cumsum(sizes)[moves] - 1

        def total(values: Any, owners: Array = owner) -> Array:
            return np.bincount(owners, values, len(placed))

        self.arrival, leaves, node = (
            np.full(len(placed), horizon),
            np.full(len(placed), horizon),
            lots["origin"].copy(),
        )
        self.arrival[moves], node[moves] = legs["arrive"][last], legs["head"][last]
        leaves[moves] = legs["depart"][last - sizes[moves] + 1]
        short = node != lots["destination"]
        self.delivered = ~short & (self.arrival < horizon - TIME_TOLERANCE)
        linked = owner[1:] == owner[:-1]
        stops = total((legs["depart"][1:] - legs["arrive"][:-1]) * linked, owner[1:])
        self.parts = {
            "moving": total(np.minimum(legs["arrive"], horizon) - legs["depart"]),
            "dwell": stops + short * np.maximum(horizon - self.arrival, 0),
            "origin_wait": leaves - lots["ready"],
            "cost": lots["weight"]
            * total([depot.timetable.instance.legs[row].cost for row in rows.tolist()]),
            "remaining": net.travel[lots["goal"], node] + np.maximum(self.arrival - horizon, 0),
            "undelivered": 1 - self.delivered,
            "transfers": total(linked & (legs["onward"][:-1] != numbers[1:]), owner[1:]),
        }
        columns = np.zeros(len(placed), COLUMN)
        columns["cost"] = sum(getattr(weights, name) * part for name, part in self.parts.items())
        columns["lot"], columns["start"], columns["size"] = placed, np.cumsum(sizes) - sizes, sizes
        self.objective = tidy(float(columns["cost"].sum()))
        self.plan = np.full(len(itineraries), REFUSED, np.int32)
        self.plan[placed] = depot.pool.add(Found(columns, numbers))


def tidy(value: float) -> float:
    """Without the noise that summing leaves in the last digits."""
    return float(f"{value:.13g}")


def describe(
    depot: Depot, capacity: Array, answer: Answer, control: Control,
    price: Array | None = None, refused_bound: int | None = None,
) -> dict[str, Any]:  # fmt: skip
    """The keys of a schedule result. `price` and `refused_bound` come from methods that have them."""
    if answer.itineraries is None:
        return {
            "status": answer.status,
            "reason": answer.reason,
            "bound": answer.bound,
            "warnings": answer.warnings,
        }
    instance, account = depot.timetable.instance, Account(depot, answer.itineraries)
    refused = len(instance.cargo) - len(account.placed)
    if answer.status == "optimal" or not refused:
        refused_bound = refused
    bound = None if answer.bound is None else min(tidy(max(answer.bound, 0.0)), account.objective)
    warnings = list(answer.warnings)
    if refused:
        proven = (
            "no plan refuses fewer" if refused_bound == refused else "a plan that refuses fewer may exist"
        )
        warnings.append(f"{refused} of {len(instance.cargo)} cargo refused ({proven}); each has a reason")
    loads = depot.pool.loads(account.plan, depot.weight)
    used = np.flatnonzero(depot.pool.loads(account.plan, np.ones(len(account.plan))))
    used = used[np.argsort(depot.timetable.rows[used])]
    legs = [instance.legs[row] for row in depot.timetable.rows[used].tolist()]
    carried = [
        LegLoad(leg=leg.id, load=tidy(load), capacity=leg.capacity)
        for leg, load in zip(legs, loads[used].tolist(), strict=True)
    ]
    return {
        "status": answer.status,
        "warnings": warnings,
        "objective": account.objective,
        "bound": bound,
        "gap": relative_gap(account.objective, bound),
        "refused": refused,
        "refused_bound": refused_bound,
        "components": Components.model_validate(
            {name: tidy(part.sum()) for name, part in account.parts.items()}
        ),
        "cargo": _cargo(depot, capacity, answer.itineraries, account, control),
        "loads": carried,
        "bottlenecks": _bottlenecks(depot, account.plan, carried, used, capacity - loads, price),
    }


def _cargo(
    depot: Depot, capacity: Array, itineraries: list[Itinerary | None], account: Account, control: Control
) -> list[CargoPlan]:
    instance = depot.timetable.instance
    behind = np.array([lot for lot, rows in enumerate(itineraries) if not rows], dtype=int)
    reasons = Explainer(depot, capacity, account.plan, overtime(control)).explain(behind)
    expected = instance.horizon + account.parts["remaining"]
    ends = zip(account.delivered.tolist(), account.arrival.tolist(), expected.tolist(), strict=True)
    ids, plans = [leg.id for leg in instance.legs], []
    for lot, (cargo, rows) in enumerate(zip(instance.cargo, itineraries, strict=True)):
        state: dict[str, Any] = {"status": "refused"}
        if rows is not None:
            delivered, arrival, due = next(ends)
            state = {"status": "en_route" if rows else "waiting", "expected_arrival": tidy(due)}
            state = {"status": "delivered", "arrival": arrival} if delivered else state
        plans.append(
            CargoPlan(id=cargo.id, legs=[ids[row] for row in rows or ()], **state, **reasons.get(lot, {}))
        )
    return plans


def _bottlenecks(
    depot: Depot, plan: Array, carried: list[LegLoad], used: Array, room: Array, price: Array | None
) -> list[Bottleneck]:
    """A leg is full if it is at its capacity, or has a price and no room for a lot that would gain by it."""
    pool = depot.pool
    full = room <= LOAD_TOLERANCE * depot.timetable.capacity
    if price is not None:
        better = np.flatnonzero(pool.cost < np.append(pool.cost, np.inf)[plan[pool.lot]])
        wishes = pool.incidence(better).tocoo()
        full[
            wishes.col[
                (depot.weight[pool.lot[better]][wishes.row] > room[wishes.col]) & (price[wishes.col] > 0)
            ]
        ] = True
    worth = [None] * len(used) if price is None else [float(f"{value:.4g}") for value in price[used].tolist()]
    found = [
        Bottleneck(leg=leg.leg, load=leg.load, capacity=leg.capacity, price=value)
        for leg, value, is_full in zip(carried, worth, full[used].tolist(), strict=True)
        if is_full
    ]
    return sorted(found, key=lambda leg: -(leg.price or 0.0))
