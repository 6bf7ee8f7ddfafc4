"""A program written against the API of format version 1. It runs in this folder, and must never be edited."""

import json
from pathlib import Path

import graphops
from graphops import GraphopsError, InputError, SolverError

assert isinstance(graphops.__version__, str)
assert issubclass(InputError, GraphopsError)
assert issubclass(SolverError, GraphopsError)

instance = graphops.load(source=Path("schedule/stage-model"))
assert instance.kind == "schedule"
assert "synthetic" in instance.name

result = graphops.solve(instance=instance, method="milp", time_limit=50, gap=1e-6, seed=1, threads=1)
stored = json.loads(Path("schedule/stage-model/result.json").read_text(encoding="utf-8"))
assert (result["version"], result["status"]) == (1, "optimal")
assert abs(result["objective"] - stored["objective"]) < 1e-6
assert result["run"]["method"] == "milp"
assert graphops.verify(instance=instance, result=result)["valid"]
assert graphops.verify("schedule/stage-model/instance.yaml", "schedule/stage-model/result.json")["valid"]

inline = {
    "kind": "schedule",
    "version": 1,
    "horizon": "12:00",
    "legs": [{"id": "L1", "from": "A", "to": "B", "depart": 60, "arrive": "02:00", "capacity": 10}],
    "cargo": [{"id": "flour", "origin": "A", "destination": "B", "ready": 0, "weight": 8, "due": "soon"}],
}
plan = graphops.solve(inline, method="decompose", periods=1, acceleration=0, group_by="none")
assert (plan["objective"], plan["refused"], plan["cargo"][0]["legs"]) == (120, 0, ["L1"])

heavier = inline | {"cargo": [inline["cargo"][0] | {"weight": 11}]}
verdict = graphops.verify(heavier, {"cargo": [{"id": "flour", "legs": ["L1"]}]})
assert (verdict["status"], verdict["violations"][0]["rule"]) == ("invalid", "capacity")

try:
    graphops.load(inline | {"horizon": "noon"})
except InputError as error:
    [problem] = error.problems
    assert (problem.column, problem.file, problem.line) == ("horizon", None, None)
    assert "noon" in problem.message
else:
    raise AssertionError("a bad horizon was accepted")
