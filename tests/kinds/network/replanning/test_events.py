"""What events do to the timetable, and which are refused."""

import random

import pytest

from graphops import InputError, load, solve, verify
from graphops.kinds.network.check.timetable import Timetable
from graphops.kinds.network.model import NetworkModel
from graphops.kinds.network.results.notices import event_warnings
from tests.kinds.network.brute import legs_after_events
from tests.kinds.network.replanning.line import line, plan, replan


def train_1(instance):
    legs = NetworkModel(load(instance)).timetable
    return [None if legs.cancelled[row] else (legs.depart[row], legs.arrive[row]) for row in range(2)]


def cancelled_rows(instance):
    return set(NetworkModel(load(instance)).timetable.cancelled.nonzero()[0])


def warnings_of(instance):
    network = NetworkModel(load(instance))
    return "\n".join(event_warnings(network, network.terms))


@pytest.mark.parametrize(
    ("now", "events", "times"),
    [
        (0, [{"trip": 1, "delay": 7}], [(17, 27), (32, 47)]),
        (15, [{"trip": 1, "delay": 7}], [(10, 27), (32, 47)]),
        (22, [{"trip": 1, "delay": 7}], [(10, 20), (32, 47)]),
        (0, [{"leg": "1a", "delay": 7}], [(17, 27), (32, 47)]),
        (0, [{"leg": "1b", "delay": 7}], [(10, 20), (32, 47)]),
        (0, [{"trip": 1, "delay": 30}, {"trip": 1, "delay": 7}], [(17, 27), (32, 47)]),
        (30, [{"trip": 1, "delay": 30, "at": 0}, {"trip": 1, "delay": 0}], [(30, 40), (40, 55)]),
        (0, [{"trip": 1, "delay": 30}, {"leg": "1b", "delay": 5}], [(40, 50), (50, 65)]),
        (15, [{"trip": 1, "cancel": "yes"}], [(10, 20), None]),
        (15, [{"trip": 1, "cancel": "yes", "at": 10}], [None, None]),
        (15, [{"trip": 1, "delay": 9, "at": 0}, {"trip": 1, "cancel": "yes"}], [None, None]),
    ],
)
def test_times_after_events(now, events, times):
    assert train_1(replan(now, *events)) == times


def test_an_event_given_again_counts_once_in_its_last_place():
    long, short = {"trip": "1", "delay": 30}, {"trip": "1", "delay": 7}
    events = load(replan(0, long, short, long | {"at": 0})).replan_terms().events
    assert [(event.delay, event.at) for event in events] == [(7, 0), (30, 0)]


def test_a_train_number_names_its_run_nearest_in_time():
    numbers = {leg: {"train": "IC7"} for leg in ("1a", "1b", "3a", "3b")}
    instance = replan(44, {"trip": "IC7", "cancel": "yes"}, legs=numbers)
    assert cancelled_rows(instance) == {3, 4}
    assert 'is taken to be trip "1"' in warnings_of(replan(0, {"trip": "IC7", "cancel": "yes"}, legs=numbers))


def test_last_nights_run_of_a_train_is_pointed_out_while_it_has_yet_to_finish():
    night = {leg: {"trip": "3@yesterday", "train": "3"} for leg in ("1a", "1b")}
    cancelled = {"trip": "3", "cancel": "yes"}
    assert 'for another run, name "3@yesterday"' in warnings_of(replan(0, cancelled, legs=night))
    assert not warnings_of(replan(41, cancelled, legs=night))


def test_one_of_the_trips_that_an_import_joined_can_be_named():
    joined = {"1a": {"id": "007_1", "trip": "007+T2"}, "1b": {"id": "T2_1", "trip": "007+T2"}}
    instance = replan(0, {"trip": "T2", "cancel": "yes"}, legs=joined, plan=plan(X=[]))
    assert cancelled_rows(instance) == {1}


def test_a_train_that_was_due_out_is_taken_to_have_left_with_a_warning():
    warning = warnings_of(replan(15, {"trip": "1", "cancel": "yes"}))
    assert '"X" aboard' in warning and "--at" in warning
    assert not warnings_of(replan(15, {"trip": "1", "cancel": "yes"}, at=5))
    off_at_b = replan(30, {"trip": "1", "delay": 5}, plan=plan(X=["1a", "3b", "4a"]))
    assert 'no cargo aboard and "X" set down' in warnings_of(off_at_b)


def test_an_event_that_outlasts_the_horizon_gets_a_reminder():
    cancelled = {"trip": "4", "cancel": "yes"}
    assert "to the next plan too" in warnings_of(replan(0, cancelled, legs={"4a": {"runs_on": "yes"}}))
    assert not warnings_of(replan(0, cancelled))


def test_a_load_that_left_above_a_changed_capacity_gets_a_warning():
    assert "above its new capacity of 2" in warnings_of(replan(15, {"trip": "1", "capacity": 2, "at": 0}))


@pytest.mark.parametrize(
    ("instance", "message"),
    [
        (
            replan(0, {"trip": "11", "cancel": "yes"}),
            '"11" is no trip or train of the timetable; did you mean "1"',
        ),
        (replan(0, {"leg": "9z", "delay": 5}), "is not the id of any leg"),
        (replan(0, {"trip": "1", "leg": "1a", "delay": 5}), "both a trip and a leg"),
        (replan(0, {"delay": 5}), "no trip and no leg"),
        (replan(0, {"trip": "1"}), "exactly one of cancel, delay and capacity"),
        (replan(0, {"trip": "1", "cancel": "yes", "delay": 5}), "a row of its own"),
        (replan(0, {"trip": "1", "delay": -5}), "too small"),
        (replan(200), "outside the horizon"),
        (replan(-1), "outside the horizon"),
        (replan(0, pin=["Z"]), '"Z" is not the id of any cargo'),
        (replan(5, plan=plan() | {"replan": {"now": 6}}), "before 00:06, when the old plan was made"),
        (replan(0, plan={"cargo": [{"id": "Z", "legs": []}]}), "another instance"),
        (replan(0, plan=plan(X=["k1", "k2", "k3"])), "another instance"),
        (replan(0, plan={"cargo": [{"id": "X", "legs": ["1b", "2a"]}, {"id": "Z", "legs": []}]}), "another"),
        (replan(0, plan=plan(X=["2a", "1b"], Y=["4a"])), "another instance"),
        (replan(0, plan=plan() | {"kind": "station-route"}), "this is a station-route result"),
        (replan(0, plan=plan() | {"kind": "network-window"}), "needs its `window` and `closed_sections`"),
        (replan(0, plan={"status": "timeout", "cargo": []}), "no plan to start from"),
        (replan(0, plan={"cargo": plan()["cargo"] * 2}), "more than once"),
        (replan(0, plan={"cargo": [{"id": "X"}]}), "legs: is required"),
    ],
)
def test_what_cannot_be_replanned_is_an_input_error(instance, message):
    with pytest.raises(InputError, match=message):
        load(instance)


def test_another_days_plan_is_not_taken_for_todays_though_every_id_fits():
    yesterday = solve(line(start="2026-03-10 00:00"))
    assert load(line(start="2026-03-10 00:00", replan={"plan": yesterday, "now": 5})).replan
    with pytest.raises(InputError, match="another instance: it starts at 2026-03-10"):
        load(line(start="2026-03-09 00:00", replan={"plan": yesterday, "now": 5}))
    assert "start" in verify(line(start="2026-03-11 00:00"), yesterday)["differences"][0]


def test_an_at_that_dates_no_event_gets_a_warning():
    assert "changes nothing" in load(replan(15, at=5)).source.warnings[0]
    assert not load(replan(15, {"trip": "1", "delay": 5}, at=5)).source.warnings


def test_tables_may_have_changed_since_the_old_plan():
    instance = load(line(replan={"plan": plan(X=["1a", "gone", "2a"], Z=["3a"]), "now": 55}))
    assert NetworkModel(instance).lots.ridden[0] == (0,)
    misfit, withdrawn = instance.source.warnings
    assert 'leg "gone" is not in the timetable' in misfit
    assert "withdrawn" in withdrawn and '"Z"' in withdrawn


def portions_and_runs(rng):
    """Vehicles on one circuit that meet at some legs, each making several runs."""
    legs = []
    for trip in "PQR":
        for hop in range(rng.randrange(2), 6):
            together = rng.random() < 0.4
            depart = 30 * hop + (0 if together else rng.randrange(10))
            leg = {"id": f"{trip}{hop}", "from": "ABC"[hop % 3], "to": "BCA"[hop % 3], "capacity": 1}
            leg |= {"depart": depart, "arrive": depart + 15, "trip": trip, "run": f"{trip}{hop // 2}"}
            legs.append(leg | ({"coupled": f"hop{hop}"} if together else {}))
    return legs


def test_the_model_the_checker_and_brute_force_agree_on_portions_and_layovers():
    for seed in range(150):
        rng = random.Random(seed)
        legs, events = portions_and_runs(rng), []
        for _ in range(4):
            named = {"leg": rng.choice(legs)["id"]} if rng.random() < 0.8 else {"trip": rng.choice("PQR")}
            action = {"delay": rng.randrange(70)} if rng.random() < 0.8 else {"cancel": "yes"}
            events.append(named | action | {"at": rng.choice([0, rng.randrange(150)])})
        keys = {"kind": "schedule", "version": 3, "horizon": 200, "legs": legs, "cargo": []}
        instance = load(keys | {"replan": {"plan": {"cargo": []}, "now": 0, "events": events}})
        events = instance.replan_terms().events
        expected = {row: (leg.depart, leg.arrive) for row, leg in legs_after_events(instance, events).items()}
        for read in (NetworkModel(instance).timetable, Timetable(instance).after(events)):
            assert {
                row: (read.depart[row], read.arrive[row]) for row in (~read.cancelled).nonzero()[0]
            } == expected


def test_coupled_legs_must_run_together():
    with pytest.raises(InputError, match="coupled legs share both"):
        load(replan(0, legs={leg: {"coupled": "x"} for leg in ("1a", "3a")}) | {"version": 3})
