"""`window` in a station: run the chosen method, list the alternatives and build the result."""

from contextlib import suppress
from dataclasses import asdict
from itertools import islice
from math import ceil
from sys import maxsize

from graphops.core.certificate import certify
from graphops.core.control import MORE_TIME, Control, Progress
from graphops.kinds.station import effort
from graphops.kinds.station.effort import BudgetExhausted, SearchBudget
from graphops.kinds.station.intervals import tidy
from graphops.kinds.station.windows.sweep import Window, WindowOutcome, WindowSweep, Works, overlaps
from graphops.schema.station.layout import Obstacle, Occupation
from graphops.schema.station.window import OtherWindow, StationWindow, StationWindowResult, WindowTimes
from graphops.solvers.milp.export import export_model
from graphops.solvers.workers import run_isolated


def solve(instance: StationWindow, control: Control) -> StationWindowResult:
    """Find the best window, and the next best, with the options in `instance.solve`."""
    control = effort.solving_time(control)
    control.on_progress(Progress("placing the window"))
    works = Works.of(instance)
    if path := instance.model_file:
        from graphops.kinds.station.windows.milp import works_model

        export_model(works_model, works, path=path, control=control, in_process=_is_small(works))
    sweep = WindowSweep(works, SearchBudget(control))
    found = _find(instance, works, sweep, control)
    if found.window is None:
        if found.proven:
            return StationWindowResult(status="infeasible", reason=_why_none(instance, works))
        reason = f"time ran out before a window was found or ruled out; {MORE_TIME}"
        return StationWindowResult(status="timeout", reason=reason)

    warnings = []
    rows = [row for row, _ in instance.on_closed_tracks()]
    others: list[OtherWindow] = []
    if not found.ties_broken:
        unproven = "the longest and earliest of the best" if found.proven else "the best"
        warnings.append(f"time ran out before the window was proven {unproven}; {MORE_TIME}")
    else:
        # Checking an alternative may take as long as finding it.
        budget = SearchBudget(control.within(control.remaining() / 2))
        try:
            for window in islice(sweep.runners_up(found.window), min(instance.solve.alternatives, maxsize)):
                budget.spend(len(rows) if window.hit else 1)
                others.append(
                    OtherWindow(
                        start=tidy(window.start),
                        end=tidy(window.end),
                        objective=_objective(works, window),
                        trains_hit=_trains(_rows_hit(rows, window, instance.buffer)),
                    )
                )
        except BudgetExhausted:
            warnings.append(f"time ran out before all the alternatives were found; {MORE_TIME}")

    hit = _rows_hit(rows, found.window, instance.buffer)
    objective = _objective(works, found.window)
    bound = objective if found.proven else found.bound
    if bound is not None and not works.must_be_free:
        bound = max(0, ceil(bound - 1e-6))
    proof = certify(objective, bound, maximise=works.must_be_free)
    return StationWindowResult(
        **asdict(proof),
        warnings=warnings,
        window=WindowTimes(start=tidy(found.window.start), end=tidy(found.window.end)),
        trains_hit=_trains(hit),
        occupations_hit=[Obstacle(track=r.track, start=r.start, end=r.end, train=r.train) for r in hit],
        alternatives=others,
    )


def _is_small(works: Works) -> bool:
    return effort.is_small(3 * sum(map(len, works.groups)))


def _find(instance: StationWindow, works: Works, sweep: WindowSweep, control: Control) -> WindowOutcome:
    if not works.fits(works.earliest, works.latest):
        return WindowOutcome(proven=True)
    found = _by_milp(instance, works, control) if instance.solve.method == "milp" else None
    if found and works.latest - works.earliest <= effort.WIDEST_SPAN:
        return found
    with suppress(BudgetExhausted):
        best = sweep.best()
        if found and found.window != best:
            control.on_warning(
                f"the window comes from the exact sweep, not from the model: {effort.TOO_WIDE}"
            )
        return WindowOutcome(best, proven=True, ties_broken=True)
    return WindowOutcome(found.window if found else None)


def _by_milp(instance: StationWindow, works: Works, control: Control) -> WindowOutcome:
    from graphops.kinds.station.windows.milp import find_window

    settings, small = effort.exact_settings(instance.solve), _is_small(works)
    return run_isolated(find_window, works, settings, control=control, in_process=small) or WindowOutcome()


def _objective(works: Works, window: Window) -> float:
    return tidy(window.end - window.start) if works.must_be_free else window.hit


def _rows_hit(rows: list[Occupation], window: Window, buffer: float) -> list[Occupation]:
    if not window.hit:
        return []
    hit = [r for r in rows if overlaps(window.start, window.end, (r.start - buffer, r.end + buffer))]
    return sorted(hit, key=lambda row: (row.start, row.end, row.track))


def _trains(rows: list[Occupation]) -> list[str]:
    return list(dict.fromkeys(row.train for row in rows if row.train))


def _why_none(instance: StationWindow, works: Works) -> str:
    clock, span = instance.clock, instance.span
    between = f"between {clock(works.earliest)} and {clock(works.latest)}"
    if not works.fits(works.earliest, works.latest):
        wanted = f"a window of {span(works.duration)}" if works.duration else "a window"
        return f"there is no room for {wanted} {between}"
    advice = "objective fewest-trains, with a duration, finds the window that hits the fewest trains"
    if not (free := works.free_windows()):
        return f"the closed tracks are never all free {between}; {advice}"
    _, start, end = free[0]
    return (
        f"the closed tracks are all free for at most {span(end - start)}, from {clock(start)} "
        f"to {clock(end)}, and {span(works.duration)} is needed; {advice}"
    )
