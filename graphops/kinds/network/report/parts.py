"""Parts as people see them: those that travel together are one row, and counts are of orders."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from itertools import groupby

from graphops.core.wording import tidy
from graphops.report.plain import counted
from graphops.schema.network.network import Cargo
from graphops.schema.network.result import CargoPlan, ScheduleResult
from graphops.schema.network.window import NetworkWindowResult


def travelling_together(result: ScheduleResult) -> list[list[int]]:
    """Group the rows of the lots: parts of one order that fare alike, and did so in the plan before."""
    before = (
        {old.id: (old.status, *(old.legs or ())) for old in result.replan.old_plan} if result.replan else {}
    )
    if isinstance(result, NetworkWindowResult):
        before = {lot.id: (lot.legs_before is None, *(lot.legs_before or ())) for lot in result.changed_cargo}
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for row, plan in enumerate(result.cargo):
        fate = plan.status, plan.reason_code, plan.limits_waived, before.get(plan.id), *plan.legs
        groups[row if plan.order is None else (plan.order, fate)].append(row)
    return list(groups.values())


def as_one(parts: Sequence[Cargo]) -> Cargo:
    """The first of some equal parts, with the weight, amounts and priority of them all."""
    first, count = parts[0], len(parts)
    if count == 1:
        return first
    sums = {
        "weight": tidy(first.weight * count),
        "priority": tidy(first.priority * count),
        "amounts": tuple(tidy(amount * count) for amount in first.amounts),
    }
    return first.model_copy(update=sums)


def label(parts: Sequence[Cargo]) -> str:
    """Name some parts of one order, as in `W7/1-3,5`. All of them go by the order's own id."""
    order = parts[0].order
    if order is None or len(parts) == parts[0].parts:
        return order or parts[0].id
    return _by_numbers(order, [part.id for part in parts])


def _by_numbers(order: str, ids: Sequence[str]) -> str:
    numbers = [int(part.rpartition("/")[2]) for part in ids]
    runs = ([number for _, number in run] for _, run in groupby(enumerate(numbers), lambda at: at[1] - at[0]))
    return f"{order}/" + ",".join(f"{run[0]}-{run[-1]}" if run[1:] else str(run[0]) for run in runs)


def order_by_id(lot: str) -> str:
    """The order of a lot that the cargo table no longer has, so that only its id shows it to be a part."""
    part = re.fullmatch(r"(.+)/[1-9][0-9]{0,6}", lot)
    return part[1] if part else lot


def named_together(fates: Mapping[str, Hashable]) -> list[tuple[str, list[str]]]:
    """Group lots that are known only by id, where they are parts with one fate. Each group has its label."""
    groups: dict[tuple[str, bool, Hashable], list[str]] = defaultdict(list)
    for lot, fate in fates.items():
        order = order_by_id(lot)
        groups[order, order == lot, fate].append(lot)
    return [(_by_numbers(order, ids) if ids[1:] else ids[0], ids) for (order, *_), ids in groups.items()]


def order_of(plan: CargoPlan) -> str:
    """The id of the row in the order book from which a lot comes."""
    return plan.order or plan.id


def order_count(plans: Iterable[CargoPlan]) -> int:
    """How many orders these lots belong to."""
    return len(set(map(order_of, plans)))


def unit(result: ScheduleResult) -> str:
    """What a summary calls the things that it counts. With no parts, each order is one lot."""
    return "order" if any(plan.order for plan in result.cargo) else "lot"


def counted_orders(result: ScheduleResult, plans: Iterable[CargoPlan]) -> str:
    """`3 orders`, or `3 lots`, for some of the lots of a result."""
    return counted(order_count(plans), unit(result))
