"""In every kind that has a MILP, `--threads` reaches HiGHS and the result counts the models solved."""

import pytest

from graphops.core.kinds import KINDS
from graphops.solvers.drivers.installed.highs import Highs
from tests.cli.support import cli
from tests.paths import ROOT

__all__ = ["cli"]

WITH_MILP = [name for name, kind in KINDS.items() if kind.model]


@pytest.mark.parametrize("kind", WITH_MILP)
def test_threads_and_the_count_of_models(cli, monkeypatch, kind):
    def in_this_process(job, *args, control):
        answers = []
        answers.append(job(answers.append, control, *args))
        return (answer for answer in answers if answer is not None)

    def spying(driver, seconds):
        threads.append(driver.highs.getOptionValue("threads")[1])
        return solve(driver, seconds)

    threads, solve = [], Highs.solve
    monkeypatch.setattr(Highs, "solve", spying)
    for module in ("solvers.workers", "kinds.crossings.knapsack.solver"):
        monkeypatch.setattr(f"graphops.{module}.stream_isolated", in_this_process)
    case = ROOT / ("instances/route-risk/starter" if kind == "route-risk" else f"tests/cases/{kind}/case-01")
    ran = cli(KINDS[kind].command, case, "--method", "milp", "--threads", 3)
    assert (ran.code, set(threads), ran.json["run"]["milps_solved"]) == (0, {3}, len(threads))
