"""What a re-plan tells a dispatcher."""

import pytest

from graphops import solve, verify
from tests.kinds.network.replanning.line import OLD, line, lot, plan, replan


def change(result):
    (only,) = result["changes"]
    assert result["changed"] == 1
    return only["id"], only["cause"], only["train"]


def test_with_no_event_nothing_changes_and_a_change_costs_a_twentieth_of_a_mean_itinerary():
    result = solve(replan(15))
    assert {each["id"]: each["legs"] for each in result["cargo"]} == OLD
    assert (result["changed"], result["objective"]) == (0, 105)
    assert result["replan"]["change_cost"] == pytest.approx(0.05 * 105 / 2)


@pytest.mark.parametrize(("change_cost", "changed"), [(39, 1), (41, 0)])
def test_a_lot_changes_only_if_it_gains_more_than_the_change_cost(change_cost, changed):
    result = solve(replan(15, plan=plan(X=["1a", "1b", "4a"]), change_cost=change_cost))
    assert [each["cause"] for each in result["changes"]] == ["improved"] * changed


def test_a_cancelled_train_sets_its_cargo_down_even_where_it_may_not_unload():
    result = solve(replan(15, {"trip": "1", "cancel": "yes"}, legs={"1a": {"unload": "no"}}))
    assert lot(result, "X")["legs"] == ["1a", "3b", "4a"]
    assert change(result) == ("X", "own_train", "1")
    assert result["changes"][0]["detail"] == "train 1 is cancelled from B"
    assert (result["changes"][0]["old_legs"], result["changes"][0]["old_arrival"]) == (OLD["X"], 60)


def test_a_delay_breaks_a_connection_and_the_deadline_is_waived():
    result = solve(replan(15, {"trip": "1", "delay": 6}, x={"deadline": 70, "priority": "high"}))
    assert change(result) == ("X", "missed_connection", "2")
    why = "it misses train 2 from C at 00:50: train 1 arrives at 00:46, and a change takes 5 min"
    assert result["changes"][0]["detail"] == why
    assert (lot(result, "X")["limits_waived"], lot(result, "X")["lateness"]) == (True, 30)
    assert (result["shortfall"], result["late"], result["waived"], result["refused"]) == (6, 1, 1, 0)


def test_a_lot_makes_room_for_a_weightier_one_unless_it_is_pinned():
    cancelled, lots = {"trip": "1", "cancel": "yes"}, {"x": {"priority": 9}, "y": {"weight": 5}}
    causes = {
        each["id"]: (each["cause"], each["train"]) for each in solve(replan(0, cancelled, **lots))["changes"]
    }
    assert causes == {"X": ("own_train", "1"), "Y": ("made_room", "3")}
    assert lot(solve(replan(0, cancelled, pin=["Y"], **lots)), "Y")["legs"] == OLD["Y"]


def test_a_pin_that_cannot_hold_is_dropped():
    result = solve(replan(0, {"trip": "2", "cancel": "yes"}, pin=["X", "Y"]))
    assert result["replan"]["pin"] == ["Y"]
    assert any('pin on cargo "X" is dropped' in warning for warning in result["warnings"])


def test_a_pinned_lot_that_loses_its_room_on_the_way_is_stranded_and_stays_promised():
    both = {"destination": "D", "ready": 0, "priority": 2}
    old, cut = plan(Y=OLD["X"]), {"trip": "2", "capacity": 6}
    result = solve(replan(30, cut, y=both, plan=old, pin=["X", "Y"]))
    assert (lot(result, "X")["status"], lot(result, "X")["legs"]) == ("stranded", ["1a", "1b"])
    assert (result["shortfall"], result["refused"], result["stranded"]) == (10, 1, 1)
    again = solve(line(y=both, replan={"plan": result, "now": 35}))
    assert lot(again, "X")["status"] != "stranded"
    assert all(old["promised"] for old in again["replan"]["old_plan"])


def test_a_new_order_does_not_push_out_an_equal_one_that_is_promised():
    instance = replan(0, x={"deadline": 60}, change_cost=0)
    instance["cargo"].append(instance["cargo"][0] | {"id": "new", "ready": 10})
    result = solve(instance)
    assert (lot(result, "X")["legs"], lot(result, "new")["status"]) == (OLD["X"], "refused")


def test_the_next_replan_keeps_events_pins_and_change_cost_and_needs_no_flags_to_verify():
    first = solve(replan(15, {"trip": "2", "cancel": "yes"}, pin=["Y"], change_cost=7))
    second = solve(line(replan={"plan": first, "now": 42, "events": [{"trip": "4", "delay": 10}]}))
    record = second["replan"]
    assert [(event["trip"], event["at"]) for event in record["events"]] == [("2", 15), ("4", 42)]
    assert (record["pin"], record["change_cost"], second["changed"]) == (["Y"], 7, 0)
    assert lot(second, "X")["arrival"] == 110
    for instance in (line(), replan(15, {"trip": "2", "cancel": "yes"}, pin=["Y"], change_cost=7)):
        verdict = verify(instance, second)
        assert (verdict["valid"], verdict["differences"], verdict["objective"]) == (True, [], 155)


def around_works():
    """C–D is closed from 00:30 to 01:20, which stops train 2."""
    closed = {"window": {"start": 30, "end": 80}, "closed_sections": [{"from": "D", "to": "C"}]}
    return plan(X=["1a", "1b", "4a"]) | closed | {"kind": "network-window"}


def test_the_works_of_a_window_stay_closed_through_every_replan():
    first = solve(replan(15, plan=around_works()))
    second = solve(line(replan={"plan": first, "now": 20}))
    assert (first["changed"], second["changed"], lot(second, "X")["arrival"]) == (0, 0, 100)
    assert verify(line(), second)["differences"] == []
    through = second | {"cargo": plan()["cargo"]}
    assert [broken["rule"] for broken in verify(line(), through)["violations"]] == ["cancelled"]


def test_a_delay_can_take_a_train_clear_of_the_works_or_into_them():
    clear = solve(replan(15, {"trip": "2", "delay": 30}, plan=around_works()))
    assert lot(clear, "X")["legs"] == OLD["X"]
    later = around_works() | plan() | {"window": {"start": 61, "end": 85}}
    (stopped,) = solve(replan(15, {"trip": "2", "delay": 5}, plan=later))["changes"]
    assert (stopped["cause"], stopped["detail"]) == ("own_train", "the works stop train 2 at C")
