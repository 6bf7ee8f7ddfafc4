"""Keeps the parts of an order on the same trains, where that costs nothing."""

from collections import Counter, defaultdict

from graphops.kinds.network.model.network import NetworkModel
from graphops.kinds.network.model.plan import Itinerary, Plan


def with_parts_together(network: NetworkModel, plan: Plan) -> Plan:
    """A plan that is no worse, in which parts that travel together have joined others of their order.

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

    def is_free(lot: int, rest: Itinerary) -> bool:
        old, new = value[lot, taken[lot]], value[lot, rest]
        return bool(old and new and new.shortfall == old.shortfall and new.cost <= old.cost * (1 + 1e-13))

    for parts in split:
        for own, _ in reversed(Counter(taken[lot] for lot in parts).most_common()):
            group = [lot for lot in parts if taken[lot] == own]
            load, others = use[group].sum(axis=0), Counter(taken[lot] for lot in parts if taken[lot] != own)
            room.left[legs.of_row[list(own)]] += load
            fitting = (
                rest for rest, _ in others.most_common() if room.takes(load, legs.of_row[list(rest)]).all()
            )
            joined = next((rest for rest in fitting if all(is_free(lot, rest) for lot in group)), own)
            room.left[legs.of_row[list(joined)]] -= load
            taken.update(dict.fromkeys(group, joined))
    return network.lots.ridden.followed_by(Plan.of(taken.get(lot, rest) for lot, rest in enumerate(rests)))
