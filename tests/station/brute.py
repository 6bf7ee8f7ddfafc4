"""Small random stations, and their answers by trying everything. Times are whole seconds."""

import random
from itertools import combinations, pairwise, product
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
    station = {
        "kind": "station-route",
        "time_unit": "s",
        "horizon": 120,
        "buffer": rng.choice([0, 0, 1]),
        "tracks": tracks,
        "forbidden_turns": turns,
        "occupancy": occupancy,
    }
    station["trains"] = [_random_train(rng, station, f"F{k}", len(nodes) - 2) for k in range(trains)]
    for train in station["trains"] if given_routes else ():
        every = list(routes(station, train))
        train["routes"] = [[t["id"] for t in route] for route in rng.sample(every, min(len(every), 2))]
        if every and not train["length"] and len(first := train["routes"][0]) > 1:
            train["routes"].append([*first[:2], *first])  # there, back and there again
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


def routes(station, train):
    by_id = {track["id"]: track for track in station["tracks"]}
    if train.get("routes"):
        yield from ([by_id[name] for name in route] for route in train["routes"])
        return
    forbidden = [{turn["a"], turn["b"]} for turn in station["forbidden_turns"]]

    def onward(route, entered_by):
        last = route[-1]
        if last["id"] == train["exit"]:
            yield route
            return
        node = last["to"] if entered_by == last["from"] else last["from"]
        for track in station["tracks"]:
            joins = node in (track["from"], track["to"]) and {track["id"], last["id"]} not in forbidden
            if joins and track not in route:
                yield from onward([*route, track], node)

    entry = by_id[train["entry"]]
    for node in [train["entry_node"]] if "entry_node" in train else sorted({entry["from"], entry["to"]}):
        yield from onward([entry], node)


def free_intervals(station, track):
    buffer = station["buffer"]
    busy = [(r["start"] - buffer, r["end"] + buffer) for r in station["occupancy"] if r["track"] == track]
    edges = sorted({0, station["horizon"], *(t for row in busy for t in row if 0 < t < station["horizon"])})
    return [(a, b) for a, b in pairwise(edges) if not any(start < b and a < end for start, end in busy)]


def best(station, train):
    """The least (exit time, distance) over all routes, stops and free intervals; None if there is none."""
    found = []
    for route in routes(station, train):
        stops = [k for k, track in enumerate(route) if track["id"] in train.get("stop_tracks", ())]
        free = [free_intervals(station, track["id"]) for track in route]
        for stop, chosen in product(
            stops if train.get("stop_tracks") else [None], _in_order(free, train["arrival"])
        ):
            if (leave := _exit_time(train, route, stop, chosen)) is not None:
                found.append((leave, sum(track["length"] for track in route)))
    return min(found, default=None)


def _in_order(free, now):
    """Every choice of one interval a track, but for those that go back in time or leave a gap."""
    chosen = [((), now, inf)]
    for intervals in free:
        chosen = [
            ((*so_far, (start, end)), max(opened, start), end)
            for so_far, opened, closes in chosen
            for start, end in intervals
            if end >= opened and start <= closes
        ]
    return [so_far for so_far, _, _ in chosen]


def _exit_time(train, route, stop, chosen):
    pace = [2 if "max_speed" in track else 1 for track in route]
    now, passes, leaves = train["arrival"], [], []
    if chosen[0][0] > now + train["max_entry_delay"]:
        return None
    # The head is walked metre by metre: passes[m] is when it first has gone m + 1.
    for k, track in enumerate(route):
        now = max(now, chosen[k][0])
        leaves.append(now)
        passes += [now + pace[k] * (metre + 1) for metre in range(track["length"])]
        now += pace[k] * track["length"] + (train["stop_duration"] if k == stop else 0)
    now = max(now, train.get("earliest_exit", 0))
    leaves = [*leaves[1:], now]
    passes += [now + pace[-1] * (metre + 1) for metre in range(train["length"])]
    gone = 0
    for k, track in enumerate(route):
        gone += track["length"]
        if (passes[gone + train["length"] - 1] if train["length"] else leaves[k]) > chosen[k][1]:
            return None
    return now if now <= train.get("latest_exit", inf) else None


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
