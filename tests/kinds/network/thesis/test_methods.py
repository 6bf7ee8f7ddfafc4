"""`milp`, `decompose` and `sequential` against exhaustive search."""

import random

import pytest

from graphops import InputError, load
from graphops.core.control import Control
from graphops.kinds.network import methods
from graphops.kinds.network.thesis import sequential
from graphops.kinds.network.thesis.rolling import cost_to_go
from graphops.kinds.network.thesis.rolling import solve as decompose
from graphops.kinds.network.windows.programme import Programme
from tests.kinds.network.brute import best, closed_by, tiny_instance, window_starts
from tests.kinds.network.in_process import (
    WHOLE,
    any_options,
    by_flow,
    by_rolling,
    by_stages,
    checked,
    for_stages,
    rolling_steps,
)

LOT = {"id": "C", "origin": "A", "destination": "C", "ready": 0, "weight": 1}


@pytest.mark.parametrize("window", [False, True])
@pytest.mark.parametrize("seed", range(50))
def test_milp_is_optimal_or_proves_that_someone_must_be_refused(seed, window):
    instance = for_stages(seed, window)
    (refused, objective), answer = best(instance), by_stages(instance)
    assert answer.status == ("infeasible" if refused else "optimal")
    if not refused:
        assert checked(instance, answer) == (0, pytest.approx(objective))
        assert answer.bound <= objective + 1e-9


@pytest.mark.parametrize("seed", range(150))
def test_one_group_in_one_period_is_exact(seed):
    instance = load(tiny_instance(seed, lenient=seed % 4 > 0)).with_options(**WHOLE)
    (refused, objective), answer = best(instance), by_rolling(instance)
    found = checked(instance, answer)
    if refused:
        assert found[0] >= refused and (answer.status, answer.bound) == ("feasible", None)
    else:
        assert (answer.status, found) == ("optimal", (0, pytest.approx(objective)))


@pytest.mark.parametrize("seed", range(150))
def test_every_rolling_plan_is_valid_wherever_it_stops(seed):
    instance = load(tiny_instance(seed)).with_options(**any_options(seed))
    closed = frozenset(random.Random(seed).sample(range(len(instance.legs)), 2))
    services, steps = rolling_steps(instance, closed)
    fewest, least = best(instance, closed)
    for stop in range(len(steps) + 1):
        answer = decompose.gather(services, steps[:stop], Control())
        refused, objective = checked(instance, answer)
        assert (refused, objective + 1e-9) >= (fewest, least)
        assert all(closed.isdisjoint(rows or ()) for rows in answer.itineraries)
        assert answer.status != "optimal" or (refused, objective) == (fewest, pytest.approx(least))


def test_the_compiled_cost_to_go_gives_the_same_plans(monkeypatch):
    instances = [load(tiny_instance(seed)).with_options(**any_options(seed)) for seed in range(20)]
    interpreted = list(map(by_rolling, instances))
    monkeypatch.setattr(cost_to_go, "_WORTH_COMPILING", 0)
    assert list(map(by_rolling, instances)) == interpreted


def line(*legs, cargo, **keys):
    columns = ("id", "from", "to", "depart", "arrive")
    rows = [dict(zip(columns, leg, strict=True)) | {"capacity": 10} for leg in legs]
    usual = {"origin": "A", "destination": "C", "ready": 0, "weight": 10}
    lots = [usual | {"id": f"C{n}"} | lot for n, lot in enumerate(cargo)]
    return load({"kind": "schedule", "horizon": 100, "legs": rows, "cargo": lots, **keys})


def test_earlier_periods_stay_fixed():
    # By time 50 the ride to B looks best, but the fast leg from B left at 0, and the next is slow.
    legs = [("ab", "A", "B", 10, 20), ("fast", "B", "C", 0, 5), ("slow", "B", "C", 60, 95)]
    instance = line(*legs, ("ac", "A", "C", 55, 75), cargo=[{}])
    assert by_rolling(instance).itineraries == [(3,)]
    assert by_rolling(instance.with_options(periods=2)).itineraries == [(0, 2)]


def test_acceleration_withholds_distant_legs():
    # B is 30 from A: within 100 / 3 but not 100 / 4.
    instance = line(("ab", "A", "B", 0, 30), ("bc", "B", "C", 30, 40), cargo=[{}])
    assert by_rolling(instance.with_options(acceleration=3)).itineraries == [(0, 1)]
    assert by_rolling(instance.with_options(acceleration=4)).itineraries == [(0,)]


@pytest.mark.parametrize(
    ("options", "plan"),
    [
        ({"group_by": "od"}, [(1,), (0,)]),
        ({"group_by": "od", "group_size": 1}, [(0,), None]),
        ({"group_by": "none", "group_size": 1}, [(0,), None]),
        ({"group_by": "ready"}, [(1,), (0,)]),
    ],
)
def test_groups_decide_who_chooses_first(options, plan):
    cargo = [{"ready": 5}, {"ready": 0, "max_wait": 10}]
    instance = line(("early", "A", "C", 10, 20), ("late", "A", "C", 50, 60), cargo=cargo)
    assert by_rolling(instance.with_options(**options)).itineraries == plan


def test_a_group_that_cannot_be_placed_is_retried_one_by_one():
    instance = line(("ac", "A", "C", 10, 20), cargo=[{"max_wait": 10}, {"max_wait": 10}, {}])
    assert by_rolling(instance).itineraries == [(0,), None, ()]


@pytest.mark.parametrize("seed", range(60))
def test_sequential_hits_the_fewest_cargo_and_is_valid(seed):
    instance = load(tiny_instance(seed, window=True)).with_options(
        **(WHOLE if seed % 2 else any_options(seed))
    )
    first = by_rolling(instance)
    answer, _ = sequential.solve(
        Programme(instance), Control(), lambda _, closed: by_rolling(instance, closed)
    )

    def hit(start):
        return sum(not closed_by(instance, start).isdisjoint(rows or ()) for rows in first.itineraries)

    assert hit(answer.starts[0]) == min(map(hit, window_starts(instance)))
    (refused, objective), (fewest, least) = checked(instance, answer), best(instance)
    assert (refused, objective + 1e-9) >= (fewest, least)
    assert answer.bound is None or answer.bound <= least + 1e-9
    assert answer.status != "optimal" or (refused, objective) == (fewest, pytest.approx(least))


@pytest.mark.parametrize("seed", range(10))
def test_sequential_has_a_valid_plan_when_interrupted(seed):
    instance, control = load(tiny_instance(seed, window=True, lenient=True)), Control()

    def plan_then_interrupt(_, closed):
        control.interrupt.set()
        return by_rolling(instance, closed)

    assert (
        checked(instance, sequential.solve(Programme(instance), control, plan_then_interrupt)[0])[0]
        >= best(instance)[0]
    )


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"version": 2, "cargo": [LOT | {"deadline": 20}]}, "does not take deadlines"),
        ({"min_dwell": 5}, "trips together with dwell limits"),
        ({"nodes": [{"id": "B", "max_dwell": 50}]}, "trips together with dwell limits"),
        ({"weights": {"transfers": 1}}, "trips together with a transfers weight"),
    ],
)
def test_stages_declines_what_it_cannot_state(keys, message):
    hops = [("ab", "A", "B", 0), ("bc", "B", "C", 10)]
    legs = [
        {"id": k, "from": a, "to": b, "depart": t, "arrive": t, "capacity": 1, "trip": "T"}
        for k, a, b, t in hops
    ]
    instance = load({"kind": "schedule", "horizon": 50, "max_legs": 2, "legs": legs, "cargo": [], **keys})
    with pytest.raises(InputError, match=message):
        methods.check_method(instance.with_options(method="milp", formulation="stages"))
    assert methods.formulation_of(instance) == "flow"


def test_stages_declines_a_model_too_big_to_build():
    instance = line(*((f"L{k}", "AB"[k % 2], "C", 0, 1) for k in range(1300)), cargo=[{}] * 1000, max_legs=2)
    with pytest.raises(InputError, match="too big to build: 1,000 cargo × 2 stages × 1,300 legs"):
        methods.build_model(instance.with_options(formulation="stages"))


@pytest.mark.parametrize("horizon", [1e4, 1e7, 1e9])
def test_a_connection_missed_by_a_hair_does_not_leak_through_big_m(horizon):
    middle = horizon / 2
    legs = [("ab", "A", "B", 0, middle + 0.001), ("missed", "B", "C", middle, middle + 1)]
    instance = line(
        *legs, ("next", "B", "C", middle + 100, middle + 200), cargo=[{}], horizon=horizon, max_legs=2
    )
    assert by_stages(instance).itineraries == [(0, 2)]


@pytest.mark.parametrize("method", [by_stages, by_flow, by_rolling])
def test_a_load_over_by_a_hair_does_not_leak(method):
    cargo = [{"weight": 5}, {"weight": 5.0000001}]
    instance = line(("one", "A", "C", 0, 10), ("two", "A", "C", 20, 30), cargo=cargo, max_legs=1)
    assert checked(instance, method(instance)) == (0, 40)


@pytest.mark.parametrize("method", [by_stages, by_flow, by_rolling])
def test_no_cargo_and_no_legs_to_ride(method):
    instance = line(("gone", "A", "C", -20, -10), cargo=[], max_legs=1).with_options(**WHOLE)
    assert (method(instance).status, method(instance).itineraries) == ("optimal", [])
    instance = line(("gone", "A", "C", -20, -10), cargo=[{}], max_legs=1).with_options(**WHOLE)
    assert (method(instance).status, method(instance).itineraries) == ("optimal", [()])
