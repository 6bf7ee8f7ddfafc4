"""Every installed driver against exhaustive search."""

import itertools
import math
import random
from dataclasses import replace

import numpy as np
import pytest

from graphops.core.control import Control
from graphops.solvers.drivers import catalogue
from graphops.solvers.drivers.attempt import Task, attempt
from graphops.solvers.drivers.base import SolverRequest
from graphops.solvers.drivers.check import check
from graphops.solvers.drivers.matrix import Matrix
from graphops.solvers.workers.worker import Worker

INF = math.inf
every_driver = pytest.mark.parametrize("name", catalogue.installed())


def matrix_of(cost, bounds, rows, integer=True, semi=False, maximise=False, constant=0.0):
    dense = np.array([row for _, row, _ in rows], dtype=float).reshape(len(rows), len(cost))
    row, column = (index.astype(np.int32) for index in dense.nonzero())
    return Matrix(
        maximise=maximise,
        constant=constant,
        cost=np.array(cost, dtype=float),
        lower=np.array([low for low, _ in bounds], dtype=float),
        upper=np.array([high for _, high in bounds], dtype=float),
        integer=np.broadcast_to(integer, len(cost)).copy(),
        semi=np.broadcast_to(semi, len(cost)).copy(),
        row_lower=np.array([low for low, _, _ in rows], dtype=float),
        row_upper=np.array([high for _, _, high in rows], dtype=float),
        entry_row=row,
        entry_column=column,
        entry_value=dense[row, column],
    )


def random_problem(seed):
    """A small integer problem, with its optimum by trying every point; None if it has none."""
    draw = random.Random(seed)
    count = draw.randint(1, 4)
    cost = [draw.choice([0, draw.randint(-9, 9), draw.uniform(-9, 9)]) for _ in range(count)]
    bounds = [(low, low + draw.choice([0, 1, 2.5, 4])) for low in draw.choices([-2, -0.5, 0, 0, 2], k=count)]
    semi = [draw.random() < 0.2 for _ in range(count)]
    rows = []
    for _ in range(draw.randint(0, 3)):
        side = draw.randint(-4, 8)
        low, high = draw.choice(
            [(-INF, side + 4), (side - 8, INF), (side - 6, side), (side, side), (-INF, INF)]
        )
        rows.append((low, [draw.choice([0, draw.randint(-4, 4), 1]) for _ in range(count)], high))
    maximise, constant = draw.random() < 0.5, draw.choice([0, 17.5, -1000])
    domains = [
        {*range(math.ceil(low), math.floor(high) + 1), *([0] if off else [])}
        for (low, high), off in zip(bounds, semi, strict=True)
    ]
    values = [
        np.dot(cost, point) + constant
        for point in itertools.product(*domains)
        if all(low <= np.dot(row, point) <= high for low, row, high in rows)
    ]
    best = (max if maximise else min)(values, default=None)
    return matrix_of(cost, bounds, rows, True, semi, maximise, constant), best


@pytest.fixture(scope="module")
def answer_of():
    with Worker(foreign_solver=True) as process:

        def answer(name, matrix, seconds=30, gap=0.0, options=()):
            driver = catalogue.drivers()[name]
            process.start(
                attempt,
                Task(driver, SolverRequest(driver.solver, gap, options=dict(options)), seconds, matrix),
                control=Control(),
            )
            return list(process.follow(Control(120)))[-1].answer

        yield answer


@every_driver
def test_random_problems_match_exhaustive_search(answer_of, name):
    infeasible = 0
    for seed in range(60):
        matrix, best = random_problem(seed)
        answer = answer_of(name, matrix)
        assert answer.ending == ("infeasible" if best is None else "finished"), (seed, answer)
        if best is None:
            infeasible += 1
        else:
            assert check(matrix, answer.values, answer.objective).objective == pytest.approx(best), seed
            assert answer.bound is None or answer.bound == pytest.approx(best, abs=1e-5), seed
    assert 10 < infeasible < 50


@every_driver
def test_a_linear_problem_keeps_its_sense_and_constant(answer_of, name):
    # x + y ≤ 4 and x + 3y ≤ 7 meet at (2.5, 1.5), where 2x + 3y + 10 is 19.5.
    rows = [(-INF, [1, 1], 4), (-INF, [1, 3], 7)]
    answer = answer_of(name, matrix_of([2, 3], [(0, INF)] * 2, rows, False, maximise=True, constant=10))
    assert (answer.ending, answer.objective) == ("finished", pytest.approx(19.5))
    assert list(answer.values) == pytest.approx([2.5, 1.5])


@every_driver
@pytest.mark.parametrize("integer", [False, True])
def test_unbounded(answer_of, name, integer):
    matrix = matrix_of([1, 1], [(0, INF)] * 2, [(-1, [1, -1], 1)], integer, maximise=True)
    assert answer_of(name, matrix).ending == "unbounded"


@every_driver
def test_an_unbounded_relaxation_with_no_integer_point_is_infeasible(answer_of, name):
    # 2a + 2b = 3 has no whole solution, while z could grow without end.
    matrix = matrix_of([0, 0, -1], [(0, 3), (0, 3), (0, INF)], [(3, [2, 2, 0], 3)], [True, True, False])
    assert answer_of(name, matrix).ending == "infeasible"


@every_driver
def test_a_semi_continuous_variable_without_a_ceiling_is_unsupported(answer_of, name):
    matrix = matrix_of([1], [(2, INF)], [(1, [1], INF)], False, semi=True)
    assert answer_of(name, matrix).ending == "unsupported"


def hard_problem():
    """Market split: any x is a solution, with slacks, and proving the best takes hours."""
    weights = np.random.default_rng(1).integers(0, 100, (6, 50))
    slacks = np.hstack([np.eye(6), -np.eye(6)])
    halves = weights.sum(axis=1) // 2
    rows = [(half, row, half) for half, row in zip(halves, np.hstack([weights, slacks]), strict=True)]
    return matrix_of([0] * 50 + [1] * 12, [(0, 1)] * 50 + [(0, INF)] * 12, rows, [True] * 50 + [False] * 12)


@every_driver
def test_the_time_limit_is_never_taken_for_a_proof(answer_of, name):
    matrix = hard_problem()
    answer = answer_of(name, matrix, seconds=0.3)
    assert answer.ending == "stopped"
    assert answer.values is None or check(matrix, answer.values, answer.objective).fault is None


@pytest.mark.parametrize("name", ["highs", "highs:pyomo", "highs:scipy"])
@pytest.mark.parametrize("limit", [{"mip_max_improving_sols": 1}, {"mip_max_nodes": 1}])
def test_any_other_limit_is_reported_as_a_limit(answer_of, name, limit):
    answer = answer_of(name, hard_problem(), options=limit)
    assert answer.ending == "stopped"
    assert check(hard_problem(), answer.values, answer.objective).fault is None


@every_driver
def test_the_gap_reaches_the_solver_and_counts_the_constant(answer_of, name):
    # The relaxation is worth the constant, and no x costs more than 15,000: within 5% of a million.
    answer = answer_of(name, replace(hard_problem(), constant=1e6), gap=0.05)
    assert answer.ending == "finished"


PROBLEM = matrix_of([1, 5], [(0, 10), (0, 1)], [(-INF, [1, -1e6], 0)], [False, True], constant=2)


@pytest.mark.parametrize(
    ("values", "stated", "fault"),
    [
        ([0, 0.5], None, "not an integer"),
        ([11, 1], None, "outside its bounds"),
        ([1, 0], None, "row 1 is violated by 1"),
        ([1, 1e-6], None, "row 1 is violated by 1"),
        ([1, math.nan], None, "does not hold a number"),
        ([1], None, "does not hold a number"),
        ([1, 1], 6, "states the objective 6; its solution gives 8"),
    ],
)
def test_the_check_finds_each_kind_of_fault(values, stated, fault):
    checked = check(PROBLEM, values, stated)
    assert checked.objective is None
    assert fault in checked.fault


def test_the_check_allows_rounding_noise_and_a_semi_continuous_zero():
    assert check(PROBLEM, [1, 1 - 1e-7], 8 - 5e-7).objective == 8
    semi = matrix_of([1], [(2, 5)], [], False, semi=True)
    assert [check(semi, [value]).objective for value in (0, 1, 2)] == [0, None, 2]
