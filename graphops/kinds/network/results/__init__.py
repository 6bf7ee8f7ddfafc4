"""An answer from any method, set out as a result, with its reasons, its changes and its warnings."""

import math
from collections.abc import Iterable, Iterator
from functools import cache
from operator import itemgetter
from typing import Any

import numpy as np

from graphops.core.arrays import Floats
from graphops.core.certificate import ROUNDING, certify
from graphops.core.control import MORE_TIME
from graphops.core.wording import some_ids, tidy
from graphops.errors import SolverError
from graphops.kinds.network.answer import Appraisal, Reason, ScheduleAnswer
from graphops.kinds.network.model import WEIGHT, NetworkModel, Plan
from graphops.kinds.network.model.capacity import tightest, too_full
from graphops.kinds.network.model.network import Assessment
from graphops.kinds.network.results.changes import (
    arrival_changes,
    changed_lots,
    recorded_trips,
    terms_applied,
)
from graphops.kinds.network.results.notices import closure_warnings, event_warnings
from graphops.kinds.network.results.obstacles import Obstacles
from graphops.schema.network.result import ScheduleResult


def schedule_result(
    network: NetworkModel, answer: ScheduleAnswer, appraisal: Appraisal | None
) -> ScheduleResult:
    """The result that states an answer. Its figures come from the itineraries, and not from the method.

    `appraisal` holds the reasons and bottlenecks; an answer with no plan has none.
    """
    instance, plan, warnings = network.instance, answer.itineraries, list(answer.warnings)
    if plan is None or appraisal is None:
        return ScheduleResult(
            status=answer.status, reason=answer.reason, bound=answer.bound, warnings=warnings
        )
    value, carried = network.assess_plan(plan)
    shortfall, objective, refused = value.shortfall, tidy(value.cost), int(plan.refused.sum())
    least, fewest = _lower_bounds(network, answer, shortfall, refused)
    bound = None if answer.bound is None else tidy(max(answer.bound, 0.0))
    proof, loads = (
        certify(objective, bound, rank_proven=least == shortfall),
        network.loads(plan) + network.withdrawn.loads,
    )
    keys: dict[str, Any] = {
        "status": proof.status,
        "start": instance.start_text,
        "horizon": instance.horizon,
        "objective": objective,
        "bound": proof.bound,
        "gap": proof.gap,
        "refused": refused,
        "refused_bound": fewest,
        "shortfall": shortfall,
        "shortfall_bound": least,
        "late": np.count_nonzero(carried.parts.lateness),
        "components": {
            name: tidy(math.fsum(part.tolist())) for name, part in carried.parts._asdict().items()
        },
        "cargo": _cargo(network, plan, carried, appraisal.reasons),
        "later": instance.later,
        "completed": instance.completed,
        "loads": _loads(
            network,
            loads,
            np.flatnonzero(np.bincount(np.append(plan.legs, network.withdrawn.plan.legs))).tolist(),
        ),
        "bottlenecks": _bottlenecks(network, loads, appraisal.bottlenecks),
    }
    if instance.start:
        keys |= {"time_unit": instance.time_unit, "trips": recorded_trips(network, plan)}
    if network.terms or network.lots.promised.any():
        keys["waived"] = np.count_nonzero(carried.waived)
        keys["stranded"] = np.count_nonzero(plan.sizes[plan.refused])
    if network.terms:
        changes = changed_lots(network, plan, loads)
        keys |= {
            "changed": len(changes),
            "changes": changes,
            "withdrawn_aboard": network.withdrawn.lots,
            "replan": terms_applied(network, network.terms),
        }
        warnings += [*event_warnings(network, network.terms), *closure_warnings(network, network.terms)]
    result = ScheduleResult.model_validate(keys)
    warnings += [*_warnings(network, result), *_estimate_warnings(network, result)]
    arrivals = arrival_changes(network, network.terms, result.cargo) if network.terms else []
    return result.model_copy(update={"warnings": warnings, "arrivals": arrivals})


def _lower_bounds(
    network: NetworkModel, answer: ScheduleAnswer, shortfall: float, refused: int
) -> tuple[float | None, int | None]:
    """The least shortfall and the fewest refusals that are proven. Each gives a bound on the other."""
    least, fewest = answer.shortfall_bound, answer.refused_bound
    refusals = np.sort(network.lots.refusal)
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
    if not network.lots.promised.any():
        needed = int(np.searchsorted(np.cumsum([0.0, *refusals[::-1]]), least * (1 - ROUNDING)))
    return least, max(fewest or 0, needed)


def _cargo(
    network: NetworkModel, plan: Plan, carried: Assessment, reasons: dict[int, Reason]
) -> list[dict[str, Any]]:
    """The fields of a `CargoPlan` for each lot. `carried` concerns those that are not refused."""
    itineraries = plan.split(network.timetable.ids[plan.legs].tolist())
    entries: list[dict[str, Any]] = [
        {"id": lot.id, "order": lot.order, "legs": legs, "status": "stranded" if legs else "refused"}
        for lot, legs in zip(network.instance.cargo, itineraries, strict=True)
    ]
    for entry, amounts in zip(entries, network.orders.use.tolist(), strict=True):
        entry["amounts"] = dict(zip(network.timetable.limits, amounts, strict=True))
    parts = carried.parts
    columns = (
        np.flatnonzero(~plan.refused),
        carried.arrival,
        parts.undelivered,
        parts.lateness,
        carried.waived,
    )
    for lot, arrival, undelivered, lateness, waived in zip(*(each.tolist() for each in columns), strict=True):
        entry = entries[lot]
        entry["lateness"], entry["limits_waived"] = lateness and tidy(lateness), waived
        if undelivered:
            entry["status"], entry["expected_arrival"] = (
                "en_route" if entry["legs"] else "waiting",
                tidy(arrival),
            )
        else:
            entry["status"], entry["arrival"] = "delivered", arrival
    for lot, reason in reasons.items():
        entries[lot] |= vars(reason) | {"reason": reason.text, "reason_code": reason.code}
    for lot in _never_arrive(network, plan, carried, reasons):
        entries[lot]["expected_arrival"] = entries[lot]["lateness"] = None
    return entries


def _never_arrive(
    network: NetworkModel, plan: Plan, carried: Assessment, reasons: dict[int, Reason]
) -> list[int]:
    """The lots that have an estimate, though no chain of legs can take them to their destinations."""
    stuck = [lot for lot, reason in reasons.items() if reason.code in ("no_path", "too_heavy")]
    short = np.flatnonzero(~plan.refused)[carried.parts.undelivered > 0]
    short = short[plan.sizes[short] > 0]
    smallest = network.timetable.capacity.min(axis=0, initial=np.inf)
    if len(large := short[too_full(network.orders.use[short], smallest)]):
        obstacles, ends = Obstacles(network), network.timetable.head[plan.last[large]]
        stuck += [
            lot for lot, end in zip(large.tolist(), ends.tolist(), strict=True) if obstacles.too_big(lot, end)
        ]
    return stuck


def _loads(network: NetworkModel, loads: Floats, rows: list[int]) -> list[dict[str, Any]]:
    """The fields of a `LegLoad` for each of these rows of the timetable."""
    timetable = network.timetable
    columns = timetable.ids[rows], loads[rows, WEIGHT], timetable.capacity[rows, WEIGHT]
    tidied = cache(tidy)
    entries = [
        {"leg": leg, "load": tidied(load), "capacity": capacity}
        for leg, load, capacity in zip(*(column.tolist() for column in columns), strict=True)
    ]
    if len(timetable.limits) > 1:
        binding = tightest(loads[rows], timetable.capacity[rows]).tolist()
        for entry, row, limit in zip(entries, rows, binding, strict=True):
            figures = zip(
                timetable.limits, loads[row].tolist(), timetable.capacity[row].tolist(), strict=True
            )
            entry["limit"] = timetable.limits[limit]
            entry["limits"] = {
                name: {"load": tidied(load), "capacity": most if most < math.inf else None}
                for name, load, most in list(figures)[1:]
            }
    return entries


def _bottlenecks(
    network: NetworkModel, loads: Floats, prices: dict[tuple[int, int], float | None]
) -> list[dict[str, Any]]:
    """Each full leg once, by the limit whose capacity is worth most. The dearest legs come first."""
    timetable = network.timetable

    def worth(knapsack: tuple[int, int]) -> float:
        return (prices[knapsack] or 0.0) * float(timetable.capacity[knapsack])

    # Of a leg's limits the last stays, so the dearest come last, and weight after its equals.
    binding = dict(sorted(prices, key=lambda knapsack: (knapsack[0], worth(knapsack), -knapsack[1])))
    found = _loads(network, loads, list(binding))
    usual = network.orders.use.sum(axis=0)
    for entry, (row, limit) in zip(found, binding.items(), strict=True):
        price = prices[row, limit]
        entry["price"] = None if price is None else float(f"{price:.4g}")
        # A metre and a tonne compare by what the order book holds of each.
        entry["rank"] = -(entry["price"] or 0.0) * usual[limit]
        if "limit" in entry:
            entry["limit"] = timetable.limits[limit]
    return sorted(found, key=itemgetter("rank"))


def _warnings(network: NetworkModel, result: ScheduleResult) -> Iterator[str]:
    if result.refused:
        if result.refused_bound == result.refused:
            proven = "no plan refuses fewer"
        elif result.shortfall_bound == result.shortfall:
            proven = "no plan has a smaller shortfall"
        else:
            proven = "a plan that refuses fewer may exist"
        yield f"{result.refused} of {len(result.cargo)} cargo refused ({proven}); each has a reason"
    if stranded := [lot.id for lot in result.cargo if lot.status == "stranded"]:
        yield f"stranded on the way, with no itinerary from there: {some_ids(stranded)}"
    if waived := [lot.id for lot in result.cargo if lot.limits_waived]:
        yield f"limits are waived to keep the promise to {some_ids(waived)}"
    if unplaced := sum(lot.reason_code == "not_placed" for lot in result.cargo):
        by_auto = "" if network.instance.solve.method in ("auto", "milp") else "use --method auto, or "
        placed = f"placed {unplaced:,} of {len(result.cargo):,} lots"
        yield f"the search stopped before it had {placed}; {by_auto}{MORE_TIME}"


def _estimate_warnings(network: NetworkModel, result: ScheduleResult) -> Iterator[str]:
    """About the lots that the plan does not deliver, and those that it takes from before its start."""
    instance, dated = network.instance, np.isfinite(network.orders.due).tolist()
    undelivered = [row for row, lot in enumerate(result.cargo) if lot.status in ("en_route", "waiting")]

    def named(rows: Iterable[int]) -> str:
        return some_ids(dict.fromkeys(instance.cargo[row].order or instance.cargo[row].id for row in rows))

    if never := [row for row in undelivered if result.cargo[row].expected_arrival is None]:
        yield f"no chain of legs can take {named(never)}, so there is no arrival to promise"
    if unsure := [
        row for row in undelivered if dated[row] and result.cargo[row].expected_arrival is not None
    ]:
        longer = "with --days" if instance.trains else "with a later `horizon`, or `import gtfs --days`"
        yield (
            f"not delivered within the horizon, so a due time or deadline may be missed: {named(unsure)}; "
            f"the arrival shown is only an estimate, so plan further ahead {longer}"
        )
    if network.terms is None and (early := np.flatnonzero(network.orders.ready < 0).tolist()):
        yield (
            f"ready before the start, and planned as if still at the origin: {named(early)}; "
            "to continue an earlier plan, use `replan`"
        )
