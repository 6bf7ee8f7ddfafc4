import csv
import json

import pytest

import graphops
from graphops.core.kinds import KINDS
from graphops.kinds.crossings.report import tables as crossing_invest
from tests.kinds.crossings.oracle import close, one_train_each
from tests.paths import ROOT

STARTER = ROOT / "instances" / "crossing-invest" / "starter"


def test_solve_then_edit_then_verify(graphops_cli, tmp_path):
    output = tmp_path / "plan.json"
    solved = graphops_cli("crossing-invest", STARTER, "--frontier", 3, "-o", output, "--csv", tmp_path)
    assert solved.returncode == 0, solved.stderr
    result = json.loads(output.read_text())
    assert result["objective"] == close(json.loads((STARTER / "expected.json").read_text())["objective"])
    with (tmp_path / "frontier.csv").open(encoding="utf-8-sig") as table:
        assert [float(row["budget"]) for row in csv.DictReader(table)] == [0, 725_000, 1_450_000]

    result["plan"][0]["system"] = "gates"
    output.write_text(json.dumps(result))
    checked = graphops_cli("verify", STARTER, output)
    assert checked.returncode == 1
    assert "130000 over the budget" in checked.stdout


@pytest.mark.parametrize(
    ("budget", "headline"),
    [
        (0, "The plan changes no crossing: expected collisions stay at 1."),
        (1234567.89, "Upgrade 1 of 1 crossings for 1,234,567.89: expected collisions go from 1 to 1e-12."),
    ],
)
def test_the_summary_gives_the_answer(budget, headline):
    instance = graphops.load(one_train_each([(1, 1234567.89, 1e-12)], budget))
    result = KINDS["crossing-invest"].part("result").model_validate(graphops.solve(instance, frontier=2))
    summary = crossing_invest.summary(instance, result)
    assert summary.headline == headline
    for sheet in (*summary.sheets, *crossing_invest.tables(instance, result)):
        assert all(len(row) == len(sheet.columns) for row in sheet.rows)
