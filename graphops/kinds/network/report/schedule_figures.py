"""The pictures of a cargo plan, which `network-window` shows too."""

from collections import Counter
from typing import Literal

from graphops.kinds.network.report import overview
from graphops.kinds.network.report.arrivals import NO_ROW
from graphops.kinds.network.report.overview import LinkedTable
from graphops.kinds.network.report.packed_plan import DrawnWorks, PackedPlan
from graphops.kinds.network.report.view import PlanView
from graphops.report.content import Summary
from graphops.report.html.blocks import Assets, Block, Link, Note, PageSection, Table, Widget
from graphops.report.html.charts import ranking
from graphops.schema.network.result import ScheduleResult
from graphops.schema.network.schedule import Schedule

_ASSETS = Assets(
    "graphops.kinds.network.report",
    template="network.html",
    style="network.css",
    scripts=(
        "timetable.js",
        "line.js",
        "diagram.js",
        "map.js",
        "itinerary.js",
        "jobs.js",
        "work_list.js",
        "search.js",
        "work_lists.js",
        "explorer.js",
    ),
)
_REASONS = {
    "no_path": "No line leads there",
    "too_heavy": "Too heavy for the trains",
    "no_departure": "No departure in time",
    "max_transit": "Transit would take too long",
    "deadline": "Cannot meet its deadline",
    "pinned": "Pinned to trains with no room",
    "no_itinerary": "No itinerary obeys the rules",
    "crowded_out": "Crowded out by other cargo",
    "cheaper_to_wait": "Cheaper to wait",
    "window": "Cut off by the works",
    "not_placed": "Not placed by the search",
}


def sections(instance: Schedule, result: ScheduleResult, summary: Summary) -> list[PageSection]:
    """Lay out the report of a plan or a re-plan."""
    view = PlanView(instance, result).together
    timetable, works = view.timetable, []
    for at, closure in enumerate(result.replan.all_closures if result.replan else ()):
        closed = timetable.ids[timetable.cancelled & (timetable.closed_by == at)].tolist()
        ends = [(section.from_, section.to) for section in closure.sections]
        works.append(DrawnWorks(closure.start, closure.end, ends, closed))
    return plan_sections(view, *works)


def plan_sections(view: PlanView, *works: DrawnWorks) -> list[PageSection]:
    """Lay out a plan: the diagram first, then what needs attention, then what can be looked up."""
    left = PageSection("Left behind", _left_behind(view))
    if not view.instance.legs:
        return [
            PageSection("Timetable", [Note("The timetable has no legs, so there is nothing to draw.")]),
            left,
        ]
    diagram: list[Block] = [Widget(_ASSETS, "diagram", PackedPlan(view.on_trains, works).packed())]
    if not view.result.loads:
        why = "No cargo rides any train" if view.result.has_plan else "There is no plan"
        diagram.insert(0, Note(f"{why}, so the diagram shows the bare timetable."))
    # A re-plan leads with what it changed, whatever is closed.
    map_first = bool(works) and view.now is None
    loads = PageSection("Map of the works" if map_first else "Map of loads", [_map(view)])
    return [
        PageSection("Trains and their loads", diagram),
        *([loads] if map_first else []),
        PageSection(
            "What changed", linked(overview.changes_in_full(view), "cargo", "Those that lose most first")
        ),
        PageSection("Who to tell", linked(overview.who_to_tell(view), "cargo", "The worst news first")),
        PageSection("Work lists", [Widget(_ASSETS, "work_lists")] if view.result.has_plan else []),
        PageSection("Late", linked(overview.late_lots(view), "cargo", "The latest first")),
        left,
        PageSection("One lot", [Widget(_ASSETS, "itinerary")] if view.lots else []),
        *([] if map_first else [loads]),
        PageSection("Full trains", _full_trains(view) if view.result.loads else []),
    ]


def linked(
    listing: LinkedTable, target: Literal["cargo", "leg"], title: str, caption: str = ""
) -> list[Block]:
    """Make a table whose first cells link to the picture of a `target`; nothing if it has no rows."""
    rows = [
        (first if row == NO_ROW else Link(str(first), target, row), *rest)
        for row, (first, *rest) in listing.rows
    ]
    return [Table(title, listing.columns, rows, caption)] if rows else []


def _map(view: PlanView) -> Block:
    placed = {node.id for node in view.instance.nodes if node.lat is not None and node.lon is not None}
    if placed and any(leg.from_ in placed and leg.to in placed for leg in view.instance.legs):
        return Widget(_ASSETS, "map", {"stations": len(placed)})
    return Note("For a map of loads, give lat and lon in the nodes table.")


def _full_trains(view: PlanView) -> list[Block]:
    caption = (
        "Worth: about how much one more unit of that capacity on the whole train would lower the objective. "
        "Turns away: lots left behind whose best itinerary has no room on it."
    )
    table = linked(overview.full_trains(view), "leg", "Where more room helps most first", caption)
    return table or [Note("No train is full.")]


def _left_behind(view: PlanView) -> list[Block]:
    listing = overview.left_behind(view)
    blocks = linked(listing, "cargo", "Each, with its reason")
    reasons = Counter(_REASONS.get(view.lots[row][1].reason_code or "", "Other") for row, _ in listing.rows)
    if len(reasons) > 1:
        counts = [(reason, float(count), f"{reason}: {count:,}") for reason, count in reasons.most_common()]
        blocks.insert(0, ranking("By reason", "Lots", counts))
    return blocks
