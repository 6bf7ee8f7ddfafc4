"""The Markdown that the raw rows add up to."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from benchmarks.measure import markdown_table, met
from benchmarks.schedule.runs import PEERS, Run, allowance

Runs = Mapping[tuple[str, str], Run]
TENTH = "auto, a tenth"
RACED = ("schedule-small", "schedule-medium", "schedule-large")
COMPILE_SECONDS = 15
_NOT_RUN = ("not run", None)


class Target(NamedTuple):
    limit: float
    gap: float | None
    """None asks for a proven optimum."""
    memory_mb: float = 3072
    refused: int = 0
    """The least that any plan refuses."""
    optimum: float | None = None
    stop_at: float | None = None
    """The `--gap` to give."""
    rivals: tuple[str, ...] = ("milp", "decompose", *PEERS)


TARGETS = {
    "schedule-tiny": Target(3, None, optimum=9301.595),
    "schedule-small": Target(60, 0.005),
    "schedule-medium": Target(60, 0.005),
    "schedule-large": Target(120, 0.01, 2048),
    "identical-lots": Target(5, None, refused=234),
    "munich-buses": Target(10, 1e-4, stop_at=1e-4, rivals=()),
    "munich-subway": Target(1.5, 1e-4, stop_at=1e-4, rivals=()),
    "romania-quick": Target(10, 0.01, rivals=()),
    "romania": Target(60, 0.003, 2048),
    "romania-limits": Target(60, 0.015, 2048, rivals=("highs",)),
    "poland": Target(60, 0.005, 2048, refused=25, rivals=("milp",)),
    "romania-3-days": Target(60, 0.015, rivals=("highs",)),
    "romania-orders": Target(60, 0.03, refused=69, rivals=("milp",)),
    "romania-week": Target(120, 0.015, 2048, rivals=()),
    "window-medium": Target(120, 0.01, rivals=("sequential",)),
}


def best_peer(runs: Runs, instance: str) -> Run | None:
    peers = [run for peer in PEERS if (run := runs.get((instance, peer))) and run.objective is not None]
    return min(peers, key=lambda run: (run.refused, run.objective), default=None)


def report(runs: Runs) -> str:
    columns = ("Instance", "Method", "Limit, s", "Status", "First plan, s", "Plan", "Refused", "Bound", "Gap")
    order = list(TARGETS)
    compared = sorted(
        (run for run in runs.values() if run.instance in TARGETS), key=lambda r: order.index(r.instance)
    )
    growth = ("Method", "Time to first plan", "Whole run", "Peak memory")
    return "\n\n".join(
        [
            "### Targets",
            markdown_table(("Target", "Measured", "Verdict"), _targets(runs)),
            "### Methods",
            markdown_table((*columns, "Time, s", "CPU, s", "Peak, MB"), map(_row, compared)),
            "A bound in brackets holds only for the connections that the peer kept, so it proves no gap.",
            "### From medium to large: 10 times the cargo on 6.3 times the legs",
            markdown_table(growth, _growth(runs)),
        ]
    )


def _number(value: float | None, form: str) -> str:
    return "" if value is None else format(value, form)


def _row(run: Run) -> tuple[object, ...]:
    bound = _number(run.bound, ",.1f") or (f"({run.pruned_bound:,.1f})" if run.pruned_bound else "")
    plan = _number(run.first_plan, ".1f"), _number(run.objective, ",.1f"), run.refused
    usage = f"{run.seconds:.1f}", f"{run.cpu_seconds:.1f}", f"{run.peak_mb:,.0f}"
    return (
        run.instance,
        run.method,
        f"{run.limit:.3g}",
        run.status,
        *plan,
        bound,
        _number(run.gap, ".3%"),
        *usage,
    )


def _growth(runs: Runs) -> Iterator[tuple[str, ...]]:
    def change(before: float | None, after: float | None, unit: str) -> str:
        return (
            f"{before:,.1f} to {after:,.1f} {unit} (×{after / before:.1f})" if before and after else "no plan"
        )

    for method in ("auto", "decompose", *PEERS):
        medium, large = runs.get(("schedule-medium", method)), runs.get(("schedule-large", method))
        if medium and large:
            first, whole = (
                change(medium.first_plan, large.first_plan, "s"),
                change(medium.seconds, large.seconds, "s"),
            )
            yield method, first, whole, change(medium.peak_mb, large.peak_mb, "MB")


def _targets(runs: Runs) -> Iterator[tuple[str, str, str | None]]:
    for instance, target in TARGETS.items():
        wanted = f"a gap of {target.gap:.2%}" if target.gap else "optimal"
        yield (
            f"{instance}: {wanted} in {target.limit:g} s and {target.memory_mb / 1024:g} GB",
            *_gap(runs.get((instance, "auto")), target),
        )
    for instance in RACED:
        yield f"{instance}: the peer's last plan in a tenth of its time", *_race(runs, instance)
    yield "No method overruns its limit by more than 10% and 1 s", *_overrun(runs)
    compiling = runs.get(("compile", "auto"))
    title = f"Compiling takes {COMPILE_SECONDS} s at most"
    if compiling is None:
        yield title, *_NOT_RUN
    else:
        yield (
            title,
            f"{compiling.seconds:.1f} s",
            met(compiling.status == "ok" and compiling.seconds <= COMPILE_SECONDS),
        )


def _gap(run: Run | None, target: Target) -> tuple[str, str | None]:
    if run is None or run.limit != target.limit:
        return _NOT_RUN
    if run.objective is None or run.gap is None:
        return f"{run.status}, with no proven gap", met(False)
    if target.gap is None:
        known = target.optimum or run.objective
        close = run.status == "optimal" and abs(run.objective - known) <= 1e-6 * known
        found = f"{run.status}, {run.objective:,.3f},"
    else:
        close, found = run.gap <= target.gap, f"{run.gap:.3%}"
    fits = run.seconds <= allowance(run.limit) and run.peak_mb <= target.memory_mb
    measured = f"{found} in {run.seconds:.1f} s and {run.peak_mb:,.0f} MB, {run.refused} refused"
    return measured, met(close and fits and run.refused == target.refused)


def _race(runs: Runs, instance: str) -> tuple[str, str | None]:
    peer, auto = best_peer(runs, instance), runs.get((instance, TENTH))
    if peer is None or auto is None:
        return _NOT_RUN
    if auto.objective is None:
        return auto.status, met(False)
    measured = "; ".join(f"{run.method}: {run.objective:,.1f} in {run.seconds:.1f} s" for run in (auto, peer))
    in_time = auto.limit <= peer.seconds / 10 + 1e-9 and auto.seconds <= allowance(auto.limit)
    return measured, met(in_time and (auto.refused, auto.objective) <= (peer.refused, peer.objective))


def _overrun(runs: Runs) -> tuple[str, str | None]:
    ours = [run for run in runs.values() if run.instance in TARGETS and run.method not in PEERS]
    if not ours:
        return _NOT_RUN
    worst = max(ours, key=lambda run: run.seconds - allowance(run.limit))
    measured = f"closest: {worst.method} on {worst.instance}, {worst.seconds:.1f} s for {worst.limit:.3g} s"
    return measured, met(worst.seconds <= allowance(worst.limit))
