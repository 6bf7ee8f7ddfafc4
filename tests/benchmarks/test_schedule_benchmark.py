"""The comparison is only worth its figures if the peer is right and the verdicts can fail."""

import math
import sys
from dataclasses import replace

import pytest

from benchmarks.measure import measure
from benchmarks.peer.corridor import Pruner
from benchmarks.peer.flow import Flow
from benchmarks.peer.solvers import with_highs
from benchmarks.schedule.runs import Run
from benchmarks.schedule.tables import TENTH, report
from graphops import load
from graphops.core.control import Control
from graphops.kinds.network.answer import ScheduleAnswer
from graphops.kinds.network.model import NetworkModel
from graphops.kinds.network.thesis.journey import LegLists
from tests.kinds.network.brute import best, tiny_instance
from tests.kinds.network.in_process import checked


@pytest.mark.parametrize("width", [4, math.inf])
@pytest.mark.parametrize("seed", range(30))
def test_the_peer_obeys_the_rules_and_is_exact_when_nothing_is_pruned(seed, width):
    instance = load(tiny_instance(seed, lenient=True))
    services = LegLists(NetworkModel(instance))
    pruner, solutions = Pruner(services), []
    greedy = pruner.greedy(Control())
    corridors, whole = zip(*(pruner.corridor(row, width) for row in range(len(greedy))), strict=True)
    flow = Flow(services, corridors, greedy, refusal=1e5)
    with_highs(flow, 0.0, Control(), solutions.append, lambda _: None)
    found = checked(
        instance, ScheduleAnswer("feasible", list(map(services.as_rows, flow.plan(solutions[-1]))))
    )
    refused, objective = best(instance)
    assert (found[0], found[1] + 1e-9) >= (refused, objective)
    if all(whole) and None not in greedy:
        assert found == (0, pytest.approx(objective))


def verdict(target, *runs):
    lines = report({(run.instance, run.method): run for run in runs}).splitlines()
    return next(line for line in lines if line.startswith(f"| {target}")).split("|")[-2].strip()


LARGE = Run("schedule-large", "auto", 120, "feasible", 119, 230, 900, 3, objective=1000, refused=0, bound=995)


@pytest.mark.parametrize(
    "change", [{"bound": 989}, {"refused": 1}, {"seconds": 134}, {"peak_mb": 2100}, {"objective": None}]
)
def test_each_part_of_a_target_can_fail_it(change):
    assert verdict("schedule-large: a gap", LARGE) == "met"
    assert verdict("schedule-large: a gap", replace(LARGE, **change)) == "**not met**"


@pytest.mark.parametrize(("objective", "expected"), [(1000, "met"), (1001, "**not met**")])
def test_the_race_is_against_the_better_peer(objective, expected):
    peers = replace(LARGE, method="highs", seconds=120), replace(LARGE, method="cp-sat", objective=1100)
    tenth = replace(LARGE, method=TENTH, limit=12, seconds=12, objective=objective)
    assert verdict("schedule-large: the peer", tenth, *peers) == expected


def test_a_command_that_overruns_is_killed():
    measured = measure([sys.executable, "-c", "import time; time.sleep(600)"], kill_after=0.2)
    assert measured.killed == "time" and measured.exit_code != 0
