"""The best choice among listed columns: a Pyomo model."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy.sparse import csr_array

from graphops.core.arrays import Floats, Indices
from graphops.core.control import Control
from graphops.solvers.milp import MilpSettings, solve_model

if TYPE_CHECKING:
    from pyomo.core import ConcreteModel


@dataclass(frozen=True)
class RestrictedMip:
    """The data of the model. Columns are in order of commodity, and commodities are numbered from 0."""

    commodity: Indices
    count: Indices
    """The lots of each commodity."""
    cost: Floats
    shortfall: Floats
    loads: csr_array
    """The knapsacks that could overflow, by columns."""
    room: Floats
    cuts: csr_array
    cut_room: Floats
    start: Indices
    """How many lots ride each column in the plan to beat. No greater shortfall is allowed."""
    fewest: bool
    """Minimise the shortfall, not the cost."""


@dataclass(frozen=True)
class RestrictedMipSolution:
    """How many lots ride each column."""

    lots: Indices
    bound: float | None = None


def build_model(choice: RestrictedMip) -> ConcreteModel:
    """The master problem over these columns, with a whole number of lots on each."""
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    model, columns = pyo.ConcreteModel("itineraries"), len(choice.cost)
    most = choice.count[choice.commodity].tolist()
    model.lots = pyo.Var(
        range(columns),
        domain=pyo.NonNegativeIntegers,
        bounds=lambda _, column: (0, most[column]),
        initialize=dict(enumerate(choice.start.tolist())),
    )
    lots = list(model.lots.values())

    def sums(matrix: csr_array) -> list[Any]:
        terms = [
            value * lots[at] for value, at in zip(matrix.data.tolist(), matrix.indices.tolist(), strict=True)
        ]
        ends = matrix.indptr.tolist()
        return [LinearExpression(terms[ends[row] : ends[row + 1]]) for row in range(matrix.shape[0])]

    def within(matrix: csr_array, room: Floats) -> Any:
        rows = sums(matrix)
        return pyo.Constraint(range(len(rows)), rule=lambda _, row: rows[row] <= float(room[row]))

    served = sums(
        csr_array((np.ones(columns), (choice.commodity, np.arange(columns))), (len(choice.count), columns))
    )
    model.one_itinerary = pyo.Constraint(
        range(len(served)), rule=lambda _, c: served[c] == int(choice.count[c])
    )
    model.capacity = within(choice.loads, choice.room)
    model.knapsack_cut = within(choice.cuts, choice.cut_room)
    if choice.shortfall.any() and not choice.fewest:
        allowed = np.array([choice.shortfall @ choice.start + 0.25])
        model.no_greater_shortfall = within(csr_array(choice.shortfall[None]), allowed)
    [objective] = sums(csr_array((choice.shortfall if choice.fewest else choice.cost)[None]))
    model.objective = pyo.Objective(expr=objective)
    return model


def choose(
    send: Callable[[RestrictedMipSolution], None],
    control: Control,
    choice: RestrictedMip,
    settings: MilpSettings,
) -> RestrictedMipSolution | None:
    """Solve, sending each better choice on the way."""
    model = build_model(choice)

    def taken() -> Indices:
        return np.array([round(lots.value) for lots in model.lots.values()])

    settings = replace(settings, warm_start=True, on_solution=lambda _: send(RestrictedMipSolution(taken())))
    outcome = solve_model(model, control, settings)
    return RestrictedMipSolution(taken(), outcome.bound) if outcome.solved else None
