import pytest

import graphops
from graphops.core.kinds import KINDS
from graphops.kinds.station import effort
from tests.kinds.station import brute
from tests.kinds.station.stations import held, works

both_methods = pytest.mark.parametrize("method", ["auto", "milp"])
BUSY = [held("A", 10, 20, "P"), held("A", 20, 30, "Q"), held("A", 60, 70, "R"), held("A", 80, 90, "R")]


@both_methods
def test_counts_differ_by_objective(method):
    # P and Q touch, so they are one period but two trains; R is one train but two periods.
    periods = graphops.solve(works(BUSY, objective="fewest-occupations", duration=55), method=method)
    assert (periods["window"], periods["trains_hit"]) == ({"start": 0, "end": 60}, ["P", "Q"])
    trains = graphops.solve(works(BUSY, duration=55), method=method)
    assert (trains["window"], trains["occupations_hit"]) == ({"start": 30, "end": 100}, BUSY[2:])
    assert periods["objective"] == trains["objective"] == 1


@both_methods
def test_decimal_times_that_touch(method):
    # In binary, 0.3 - 0.1 is less than 0.2.
    instance = works([held("A", 0, 0.1), held("A", 0.3, 100, "Q")], duration=0.2)
    assert graphops.solve(instance, method=method)["objective"] == 0


@both_methods
@pytest.mark.parametrize(
    ("instance", "words"),
    [
        (works(BUSY, objective="longest", duration=31), "at most 00:30, from 00:30 to 01:00"),
        (works(BUSY, earliest=10, latest=30), "never all free"),
        (works(BUSY, duration=50, earliest=60), "no room for a window of 00:50"),
    ],
)
def test_no_window(instance, words, method):
    result = graphops.solve(instance, method=method)
    assert result["status"] == "infeasible" and words in result["reason"]


def test_large_models_are_solved_in_another_process(monkeypatch):
    monkeypatch.setattr(effort, "SMALL_MODEL", -1)
    assert graphops.solve(works(BUSY, duration=55), method="milp")["window"] == {"start": 30, "end": 100}


@both_methods
def test_no_time_at_all(method):
    assert graphops.solve(works(BUSY, duration=55), method=method, time_limit=1e-9)["status"] == "timeout"


@pytest.mark.parametrize(("window", "optimum"), [({}, 30), ({"duration": 75}, 2)])
def test_written_model_has_the_same_optimum(tmp_path, window, optimum):
    import highspy

    result = graphops.solve(works(BUSY, **window), write_model=tmp_path / "window.lp")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "window.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(result["objective"]) == optimum


def test_any_number_of_alternatives_may_be_asked_for():
    assert len(graphops.solve(works(BUSY), alternatives=10**30)["alternatives"]) == 3


def test_summary_and_tables():
    kind, instance = KINDS["station-window"], graphops.load(works(BUSY, duration=25, earliest=5))
    result = kind.part("result").model_validate(graphops.solve(instance, alternatives=1))
    assert kind.part("presenter").summary(instance, result).headline.startswith("Close from 00:30 to 01:00")
    assert kind.part("presenter").tables(instance, result)[0].rows == [
        (1, "00:30", "01:00", "00:30", 0, ""),
        (2, "01:00", "01:40", "00:40", 1, "R"),
    ]


@pytest.mark.parametrize(("method", "seeds"), [("auto", 600), ("milp", 60)])
def test_window_and_alternatives(method, seeds):
    impossible = 0
    for seed in range(seeds):
        instance = brute.random_works(seed)
        expected = brute.ranked_windows(instance)
        result = graphops.solve(instance, method=method, alternatives=40)
        assert result["status"] == ("optimal" if expected else "infeasible"), seed
        found = [{"objective": result["objective"], **result["window"]}] if expected else []
        found += result["alternatives"]
        assert [(each["objective"], each["start"], each["end"]) for each in found] == expected, seed
        assert result["warnings"] == [], seed
        impossible += not expected
    assert 0 < impossible < seeds / 3


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_no_false_proof_with_times_far_apart(method):
    for seed in range(81, 108, 2):
        instance, late = brute.random_works(seed), 10**12
        window, buffer = instance["window"], instance["buffer"]
        occupancy = [
            row | {"start": row["start"] + late, "end": row["end"] + late} for row in instance["occupancy"]
        ]
        # Many trains hold the tracks until the window may start, so nothing is gained before it.
        before = {"start": 0, "end": late + window["earliest"] - buffer}
        walled = occupancy + [before | {"track": "A"}] * 20
        far = instance | {
            "horizon": late + 40,
            "window": window | {"earliest": 0, "latest": late + window["latest"]},
        }
        if window["objective"] != "fewest-occupations":
            expected = [each[0] for each in brute.ranked_windows(instance)[:1]] or [None]
            result = graphops.solve(far | {"occupancy": walled}, method=method)
            assert [result["objective"]] == expected, seed
