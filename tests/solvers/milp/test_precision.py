"""Costs that span many orders, against enumeration."""

import itertools
import math
import random

import numpy as np
import pyomo.environ as pyo
import pytest

from graphops.core.control import Control
from graphops.solvers.drivers import catalogue
from graphops.solvers.milp import MilpSettings, solve_model

LOTS, LEGS = 6, 4
SHAPES = ("dear leg", "dear overload", "all orders", "reward", "tiny", "heavy lot")


def assignment(seed, shape):
    """Lots on legs of limited room. Gives the model, the exact value of a plan, and the best of them."""
    draw = random.Random(seed)
    huge = 10.0 ** draw.choice([5, 7, 9, 11, 12, 13, 15])
    weights = [draw.randint(200, 500) for _ in range(LOTS)]
    room = [draw.randint(500, 1100) for _ in range(LEGS)]
    rates = [draw.uniform(1.5e-3, 2e-3) for _ in range(LEGS)]
    costs = [[weight * rate for rate in rates] for weight in weights]
    if shape == "dear leg":
        costs = [[*row[:-1], huge * row[-1]] for row in costs]
    elif shape == "all orders":
        costs = [[cost * huge ** draw.choice([-0.5, 0, 0, 0.5]) for cost in row] for row in costs]
    elif shape == "reward":
        costs[0][0] = -huge
    elif shape == "tiny":
        costs = [[*(cost / huge for cost in row[:-1]), 1.0] for row in costs]
    elif shape == "heavy lot":
        weights[0] = int(huge)
        room[0] += int(huge)
    constant = huge if shape == "reward" else 0.0
    sign = draw.choice([1, -1])

    model = pyo.ConcreteModel()
    model.rides = rides = pyo.Var(range(LOTS), range(LEGS), domain=pyo.Binary)
    model.overload = pyo.Var(range(LEGS), bounds=(0, None if shape == "dear overload" else 0))
    model.one_leg = pyo.Constraint(range(LOTS), rule=lambda _, lot: sum(rides[lot, :]) == 1)
    model.capacity = pyo.Constraint(
        range(LEGS),
        rule=lambda m, leg: (
            sum(w * rides[lot, leg] for lot, w in enumerate(weights)) <= room[leg] + m.overload[leg]
        ),
    )
    total = sum(costs[lot][leg] * x for (lot, leg), x in rides.items()) + constant
    total += huge * sum(model.overload.values()) if shape == "dear overload" else 0
    model.cost = pyo.Objective(expr=sign * total, sense=pyo.minimize if sign > 0 else pyo.maximize)

    def value(plan):
        loads = [0] * LEGS
        for lot, leg in enumerate(plan):
            loads[leg] += weights[lot]
        overload = sum(max(0, load - most) for load, most in zip(loads, room, strict=True))
        if overload and shape != "dear overload":
            return math.inf
        return math.fsum([constant, overload * huge, *(costs[lot][leg] for lot, leg in enumerate(plan))])

    return model, sign, value, min(map(value, itertools.product(range(LEGS), repeat=LOTS)))


def solve_and_compare(seed, shape, solver):
    """Whether the optimum was proven. Any claim that is false fails."""
    model, sign, value, best = assignment(seed, shape)
    bounds = []
    outcome = solve_model(model, Control(), MilpSettings(solver, on_bound=bounds.append))
    if outcome.status == "infeasible":
        assert best == math.inf
        return True
    assert all(sign * bound <= best + 1e-9 * abs(best) for bound in (*bounds, outcome.bound))
    plan = [next(leg for leg in range(LEGS) if model.rides[lot, leg].value) for lot in range(LOTS)]
    # Within its tolerance a solver may overload a leg, which every caller checks.
    if outcome.status == "optimal" and value(plan) < math.inf:
        assert value(plan) <= best + 1e-6 * abs(best)
        assert sign * outcome.bound >= best - 1.01e-6 * abs(best)
    return outcome.status == "optimal"


@pytest.mark.parametrize("shape", SHAPES)
def test_highs_makes_no_false_claim_and_mostly_has_the_proof(shape):
    proven = [solve_and_compare(seed, shape, "highs") for seed in range(8)]
    # A large constant has too few digits left for costs near 1.
    assert any(proven) if shape == "reward" else all(proven)


@pytest.mark.parametrize("solver", catalogue.installed()[1:])
def test_other_solvers_make_no_false_claim(solver):
    assert all(solve_and_compare(seed, shape, solver) for seed, shape in enumerate(SHAPES[:3]))


def test_an_entry_too_small_for_the_solver_does_not_make_a_model_infeasible():
    model = pyo.ConcreteModel()
    model.whole = pyo.Var(domain=pyo.Binary)
    model.large = pyo.Var(bounds=(0, 1e12))
    model.needs_both = pyo.Constraint(expr=model.whole + 1e-10 * model.large >= 50)
    model.cost = pyo.Objective(expr=model.whole)
    assert solve_model(model, Control(), MilpSettings()).bound == 0


def test_costs_too_small_for_presolve_do_not_make_a_model_infeasible():
    costs = [2.8e-8, 5.2e-8, 6e6, 2.5e-8, 3.3e-8, 3.6e6, 4e-8, 5.2e6]
    rows = {
        (28, 52, 60, 25, 33, 36, 40, 48): 189,
        (-3, 1, 3, 8, 2, -3, 0, -1): 7,
        (8, -3, 0, 8, 5, 5, 1, 5): 2,
    }
    model = pyo.ConcreteModel()
    model.takes = pyo.Var(range(8), domain=pyo.Binary)
    takes = list(model.takes.values())
    model.covers = pyo.ConstraintList(rule=[np.dot(row, takes) >= least for row, least in rows.items()])
    model.cost = pyo.Objective(expr=np.dot(costs, takes))
    best = min(
        np.dot(costs, point)
        for point in itertools.product((0, 1), repeat=8)
        if all(np.dot(row, point) >= least for row, least in rows.items())
    )
    outcome = solve_model(model, Control(), MilpSettings())
    assert (outcome.status, outcome.objective) == ("optimal", pytest.approx(best))


def test_threads_reach_highs_and_leave_the_answer_alone(monkeypatch):
    from graphops.solvers.drivers.installed.highs import Highs

    used, solve = [], Highs.solve

    def spying(driver, seconds):
        used.append(driver.highs.getOptionValue("threads")[1])
        return solve(driver, seconds)

    monkeypatch.setattr(Highs, "solve", spying)
    plans, milps = set(), []
    for threads in (1, 3, 2):
        model = assignment(1, "plain")[0]
        control = Control(threads=threads, on_milp=lambda: milps.append(1))
        assert solve_model(model, control, MilpSettings(gap=0.05)).status == "optimal"
        plans.add(tuple(x.value for x in model.rides.values()))
    assert (used, len(plans), len(milps)) == ([1, 3, 2], 1, 3)


@pytest.mark.parametrize("others", [None, 0.5, 2])
def test_partial_start_gives_no_false_bound(others):
    """Six dear items are started at 1. A bound with those fixed would lie far above the optimum."""
    draw = random.Random(1)
    weights = [[draw.randint(10, 99) for _ in range(40)] for _ in range(3)]
    costs = [draw.randint(10, 99) for _ in range(40)]
    model = pyo.ConcreteModel()
    model.x = pyo.Var(range(40), domain=pyo.Binary)
    model.cover = pyo.ConstraintList()
    for row in weights:
        model.cover.add(sum(weight * model.x[i] for i, weight in enumerate(row)) >= sum(row) // 2)
    model.cost = pyo.Objective(expr=sum(cost * model.x[i] for i, cost in enumerate(costs)))
    for rank, i in enumerate(sorted(range(40), key=lambda i: -costs[i])):
        model.x[i].set_value(1 if rank < 6 else others, skip_validation=True)
    bounds = []
    started = solve_model(model, Control(30), MilpSettings(warm_start=True, on_bound=bounds.append))
    optimum = solve_model(model, Control(30), MilpSettings()).objective
    assert (started.status, started.objective) == ("optimal", optimum)
    assert max(started.bound, *bounds) <= optimum + 1e-6
