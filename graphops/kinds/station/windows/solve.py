"""`window` for `kind: station-window`."""

from contextlib import suppress
from itertools import islice
from math import ceil
from sys import maxsize

from graphops.core.certificate import certify
from graphops.core.control import MORE_TIME, Control, Progress
from graphops.kinds.station.effort import (
    TOO_WIDE,
    WIDEST_SPAN,
    BudgetExhausted,
    SearchBudget,
    exact_settings,
    is_small,
)
from graphops.kinds.station.intervals import tidy
from graphops.kinds.station.windows.sweep import Slot, WindowOutcome, WindowSweep, WorksProblem
from graphops.schema.station.layout import Obstacle, Occupation
from graphops.schema.station.window import OtherWindow, StationWindow, StationWindowResult, WindowTimes


def solve(instance: StationWindow, control: Control) -> StationWindowResult:
    """Find the best window, and the next best, with the options in `instance.solve`."""
    # The rest is for checking and writing.
    control = control.within(control.remaining() - min(0.05 * control.time_limit, 2.0))
    control.on_progress(Progress("placing the window"))
    works = WorksProblem.of(instance)
    _write_model(instance, works, control)
    sweep = WindowSweep(works, SearchBudget(control))
    found = _find(instance, works, sweep, control)
    if found.slot is None:
        if found.proven:
            return StationWindowResult(status="infeasible", reason=_why_none(instance, works))
        reason = f"time ran out before a window was found or ruled out; {MORE_TIME}"
        return StationWindowResult(status="timeout", reason=reason)

    warnings = []
    others: list[Slot] = []
    if not found.ties_broken:
        unproven = "the longest and earliest of the best" if found.proven else "the best"
        warnings.append(f"time ran out before the window was proven {unproven}; {MORE_TIME}")
    else:
        try:
            for slot in islice(sweep.runners_up(found.slot), min(instance.solve.alternatives, maxsize)):
                others.append(slot)
        except BudgetExhausted:
            warnings.append(f"time ran out before all the alternatives were found; {MORE_TIME}")

    rows = [row for row, _ in instance.on_closed_tracks()]
    hit = _rows_hit(rows, found.slot, instance.buffer)
    objective = _objective(works, found.slot)
    bound = objective if found.proven else found.bound
    if bound is not None and not works.must_be_free:
        bound = max(0, ceil(bound - 1e-6))
    proof = certify(objective, bound, maximise=works.must_be_free)
    return StationWindowResult(
        status=proof.status,
        warnings=warnings,
        objective=objective,
        bound=proof.bound,
        gap=proof.gap,
        window=WindowTimes(start=tidy(found.slot.start), end=tidy(found.slot.end)),
        trains_hit=_trains(hit),
        occupations_hit=[Obstacle(track=r.track, start=r.start, end=r.end, train=r.train) for r in hit],
        alternatives=[
            OtherWindow(
                start=tidy(slot.start),
                end=tidy(slot.end),
                objective=_objective(works, slot),
                trains_hit=_trains(_rows_hit(rows, slot, instance.buffer)),
            )
            for slot in others
        ],
    )


def _binaries(works: WorksProblem) -> int:
    return 3 * sum(map(len, works.groups))


def _write_model(instance: StationWindow, works: WorksProblem, control: Control) -> None:
    if instance.model_file:
        from graphops.kinds.station.windows.milp import works_model
        from graphops.solvers.milp.export import export_model

        small = is_small(_binaries(works))
        export_model(works_model, works, path=instance.model_file, control=control, in_process=small)


def _find(
    instance: StationWindow, works: WorksProblem, sweep: WindowSweep, control: Control
) -> WindowOutcome:
    if not works.fits(works.earliest, works.latest):
        return WindowOutcome(proven=True)
    found = _by_milp(instance, works, control) if instance.solve.method == "milp" else None
    if found and works.latest - works.earliest <= WIDEST_SPAN:
        return found
    with suppress(BudgetExhausted):
        best = sweep.best()
        if found and found.slot != best:
            control.on_warning(f"the window comes from the exact sweep, not from the model: {TOO_WIDE}")
        return WindowOutcome(best, proven=True, ties_broken=True)
    return WindowOutcome(found.slot if found else None)


def _by_milp(instance: StationWindow, works: WorksProblem, control: Control) -> WindowOutcome:
    from graphops.kinds.station.windows.milp import find_window
    from graphops.solvers.workers import run_isolated

    settings, small = exact_settings(instance.solve), is_small(_binaries(works))
    return run_isolated(find_window, works, settings, control=control, in_process=small) or WindowOutcome()


def _objective(works: WorksProblem, slot: Slot) -> float:
    return tidy(slot.end - slot.start) if works.must_be_free else slot.hit


def _rows_hit(rows: list[Occupation], slot: Slot, buffer: float) -> list[Occupation]:
    if not slot.hit:
        return []
    hit = [r for r in rows if WorksProblem.overlaps(slot.start, slot.end, (r.start - buffer, r.end + buffer))]
    return sorted(hit, key=lambda row: (row.start, row.end, row.track))


def _trains(rows: list[Occupation]) -> list[str]:
    return list(dict.fromkeys(row.train for row in rows if row.train))


def _why_none(instance: StationWindow, works: WorksProblem) -> str:
    clock, span = instance.clock, instance.span
    between = f"between {clock(works.earliest)} and {clock(works.latest)}"
    if not works.fits(works.earliest, works.latest):
        wanted = f"a window of {span(works.duration)}" if works.duration else "a window"
        return f"there is no room for {wanted} {between}"
    advice = "objective fewest-trains, with a duration, finds the window that hits the fewest trains"
    if not (free := works.free_slots()):
        return f"the closed tracks are never all free {between}; {advice}"
    _, start, end = free[0]
    return (
        f"the closed tracks are all free for at most {span(end - start)}, from {clock(start)} "
        f"to {clock(end)}, and {span(works.duration)} is needed; {advice}"
    )
