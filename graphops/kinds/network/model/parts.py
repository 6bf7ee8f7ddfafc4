"""Keeps the parts of an order on the same trains, where that costs nothing."""

from collections import Counter, defaultdict

from graphops.kinds.network.model.network import NetworkModel
from graphops.kinds.network.model.plan import Plan


def with_parts_together(network: NetworkModel, plan: Plan) -> Plan:
    """A plan that is no worse, in which each part has joined more of its order if it can do so for free.

    A part moves only onto legs that the plan rides already, so none that works have closed.
    """
    rests, orders = plan.rest(network.lots.ridden.sizes), defaultdict(list)
    for lot, cargo in enumerate(network.instance.cargo):
        if cargo.order is not None and not plan.refused[lot]:
            orders[cargo.order].append(lot)
    taken = {lot: rests.legs_of(lot) for parts in orders.values() for lot in parts}
    split = [parts for parts in orders.values() if len({taken[lot] for lot in parts}) > 1]
    if not split:
        return plan
    moves = [(lot, rest) for parts in split for rest in {taken[one] for one in parts} for lot in parts]
    value = dict(zip(moves, network.values(moves), strict=True))
    legs, use = network.departures, network.orders.use
    room = legs.room.less(network.loads(rests)[legs.rows])
    for parts in split:
        riding = Counter(taken[lot] for lot in parts)
        for lot in sorted(parts, key=lambda lot: riding[taken[lot]]):
            own = taken[lot]
            room.left[legs.of_row[list(own)]] += use[lot]
            riding[own] -= 1
            for rest, others in riding.most_common():
                old, new = value[lot, own], value[lot, rest]
                free = old and new and new.shortfall == old.shortfall and new.cost <= old.cost * (1 + 1e-13)
                if others > riding[own] and free and room.takes(use[lot], legs.of_row[list(rest)]).all():
                    taken[lot] = rest
                    break
            room.left[legs.of_row[list(taken[lot])]] -= use[lot]
            riding[taken[lot]] += 1
    return network.lots.ridden.followed_by(Plan.of(taken.get(lot, rest) for lot, rest in enumerate(rests)))
