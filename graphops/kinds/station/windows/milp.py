"""`window --method milp` in a station: the objective first, then the longest, then the earliest."""

from dataclasses import replace
from typing import Any

import pyomo.environ as pyo

from graphops.core.control import Control
from graphops.kinds.station.windows.model import chosen_slot, works_model
from graphops.kinds.station.windows.works import WindowOutcome, WorksProblem
from graphops.solvers.milp import MilpOutcome, MilpSettings, solve_model
from graphops.solvers.workers import Send


def find_window(send: Send, control: Control, works: WorksProblem, settings: MilpSettings) -> None:
    """Send each better answer as a `WindowOutcome`."""
    model = works_model(works)

    def improved(_: MilpOutcome) -> None:
        slot = chosen_slot(model, works)
        if works.fits(slot.start, slot.end):
            send(WindowOutcome(slot))

    outcome = solve_model(model, control, replace(settings, on_solution=improved))
    proven = outcome.status in ("optimal", "infeasible")
    best = chosen_slot(model, works) if outcome.solved else None
    if best is None or not works.fits(best.start, best.end):
        # The model of `longest` allows a window of no length, which is none.
        send(WindowOutcome(proven=proven, bound=outcome.bound))
        return
    send(WindowOutcome(best, proven, bound=outcome.bound))
    if not proven:
        return
    for aim in ("earliest",) if works.must_be_free else ("longest", "earliest"):
        narrowed = replace(works, duration=best.end - best.start)
        model = _tie_break(narrowed, best.hit, aim)
        outcome = solve_model(model, control, settings)
        if outcome.solved:
            best = min(best, chosen_slot(model, narrowed), key=lambda slot: slot.rank)
        if outcome.status != "optimal":
            return
        send(WindowOutcome(best, proven=True, ties_broken=aim == "earliest"))


def _tie_break(works: WorksProblem, most_hit: int, aim: str) -> Any:
    model = works_model(works)
    if not works.must_be_free and works.groups:
        model.no_more_hit = pyo.Constraint(expr=model.objective.expr <= most_hit)
    model.objective.set_value(model.start if aim == "earliest" else model.start - model.end)
    model.objective.sense = pyo.minimize
    return model
