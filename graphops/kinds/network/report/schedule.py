"""What `schedule` and `replan` show of their result."""

from graphops.kinds.network.report import overview
from graphops.kinds.network.report.carry_over import carry_over
from graphops.kinds.network.report.changes import changes
from graphops.kinds.network.report.plan_tables import plan_tables
from graphops.kinds.network.report.view import PlanView
from graphops.kinds.network.report.work_lists import station_work, train_work
from graphops.report.content import Sheet, Summary, proof_facts
from graphops.report.plain import counted
from graphops.schema.network.result import ScheduleResult
from graphops.schema.network.schedule import Network


def summary(instance: Network, result: ScheduleResult) -> Summary:
    """How the lots stand, then those that need attention."""
    if not result.has_plan:
        return Summary(overview.tally(result))
    view = PlanView(instance, result)
    headline = overview.tally(result)
    listings = [overview.late_lots(view), overview.left_behind(view)]
    if view.now is None:
        listings += [overview.full_trains(view), overview.itineraries(view)]
    else:
        changed = counted(len(result.changes), "lot")
        headline += f" The re-plan at {view.times.short(view.now)} changes {changed}."
        listings.insert(0, overview.what_changed(view))
    facts = [*overview.replan_facts(view), *overview.plan_facts(view), *proof_facts(result)]
    return Summary(headline, facts, [listing.sheet() for listing in listings if listing.rows])


def tables(instance: Network, result: ScheduleResult) -> list[Sheet]:
    """The plan, and the four tables to hand over."""
    view = PlanView(instance, result)
    return [*plan_tables(view), train_work(view), station_work(view), changes(view), carry_over(view)]
