"""What `schedule` and `replan` show of their result: the summary, and the tables that `--csv` writes."""

from collections.abc import Sequence

import numpy as np

from graphops.kinds.network.model import NO_LEG, WEIGHT
from graphops.kinds.network.model.plan import pick
from graphops.kinds.network.report import overview
from graphops.kinds.network.report.arrivals import arrivals
from graphops.kinds.network.report.carry_over import carry_over
from graphops.kinds.network.report.changes import changes
from graphops.kinds.network.report.columns import Columns, cells_of, grouped, joined, sheet
from graphops.kinds.network.report.parts import counted_orders
from graphops.kinds.network.report.view import PlanView
from graphops.kinds.network.report.work_lists import station_work, train_work
from graphops.report.content import Cell, Sheet, Summary, proof_facts
from graphops.schema.network.network import Network
from graphops.schema.network.result import LegLoad, ScheduleResult


def summary(instance: Network, result: ScheduleResult) -> Summary:
    """Say how the lots stand, and list those that need attention."""
    if not result.has_plan:
        return Summary(overview.tally(result))
    view = PlanView(instance, result).together
    headline = overview.tally(result)
    listings = [overview.late_lots(view), overview.left_behind(view)]
    if view.now is None:
        listings += [overview.full_trains(view), overview.itineraries(view)]
    else:
        changed = counted_orders(result, (view.lots[view.lot_rows[lot.id]][1] for lot in result.changes))
        headline += f" The re-plan at {view.times.short(view.now)} changes {changed}."
        listings[:0] = overview.what_changed(view), overview.who_to_tell(view)
    facts = [*overview.replan_facts(view), *overview.plan_facts(view), *proof_facts(result)]
    return Summary(headline, facts, [listing.sheet() for listing in listings if listing.rows])


def tables(instance: Network, result: ScheduleResult) -> list[Sheet]:
    """Make the tables of the plan itself, and those to hand over."""
    return plan_tables(PlanView(instance, result))


def plan_tables(view: PlanView) -> list[Sheet]:
    """Make the same tables from a view, as `window` does for the plan around its works."""
    result, weights = view.result, dict(view.instance.weights)
    parts = [(name, value, weights[name], value * weights[name]) for name, value in result.components or ()]
    full, prices = result.bottlenecks, [leg.price for leg in result.bottlenecks]
    return [
        _cargo(view),
        _itineraries(view),
        sheet("loads", _loads(view.on_trains, result.loads)),
        sheet("bottlenecks", {"rank": range(1, len(full) + 1), **_loads(view.on_trains, full, price=prices)}),
        Sheet("components", ("part", "value", "weight", "weighted"), parts),
        train_work(view.on_trains),
        station_work(view.on_trains),
        changes(view.together),
        *([arrivals(view.together)] if result.replan else []),
        carry_over(view),
    ]


def _cargo(view: PlanView) -> Sheet:
    orders, plans, boards = view.orders, view.result.cargo, view.rides.boards
    columns = {
        "id": view.lot_ids,
        **view.node_columns("origin", orders.origin),
        **view.node_columns("destination", orders.destination),
        "weight": orders.use[:, WEIGHT],
        "status": [plan.status for plan in plans],
        "ready": view.clock(orders.ready),
        "depart": view.clock(pick(view.timetable.depart, boards.first, np.nan)),
        "arrival": view.clock([plan.arrival for plan in plans]),
        "expected_arrival": view.clock([plan.expected_arrival for plan in plans]),
        "legs": joined(">", (plan.legs for plan in plans)),
        "reason": [plan.reason for plan in plans],
        "trains": joined(">", boards.split(view.train[boards.legs].tolist())),
        "priority": orders.priority,
        "due": view.clock(orders.due),
        "lateness": view.lateness(plan.lateness for plan in plans),
    }
    return sheet("cargo", view.with_own_columns(columns, np.arange(len(plans))))


def _itineraries(view: PlanView) -> Sheet:
    plan = view.plan
    boarding = np.select([plan.step == 0, plan.legs != view.timetable.next_leg[plan.before]], [0, 1], 2)
    columns = {
        "cargo": view.lot_ids[plan.owner],
        "step": plan.step + 1,
        **view.leg_columns(plan.legs),
        "boarding": np.array(["start", "transfer", "stay aboard"], object)[boarding],
    }
    return sheet("itineraries", columns)


def _loads(view: PlanView, loads: Sequence[LegLoad], **more: Sequence[Cell]) -> Columns:
    """The columns of some loaded legs, with `more` between their weights and the lots aboard."""
    rows, plan = view.leg_rows(each.leg for each in loads), view.plan
    place = np.full(len(view.timetable), NO_LEG)
    place[rows] = np.arange(len(rows))
    listed, binding = place[plan.legs] != NO_LEG, cells_of(each.limit for each in loads)
    return {
        **view.leg_columns(rows),
        "load": [each.load for each in loads],
        "capacity": [each.capacity for each in loads],
        **more,
        "cargo": joined("|", grouped(view.lot_ids[plan.owner[listed]], place[plan.legs[listed]], len(rows))),
        **view.limit_columns(view.loads[rows], view.timetable.capacity[rows], binding),
    }
