"""A search that the clock cut short says so, in every kind."""

import json

import pytest

from graphops.core.control import MORE_TIME
from graphops.core.kinds import KINDS, Kind
from graphops.schema.instance import Options
from graphops.schema.result import Optimisation
from graphops.solving import unproven_warning
from tests.paths import CASES


@pytest.mark.parametrize(
    ("gap", "options", "time_used", "ending"),
    [
        (0.2, {}, 1.0, f"20.0%, so a much better plan may exist; {MORE_TIME}"),
        (0.2, {}, 0.01, "may exist"),
        (0.2, {"method": "decompose"}, 0.01, "; use --method auto"),
        (0.2, {"method": "decompose"}, 1.0, f"; use --method auto, or {MORE_TIME}"),
        (None, {}, 0.9, f"at its time limit, and a better plan may exist; {MORE_TIME}"),
        (0.0, {}, 0.9, MORE_TIME),
        (None, {"method": "decompose"}, 0.1, None),
        (0.2, {"gap": 0.25}, 1.0, None),
        (0.01, {}, 1.0, None),
    ],
)
def test_only_advice_that_can_help_is_given(gap, options, time_used, ending):
    result = Optimisation(kind="any", status="feasible", objective=10, gap=gap)
    warning = unproven_warning(result, Options(**options), time_used)
    assert warning.endswith(ending) if ending else warning is None


@pytest.mark.parametrize(
    "kind", ["schedule", "network-window", "station-route", "station-window", "crossing-invest"]
)
def test_a_wide_gap_at_the_limit_suggests_more_time_once(cli, monkeypatch, kind):
    part = Kind.part

    def cut_short(instance, control):
        result = part(KINDS[kind], "solve")(instance, control)
        control.started -= control.time_limit
        return result.model_copy(update={"status": "feasible", "gap": 0.5})

    stand_ins = {"solve": cut_short, "verify": None}
    monkeypatch.setattr(Kind, "part", lambda self, role: stand_ins.get(role, part(self, role)))
    ran = cli(KINDS[kind].command, CASES / kind / "case-01")
    assert (ran.code, ran.err.count(MORE_TIME)) == (0, 1)
    assert "a gap of 50.0%" in ran.json["warnings"][-1]


def test_cargo_not_placed_fails_strict_in_run_too(cli, tmp_path):
    case = CASES / "schedule/case-01"
    assert cli("run", case, "-o", tmp_path, "--strict").code == 0
    result = json.loads((tmp_path / "result.json").read_text())
    result["cargo"][0]["reason_code"] = "not_placed"
    (tmp_path / "result.json").write_text(json.dumps(result))
    assert cli("run", case, "-o", tmp_path, "--strict").code == 3
