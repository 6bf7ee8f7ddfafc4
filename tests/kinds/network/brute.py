"""Tiny random instances, and their answers by exhaustive search. Shares only the schema with the package."""

import math
import random
from itertools import pairwise
from operator import le, sub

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
    """The least (shortfall, objective), over every window too. `closed` holds rows of legs not to ride.

    With no priorities and no re-planning, the shortfall is the number of refusals.
    """
    return best_plan(instance, closed)[:2]


def best_plan(instance, closed=()):
    """(shortfall, objective, each lot's rows or None)."""
    day = Day(instance)
    menus = [day.menu(cargo) for cargo in day.instance.cargo]
    if day.instance.kind == "schedule":
        return _pack(day, menus, set(closed))
    closures = {frozenset(closed_by(day.instance, start)) for start in window_starts(day.instance)}
    return min((_pack(day, menus, closure | set(closed)) for closure in closures), key=lambda plan: plan[:2])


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
    day = Day(instance)
    menus = (day.menu(cargo) for cargo in day.instance.cargo)
    return [{rows: cost for rows, (_, cost) in menu.items() if rows is not None} for menu in menus]


def _estimates(instance):
    nodes = instance.node_ids()
    travel = {(a, b): 0 if a == b else math.inf for a in nodes for b in nodes}
    for leg in instance.usual_legs():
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


def amounts(cargo):
    return (cargo.weight, *cargo.amounts)


def capacities(leg):
    return (leg.capacity, *leg.capacities)


def fits(load, room):
    return all(map(le, load, room))


def _or_no_limit(limit):
    return math.inf if limit is None else limit


def legs_after_events(instance, events):
    """{row: leg} of the legs that still run. Events name trips and legs by their ids."""
    printed, legs, delays = instance.legs, dict(enumerate(instance.legs)), {}
    order = sorted(legs, key=lambda k: (printed[k].depart, printed[k].arrive, k))
    before = {k: [j for j in order[:at] if _share(printed, j, k, "trip")] for at, k in enumerate(order)}
    train = {k: [j for j in order if j == k or _share(printed, j, k, "coupled")] for k in order}
    for event in events:
        is_named = [leg.trip == event.trip if event.trip else leg.id == event.leg for leg in printed]
        named = {k for k in order if any(is_named[j] for j in train[k])}
        waiting = set()
        for k in order if event.delay is not None else ():
            comes_from = [(j, portion) for portion in train[k] for j in before[portion][-1:]]
            if any(j in named and printed[j].run == printed[portion].run for j, portion in comes_from):
                named.add(k)
            elif any(j in named | waiting for j, _ in comes_from):
                waiting.add(k)
            if k in named:
                delays[k] = event.delay
        for k in [k for k in order if k in legs and k in named | waiting]:
            leg, was, change = legs[k], printed[k], {}
            if event.delay is None and leg.depart >= event.at:
                figures = list(capacities(leg))
                for action in [] if event.cancel else event.actions:
                    figures[instance.leg_columns.index(action.column)] = action.capacity
                change = {"capacity": figures[0], "capacities": tuple(figures[1:])}
            elif event.delay is not None and leg.depart >= event.at:
                earlier = [legs[j].arrive for portion in train[k] for j in before[portion] if j in legs]
                depart = max([was.depart + delays.get(k, 0), event.at, *earlier])
                change = {"depart": depart, "arrive": depart + was.arrive - was.depart}
            elif event.delay is not None and k in named and leg.arrive > event.at:
                change = {"arrive": max(was.arrive + event.delay, event.at)}
            legs[k] = leg.model_copy(update=change)
            if event.cancel and change:
                del legs[k]
    return legs


def _share(legs, one, other, column):
    return getattr(legs[one], column) is not None and getattr(legs[one], column) == getattr(
        legs[other], column
    )


def _after_closures(instance, legs, closures):
    """Change {row: leg} for the closures of re-plans, one closed leg at a time."""
    order = sorted(
        range(len(instance.legs)), key=lambda k: (instance.legs[k].depart, instance.legs[k].arrive, k)
    )
    for k in order:
        while k in legs:
            leg = legs[k]
            met = [
                closure
                for closure in closures
                if any({one.from_, one.to} == {leg.from_, leg.to} for one in closure.sections)
                if leg.arrive > closure.start and closure.given <= leg.depart < closure.end
            ]
            if not met:
                break
            closure = min(met, key=lambda one: ["stop", "wait", "resume"].index(one.trains))
            rest = [
                j
                for j in order[order.index(k) :]
                if j == k or (leg.trip and instance.legs[j].trip == leg.trip)
            ]
            for j in filter(legs.__contains__, [k] if closure.trains == "resume" else rest):
                late, old = closure.end - leg.depart, legs.pop(j)
                if closure.trains == "wait":
                    legs[j] = old.model_copy(
                        update={"depart": old.depart + late, "arrive": old.arrive + late}
                    )


class Day:
    """An instance with its events applied. `menu` lists all that may be done with one lot."""

    def __init__(self, instance):
        self.instance = instance = load(instance)
        self.terms = terms = instance.replan_terms()
        self.now, self.horizon = terms.now if terms else 0, instance.horizon
        self.legs = legs_after_events(instance, terms.events if terms else ())
        self.missed = {one.cargo: one.leg for one in terms.left} if terms else {}
        if terms:
            _after_closures(instance, self.legs, terms.closures)
        self.travel, self.wait = _estimates(instance)
        self.onward = {}
        for trip in {leg.trip for leg in instance.legs} - {None}:
            runs = sorted(
                (leg.depart, leg.arrive, k) for k, leg in enumerate(instance.legs) if leg.trip == trip
            )
            self.onward.update(pairwise(k for *_, k in runs))
        self.starts_aboard = instance.aboard_legs()
        row_of = {leg.id: k for k, leg in enumerate(instance.legs)}
        promised = (
            [lot for lot in terms.old_plan if lot.promised and lot.id not in instance.completed]
            if terms
            else []
        )
        self.old = {lot.id: tuple(row_of[leg] for leg in lot.legs) for lot in promised}
        self.old_status = {lot.id: lot.status for lot in promised}
        self.change_cost = terms.change_cost if terms else 0
        if self.change_cost is None:
            printed = dict(enumerate(instance.legs))
            costs = [self._price(c, self.old[c.id], printed)[0] for c in instance.cargo if c.id in self.old]
            self.change_cost = 0.05 * sum(costs) / len(costs) if costs else 0

    def menu(self, cargo):
        """{rows of all its legs: (shortfall, cost)}, with None for refusal. Capacity is left aside."""
        old, past = self.old.get(cargo.id), self.ridden(cargo)
        menu = {}
        for rows in self._walks(cargo, past, len(past)):
            cost, arrival = self._price(cargo, rows, self.legs)
            if math.isfinite(arrival) and self._may_end(cargo, rows, len(past)):
                within = self._within_limits(cargo, rows, len(past), arrival)
                if within or old is not None:
                    cost += self.change_cost / cargo.parts * (old is not None and not self._keeps(old, rows))
                    menu[rows] = (0 if within else 2 * cargo.priority, cost)
        asked = self.terms and cargo.id in self.terms.pin and self.old_status.get(cargo.id) != "refused"
        if (
            asked
            and old in menu
            and all(fits(amounts(cargo), capacities(self.legs[k])) for k in old[len(past) :])
        ):
            menu = {rows: value for rows, value in menu.items() if self._keeps(old, rows)}
        return menu | {None: (cargo.priority * (1 if old is None else 10), 0)}

    def _keeps(self, old, rows):
        beyond = _or_no_limit(self.terms.old_horizon)
        return rows[: len(old)] == old and all(
            self.instance.legs[k].depart >= beyond for k in rows[len(old) :]
        )

    def ridden(self, cargo):
        rows = ()
        for k in self.old.get(cargo.id, ()):
            if k not in self.legs or self.legs[k].depart >= self.now or not self._in_time(cargo, rows, k):
                break
            if self.legs[k].id == self.missed.get(cargo.id):
                break
            rows += (k,)
        return rows

    def _vehicle(self, cargo, rows):
        return self.onward.get(rows[-1]) if rows else self.starts_aboard.get(cargo.id)

    def _place(self, cargo, rows):
        if rows:
            return self.legs[rows[-1]].to, self.legs[rows[-1]].arrive
        return cargo.origin, cargo.ready if cargo.arrived is None else cargo.arrived

    def _dwell(self, cargo, rows, name):
        instance, leg = self.instance, self.legs[rows[-1]].id if rows else None
        keys = [(cargo.id, leg), (None, leg), (cargo.id, None)]
        givers = [row for key in keys for row in instance.dwell if (row.cargo, row.leg) == key]
        givers += [*(node for node in instance.nodes if node.id == self._place(cargo, rows)[0]), instance]
        return next((getattr(giver, name) for giver in givers if getattr(giver, name) is not None), math.inf)

    def _in_time(self, cargo, rows, k):
        (here, since), leg = self._place(cargo, rows), self.legs[k]
        if leg.from_ != here or leg.depart < max(since, cargo.ready) - SLACK:
            return False
        free = self._vehicle(cargo, rows) == k or not (rows or cargo.under_way)
        return free or leg.depart >= since + self._dwell(cargo, rows, "min_dwell") - SLACK

    def _may_get_off(self, cargo, rows):
        after = self._vehicle(cargo, rows)
        if after is None:
            return not rows or self.legs[rows[-1]].unload
        if self.instance.legs[after].id == self.missed.get(cargo.id):
            return True
        cut = after not in self.legs or not fits(
            capacities(self.instance.legs[after]), capacities(self.legs[after])
        )
        return cut or (self.legs[rows[-1]] if rows else cargo).unload

    def _walks(self, cargo, rows, past):
        yield rows
        new, here = [self.legs[k] for k in rows[past:]], self._place(cargo, rows)[0]
        if here == cargo.destination or here in [leg.from_ for leg in new]:
            return
        for k, leg in self.legs.items():
            if (
                leg.from_ != here
                or not self.now <= leg.depart < self.horizon
                or leg.to in [n.to for n in new]
            ):
                continue
            boards = self._vehicle(cargo, rows) == k or (leg.load and self._may_get_off(cargo, rows))
            if boards and self._in_time(cargo, rows, k):
                yield from self._walks(cargo, (*rows, k), past)

    def _may_end(self, cargo, rows, past):
        (here, since), after = self._place(cargo, rows), self._vehicle(cargo, rows)
        if self._may_get_off(cargo, rows):
            return True
        if here == cargo.destination:
            return len(rows) == past
        return since >= self.horizon or (after is not None and self.legs[after].depart >= self.horizon)

    def _within_limits(self, cargo, rows, past, arrival):
        legs = [self.legs[k] for k in rows]
        most = self.instance.max_legs if cargo.max_legs is None else cargo.max_legs
        for n in range(past, len(rows) + 1):
            here, since = self._place(cargo, rows[:n])
            until = legs[n].depart if n < len(rows) else self.horizon
            if here == cargo.destination or (n < len(rows) and self._vehicle(cargo, rows[:n]) == rows[n]):
                continue
            if n == 0 and until - cargo.ready > _or_no_limit(cargo.max_wait) + SLACK:
                return False
            if (n or cargo.under_way) and until - since > self._dwell(cargo, rows[:n], "max_dwell") + SLACK:
                return False
        for n, leg in enumerate(legs[past:], past):
            if n >= _or_no_limit(most) or (cargo.route and (leg.from_, leg.to) != cargo.route[n : n + 2]):
                return False
            if cargo.route_tracks and leg.track != cargo.route_tracks[n]:
                return False
        set_out = legs[0].depart if legs else self.horizon + self.wait[cargo.origin, cargo.destination]
        transit = arrival - (cargo.ready if cargo.under_way else set_out)
        return (
            transit <= _or_no_limit(cargo.max_transit) + SLACK
            and arrival <= _or_no_limit(cargo.deadline) + SLACK
        )

    def _price(self, cargo, rows, table):
        """(cost, arrival)."""
        horizon, legs = self.horizon, [table[k] for k in rows]
        part = dict.fromkeys(PARTS, 0) | {"undelivered": 1, "origin_wait": horizon - cargo.ready}
        here, since = (legs[-1].to, legs[-1].arrive) if legs else (cargo.origin, horizon)
        if legs:
            part["origin_wait"] = legs[0].depart - cargo.ready
            part["moving"] = sum(min(leg.arrive, horizon) - leg.depart for leg in legs)
            part["dwell"] = sum(b.depart - a.arrive for a, b in pairwise(legs))
            part["dwell"] += max(0, horizon - since) * (here != cargo.destination)
            links = range(0 if cargo.under_way else 1, len(rows))
            part["transfers"] = sum(self._vehicle(cargo, rows[:n]) != rows[n] for n in links)
        if here == cargo.destination and since < horizon - SLACK:
            part["undelivered"], arrival = 0, since
        else:
            part["remaining"] = self.travel[here, cargo.destination] + max(0, since - horizon)
            arrival = horizon + part["remaining"]
        part["lateness"] = max(0, arrival - _or_no_limit(cargo.deadline if cargo.due is None else cargo.due))
        weights = self.instance.weights
        time = sum(getattr(weights, name) * value for name, value in part.items())
        return cargo.priority * time + weights.cost * cargo.weight * sum(leg.cost for leg in legs), arrival


def _pack(day, choices, closed):
    """Depth-first over the cargo, cut off where even the cheapest choices for the rest cannot win."""
    room = {
        k: [most * (1 + 1e-9) for most in capacities(leg)]
        for k, leg in day.legs.items()
        if leg.depart >= day.now
    }
    menus = []
    for cargo, found in zip(day.instance.cargo, choices, strict=True):
        needs = {rows: [k for k in rows or () if k in room] for rows in found}
        usable = (
            r for r in found if all(k not in closed and fits(amounts(cargo), room[k]) for k in needs[r])
        )
        menus.append(sorted(((*found[rows], rows, needs[rows]) for rows in usable), key=lambda m: m[:2]))
    floor = [
        (sum(m[0][0] for m in menus[n:]), sum(m[0][1] for m in menus[n:])) for n in range(len(menus) + 1)
    ]
    record = (math.inf, math.inf, None)

    def place(chosen, shortfall, cost, room):
        nonlocal record
        n = len(chosen)
        if (round(shortfall + floor[n][0], 9), cost + floor[n][1]) >= record[:2]:
            return
        if n == len(menus):
            record = (round(shortfall, 9), cost, chosen)
            return
        load = amounts(day.instance.cargo[n])
        for short, price, rows, needs in menus[n]:
            if all(fits(load, room[k]) for k in needs):
                place(
                    [*chosen, rows],
                    shortfall + short,
                    cost + price,
                    room | {k: list(map(sub, room[k], load)) for k in needs},
                )

    place([], 0, 0, room)
    return record
