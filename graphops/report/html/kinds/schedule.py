"""The pictures of a cargo plan, which `network-window` shows too."""

from collections import Counter
from typing import Any

from graphops.report.content import Summary
from graphops.report.html.blocks import Block, Link, Note, PageSection, Table, Widget
from graphops.report.html.charts import ranking
from graphops.report.html.packed_plan import PackedPlan
from graphops.schema.schedule import Schedule
from graphops.schema.schedule_result import ScheduleResult

_REASONS = {
    "no_path": "No line leads there",
    "too_heavy": "Too heavy for the legs",
    "no_departure": "No departure in time",
    "max_transit": "Transit would take too long",
    "no_itinerary": "No itinerary obeys the rules",
    "crowded_out": "Crowded out by other cargo",
    "cheaper_to_wait": "Cheaper to wait",
    "window": "Cut off by the works",
    "not_placed": "Not placed by the search",
}


def sections(instance: Schedule, result: ScheduleResult, summary: Summary) -> list[PageSection]:
    return plan_sections(PackedPlan(instance, result))


def plan_sections(timetable: PackedPlan, works: dict[str, Any] | None = None) -> list[PageSection]:
    instance, result = timetable.instance, timetable.result
    left = [
        PageSection("Refused cargo", _left_behind(timetable, "refused")),
        PageSection("Cargo still at its origin at the horizon", _left_behind(timetable, "waiting")),
    ]
    if not instance.legs:
        return [
            PageSection("Timetable", [Note("The timetable has no legs, so there is nothing to draw.")]),
            *left,
        ]
    diagram: list[Block] = [Widget("diagram", timetable.packed(works))]
    if not result.loads:
        why = "No cargo rides any leg" if result.has_plan else "There is no plan"
        diagram.insert(0, Note(f"{why}, so the diagram shows the bare timetable."))
    no_map = Note("For a map of loads, give lat and lon in the nodes table.")
    return [
        PageSection("Trains and their loads", diagram),
        PageSection("One cargo", [Widget("itinerary")] if result.cargo else []),
        PageSection(
            "Map of loads",
            [Widget("map", {"stations": len(timetable.names)}) if timetable.has_map else no_map],
        ),
        PageSection("Bottlenecks", _bottlenecks(timetable) if result.loads else []),
        *left,
    ]


def _bottlenecks(timetable: PackedPlan) -> list[Block]:
    instance, result = timetable.instance, timetable.result
    if not result.bottlenecks:
        return [Note("No leg is full.")]
    turned_away = Counter(full.leg for plan in result.cargo for full in plan.full_legs or ())
    rows = []
    for full in result.bottlenecks:
        row = timetable.leg_rows[full.leg]
        leg = instance.legs[row]
        ends = f"{timetable.name(leg.from_)} → {timetable.name(leg.to)}"
        worth = None if full.price is None else float(f"{full.price:.3g}")
        link = Link(leg.id, "leg", row)
        rows.append(
            (link, ends, instance.clock(leg.depart), full.load, full.capacity, worth, turned_away[leg.id])
        )
    columns = ("Leg", "Runs", "Departs", "Load", "Capacity", "Worth", "Turns away")
    caption = (
        "Worth: about how much one more unit of capacity would lower the objective. "
        "Turns away: cargo left behind whose best itinerary has no room here."
    )
    return [Table("Full legs, where more room helps most first", columns, rows, caption)]


def _left_behind(timetable: PackedPlan, status: str) -> list[Block]:
    instance = timetable.instance
    plans = [(row, plan) for row, plan in enumerate(timetable.result.cargo) if plan.status == status]
    if not plans:
        return []
    rows = []
    for row, plan in plans:
        lot = instance.cargo[row]
        ends = f"{timetable.name(lot.origin)} → {timetable.name(lot.destination)}"
        rows.append((Link(lot.id, "cargo", row), ends, instance.clock(lot.ready), lot.weight, plan.reason))
    blocks: list[Block] = [
        Table("Each, with its reason", ("Cargo", "Journey", "Ready", "Weight", "Reason"), rows)
    ]
    reasons = Counter(_REASONS.get(plan.reason_code or "", "Other") for _, plan in plans)
    if len(reasons) > 1:
        counts = [(reason, float(count), f"{reason}: {count:,}") for reason, count in reasons.most_common()]
        blocks.insert(0, ranking("By reason", "Cargo", counts))
    return blocks
