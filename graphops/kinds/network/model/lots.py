"""Where each lot stands at the time of planning, and what binds the rest of its itinerary.

A lot restarts at the node where the legs that it has ridden leave it. A first plan is the case with no past,
so every method plans only *rests*: the legs that a lot rides from now on.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, fields
from fractions import Fraction
from itertools import takewhile
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.model.capacity import loads_of
from graphops.kinds.network.model.orders import Hop, Orders
from graphops.kinds.network.model.plan import NO_LEG, Plan, pick
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.replan import BROKEN_PROMISE_FACTOR, WAIVER_FACTOR, WithdrawnLot

if TYPE_CHECKING:
    from graphops.kinds.network.model.network import NetworkModel


@dataclass(frozen=True, eq=False)
class LotLimits:
    """The limits that a waiver lifts, together with `max_dwell` at every later stop. None is infinite."""

    latest: Floats
    """The latest departure of the first leg that it boards. It may stay put only if this is the horizon."""
    max_transit: Floats
    """From the first new departure. For a lot that has set out, `latest_arrival` holds this limit."""
    latest_arrival: Floats
    legs_left: Floats
    routes: dict[int, tuple[Hop, ...]]
    """The hops still to take; none if it is off its route, so that any leg breaks it."""

    @classmethod
    def waived(cls, lots: int) -> LotLimits:
        """No limits, for so many lots."""
        never = np.full(lots, np.inf)
        return cls(never, never, never, never, {})

    def any(self) -> Mask:
        """Which lots have a limit."""
        limited = np.minimum(self.latest, self.max_transit) < np.inf
        limited |= np.minimum(self.latest_arrival, self.legs_left) < np.inf
        limited[list(self.routes)] = True
        return limited


@dataclass(frozen=True, eq=False)
class Lots:
    """The state of every lot, row for row."""

    ridden: Plan
    """The legs that departed with it before now, and any that it cannot get off. No plan changes them."""
    sunk: Floats
    """What those cost, up to their arrival or the horizon."""
    node: Indices
    """Where they leave it. If this is its destination, it rides nothing more."""
    since: Floats
    wait_rate: Floats
    """The charge for each unit of time from `since` to its first new departure, before its priority."""
    aboard: Indices
    """The leg for which it can stay aboard, free of `load`, `earliest`, `latest` and `transfer`."""
    earliest: Floats
    """For any other first leg; infinite if it cannot leave its vehicle."""
    transfer: Floats
    """The charge for boarding such a leg, before its priority."""
    may_stay: Mask
    """Whether it can ride nothing more, its limits apart."""
    limits: LotLimits
    old_rest: Plan
    """Its old itinerary after `ridden`; refused if there is none that it could keep."""
    change_cost: Floats
    """The charge for any rest but that."""
    may_gain_legs: Mask
    """Whether it is unchanged if it goes on from its old rest by legs that lay beyond the old horizon."""
    promised: Mask
    pinned: Mask
    """A pinned lot has only its old rest, or refusal."""
    refusal: Floats
    """What refusing it adds to the shortfall."""
    waiver: Floats
    """What waiving its limits adds; infinite if that is not allowed."""

    def __len__(self) -> int:
        return len(self.node)


def restart(network: NetworkModel, planned: Plan, followed: Mask, change_cost: float) -> Lots:
    """The lots once they have ridden what has left of `planned`, the old plan. None is pinned yet.

    `followed` marks the lots that it, or a plan before it, took on. Other legs cost an order `change_cost`.
    """
    timetable, orders, weights = network.timetable, network.orders, network.instance.weights
    everyone = np.arange(len(orders))
    gone = ~timetable.cancelled & network.has_left
    caught = network.catches(planned.owner, planned) & (planned.legs != network.missed[planned.owner])
    ridden = planned.head(planned.leading(gone[planned.legs] & caught))
    promised = followed | network.carried_over
    if (bound := network.carried_over & ~orders.unload & (network.missed == NO_LEG)).any():
        ridden = _at_least_to_a_stop(network, ridden, np.flatnonzero(bound))
    begins_so = planned.head(np.minimum(ridden.sizes, planned.sizes)).same_as(ridden)
    lost = planned.refused | ~followed | ~begins_so
    last, set_out = ridden.last, ridden.sizes > 0
    node, since = pick(timetable.head, last, orders.origin), pick(timetable.arrive, last, orders.ready)
    goes_on = node != orders.destination

    aboard = pick(timetable.onward, last, orders.starts_aboard)
    held_at_origin = ~(orders.unload | pick(timetable.curtailed, orders.starts_aboard, True))
    held = pick(~timetable.unload, last, held_at_origin) & ((aboard != network.missed) | (aboard == NO_LEG))
    free = np.where(set_out, since + network.min_dwell.after(everyone, last), network.free_at_origin)
    leaves_too_late = pick(timetable.depart, aboard, -np.inf) >= timetable.horizon - TIME_TOLERANCE
    old_rest = planned.rest(ridden.sizes)
    ends_short = pick(timetable.head, planned.last, orders.origin) != orders.destination
    return Lots(
        ridden=ridden,
        sunk=network.objective.weighted(everyone, network.objective.parts_so_far(everyone, ridden)),
        node=node,
        since=since,
        wait_rate=np.where(set_out, weights.dwell, weights.origin_wait),
        aboard=np.where(goes_on & pick(network.rideable, aboard, False), aboard, NO_LEG),
        earliest=np.where(goes_on & ~held, np.maximum(free, network.now), np.inf),
        transfer=np.where(set_out | orders.under_way, weights.transfers, 0.0),
        may_stay=~goes_on | ~held | pick(timetable.aboard_at_horizon, last, leaves_too_late),
        limits=_limits_left(network, ridden, node, since),
        old_rest=Plan(old_rest.sizes, old_rest.legs, lost),
        change_cost=np.where(followed, change_cost / orders.parts, 0.0),
        may_gain_legs=~lost & ends_short & network.beyond_old_horizon.any(),
        promised=promised,
        pinned=np.zeros(len(orders), bool),
        refusal=orders.priority * np.where(promised, BROKEN_PROMISE_FACTOR, 1),
        waiver=np.where(promised, orders.priority * WAIVER_FACTOR, np.inf),
    )


def _at_least_to_a_stop(network: NetworkModel, ridden: Plan, lots: Indices) -> Plan:
    """These lots start aboard and may not be unloaded, so each rides at least to where it may."""
    timetable, orders, itineraries = network.timetable, network.orders, list(ridden)
    for lot in lots.tolist():
        first = int(orders.starts_aboard[lot])
        if first != NO_LEG and not timetable.curtailed[first]:
            rows = timetable.until_unloading(first, int(orders.destination[lot]))
            itineraries[lot] = max(ridden.legs_of(lot), rows, key=len)
    return Plan.of(itineraries)


def _limits_left(network: NetworkModel, ridden: Plan, node: Indices, since: Floats) -> LotLimits:
    orders, set_out = network.orders, ridden.sizes > 0
    carried_over = np.where(orders.under_way, orders.arrived + network.max_dwell.at(node), np.inf)
    at_origin = np.minimum(orders.ready + orders.max_wait, carried_over)
    on_the_way = since + network.max_dwell.after(np.arange(len(orders)), ridden.last)
    # What is left of the transit of a lot that was carried over counts from when it is ready.
    began = np.where(orders.under_way, orders.ready, pick(network.timetable.depart, ridden.first, np.inf))
    routes = {}
    for lot, hops in orders.routes.items():
        done = int(ridden.sizes[lot])
        on_route = not done or (done <= len(hops) and hops[done - 1].head == node[lot])
        routes[lot] = hops[done:] if on_route else ()
    return LotLimits(
        latest=np.where(set_out, on_the_way, at_origin),
        max_transit=np.where(np.isfinite(began), np.inf, orders.max_transit),
        latest_arrival=np.minimum(orders.deadline, began + orders.max_transit),
        legs_left=np.maximum(orders.max_legs - ridden.sizes, 0),
        routes=routes,
    )


class Withdrawn(NamedTuple):
    """The withdrawn lots that are on a train."""

    lots: list[WithdrawnLot]
    """Each with its legs as far as the next stop where it can be unloaded."""
    plan: Plan
    loads: Floats
    """By leg and limit."""


def withdrawn_aboard(network: NetworkModel) -> Withdrawn:
    """Those of a re-plan's withdrawn lots that are on a train, and so keep their room until it stops."""
    timetable, lots, itineraries = network.timetable, [], []
    for lot in network.terms.withdrawn if network.terms else ():
        planned = [timetable.row_of[leg] for leg in takewhile(timetable.row_of.__contains__, lot.legs)]
        rows: list[int] = []
        for row in planned:
            missed = rows and timetable.depart[row] < timetable.arrive[rows[-1]] - TIME_TOLERANCE
            if timetable.cancelled[row] or not network.has_left[row] or missed:
                break
            rows.append(row)
        if not rows:
            continue
        last, onward = rows[-1], int(timetable.onward[rows[-1]])
        if not timetable.unload[last] and onward != NO_LEG:
            rows += timetable.until_unloading(onward)
        if timetable.arrive[rows[-1]] > network.now or onward in planned[len(rows) :]:
            lots.append(lot.model_copy(update={"legs": timetable.ids[rows].tolist()}))
            itineraries.append(rows)
    use = np.array([[lot.amounts.get(limit, 0.0) for limit in timetable.limits] for lot in lots], float)
    plan = Plan.of(itineraries)
    return Withdrawn(lots, plan, loads_of(plan, use.reshape(-1, len(timetable.limits)), len(timetable)))


def shortfall_unit(lots: Lots) -> float:
    """The greatest number of which every refusal and waiver is a multiple, and so every shortfall.

    Where their divisor is finer than ten digits of the least of them, they count only to those digits.
    """
    charges = np.unique(np.concatenate((lots.refusal, lots.waiver[np.isfinite(lots.waiver)]))).tolist()
    if not charges:
        return 1.0
    # The priority of a part is a fraction such as a third, which no decimal holds.
    exact = [Fraction(charge).limit_denominator(10**6) for charge in charges]
    if np.allclose(np.array(exact, float), charges, rtol=1e-14, atol=0):
        unit = math.gcd(*(one.numerator for one in exact)) / math.lcm(*(one.denominator for one in exact))
        if unit > 1e-10 * charges[0]:
            return unit
    step = 10.0 ** (math.floor(math.log10(charges[0])) - 9)
    whole = (int(float(f"{charge / step:.14g}") + 0.5) for charge in charges)
    return float(f"{math.gcd(*whole) * step:.14g}")


def identical_lots(network: NetworkModel) -> Indices:
    """A number for each lot, from 0 in order of first mention. Lots that no rule tells apart share one.

    It compares every column of `Orders` and `Lots`, so a column that is added to either counts at once.
    """
    count = len(network.orders)

    def numbered(values: list[object]) -> Indices:
        numbers: dict[object, int] = {}
        return np.array([numbers.setdefault(value, len(numbers)) for value in values], np.int32)

    def columns(table: Orders | Lots | LotLimits) -> list[Floats | Indices | Mask]:
        found: list[Floats | Indices | Mask] = []
        for value in (getattr(table, field.name) for field in fields(table)):
            if isinstance(value, LotLimits):
                found += columns(value)
            elif isinstance(value, Plan):
                found.append(numbered(list(value)) if len(value.legs) else value.refused)
            elif isinstance(value, dict):
                found += [numbered([value.get(lot) for lot in range(count)])] if value else []
            else:
                found.append(value)
        return found

    own_dwell = np.where(network.min_dwell.has_own | network.max_dwell.has_own, np.arange(count), -1)
    traits = np.column_stack([*columns(network.orders), *columns(network.lots), own_dwell])
    return numbered([row.tobytes() for row in traits])
