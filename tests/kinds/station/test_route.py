import json
import subprocess
import sys

import pytest

import graphops
from graphops.kinds.station import effort
from graphops.kinds.station.routing import reasons
from tests.kinds.station.stations import held, route_of, station

both_methods = pytest.mark.parametrize("method", ["auto", "milp"])
BALLOON = "W:a-b:100 Stem:b-c:100 L1:c-d:100 L2:d-e:100 L3:e-c:100 E:b-f:100"


@both_methods
def test_tail_is_held_up_by_a_wait_further_on(method):
    # The head waits at the end of P1 from 20 to 50, with 50 m still on W; those clear at 55.
    instance = station(occupancy=[held("E", 0, 50), held("P2", 0, 99)], length=150)
    steps = graphops.solve(instance, method=method)["trains"][0]["route"]
    assert [(s["enter"], s["leave"], s["release"], s["wait"]) for s in steps] == [
        (0, 10, 55, 0),
        (10, 50, 65, 30),
        (50, 60, 75, 0),
    ]


@both_methods
def test_later_label_wins_when_its_tail_is_clear(method):
    # Only on the longer P2 does the whole train stand clear of W, which is needed at 40.
    instance = station(occupancy=[held("E", 0, 50), held("W", 40, 99)], length=150)
    assert route_of(graphops.solve(instance, method=method)) == ["W", "P2", "E"]


@both_methods
def test_train_exactly_as_long_as_its_tracks_stands_clear(method):
    # In binary, 0.1 + 0.7 is less than 0.8.
    layout = "W:a-b:100 A:b-c:0.1 B:c-d:0.7 E:d-e:100"
    instance = station(layout, "", [held("E", 0, 50), held("W", 11, 99)], length=0.8)
    assert graphops.solve(instance, method=method)["objective"] == 60


@both_methods
def test_shorter_route_breaks_a_tie_though_it_is_slower(method):
    instance = station(occupancy=[held("P1", 0, 40), held("E", 0, 80)])
    assert route_of(graphops.solve(instance, method=method)) == ["W", "P1", "E"]


@both_methods
def test_no_slipping_between_occupations_that_touch(method):
    instance = station("W:a-b:100 J:b-c:0 E:c-d:100", "", [held("J", 0, 20), held("J", 20, 40)])
    assert graphops.solve(instance, method=method)["objective"] == 50


@both_methods
def test_long_odd_horizon_leaks_nothing(method):
    # P1 is free for a thousandth of a second too little.
    instance = station(occupancy=[held("P1", 19.999, 5e6), held("P1", 6e6, 7e6)]) | {"horizon": 1e7}
    assert route_of(graphops.solve(instance, method=method)) == ["W", "P2", "E"]


@both_methods
@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (station("W:a-b:1 E:c-d:1", ""), "no tracks join them"),
        (station("W:a-b:1 E:b-c:1", "W/E"), "without a forbidden turn"),
        (station(entry_node="b"), 'entering by node "b"'),
        (station("W:a-b:1 E:b-c:1 S:b-d:1", "", stop_tracks=["S"]), 'with a stop on "S"'),
        (station(routes="W>P1>E", stop_tracks=["P2"]), "none of its given routes"),
        (station(BALLOON, "W/E L1/L3"), "without using a track twice"),
    ],
)
def test_exit_that_cannot_be_reached(instance, words, method):
    result = graphops.solve(instance, method=method)
    (plan,) = result["trains"]
    assert (result["status"], plan["status"], plan["cause"]) == ("infeasible", "blocked", "unreachable")
    assert words in plan["reason"] and words in result["reason"]


def test_forced_repeat_behind_a_long_ladder_is_refuted_at_once(monkeypatch):
    # 2^40 ways lead to the stem, and each could come back by the other tracks.
    ladder = [
        f"{side}{k}:n{k}-n{k + 1}:{50 + k + extra}" for k in range(40) for extra, side in enumerate("UV")
    ]
    layout = f"W:a-n0:1 E:n0-z:1 {' '.join(ladder)} Stem:n40-c:1 L1:c-d:1 L2:d-e:1 L3:e-c:1"
    turns = "W/E L1/L3 " + " ".join(f"U{k}/V{k}" for k in range(40))
    monkeypatch.setattr(effort.SearchBudget.__init__, "__defaults__", (20_000,))
    assert graphops.solve(station(layout, turns))["trains"][0]["cause"] == "unreachable"


@pytest.mark.parametrize(
    ("train", "words"),
    [({"latest_exit": 25}, "after its latest_exit"), ({"arrival": 965, "length": 100}, "its tail clears at")],
)
def test_too_late_even_in_an_empty_station(train, words):
    (plan,) = graphops.solve(station(**train))["trains"]
    assert plan["cause"] == "too-late" and words in plan["reason"]


@both_methods
def test_blockers_leave_out_what_the_train_could_get_round(method):
    occupancy = [held("P1", 0, 99, "Idle"), held("E", 0, 300, "Slow"), held("W", 600, 700, "Later")]
    (plan,) = graphops.solve(station(occupancy=occupancy, latest_exit=200), method=method)["trains"]
    assert plan["blockers"] == [held("E", 0, 300, "Slow")]
    assert 'train "Slow" on track "E" from 00:00 to 00:05' in plan["reason"]
    assert plan["least_entry_delay"] is None and "no entry delay" in plan["reason"]


def test_blockers_on_the_fastest_route_are_not_called_a_proof(monkeypatch):
    monkeypatch.setattr(reasons, "BLOCKER_STEPS", -1)
    occupancy = [held("P1", 0, 99), held("P2", 0, 99), held("W", 50, 120)]
    (plan,) = graphops.solve(station(occupancy=occupancy))["trains"]
    assert (plan["blockers"], plan["blockers_suffice"]) == ([held("P1", 0, 99)], False)
    assert plan["least_entry_delay"] == 120


def test_train_placed_earlier_is_named_as_a_blocker():
    instance = station()
    instance["trains"].append(instance["trains"][0] | {"id": "G", "arrival": 5})
    result = graphops.solve(instance)
    assert (result["status"], result["objective"], result["bound"]) == ("feasible", 30, None)
    assert result["trains"][1]["blockers"] == [held("W", 0, 10, "F")]
    assert result["trains"][1]["least_entry_delay"] == 5
    assert 'train "G" is blocked' in result["warnings"][0]


def test_milp_claims_no_proof_from_some_of_the_routes():
    waits = station(occupancy=[held("P1", 0, 100)])
    results = [graphops.solve(waits, method="milp", max_routes=count) for count in (1, 2)]
    assert [(r["status"], r["objective"], r["bound"]) for r in results] == [
        ("feasible", 120, None),
        ("optimal", 40, 40),
    ]
    result = graphops.solve(station(occupancy=[held("P1", 0, 1000)]), method="milp", max_routes=1)
    assert (result["status"], result["trains"][0]["status"]) == ("timeout", "undecided")
    assert "max_routes" in result["reason"]


def test_large_models_are_solved_in_another_process(monkeypatch):
    monkeypatch.setattr(effort, "SMALL_MODEL", -1)
    result = graphops.solve(station(occupancy=[held("P1", 0, 100)]), method="milp")
    assert (result["status"], result["objective"]) == ("optimal", 40)


def test_search_cut_short_at_any_step_claims_only_what_is_true(monkeypatch):
    # Circling R1, R2, R3 would dodge the occupations; with no track twice the train must wait on W instead.
    layout = "W:a-b:100 R1:b-c:100 R2:c-d:100 R3:d-b:100 E:c-e:100"
    occupancy = [
        held("W", 11, 200),
        held("R1", 25, 35),
        held("R2", 35, 45),
        held("R3", 45, 55),
        held("E", 0, 48),
    ]
    instance = station(layout, "", [*occupancy, held("R3", 0, 25)], max_entry_delay=300)
    steps_left = 0

    def spend(self, steps=1):
        nonlocal steps_left
        steps_left -= 1
        if steps_left < 0:
            raise effort.BudgetExhausted

    monkeypatch.setattr(effort.SearchBudget, "spend", spend)
    statuses = set()
    for steps in range(150):
        steps_left = steps
        result = graphops.solve(instance)
        statuses.add(result["status"])
        assert result["trains"][0]["status"] != "blocked"
        assert result["bound"] is None or result["bound"] <= 230
        assert result["status"] != "optimal" or result["objective"] == 230
        assert result["status"] != "timeout" or "time ran out" in result["reason"]
    assert statuses == {"timeout", "feasible", "optimal"}


@both_methods
def test_no_time_at_all(method):
    result = graphops.solve(station(), method=method, time_limit=1e-9)
    assert (result["status"], result["undecided"], result["blocked"]) == ("timeout", 1, 0)


def test_written_model_has_the_same_optimum(tmp_path):
    import highspy

    instance = station(occupancy=[held("P1", 0, 100), held("E", 0, 70)], arrival=7, length=150)
    result = graphops.solve(instance, write_model=tmp_path / "route.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "route.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(result["objective"]) == 80


def test_search_loads_no_solver():
    code = "import graphops, json, sys; graphops.solve(json.loads(sys.argv[1])); print(*sys.modules)"
    blocked = json.dumps(station(occupancy=[held("W", 0, 9)]))
    loaded = subprocess.check_output([sys.executable, "-c", code, blocked], text=True).split()
    assert "graphops.kinds.station.routing.reasons" in loaded
    assert not {"pyomo", "numba", "numpy", "highspy"} & set(loaded)


@pytest.mark.parametrize("settings", [{}, {"time_unit": "h", "start": "2026-03-11 23:58"}])
def test_csv_occupancy_is_the_next_input(tmp_path, graphops_cli, settings):
    occupancy = [held("P1", "-20s", "14.25s", "=1+1"), {"track": "E", "start": "25:00", "end": "26:00"}]
    both = station(occupancy=occupancy, id="-1", max_speed=37, length=130) | {"buffer": "2s"} | settings
    first, second = both["trains"][0], both["trains"][0] | {"id": "G", "max_entry_delay": "5min"}
    (tmp_path / "first.json").write_text(json.dumps(both | {"trains": [first]}))
    assert graphops_cli("station-route", tmp_path / "first.json", "--csv", tmp_path / "out").returncode == 0
    following = both | {"occupancy": str(tmp_path / "out" / "occupancy.csv"), "trains": [second]}
    assert [row.train for row in graphops.load(following).occupancy] == ["=1+1", None, "-1", "-1", "-1"]
    in_turn = graphops.solve(both | {"trains": [first, second]})["trains"][1]
    assert in_turn["entry_delay"] > 0
    assert graphops.solve(following)["objective"] == pytest.approx(in_turn["exit_time"], abs=1e-8)
