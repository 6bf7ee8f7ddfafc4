"""The summary and the CSV tables of `window` in a station."""

from graphops.report.content import Cell, Sheet, Summary
from graphops.schema.station.window import StationWindow, StationWindowResult, WindowTimes

_COUNTED = {"fewest-trains": "train", "fewest-occupations": "busy period"}


def summary(instance: StationWindow, result: StationWindowResult) -> Summary:
    """Summarise the window, whom it hits, and the next best."""
    facts: list[tuple[str, Cell]] = [("Tracks", ", ".join(instance.window.close)), ("Goal", instance.goal)]
    if (window := result.window) is None:
        headline = "There is no window." if result.status == "infeasible" else "No window was found."
        return Summary(headline, facts)
    start, end, length = _times(instance, window)
    sheets = []
    if result.occupations_hit:
        sheets.append(Sheet("Occupations hit", ("Train", "Track", "From", "To"), _hit(instance, result)))
    if result.alternatives:
        rows = [(*_times(instance, w), _effect(instance, w.objective)) for w in result.alternatives]
        sheets.append(Sheet("Alternatives", ("From", "To", "Length", "Hits"), rows))
    headline = f"Close from {start} to {end}; that hits {_effect(instance, result.objective)}."
    return Summary(headline, [*facts, ("Length", length)], sheets)


def tables(instance: StationWindow, result: StationWindowResult) -> list[Sheet]:
    """Tabulate the windows, best first, and the occupations that the best one hits."""
    ranked = [(result.window, result.objective, result.trains_hit)] if result.window else []
    ranked += [(other, other.objective, other.trains_hit) for other in result.alternatives]
    windows = [
        (rank, *_times(instance, window), objective, "|".join(trains))
        for rank, (window, objective, trains) in enumerate(ranked, 1)
    ]
    return [
        Sheet("windows", ("rank", "start", "end", "length", "objective", "trains_hit"), windows),
        Sheet("occupations_hit", ("train", "track", "start", "end"), _hit(instance, result)),
    ]


def _times(instance: StationWindow, window: WindowTimes) -> tuple[str, str, str]:
    return instance.clock(window.start), instance.clock(window.end), instance.span(window.end - window.start)


def _effect(instance: StationWindow, objective: float | None) -> str:
    if instance.goal == "longest" or not objective:
        return "no train"
    return f"{objective:.0f} {_COUNTED[instance.goal]}{'s' if objective > 1 else ''}"


def _hit(instance: StationWindow, result: StationWindowResult) -> list[tuple[Cell, ...]]:
    clock = instance.clock
    return [(held.train, held.track, clock(held.start), clock(held.end)) for held in result.occupations_hit]
