"""Each rule of the checkers, broken by hand."""

import pytest

import graphops
from tests.kinds.station.stations import held, station, works


def plan(names="W P1 E", times=(0, 10, 20, 30), name="F"):
    steps = zip(names.split(), times, times[1:], strict=False)
    return {"id": name, "route": [{"track": t, "enter": a, "leave": b} for t, a, b in steps]}


def broken(instance, *plans):
    return [fault["rule"] for fault in graphops.verify(instance, {"trains": list(plans)})["violations"]]


SLOW_P1 = station()
SLOW_P1["tracks"][1]["max_speed"] = 18
GAP = plan()
GAP["route"][2] |= {"enter": 25, "leave": 35}
LOOP = "W:a-b:100 R1:b-c:100 R2:c-b:100 E:b-d:100"
LOOPS = plan("W R1 R2 R1 R2 E", range(0, 70, 10))


@pytest.mark.parametrize(
    ("instance", "given", "rules"),
    [
        (station(), plan(), []),
        (station(), plan("P1 E"), ["entry"]),
        (station(), plan("W P1"), ["exit"]),
        (station(), plan("W E"), ["connection"]),
        (station(), plan("W X E"), ["unknown-track"]),
        (station(), plan(name="G"), ["unknown-train", "missing-train"]),
        (station(), {"id": "F", "status": "routed"}, ["route"]),
        (station(turns="W/P1"), plan(), ["forbidden-turn"]),
        (station("W:a-b:100 P1:b-c:100 E:b-d:100", ""), plan(), ["reversal"]),
        (station("W:a-b:100 P1:b-c:100 E:b-d:100", "", routes="W>P1>E"), plan(), []),
        (station(entry_node="b"), plan(), ["entry-node"]),
        (station(LOOP, ""), LOOPS, ["track-twice", "track-twice"]),
        (station(routes="W>P2>E"), plan(), ["given-routes"]),
        (station(arrival=1), plan(), ["entry-time"]),
        (station(max_entry_delay=4), plan(times=(5, 15, 25, 35)), ["entry-time"]),
        (station(earliest_exit=31), plan(), ["exit-time"]),
        (station(latest_exit=29), plan(), ["exit-time"]),
        (station(), plan(times=(0, 10, 19.99, 30)), ["speed"]),
        (SLOW_P1, plan(), ["speed"]),
        (station(), GAP, ["continuity"]),
        (station(stop_tracks="P1|P2", stop_duration=5), plan(times=(0, 10, 24, 40)), ["stop"]),
        (station(stop_tracks="P2"), plan(), ["stop"]),
        (station(length=50), plan(times=(0, 10, 20, 996)), ["horizon"]),
        (station(occupancy=[held("P1", 0, 10), held("P1", 20, 50)]), plan(), []),
        (station(occupancy=[held("P1", 20, 50)]) | {"buffer": 1}, plan(), ["occupied"]),
        (station(occupancy=[held("W", 14, 50)], length=50), plan(), ["occupied"]),
        (station(occupancy=[held("W", 20, 50)], length=100), plan(times=(0, 10, 60, 70)), []),
        (station(occupancy=[held("W", 59, 70)], length=101), plan(times=(0, 10, 60, 70)), ["occupied"]),
        (
            station("W:a-b:100 P1:b-c:0 E:c-d:100", "", [held("P1", 0, 10), held("P1", 10, 20)]),
            plan(times=(0, 10, 10, 20)),
            ["occupied", "occupied"],
        ),
    ],
)
def test_route_rule(instance, given, rules):
    assert broken(instance, given) == rules


def test_new_trains_are_checked_against_each_other():
    instance = station(max_entry_delay=60)
    instance["trains"].append(instance["trains"][0] | {"id": "G"})
    assert broken(instance, plan(), plan(times=(10, 20, 30, 40), name="G")) == []
    assert broken(instance, plan(), plan(times=(9, 20, 30, 40), name="G")) == ["occupied"]
    assert broken(instance, plan(), plan(), {"id": "G"}) == ["repeated-train"]


DIAMOND = "W:a-x:100 E:x-b:100 N:c-x:100 S:x-d:100"
ONE_WAY = station(entry="E", exit="W") | {"version": 2}
ONE_WAY["tracks"][1]["oneway"] = True
TURNING = "W:a-b:100 R1:b-c:50 R2:c-b:50"


@pytest.mark.parametrize(
    ("instance", "given", "rules"),
    [
        (station(DIAMOND, "", [held("N", 0, 12), held("S", 8, 30)]), plan("W E"), ["node"]),
        (station(DIAMOND, "", [held("N", 0, 10), held("S", 8, 30)]), plan("W E"), []),
        (station(DIAMOND, "", [held("N", 0, 10), held("S", 8, 30)]) | {"buffer": 1}, plan("W E"), ["node"]),
        (station(DIAMOND, "", [held("N", 0, 12), held("S", 12, 30)], length=50), plan("W E"), ["node"]),
        (station(DIAMOND, "", [held("E", 0, 10), held("W", 10, 20)]), plan("W E"), ["swap"]),
        (station(DIAMOND, "", [held("E", 0, 10), held("W", 10, 20, "Q")]), plan("W E"), []),
        (
            station(TURNING, "", exit="W", routes="W>R1>R2>W", length=100),
            plan("W R1 R2 W", range(0, 50, 10)),
            [],
        ),
        (
            station(TURNING, "", exit="W", routes="W>R1>R2>W", length=101),
            plan("W R1 R2 W", range(0, 50, 10)),
            ["own-tail"],
        ),
        (ONE_WAY, plan("E P1 W"), ["one-way"]),
    ],
)
def test_rule_at_a_node(instance, given, rules):
    assert broken(instance, given) == rules


@pytest.mark.parametrize(("entry", "exit_", "rule"), [("E", "W", "swap"), ("N", "S", "node")])
def test_new_trains_meet_at_a_node(entry, exit_, rule):
    instance = station(DIAMOND, "", length=50 * (rule == "node"))
    instance["trains"].append(instance["trains"][0] | {"id": "G", "entry": entry, "exit": exit_})
    assert broken(instance, plan("W E"), plan(f"{entry} {exit_}", name="G")) == [rule]


def misstated(value):
    """Each copy of a result with one figure or name changed, and the path to it."""
    if isinstance(value, dict | list):
        for key in value if isinstance(value, dict) else range(len(value)):
            for path, changed in misstated(value[key]):
                copy = value.copy()
                copy[key] = changed
                yield (key, *path), copy
    elif isinstance(value, bool):
        yield from [] if value else [((), True)]
    elif value is not None:
        yield (), f"{value}?" if isinstance(value, str) else value + 7


def unnoticed(instance, **options):
    result = graphops.solve(instance, **options)
    stated = {key: result[key] for key in result.keys() - {"version", "kind", "run", "warnings"}}
    verdicts = [(path, graphops.verify(instance, changed)) for path, changed in misstated(stated)]
    missed = {path[-1] for path, verdict in verdicts if verdict["valid"] and not verdict["differences"]}
    return missed, " ".join(graphops.verify(instance, result)["unchecked"])


def test_every_stated_figure_of_a_route_is_checked_or_named():
    instance = station(occupancy=[held("E", 0, 50)], stop_tracks="P1", stop_duration=5, length=30)
    instance["trains"].append(instance["trains"][0] | {"id": "G", "latest_exit": 40})
    instance["trains"].append(instance["trains"][0] | {"id": "H", "arrival": 1})
    missed, unchecked = unnoticed(instance, order="best")
    assert missed == {"reason", "least_entry_delay", "earliest_proven"}
    assert all(words in unchecked for words in ("and why", "least_entry_delay", "bound", "routed_bound"))


@pytest.mark.parametrize(
    "window", [{}, {"duration": 25}, {"duration": 25, "objective": "fewest-occupations"}]
)
def test_every_stated_figure_of_a_window_is_checked(window):
    occupancy = [held("A", start, start + 5, f"T{start}") for start in (10, 30, 52, 75)]
    missed, unchecked = unnoticed(works(occupancy, **window))
    assert missed <= ({"start"} if window else set()) and "alternative" in unchecked


@pytest.mark.parametrize(
    ("instance", "cause", "refuted"),
    [
        (station(stop_tracks="P2", stop_duration=9), "unreachable", True),
        (station(routes="W>P2>E", occupancy=[held("W", 0, 9)]), "too-late", True),
        (station(latest_exit=29), "too-late", False),
        (station(occupancy=[held("W", 500, 600)]), "occupied", True),
        (station(occupancy=[held("W", 0, 9)]), "occupied", False),
    ],
)
def test_train_that_is_falsely_called_blocked(instance, cause, refuted):
    verdict = graphops.verify(instance, {"trains": [{"id": "F", "status": "blocked", "cause": cause}]})
    assert ["but can run by W, " in each for each in verdict["differences"]] == [True] * refuted


def test_stated_figures_are_recomputed():
    instance = station(length=50, occupancy=[held("W", 12, 20)])
    edited = plan() | {"exit_time": 29}
    edited["route"][0]["release"] = 10
    verdict = graphops.verify(instance, {"trains": [edited], "objective": 28})
    assert (verdict["valid"], verdict["objective"], len(verdict["differences"])) == (False, 30, 3)


@pytest.mark.parametrize(
    ("window", "start", "end", "rules", "objective"),
    [
        ({}, 20, 100, [], 80),
        ({}, 19, 100, ["occupied"], 81),
        ({"earliest": 30, "latest": 90}, 29, 91, ["earliest", "latest"], 62),
        ({}, 50, 50, ["duration"], 0),
        ({"duration": 20}, 0, 19, ["duration"], 2),
        ({"duration": 20, "objective": "fewest-occupations"}, 0, 50, [], 1),
    ],
)
def test_window_rule(window, start, end, rules, objective):
    instance = works([held("A", 10, 15), held("A", 15, 20, None), held("B", 0, 100)], **window)
    verdict = graphops.verify(instance, {"window": {"start": start, "end": end}})
    assert ([fault["rule"] for fault in verdict["violations"]], verdict["objective"]) == (rules, objective)


def test_window_figures_are_recomputed():
    result = {"window": {"start": 0, "end": 50}, "objective": 0, "trains_hit": []}
    assert len(graphops.verify(works([held("A", 10, 15)], duration=20), result)["differences"]) == 2


@pytest.mark.parametrize(
    ("instance", "result", "place"),
    [
        (station(), {}, "trains"),
        (station(), {"trains": [plan(times=(0, "soon", 20, 30))]}, "trains.0.route.0.leave"),
        (works([]), {"window": {"start": float("nan"), "end": 1}}, "window.start"),
    ],
)
def test_malformed_result(instance, result, place):
    with pytest.raises(graphops.InputError, match=place):
        graphops.verify(instance, result)
