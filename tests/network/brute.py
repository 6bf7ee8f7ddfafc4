"""Tiny random instances, and their answers by exhaustive search. Shares only the schema with the package."""

import math
import random
from itertools import pairwise

from graphops import load

SLACK = 1e-7
PARTS = ("moving", "dwell", "origin_wait", "cost", "remaining", "undelivered", "transfers")


def tiny_instance(seed, *, window=False, trips=None, max_legs=None, lenient=None, cargo=None, legs=None):
    """An instance mapping. The seed decides each of these that is left as None.

    trips: whether legs belong to trips. max_legs: whether itineraries are limited.
    lenient: whether most cargo may wait, so that refusals are rare. cargo, legs: about how many.
    """
    rng = random.Random(seed)
    drawn = [rng.random() < share for share in (0.6, 0.5, 0.4)]
    trips, max_legs, lenient = (
        d if g is None else g for g, d in zip((trips, max_legs, lenient), drawn, strict=True)
    )
    nodes = list("ABCDE"[: rng.randint(3, 5)])
    horizon = rng.choice([60, 100, 100])
    timetable = _timetable(rng, nodes, horizon, trips, legs or rng.randint(8, 22))
    lots = [_lot(rng, f"C{n}", nodes, timetable, horizon, lenient) for n in range(cargo or rng.randint(2, 6))]
    instance = {
        "kind": "network-window" if window else "schedule",
        "horizon": horizon,
        "legs": timetable,
        "cargo": lots,
        "min_dwell": rng.choice([0, 0, 5, 10]),
        "nodes": [{"id": node, **(_limits(rng) if rng.random() < 0.2 else {})} for node in nodes],
    }
    if max_legs:
        instance["max_legs"] = rng.randint(1, 4)
    if rng.random() < 0.5:
        instance["max_dwell"] = rng.choice([10, 20, 40, 60])
    if rng.random() < 0.85:
        instance["weights"] = {part: rng.choice([0, 0, 0.5, 1, 1, 2, 3]) for part in PARTS}
        instance["weights"]["undelivered"] *= 40
    if rng.random() < 0.4:
        lot_ids, leg_ids = [lot["id"] for lot in lots], [leg["id"] for leg in timetable]
        keys = [{"cargo": rng.choice(lot_ids)}, *({"leg": leg} for leg in rng.sample(leg_ids, 2))]
        keys += [
            {"cargo": rng.choice(lot_ids), "leg": leg} for leg in rng.sample(leg_ids, min(4, len(leg_ids)))
        ]
        instance["dwell"] = [{**key, **_limits(rng)} for key in keys]
    if rng.random() < 0.4:
        pairs = [rng.sample(nodes, 2) for _ in range(rng.randint(1, 8))]
        instance["estimates"] = [
            {
                "from": a,
                "to": b,
                "travel": (travel := rng.randrange(0, 90, 5)),
                "wait": rng.randint(0, travel),
            }
            for a, b in pairs
        ]
    if window:
        instance["window"] = _works(rng, timetable, horizon)
    return instance


def _timetable(rng, nodes, horizon, trips, count):
    legs = []

    def run(stops, time, instant=False):
        trip = {"trip": f"T{len(legs)}"} if trips and rng.random() < 0.8 else {}
        for start, end in pairwise(stops):
            arrive = time + (0 if instant else rng.choice([0, 5, 10, 10, 15, 20, 35]))
            leg = {"id": f"L{len(legs)}", "from": start, "to": end, "depart": time, "arrive": arrive, **trip}
            leg |= {"capacity": rng.choice([4, 6, 8, 10]), "cost": rng.choice([0, 0.5, 1, 3])}
            legs.append(leg | {"track": rng.choice("112")})
            time = arrive + (0 if instant else rng.choice([0, 0, 5, 15, 30]))

    if rng.random() < 0.3:
        ring = rng.sample(nodes, rng.randint(2, 3))
        run([*ring, ring[0]], rng.randrange(0, horizon, 5), instant=True)
    while len(legs) < count:
        stops = [rng.choice(nodes)]
        for _ in range(rng.randint(1, 4)):
            stops.append(rng.choice([node for node in nodes if node != stops[-1]]))
        run(stops, rng.randrange(-10, horizon - 10, 5))
    if not any("trip" in leg for leg in legs):
        rng.shuffle(legs)
    return legs


def _lot(rng, name, nodes, legs, horizon, lenient):
    # Lots favour the first nodes, so that they compete for legs.
    origin, destination = rng.sample(nodes[:3] if rng.random() < 0.6 else nodes, 2)
    lot = {"id": name, "origin": origin, "destination": destination}
    lot["ready"] = rng.choice([0, 0, rng.randrange(0, horizon // 2, 5), rng.randrange(0, horizon, 5)])
    lot["weight"] = rng.choice([0, 2, 2.5, 3, 4, 4, 5, 6, 9])
    if rng.random() < (0.1 if lenient else 0.5):
        lot["max_wait"] = rng.choice([0, 15, 30, 50, 80])
    if rng.random() < 0.5:
        lot["max_transit"] = rng.choice([60, 90, 120] if lenient else [10, 25, 40, 60, 90])
    if rng.random() < 0.2:
        others = [node for node in nodes if node not in (origin, destination)]
        lot["route"] = [origin, *rng.sample(others, rng.randint(0, min(2, len(others)))), destination]
        if rng.random() < 0.5:
            used = {(leg["from"], leg["to"]): leg["track"] for leg in legs}
            lot["route_tracks"] = [used.get(hop, "1") for hop in pairwise(lot["route"])]
    return lot


def _limits(rng):
    shortest, longest = {"min_dwell": rng.choice([0, 5, 15])}, {"max_dwell": rng.choice([15, 25, 70])}
    return rng.choice([shortest, longest, shortest | longest])


def _works(rng, legs, horizon):
    close = [
        {"from": leg["from"], "to": leg["to"], **({"track": leg["track"]} if rng.random() < 0.3 else {})}
        for leg in rng.sample(legs, rng.randint(1, 3))
    ]
    works = {"close": close, "duration": rng.choice([10, 20, 30, 40]), "earliest": rng.choice([0, 0, 10, 20])}
    if rng.random() < 0.6:
        works["latest"] = works["earliest"] + works["duration"] + rng.choice([0, 10, 25, horizon])
    return works


def best(instance, closed=()):
    """The least (refused, objective), over every window too. `closed` holds rows of legs not to ride."""
    instance = load(instance)
    choices = itineraries(instance)
    if instance.kind == "schedule":
        return _pack(instance, choices, set(closed))
    closures = {frozenset(closed_by(instance, start)) for start in window_starts(instance)}
    return min(_pack(instance, choices, closure | set(closed)) for closure in closures)


def window_starts(instance):
    """Every start at which the closed set can change, and one between each two of them."""
    works = instance.window
    last = (instance.horizon if works.latest is None else works.latest) - works.duration
    marks = {time for leg in instance.legs for time in (leg.arrive, leg.depart - works.duration)}
    marks = sorted({works.earliest, last} | {time for time in marks if works.earliest <= time <= last})
    return marks + [(a + b) / 2 for a, b in pairwise(marks)]


def closed_by(instance, start):
    end = start + instance.window.duration
    return {
        row
        for row, leg in enumerate(instance.legs)
        for closure in instance.window.close
        if {leg.from_, leg.to} == {closure.from_, closure.to} and closure.track in (None, leg.track)
        if leg.arrive > start + SLACK and leg.depart < end - SLACK
    }


def itineraries(instance):
    """For each cargo, {rows of legs: cost} of every itinerary that obeys all rules but capacity."""
    instance = load(instance)
    travel, wait = _estimates(instance)
    aboard = set()
    for trip in {leg.trip for leg in instance.legs} - {None}:
        runs = sorted((leg.depart, leg.arrive, k) for k, leg in enumerate(instance.legs) if leg.trip == trip)
        aboard.update(pairwise(k for *_, k in runs))
    found = []
    for cargo in instance.cargo:
        costs = {
            rows: _cost(instance, cargo, rows, aboard, travel, wait)
            for rows in _walks(instance, cargo, aboard)
        }
        found.append({rows: cost for rows, cost in costs.items() if cost is not None})
    return found


def _estimates(instance):
    nodes = instance.node_ids()
    travel = {(a, b): 0 if a == b else math.inf for a in nodes for b in nodes}
    for leg in instance.legs:
        travel[leg.from_, leg.to] = min(travel[leg.from_, leg.to], leg.arrive - leg.depart)
    for via in nodes:
        for a, b in travel:
            travel[a, b] = min(travel[a, b], travel[a, via] + travel[via, b])
    wait = dict.fromkeys(travel, 0)
    for a, b in travel:
        if a != b and (rows := [row for row in instance.estimates if (row.from_, row.to) == (a, b)]):
            travel[a, b] = sum(row.travel for row in rows) / len(rows)
            wait[a, b] = sum(row.wait for row in rows) / len(rows)
    return travel, wait


def _or_no_limit(limit):
    return math.inf if limit is None else limit


def _dwell(instance, cargo, leg, name):
    keys = [(cargo.id, leg.id), (None, leg.id), (cargo.id, None)]
    givers = [row for key in keys for row in instance.dwell if (row.cargo, row.leg) == key]
    givers += [*(node for node in instance.nodes if node.id == leg.to), instance]
    return next((getattr(giver, name) for giver in givers if getattr(giver, name) is not None), math.inf)


def _walks(instance, cargo, aboard, rows=()):
    yield rows
    ridden = [instance.legs[k] for k in rows]
    here = ridden[-1].to if ridden else cargo.origin
    if here == cargo.destination or len(rows) == instance.max_legs or here in [leg.from_ for leg in ridden]:
        return
    if ridden:
        since = ridden[-1].arrive
        low, high = (_dwell(instance, cargo, ridden[-1], name) for name in ("min_dwell", "max_dwell"))
    else:
        since, low, high = cargo.ready, 0, _or_no_limit(cargo.max_wait)
    for k, leg in enumerate(instance.legs):
        if leg.from_ != here or not 0 <= leg.depart < instance.horizon or leg.to in [r.to for r in ridden]:
            continue
        if cargo.route and leg.to != cargo.route[len(rows) + 1]:
            continue
        if cargo.route_tracks and leg.track != cargo.route_tracks[len(rows)]:
            continue
        if (rows and (rows[-1], k) in aboard) or low - SLACK <= leg.depart - since <= high + SLACK:
            yield from _walks(instance, cargo, aboard, (*rows, k))


def _cost(instance, cargo, rows, aboard, travel, wait):
    horizon, legs = instance.horizon, [instance.legs[k] for k in rows]
    part = dict.fromkeys(PARTS, 0) | {"undelivered": 1}
    if legs:
        first, last = legs[0], legs[-1]
        part["origin_wait"] = first.depart - cargo.ready
        part["moving"] = sum(min(leg.arrive, horizon) - leg.depart for leg in legs)
        part["dwell"] = sum(b.depart - a.arrive for a, b in pairwise(legs))
        part["cost"] = cargo.weight * sum(leg.cost for leg in legs)
        part["transfers"] = sum(link not in aboard for link in pairwise(rows))
        if last.to != cargo.destination:
            if last.arrive + _dwell(instance, cargo, last, "max_dwell") < horizon - SLACK:
                return None
            part["dwell"] += max(0, horizon - last.arrive)
        if last.to == cargo.destination and last.arrive < horizon - SLACK:
            part["undelivered"], transit = 0, last.arrive - first.depart
        else:
            part["remaining"] = travel[last.to, cargo.destination] + max(0, last.arrive - horizon)
            transit = horizon + part["remaining"] - first.depart
    else:
        if cargo.ready + _or_no_limit(cargo.max_wait) < horizon - SLACK:
            return None
        part["origin_wait"], part["remaining"] = (
            horizon - cargo.ready,
            travel[cargo.origin, cargo.destination],
        )
        transit = part["remaining"] - wait[cargo.origin, cargo.destination]
    if math.isinf(transit) or transit > _or_no_limit(cargo.max_transit) + SLACK:
        return None
    return sum(getattr(instance.weights, name) * value for name, value in part.items())


def _pack(instance, choices, closed):
    """Depth-first over the cargo, cut off where even the cheapest choices for the rest cannot win."""
    room = [leg.capacity * (1 + 1e-9) for leg in instance.legs]
    menus = []
    for cargo, found in zip(instance.cargo, choices, strict=True):
        usable = (rows for rows in found if all(k not in closed and cargo.weight <= room[k] for k in rows))
        menus.append([*sorted((0, found[rows], rows) for rows in usable), (1, 0, ())])
    floor = [
        (sum(m[0][0] for m in menus[n:]), sum(m[0][1] for m in menus[n:])) for n in range(len(menus) + 1)
    ]
    record = (math.inf, math.inf)

    def place(n, refused, cost, room):
        nonlocal record
        if (refused + floor[n][0], cost + floor[n][1]) >= record:
            return
        if n == len(menus):
            record = (refused, cost)
            return
        weight = instance.cargo[n].weight
        for refuses, price, rows in menus[n]:
            if all(weight <= room[k] for k in rows):
                left = [free - weight if k in rows else free for k, free in enumerate(room)]
                place(n + 1, refused + refuses, cost + price, left)

    place(0, 0, 0, room)
    return record
