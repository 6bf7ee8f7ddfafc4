"""A program written against the API of format version 2. It runs in this folder, and must never be edited."""

import json
from pathlib import Path

import graphops

day = graphops.load("schedule/day")
assert (day.kind, "synthetic" in day.name) == ("schedule", True)
for name in ("result", "replan-3", "window", "window-replan"):
    assert graphops.verify(day, Path(f"schedule/day/{name}.json"))["valid"]

stored = json.loads(Path("schedule/day/result.json").read_text(encoding="utf-8"))
by_flow = graphops.solve(day, method="milp", formulation="flow", time_limit=50)
assert (by_flow["version"], by_flow["shortfall"]) == (stored["version"], stored["shortfall"])
assert abs(by_flow["objective"] - stored["objective"]) < 1e-6

orders = {
    "kind": "schedule",
    "version": 2,
    "horizon": "12:00",
    "weights": {"moving": 1, "lateness": 2},
    "legs": [
        {"id": "L1", "trip": "1", "from": "A", "to": "B", "depart": 60, "arrive": 120, "capacity": 10},
        {"id": "L2", "trip": "2", "from": "A", "to": "B", "depart": 180, "arrive": 240, "capacity": 10},
    ],
    "cargo": [{"id": "flour", "origin": "A", "destination": "B", "ready": 0, "weight": 8, "due": "02:30"}],
}
first = graphops.solve(orders)
assert (first["cargo"][0]["legs"], first["late"]) == (["L1"], 0)

disrupted = orders | {"replan": {"plan": first, "now": 30, "events": [{"trip": "1", "cancel": True}]}}
plan = graphops.solve(disrupted)
assert (plan["cargo"][0]["legs"], plan["cargo"][0]["lateness"], plan["changed"]) == (["L2"], 90, 1)
assert (plan["changes"][0]["old_legs"], plan["changes"][0]["cause"]) == (["L1"], "own_train")
assert graphops.verify(orders, plan)["valid"]

urgent = orders | {"cargo": [orders["cargo"][0] | {"deadline": "03:00"}]}
verdict = graphops.verify(urgent, {"cargo": [{"id": "flour", "legs": ["L2"]}]})
assert (verdict["status"], verdict["violations"][0]["rule"]) == ("invalid", "deadline")

assert graphops.solve("station-route/best-order", order="best")["routed"] == 2
assert graphops.solve("station-route/best-order", order="given")["routed"] == 1

try:
    graphops.load(orders | {"cargo": [orders["cargo"][0] | {"priority": "whenever"}]})
except graphops.InputError as error:
    assert "whenever" in error.problems[0].message
else:
    raise AssertionError("a bad priority was accepted")
