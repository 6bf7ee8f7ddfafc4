"""The further rules of a works window."""

from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel

from graphops.kinds.network.check.audit import Audit
from graphops.kinds.network.check.plan import violation
from graphops.kinds.network.check.timetable import passes
from graphops.kinds.network.check.verdict import stated_claims, verdict_of
from graphops.kinds.network.check.window_figures import check_window_figures
from graphops.schema.claims import StatedNumber, read_plan
from graphops.schema.network.window import NetworkWindow
from graphops.schema.result import Verdict, Violation


class _StatedSpan(BaseModel, defer_build=True):
    start: StatedNumber
    end: StatedNumber


class _StatedWorks(BaseModel, defer_build=True):
    window: _StatedSpan


def verify_window(instance: NetworkWindow, result: Mapping[str, Any]) -> Verdict:
    """Check a result of `window` on a network."""
    audit, window = Audit(instance, result), read_plan(_StatedWorks, result).window
    legs, on_works = instance.legs, instance.legs_on_works()
    closed = {
        k for k in on_works if passes(legs[k].arrive, window.start) and passes(window.end, legs[k].depart)
    }
    broken = [*_misplaced(instance, window.start, window.end), *_on_closed_legs(audit, closed)]
    claims = stated_claims(audit, result, closed)
    check_window_figures(instance, audit, result, closed, claims)
    return verdict_of(audit, claims, broken)


def _misplaced(instance: NetworkWindow, start: float, end: float) -> Iterator[Violation]:
    works, clock, span = instance.window, instance.clock, instance.span
    if passes(works.earliest, start):
        yield violation("window_earliest", f"the window starts before its earliest, {clock(works.earliest)}")
    if passes(end, instance.latest):
        yield violation("window_latest", f"the window ends after its latest, {clock(instance.latest)}")
    if passes(works.duration, end - start):
        yield violation("window_duration", f"the window is shorter than its duration, {span(works.duration)}")


def _on_closed_legs(audit: Audit, closed: set[int]) -> Iterator[Violation]:
    legs, clock = audit.instance.legs, audit.instance.clock
    for cargo, rows, *_ in audit.plan.lots:
        for leg in (legs[row] for row in sorted(closed.intersection(rows))):
            runs = f"runs from {clock(leg.depart)} to {clock(leg.arrive)}, while its track is closed"
            yield violation("closed_leg", f'cargo "{cargo.id}", leg "{leg.id}": {runs}', cargo.id, leg.id)
