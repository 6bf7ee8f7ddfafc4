"""The pricing problem: the network's model, packed into the records that the kernels read."""

from collections.abc import Iterable

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.kinds.network.column_generation.arrays import (
    ANY_TRACK,
    DEMAND,
    DWELL,
    HOP,
    KEPT,
    LEG,
    NO_LEG_LIMIT,
    UNKNOWN_TRACK,
    WAIVED,
    NetworkArrays,
    Records,
)
from graphops.kinds.network.column_generation.commodities import Commodities
from graphops.kinds.network.column_generation.cost_to_go import loosest_dwell
from graphops.kinds.network.model import WEIGHT, NetworkModel
from graphops.kinds.network.model.travel import ShortestPaths


def pricing_problem(network: NetworkModel, commodities: Commodities) -> NetworkArrays:
    """The legs that can be ridden, and a demand for each commodity and tier that has a choice of them."""
    legs, demands = _legs(network), _demands(network, commodities)
    lots, weights = commodities.examples[demands["commodity"]], network.instance.weights
    goals, demands["goal"] = np.unique(demands["destination"], return_inverse=True)
    stop_of, travel, least = _travel_tables(network, goals.tolist())
    legs["stop"] = stop_of[legs["head"]]
    opens = min(network.now, 0.0)
    arrays = NetworkArrays(
        legs=legs,
        demands=demands,
        hops=_route_hops(network, legs, demands, lots),
        use=commodities.use,
        dwells=_own_dwell_limits(network, demands, lots),
        old_legs=_old_legs(network, demands, lots),
        travel=travel,
        least=least,
        horizon=network.timetable.horizon - opens,
        **{name: float(weight) for name, weight in weights if name in NetworkArrays._fields},
    )
    legs["link"] = network.departures.first_from(legs["head"], legs["arrive"] + loosest_dwell(arrays)[0])
    for records, times in ((legs, "depart arrive"), (demands, "since latest deadline due")):
        for name in times.split() if opens else ():
            records[name] -= opens
    return arrays


def _legs(network: NetworkModel) -> Records:
    departures, weights = network.departures, network.instance.weights
    legs, rows = np.zeros(len(departures), LEG), departures.rows
    for name in ("depart", "arrive", "tail", "head", "onward", "later", "load", "unload", "may_end"):
        legs[name] = getattr(departures, name)
    legs["ride"] = weights.moving * (np.minimum(legs["arrive"], network.timetable.horizon) - legs["depart"])
    legs["gained"] = network.beyond_old_horizon[rows]
    legs["rate"] = weights.cost * departures.cost
    legs["min_dwell"], legs["own_min"] = network.min_dwell.after_leg[rows], network.min_dwell.set_by_leg[rows]
    legs["max_dwell"], legs["own_max"] = network.max_dwell.after_leg[rows], network.max_dwell.set_by_leg[rows]
    return legs


def _demands(network: NetworkModel, commodities: Commodities) -> Records:
    state, orders, limits, longest = network.lots, network.orders, network.lots.limits, network.max_dwell
    free = (~state.pinned | state.may_gain_legs) & (state.node != orders.destination)
    stops_are_limited = np.isfinite(longest.after_leg[network.departures.rows]).any() | longest.has_own
    may_waive = free & state.promised & (limits.any() | stops_are_limited)
    commodity, tier = np.nonzero(np.column_stack((free, may_waive))[commodities.examples])
    demands, lots = np.zeros(len(tier), DEMAND), commodities.examples[commodity]
    demands["commodity"], demands["tier"] = commodity, tier
    demands["shortfall"] = commodities.shortfall[commodity, tier]
    change = np.where(state.pinned, np.inf, state.change_cost)
    whatever_the_tier = {
        "origin": state.node,
        "destination": orders.destination,
        "since": state.since,
        "wait_rate": state.wait_rate,
        "transfer": state.transfer,
        "due": orders.due,
        "weight": orders.use[:, WEIGHT],
        "priority": orders.priority,
        "constant": state.sunk + np.where(state.may_gain_legs, 0, state.change_cost),
        "change": np.where(state.may_gain_legs, change / orders.priority, 0),
        "min_dwell": network.min_dwell.of_lot,
        "max_dwell": longest.of_lot,
        "aboard": network.departures.of_row[state.aboard],
        "first": network.departures.first_from(state.node, state.earliest),
    }
    for name, column in whatever_the_tier.items():
        demands[name] = column[lots]
    waivable = {"latest": limits.latest, "max_transit": limits.max_transit, "deadline": limits.latest_arrival}
    for name, column in waivable.items():
        demands[name] = np.where(tier == WAIVED, np.inf, column[lots])
    demands["legs_left"] = np.minimum(np.where(tier == WAIVED, np.inf, limits.legs_left[lots]), NO_LEG_LIMIT)
    return demands


def _route_hops(network: NetworkModel, legs: Records, demands: Records, lots: Indices) -> Records:
    """The hops of every route, end to end. Points each demand at its own, and numbers the legs' tracks."""
    routes, tracks = network.lots.limits.routes, dict[str | None, int]({None: ANY_TRACK})
    if any(hop.track for route in routes.values() for hop in route):
        named = (network.timetable.legs[row].track for row in network.departures.rows.tolist())
        legs["track"] = [tracks.setdefault(track, len(tracks)) for track in named]
    hops: list[tuple[int, int]] = []
    for number in np.flatnonzero(np.isin(lots, list(routes)) & (demands["tier"] == KEPT)):
        route, demand = routes[lots[number]], demands[number]
        demand["hops"], demand["hops_end"] = len(hops), len(hops) + len(route)
        hops += [(hop.head, tracks.get(hop.track, UNKNOWN_TRACK)) for hop in route]
        if not route:
            demand["legs_left"] = 0
    return np.array(hops, HOP)


def _old_legs(network: NetworkModel, demands: Records, lots: Indices) -> Indices:
    """The old rest of each demand's lot, end to end. Points each demand at its own."""
    old = network.lots.old_rest.select(lots)
    demands["old"], demands["old_end"] = old.offsets[:-1], old.offsets[1:]
    return network.departures.of_row[old.legs]


def _own_dwell_limits(network: NetworkModel, demands: Records, lots: Indices) -> Records:
    """The limits that name both a lot and a leg, end to end. Points each demand at its own."""
    least, most, departures = network.min_dwell.of_pair, network.max_dwell.of_pair, network.departures
    dwells: list[tuple[float, float, int]] = []
    for number in np.flatnonzero(np.isin(lots, [*least, *most])):
        low, high = least.get(lots[number], {}), most.get(lots[number], {})
        rows = [row for row in low | high if network.rideable[row]]
        demands[number]["dwells"], demands[number]["dwells_end"] = len(dwells), len(dwells) + len(rows)
        dwells += [(low.get(row, np.nan), high.get(row, np.nan), departures.of_row[row]) for row in rows]
    return np.array(dwells, DWELL)


def _travel_tables(network: NetworkModel, goals: list[int]) -> tuple[Indices, Floats, Floats]:
    """Each node's stop, and by goal and stop the travel estimate and a time that no itinerary beats.

    A stop is a node where a lot could stand on its way. All others share a last column, which keeps the
    tables small where each lot has an origin and a destination of its own.
    """
    running, printed, travel = network.timetable, network.printed, network.travel
    tail, head, usual = travel.hops
    observed_from = np.array([start for starts in travel.observed.values() for start in starts], int)
    stops = np.intersect1d(running.head, np.concatenate([running.tail, tail, observed_from]))
    stop_of = np.full(len(running.nodes), len(stops))
    stop_of[stops] = np.arange(len(stops))

    def table(rows: Iterable[Floats]) -> Floats:
        found = np.full((len(goals), len(stops) + 1), np.inf)
        for goal, times in enumerate(rows):
            found[goal, :-1] = times[stops]
        return found

    estimates = least = table(travel.to_each(goals, stops))
    times = running.arrive - running.depart
    # A delay that is called off, or a change of the clocks, can leave a leg quicker than it usually is.
    if (
        travel.observed
        or network.instance.usual_legs() is not printed.legs
        or (times < printed.arrive - printed.depart - 1e-9).any()
    ):
        ends = np.append(running.tail, tail), np.append(running.head, head)
        paths = ShortestPaths(*ends, np.append(times, usual), len(stop_of))
        observed = [min(travel.observed.get(goal, {}).values(), default=np.inf) for goal in goals]
        least = np.minimum(table(paths.to_each(goals)), np.array(observed)[:, None])
    return stop_of, estimates, least
