"""The window for works in a station by the thesis's Pyomo models (`--method milp`).

One solve finds the objective, and further ones the longest and then the earliest window that ties with it.
Times count from `earliest`, and are worked out again from the binaries, so tolerances do not blur them.
"""

from bisect import bisect_left
from dataclasses import replace
from itertools import pairwise
from typing import Any

import pyomo.environ as pyo

from graphops.core.control import Control
from graphops.kinds.station.intervals import Interval, gaps
from graphops.kinds.station.windows.sweep import Window, WindowOutcome, Works, overlaps
from graphops.schema.station.window import StationWindow
from graphops.solvers.milp import MilpOutcome, MilpSettings, solve_model
from graphops.solvers.workers import Send


def build_model(instance: StationWindow) -> Any:
    """Build the model of an instance, for `bench`."""
    return works_model(Works.of(instance))


def works_model(works: Works) -> Any:
    """Build the model: the window as two times, and binaries for the periods that it avoids."""
    model = pyo.ConcreteModel(name="station-window")
    span = works.latest - works.earliest
    model.start = pyo.Var(bounds=(0, span))
    model.end = pyo.Var(bounds=(0, span))
    model.lasts_long_enough = pyo.Constraint(expr=model.end - model.start >= works.duration)
    if works.must_be_free:
        _add_longest(model, works)
    else:
        _add_fewest(model, works)
    return model


def _chosen_window(model: Any, works: Works) -> Window:
    """Return the widest window that the solved model's binaries allow."""
    if works.must_be_free:
        free = _free(works)
        inside = [free[k][i] for (k, i), chosen in model.inside.items() if chosen.value > 0.5]
        starts, ends = [start for start, _ in inside], [end for _, end in inside]
    else:
        periods = _periods(works)
        starts = [end for p, (_, end, _) in enumerate(periods) if model.starts_before_end[p].value < 0.5]
        ends = [start for p, (start, _, _) in enumerate(periods) if model.ends_after_start[p].value < 0.5]
    start, end = max([works.earliest, *starts]), min([works.latest, *ends])
    hit = sum(any(overlaps(start, end, period) for period in group) for group in works.groups)
    return Window(hit, start, end)


def _free(works: Works) -> list[list[Interval]]:
    free = (gaps(group, works.earliest, works.latest) for group in works.groups)
    return [[gap for gap in track if works.fits(*gap)] for track in free]


def _periods(works: Works) -> list[tuple[float, float, int]]:
    return sorted((start, end, g) for g, group in enumerate(works.groups) for start, end in group)


def _add_longest(model: Any, works: Works) -> None:
    """(2.10)-(2.12), with (2.12) summed over a track's free intervals, which needs no big M."""
    free, origin = _free(works), works.earliest
    tracks = range(len(free))
    model.inside = pyo.Var([(k, i) for k in tracks for i in range(len(free[k]))], domain=pyo.Binary)
    # Stands in for the intervals of a track that has none: a row needs a variable.
    model.never = pyo.Var(bounds=(0, 0))

    def one_interval(_: Any, k: int) -> Any:
        return (sum(model.inside[k, i] for i in range(len(free[k]))) if free[k] else model.never) == 1

    def starts_when_free(_: Any, k: int) -> Any:
        return model.start >= sum((gap[0] - origin) * model.inside[k, i] for i, gap in enumerate(free[k]))

    def ends_while_free(_: Any, k: int) -> Any:
        return model.end <= sum((gap[1] - origin) * model.inside[k, i] for i, gap in enumerate(free[k]))

    for rule in (one_interval, starts_when_free, ends_while_free):
        model.add_component(rule.__name__, pyo.Constraint(tracks, rule=rule))
    model.objective = pyo.Objective(expr=model.end - model.start, sense=pyo.maximize)


def _add_fewest(model: Any, works: Works) -> None:
    """(2.13)-(2.16), and the same for trains: `hit` is δ, `starts_before_end` γ and `ends_after_start` ϰ."""
    periods, origin = _periods(works), works.earliest
    span = works.latest - origin
    every = range(len(periods))
    model.hit = pyo.Var(range(len(works.groups)), domain=pyo.Binary)
    model.starts_before_end = before_end = pyo.Var(every, domain=pyo.Binary)
    model.ends_after_start = after_start = pyo.Var(every, domain=pyo.Binary)

    def follows_period(_: Any, p: int) -> Any:
        return model.start >= min(periods[p][1] - origin, span) * (1 - before_end[p])

    def precedes_period(_: Any, p: int) -> Any:
        return model.end <= max(periods[p][0] - origin, 0.0) * (1 - after_start[p]) + span * after_start[p]

    def counts_overlap(_: Any, p: int) -> Any:
        return model.hit[periods[p][2]] >= before_end[p] + after_start[p] - 1

    for rule in (follows_period, precedes_period, counts_overlap):
        model.add_component(rule.__name__, pyo.Constraint(every, rule=rule))
    _add_order(model, works, periods)
    model.objective = pyo.Objective(expr=sum(model.hit.values()) if periods else 0 * model.start)


def _add_order(model: Any, works: Works, periods: list[tuple[float, float, int]]) -> None:
    """Rows that cut off no window, and say in binaries alone what the big-M rows say weakly.

    They give the relaxation a useful bound, and keep a window from being short by the solver's tolerance.
    """
    before_end, after_start = model.starts_before_end, model.ends_after_start
    model.in_time_order = pyo.ConstraintList()
    model.room_for_duration = pyo.ConstraintList()
    for p, later in pairwise(range(len(periods))):
        model.in_time_order.add(after_start[p] >= after_start[later])
    for p, later in pairwise(sorted(range(len(periods)), key=lambda p: periods[p][1])):
        model.in_time_order.add(before_end[p] <= before_end[later])
    for p, (start, end, _) in enumerate(periods):
        if not works.fits(works.earliest, start):
            after_start[p].setlb(1)
        if not works.fits(end, works.latest):
            before_end[p].setlb(1)
        elif reached := bisect_left(periods, True, key=lambda other: works.fits(end, other[0])):
            model.room_for_duration.add(before_end[p] + after_start[reached - 1] >= 1)


def find_window(send: Send, control: Control, works: Works, settings: MilpSettings) -> None:
    """Solve for the best window, and `send` each better answer as a `WindowOutcome`."""
    model = works_model(works)

    def improved(_: MilpOutcome) -> None:
        window = _chosen_window(model, works)
        if works.fits(window.start, window.end):
            send(WindowOutcome(window))

    outcome = solve_model(model, control, replace(settings, on_solution=improved))
    proven = outcome.status in ("optimal", "infeasible")
    best = _chosen_window(model, works) if outcome.solved else None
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
            best = min(best, _chosen_window(model, narrowed), key=lambda window: window.rank)
        if outcome.status != "optimal":
            return
        send(WindowOutcome(best, proven=True, ties_broken=aim == "earliest"))


def _tie_break(works: Works, most_hit: int, aim: str) -> Any:
    model = works_model(works)
    if not works.must_be_free and works.groups:
        model.no_more_hit = pyo.Constraint(expr=model.objective.expr <= most_hit)
    model.objective.set_value(model.start if aim == "earliest" else model.start - model.end)
    model.objective.sense = pyo.minimize
    return model
