"""The best choice among listed itineraries: a Pyomo model."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from graphops.control import Control
from graphops.isolation import Send
from graphops.milp import Outcome, Settings, solve_model
from graphops.network.column_generation.arrays import Array


@dataclass(frozen=True)
class RestrictedMip:
    """Columns are sorted by lot, and lots are numbered from 0."""

    lot: Array
    cost: Array
    loads: csr_array
    """Legs that could overflow, by columns."""
    room: Array
    cuts: csr_array
    cut_room: Array
    start: Array
    """Whether each column is in the plan to beat."""
    refusals: int
    """At most so many."""
    fewest: bool
    """Minimise refusals, not cost."""


@dataclass(frozen=True)
class RestrictedMipSolution:
    columns: Array | None = None
    bound: float | None = None


def build_model(choice: RestrictedMip) -> Any:
    import pyomo.environ as pyo
    from pyomo.core.expr import LinearExpression

    model = pyo.ConcreteModel("itineraries")
    ends = np.append(np.flatnonzero(np.diff(choice.lot, prepend=-1)), len(choice.lot)).tolist()
    model.lots = pyo.RangeSet(0, len(ends) - 2)
    model.rides = pyo.Var(
        range(len(choice.lot)), domain=pyo.Binary, initialize=dict(enumerate((choice.start * 1).tolist()))
    )
    rides = list(model.rides.values())
    left_out = 1 - np.add.reduceat(choice.start * 1, ends[:-1])
    model.refused = pyo.Var(
        model.lots, bounds=(0, min(choice.refusals, 1)), initialize=dict(enumerate(left_out.tolist()))
    )

    def within(matrix: csr_array, room: Array) -> Any:
        starts, columns, values = matrix.indptr.tolist(), matrix.indices.tolist(), matrix.data.tolist()

        def rule(_: Any, row: int) -> Any:
            terms = range(starts[row], starts[row + 1])
            return LinearExpression([values[term] * rides[columns[term]] for term in terms]) <= float(
                room[row]
            )

        return pyo.Constraint(range(len(room)), rule=rule)

    model.one_itinerary = pyo.Constraint(
        model.lots, rule=lambda _, lot: sum(rides[ends[lot] : ends[lot + 1]]) + model.refused[lot] == 1
    )
    model.capacity = within(choice.loads, choice.room)
    model.knapsack_cut = within(choice.cuts, choice.cut_room)
    model.few_refusals = pyo.Constraint(expr=sum(model.refused.values()) <= choice.refusals)
    if choice.fewest:
        model.objective = pyo.Objective(expr=len(ends) - 1 - sum(rides))
    else:
        model.objective = pyo.Objective(
            expr=sum(cost * x for cost, x in zip(choice.cost.tolist(), rides, strict=True))
        )
    return model


def choose(
    send: Send, choice: RestrictedMip, settings: Settings, control: Control | float
) -> RestrictedMipSolution:
    """Solve, sending each better choice on the way. A worker process is given seconds for a control."""
    control = control if isinstance(control, Control) else Control(control)
    model = build_model(choice)

    def taken() -> Array:
        return np.flatnonzero([x.value > 0.5 for x in model.rides.values()])

    def tell(_: Outcome) -> None:
        send(RestrictedMipSolution(taken()))

    outcome = solve_model(model, control, replace(settings, warm_start=True, on_solution=tell))
    return RestrictedMipSolution(
        taken() if outcome.solved else None, outcome.bound if outcome.solved else None
    )
