"""An answer from any method, set out as a result."""

import math
from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from graphops.core.certificate import ROUNDING, certify
from graphops.core.control import MORE_TIME
from graphops.errors import SolverError
from graphops.kinds.network.outcome import Appraisal, Itinerary, Reason, ScheduleAnswer
from graphops.kinds.network.replanning import Assessment, OpenLot, Situation
from graphops.kinds.network.replanning.changes import ChangeExplainer, record_of
from graphops.kinds.network.replanning.notices import event_warnings
from graphops.schema.network.replan_checks import some_of
from graphops.schema.network.result import (
    Bottleneck,
    CargoPlan,
    Components,
    LegLoad,
    LotStatus,
    ScheduleResult,
)


class _Placed(NamedTuple):
    lot: OpenLot
    rest: Itinerary
    """What it rides after its ridden legs."""
    value: Assessment | None
    """None if it is refused."""

    @property
    def status(self) -> LotStatus:
        if self.value is None:
            return "stranded" if self.lot.ridden else "refused"
        if self.value.delivered:
            return "delivered"
        return "en_route" if self.lot.ridden or self.rest else "waiting"


def tidy(value: float) -> float:
    """Without the noise that summing leaves in the last digits."""
    return float(f"{value:.13g}")


def schedule_result(
    situation: Situation, answer: ScheduleAnswer, appraisal: Appraisal | None
) -> ScheduleResult:
    """An answer with no plan has no appraisal."""
    if answer.itineraries is None or appraisal is None:
        warnings = list(answer.warnings)
        return ScheduleResult(
            status=answer.status, reason=answer.reason, bound=answer.bound, warnings=warnings
        )
    plan = [_place(situation, number, rows) for number, rows in enumerate(answer.itineraries)]
    values = [each.value for each in plan if each.value]
    refused = len(plan) - len(values)
    shortfall = tidy(math.fsum(each.value.shortfall if each.value else each.lot.refusal for each in plan))
    least, fewest = _lower_bounds(situation, answer, shortfall, refused)
    objective = tidy(math.fsum(value.cost for value in values))
    bound = None if answer.bound is None else tidy(max(answer.bound, 0.0))
    proof = certify(objective, bound, rank_proven=least == shortfall)
    loads = _loads(plan)
    totals = {name: math.fsum(getattr(v.parts, name) for v in values) for name in Components.model_fields}
    result = ScheduleResult(
        status=proof.status,
        start=situation.instance.start_text,
        objective=objective,
        bound=proof.bound,
        gap=proof.gap,
        refused=refused,
        refused_bound=fewest,
        shortfall=shortfall,
        shortfall_bound=least,
        late=sum(value.parts.lateness > 0 for value in values),
        components=Components.model_validate({name: tidy(total) for name, total in totals.items()}),
        cargo=[_cargo_plan(situation, each, appraisal.reasons.get(n)) for n, each in enumerate(plan)],
        loads=[_leg_load(situation, row, load) for row, load in loads.items()],
        bottlenecks=_bottlenecks(situation, loads, appraisal.bottlenecks),
    )
    result = _with_changes(result, situation, plan, loads)
    return result.model_copy(update={"warnings": [*answer.warnings, *_warnings(situation, result)]})


def _place(situation: Situation, number: int, rows: Itinerary | None) -> _Placed:
    lot = situation.lots[number]
    if rows is None:
        return _Placed(lot, (), None)
    rest = tuple(rows[len(lot.ridden) :])
    return _Placed(lot, rest, situation.value(number, rest))


def _lower_bounds(
    situation: Situation, answer: ScheduleAnswer, shortfall: float, refused: int
) -> tuple[float | None, int | None]:
    """The least shortfall and the fewest refusals that are proven. Each gives a bound on the other."""
    least, fewest = answer.shortfall_bound, answer.refused_bound
    refusals = sorted(lot.refusal for lot in situation.lots)
    if fewest is not None:
        least = max(least or 0.0, math.fsum(refusals[:fewest]))
    if (fewest or 0) > refused or (least or 0.0) > shortfall + ROUNDING * max([shortfall, *refusals[:1]]):
        raise SolverError(
            f"a bound on what is left behind is false: a plan has the shortfall {shortfall:.12g}"
        )
    if answer.status == "optimal" or not shortfall:
        least = shortfall
    if least is None:
        return None, None if refused else 0
    least = shortfall if least >= shortfall * (1 - ROUNDING) else tidy(max(least, 0.0))
    # With no waivers, it takes this many of the weightiest refusals to reach that shortfall.
    needed = 0
    if not any(lot.promised for lot in situation.lots):
        needed = bisect_left([0.0, *accumulate(reversed(refusals))], least * (1 - ROUNDING))
    return least, max(fewest or 0, needed)


def _cargo_plan(situation: Situation, placed: _Placed, reason: Reason | None) -> CargoPlan:
    lot, rest, value = placed
    return CargoPlan(
        id=lot.cargo.id,
        status=placed.status,
        legs=[situation.legs[row].id for row in lot.ridden + rest],
        arrival=value.arrival if value and value.delivered else None,
        expected_arrival=tidy(value.arrival) if value and not value.delivered else None,
        lateness=tidy(value.parts.lateness) if value else None,
        limits_waived=bool(value and value.waived),
        reason=reason.text if reason else None,
        reason_code=reason.code if reason else None,
        best_transit=reason.best_transit if reason else None,
        best_arrival=reason.best_arrival if reason else None,
        full_legs=reason.full_legs if reason else None,
    )


def _loads(plan: list[_Placed]) -> dict[int, float]:
    carried: dict[int, float] = defaultdict(float)
    for lot, rest, _ in plan:
        weight = lot.cargo.weight
        for row in lot.ridden + rest:
            carried[row] += weight
    return dict(sorted(carried.items()))


def _leg_load(situation: Situation, row: int, load: float) -> LegLoad:
    return LegLoad(leg=situation.legs[row].id, load=tidy(load), capacity=situation.legs[row].capacity)


def _bottlenecks(
    situation: Situation, loads: dict[int, float], prices: dict[int, float | None]
) -> list[Bottleneck]:
    found = [
        Bottleneck(
            **dict(_leg_load(situation, row, loads.get(row, 0.0))),
            price=None if price is None else float(f"{price:.4g}"),
        )
        for row, price in sorted(prices.items())
    ]
    return sorted(found, key=lambda leg: -(leg.price or 0.0))


def _with_changes(
    result: ScheduleResult, situation: Situation, plan: list[_Placed], loads: dict[int, float]
) -> ScheduleResult:
    if situation.terms is None:
        return result
    explainer = ChangeExplainer(situation, loads)
    changes = [
        explainer.explain(number, rest, value)
        for number, (lot, rest, value) in enumerate(plan)
        if lot.promised and rest != lot.old_rest
    ]
    replanned = {
        "waived": sum(lot.limits_waived for lot in result.cargo),
        "stranded": sum(lot.status == "stranded" for lot in result.cargo),
        "changed": len(changes),
        "changes": changes,
        "replan": record_of(situation, situation.terms),
    }
    return result.model_copy(update=replanned)


def _warnings(situation: Situation, result: ScheduleResult) -> Iterator[str]:
    if situation.terms:
        yield from event_warnings(situation, situation.terms)
    if result.refused:
        if result.refused_bound == result.refused:
            proven = "no plan refuses fewer"
        elif result.shortfall_bound == result.shortfall:
            proven = "no plan has a smaller shortfall"
        else:
            proven = "a plan that refuses fewer may exist"
        yield f"{result.refused} of {len(result.cargo)} cargo refused ({proven}); each has a reason"
    if stranded := [lot.id for lot in result.cargo if lot.status == "stranded"]:
        yield f"stranded on the way, with no itinerary from there: {some_of(stranded)}"
    if waived := [lot.id for lot in result.cargo if lot.limits_waived]:
        yield f"limits are waived to keep the promise to {some_of(waived)}"
    if unplaced := sum(lot.reason_code == "not_placed" for lot in result.cargo):
        by_auto = "" if situation.instance.solve.method in ("auto", "milp") else "use --method auto, or "
        placed = f"placed {unplaced:,} of {len(result.cargo):,} lots"
        yield f"the search stopped before it had {placed}; {by_auto}{MORE_TIME}"
