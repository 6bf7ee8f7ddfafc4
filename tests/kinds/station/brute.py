"""Small random stations, and their answers by trying everything. Times are whole seconds."""

import random
from collections import defaultdict
from dataclasses import dataclass
from itertools import accumulate, combinations, pairwise, permutations, product, starmap
from math import inf

METRE_A_SECOND = 3.6


def random_station(seed, trains=1, given_routes=False):
    """A line with loops, parallel tracks and tracks of no length thrown in."""
    rng = random.Random(seed)
    nodes = [f"n{k}" for k in range(rng.randint(4, 7))]
    ends = [*pairwise(nodes), *(rng.choices(nodes[1:-1], k=2) for _ in range(rng.randint(1, 5)))]
    tracks = [
        {"id": f"t{k}", "from": a, "to": b, "length": rng.choice([0, 1, 2, 3, 5, 8])}
        | ({"max_speed": METRE_A_SECOND / 2} if rng.random() < 0.25 else {})
        | ({"oneway": True} if rng.random() < 0.08 else {})
        for k, (a, b) in enumerate(ends)
    ]
    names = [track["id"] for track in tracks]
    turns = [
        {"a": a["id"], "b": b["id"]}
        for a, b in combinations(tracks, 2)
        if {a["from"], a["to"]} & {b["from"], b["to"]} and rng.random() < 0.12
    ]
    occupancy = []
    for k in range(rng.randint(0, 2 * len(tracks))):
        start = rng.randint(-5, 90)
        end = start + rng.choice([0, 2, 5, 10, 25])
        occupancy.append({"track": rng.choice(names), "start": start, "end": end, "train": f"P{k}"})
        if rng.random() < 0.4:  # the same train on a further track, and so perhaps at a node
            start = end - rng.choice([0, 0, 2, 6])
            occupancy.append({"track": rng.choice(names), "start": start, "end": end + 4, "train": f"P{k}"})
    station = {
        "kind": "station-route",
        "version": 2,
        "time_unit": "s",
        "horizon": 120,
        "buffer": rng.choice([0, 0, 1]),
        "tracks": tracks,
        "forbidden_turns": turns,
        "occupancy": occupancy,
    }
    station["trains"] = [_random_train(rng, station, f"F{k}", len(nodes) - 2) for k in range(trains)]
    for train in station["trains"] if given_routes else ():
        every = [[track["id"] for track in route] for route, _ in walks(station, train | {"length": 0})]
        train["routes"] = rng.sample(every, min(len(every), 2))
        if every and len(first := train["routes"][0]) > 1:
            again = [*first[:2], *first]  # there, back and there again
            train["routes"] += [again] if any(walks(station, train | {"routes": [again]})) else []
    return station


def _random_train(rng, station, name, last_of_line):
    tracks = station["tracks"]
    entry, exit_ = (tracks[0], tracks[last_of_line]) if rng.random() < 0.6 else rng.choices(tracks, k=2)
    train = {
        "id": name,
        "entry": entry["id"],
        "exit": exit_["id"],
        "arrival": rng.randint(0, 30),
        "max_speed": METRE_A_SECOND,
        "length": rng.choice([0, 0, 2, 5, 8, 14]),
        "max_entry_delay": rng.choice([0, 5, 40]),
    }
    if rng.random() < 0.3:
        train["entry_node"] = entry[rng.choice(["from", "from", "to"])]
    if rng.random() < 0.3:
        train["earliest_exit"] = rng.randint(20, 80)
    if rng.random() < 0.2:
        train["latest_exit"] = max(train["arrival"], train.get("earliest_exit", 0)) + rng.randint(0, 40)
    if rng.random() < 0.4:
        train["stop_tracks"] = [track["id"] for track in rng.sample(tracks, 2)]
        train["stop_duration"] = rng.choice([0, 4, 9])
    return train


def crowded_station(seed, trains):
    """Trains that come at once from all sides, to a line with a loop and a second line across it."""
    rng = random.Random(seed)
    ends = {"W": "wa", "P1": "ab", "P2": "ab", "M": "bx", "E": "xe", "N": "nx", "S": "xs", "C": "xa"}
    tracks = [
        {"id": name, "from": a, "to": b, "length": rng.choice([0, 2, 3, 5, 8, 8])}
        for name, (a, b) in ends.items()
        if name != "C" or rng.random() < 0.3
    ]
    turns = ["P1 P2", *rng.sample(["N E", "S E", "N M", "S M"], rng.choice([0, 2, 4]))]
    start = rng.randint(0, 20)
    station = {
        "kind": "station-route",
        "time_unit": "s",
        "horizon": rng.choice([60, 120]),
        "buffer": rng.choice([0, 0, 1]),
        "tracks": tracks,
        "forbidden_turns": [dict(zip("ab", turn.split(), strict=True)) for turn in turns],
        "occupancy": [{"track": rng.choice(tracks)["id"], "start": start, "end": start + rng.randint(0, 9)}],
        "trains": [],
    }
    for k in range(trains):
        entry, exit_ = rng.choice(["WE", "EW", "WE", "EW", "NS", "SN", "SW"])
        train = {"id": f"F{k}", "entry": entry, "exit": exit_, "arrival": rng.randint(0, 12)}
        train |= {"max_speed": METRE_A_SECOND, "length": rng.choice([0, 0, 2, 5])}
        train["max_entry_delay"] = rng.choice([0, 5, 15, 40])
        if "W" in (entry, exit_) and rng.random() < 0.4:
            train |= {"stop_tracks": rng.sample(["P1", "P2"], rng.randint(1, 2)), "stop_duration": 6}
        if rng.random() < 0.2:
            train["earliest_exit"] = rng.randint(20, 40)
        station["trains"].append(train)
    return station


def walks(station, train):
    """Each route that the train may take, as its tracks and the nodes between them."""
    by_id = {track["id"]: track for track in station["tracks"]}
    forbidden = [{turn["a"], turn["b"]} for turn in station["forbidden_turns"]]

    def onward(route, nodes, given):
        last, near = route[-1], nodes[-1]
        far = last["to"] if near == last["from"] else last["from"]
        if last.get("oneway") and near != last["from"]:
            return
        if len(route) == len(given) if given else last["id"] == train["exit"]:
            yield route, nodes[1:]
            return
        for track in [by_id[given[len(route)]]] if given else [t for t in by_id.values() if t not in route]:
            if {track["id"], last["id"]} in forbidden:
                continue
            if far in (track["from"], track["to"]):
                yield from onward([*route, track], [*nodes, far], given)
            elif given and not train["length"] and not last.get("oneway"):
                yield from onward([*route, track], [*nodes, near], given)

    entry = by_id[train["entry"]]
    for given in train.get("routes") or [None]:
        for node in [train["entry_node"]] if "entry_node" in train else sorted({entry["from"], entry["to"]}):
            yield from onward([entry], [node], given)


class Run:
    """A train on one route. A moment is `(time, lag)`: one of its times, `(id, k)`, and so long after it."""

    def __init__(self, train, route, nodes, stop):
        self.distance = sum(track["length"] for track in route)
        times = [(train["id"], k) for k in range(len(route) + 1)]
        pace = [2 if "max_speed" in track else 1 for track in route]
        self.exit = times[-1]
        self.rules = [
            ((None, train["arrival"]), (times[0], 0)),
            ((times[0], 0), (None, train["arrival"] + train["max_entry_delay"])),
            ((None, train.get("earliest_exit", 0)), (self.exit, 0)),
            ((self.exit, 0), (None, train.get("latest_exit", inf))),
        ]
        # The head is walked metre by metre: passes[m] is when it first has gone m + 1.
        passes = []
        for k, track in enumerate(route):
            passes += [(times[k], pace[k] * (metre + 1)) for metre in range(track["length"])]
            stay = pace[k] * track["length"] + (train["stop_duration"] if k == stop else 0)
            self.rules.append(((times[k], stay), (times[k + 1], 0)))
        passes += [(self.exit, pace[-1] * (metre + 1)) for metre in range(train["length"])]
        gone = list(accumulate(track["length"] for track in route))
        clear = [
            passes[m + train["length"] - 1] if train["length"] else (times[k + 1], 0)
            for k, m in enumerate(gone)
        ]
        on_tracks = [Hold(track["id"], (times[k], 0), clear[k]) for k, track in enumerate(route)]
        self.holds = on_tracks + [Hold(node, (times[k + 1], 0), clear[k]) for k, node in enumerate(nodes)]
        self.moves = list(zip(on_tracks, nodes, on_tracks[1:], strict=False))
        comes_back = [
            gone[j - 1] - gone[i] for i, j in combinations(range(len(route)), 2) if route[i] is route[j]
        ]
        comes_back += [
            gone[j] - gone[i] for i, j in combinations(range(len(nodes)), 2) if nodes[i] == nodes[j]
        ]
        self.meets_own_tail = min(comes_back, default=inf) < train["length"]


@dataclass(frozen=True, eq=False)
class Hold:
    place: str
    start: tuple
    end: tuple


class Given:
    """The occupancy: its holds on tracks and at nodes, and its moves from track to track."""

    def __init__(self, station):
        ends = {track["id"]: {track["from"], track["to"]} for track in station["tracks"]}
        buffer, rows = station["buffer"], station["occupancy"]
        self.holds = [Hold(row["track"], (None, row["start"]), (None, row["end"])) for row in rows]
        self.moves = list(station.get("moves", ()))
        at_nodes = []
        for (a, on_a), (b, on_b) in permutations(zip(rows, self.holds, strict=True), 2):
            if a.get("train") and a["train"] == b.get("train") and a["track"] != b["track"]:
                start, end = max(a["start"], b["start"]), min(a["end"], b["end"])
                for node in sorted(ends[a["track"]] & ends[b["track"]]) if start <= end else ():
                    at_nodes.append(Hold(node, (None, start), (None, end)))
                    self.moves += [(on_a, node, on_b)] if a["end"] == b["start"] else []
        self.holds += station.get("holds", ())
        for track in ends:
            self.holds.append(Hold(track, (None, -inf), (None, -buffer)))
            self.holds.append(Hold(track, (None, station["horizon"] + buffer), (None, inf)))
        self.touching = [
            (a, b)
            for a, b in permutations(self.holds, 2)
            if a.place == b.place and a.place in ends and a.end[1] + 2 * buffer >= b.start[1]
        ]
        self.holds += at_nodes


def runs(station, train):
    for route, nodes in walks(station, train):
        stops = [k for k, track in enumerate(route) if track["id"] in train.get("stop_tracks", ())]
        for stop in stops if train.get("stop_tracks") else [None]:
            if not (run := Run(train, route, nodes, stop)).meets_own_tail:
                yield run


def least_exits(chosen, given, buffer, below=inf):
    """The least sum of exit times of these runs: wherever two meet, try each of them first."""
    pairs, implies = [], defaultdict(list)
    for one, other in [*combinations(chosen, 2), *((run, given) for run in chosen)]:
        pairs += [(a, b) for a, b in product(one.holds, other.holds) if a.place == b.place]
        for (left, node, entered), (its_left, its_node, its_entered) in product(one.moves, other.moves):
            if (left.place, node, entered.place) == (its_entered.place, its_node, its_left.place):
                implies[left, its_entered].append((entered, its_left))
                implies[its_left, entered].append((its_entered, left))
    for run, (a, b) in product(chosen, given.touching):
        for hold in (hold for hold in run.holds if hold.place == a.place):
            implies[a, hold].append((b, hold))
            implies[hold, b].append((hold, a))

    def with_consequences(order):
        found = [order]
        for each in found:
            found += [other for other in implies.get(each, ()) if other not in found]
        return found

    def rule(first, second):
        return (first.end[0], first.end[1] + buffer), second.start

    choices = [[with_consequences(order) for order in ((a, b), (b, a))] for a, b in pairs]
    own_rules = [each for run in chosen for each in run.rules]

    def branch(orders, times, below):
        times = _earliest([rule(*order) for order in orders] + own_rules, times.copy())
        if times is None or (total := sum(times[run.exit] for run in chosen)) >= below:
            return below

        def missed_by(way):
            if any((second, first) in orders for first, second in way):
                return inf
            return max(times[a] + lag - times[b] - lead for (a, lag), (b, lead) in starmap(rule, way))

        worst = max(choices, key=lambda ways: min(map(missed_by, ways)))
        if min(map(missed_by, worst)) <= 0:
            return total
        for way in sorted(worst, key=missed_by):
            if missed_by(way) < inf:
                below = branch(orders | dict.fromkeys(way), times, below)
        return below

    return branch({}, defaultdict(int), below)


def _earliest(rules, times):
    """Raise the times until no rule's first moment is after its second; None if that cannot be."""
    for _ in range(len(rules)):
        moved = False
        for (earlier, lag), (later, lead) in rules:
            if times[earlier] + lag > times[later] + lead:
                if later is None:
                    return None
                times[later], moved = times[earlier] + lag - lead, True
        if not moved:
            return times
    return None


def best(station, train):
    """The least (exit time, distance) over all routes, stops and timings; None if there is none."""
    given, found = Given(station), None
    for run in sorted(runs(station, train), key=lambda run: run.distance):
        below = found[0] if found else inf
        if (leave := least_exits([run], given, station["buffer"], below)) < below:
            found = leave, run.distance
    return found


def best_together(station):
    """How many trains can be routed at most, and the least sum of their exit times."""
    given, buffer = Given(station), station["buffer"]
    options = []
    for train in station["trains"]:
        alone = [(least_exits([run], given, buffer), run) for run in runs(station, train)]
        options += [each] if (each := sorted((o for o in alone if o[0] < inf), key=lambda o: o[0])) else []

    def add(chosen, total, left, below):
        for _, run in left[0] if left else ():
            rest = sum(each[0][0] for each in left[1:])
            if (now := least_exits([*chosen, run], given, buffer, below - rest)) < below - rest:
                below = add([*chosen, run], now, left[1:], below)
        return below if left else total

    for count in range(len(options), 0, -1):
        least = inf
        for some in combinations(options, count):
            least = add([], 0, some, least)
        if least < inf:
            return count, least
    return 0, None


def with_placed(station, plan):
    """The station with a routed train of a result in it."""
    by_id = {track["id"]: track for track in station["tracks"]}
    holds = [Hold(s["track"], (None, s["enter"]), (None, s["release"])) for s in plan["route"]]
    moves, near = [], plan["entry_node"]
    for left, entered in pairwise(holds):
        track, following = by_id[left.place], by_id[entered.place]
        far = track["to"] if near == track["from"] else track["from"]
        near = far if far in (following["from"], following["to"]) else near
        moves.append((left, near, entered))
    holds += [Hold(node, entered.start, left.end) for left, node, entered in moves]
    return station | {
        "holds": [*station.get("holds", ()), *holds],
        "moves": [*station.get("moves", ()), *moves],
    }


def random_works(seed):
    rng = random.Random(seed)
    occupancy = []
    for _ in range(rng.randint(0, 14)):
        start = rng.randint(-4, 42)
        row = {"track": rng.choice("ABCD"), "start": start, "end": start + rng.choice([0, 1, 2, 4, 9])}
        occupancy.append(row | ({"train": rng.choice("PQRST")} if rng.random() < 0.75 else {}))
    objective = ["longest", "fewest-trains", "fewest-occupations"][seed % 3]
    window = {"close": ["A", "B", "C"], "objective": objective, "earliest": rng.randint(0, 8)}
    window["latest"] = rng.randint(20, 40)
    if objective != "longest" or rng.random() < 0.5:
        window["duration"] = rng.randint(1, 14)
    tracks = [{"id": name, "from": "x", "to": "y", "length": 1} for name in "ABCD"]
    return {
        "kind": "station-window",
        "horizon": 40,
        "buffer": rng.choice([0, 0, 1]),
        "tracks": tracks,
        "occupancy": occupancy,
        "window": window,
    }


def ranked_windows(works):
    """(objective, start, end) of the best window, then of each best that overlaps none before it."""
    window, buffer = works["window"], works["buffer"]
    rows = [
        (row["track"], row["start"] - buffer, row["end"] + buffer, row.get("train", number))
        for number, row in enumerate(works["occupancy"])
        if row["track"] in window["close"]
    ]
    counts_as = [row[3] for row in rows]
    if window["objective"] == "fewest-occupations":
        counts_as = list(range(len(rows)))
        for (i, a), (j, b) in combinations(enumerate(rows), 2):
            if a[0] == b[0] and a[1] <= b[2] and b[1] <= a[2]:
                counts_as = [counts_as[i] if each == counts_as[j] else each for each in counts_as]
    options = []
    for start, end in combinations(range(window["earliest"], window["latest"] + 1), 2):
        hit = len({key for key, row in zip(counts_as, rows, strict=True) if row[1] < end and row[2] > start})
        if end - start >= window.get("duration", 0) and not (hit and window["objective"] == "longest"):
            options.append((hit, start - end, start, end))
    ranked = []
    for hit, _, start, end in sorted(options):
        if all(end <= a or b <= start for _, a, b in ranked):
            ranked.append((end - start if window["objective"] == "longest" else hit, start, end))
    return ranked
