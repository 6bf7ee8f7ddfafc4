"""`--order best`: route as many trains as possible, and then make the sum of their exit times least.

It starts from the best of some orders, the given one among them, so it is never worse than that. `lns`
improves the plan, and `groups` bounds it, and proves it best where trains meet only in small groups.
"""

from collections.abc import Sequence

from graphops.core.control import MORE_TIME, Control
from graphops.kinds.station.effort import SearchBudget, share_time
from graphops.kinds.station.intervals import EPSILON
from graphops.kinds.station.routing.best_order.groups import TrainGroups
from graphops.kinds.station.routing.best_order.lns import Reinsertion
from graphops.kinds.station.routing.plan import Placement, Placements, StationPlan, is_better, sum_of_exits
from graphops.kinds.station.routing.waiting import out_of_the_way

EVERY_ORDER_UP_TO = 4
SEARCH_SHARE = 0.75
"""The search's share of the time. The rest is for polishing the plan, and saying why trains are left out."""


def choose_order(plan: StationPlan, control: Control) -> TrainGroups:
    """Fill an empty plan with the best passages found, and return the groups that hold its bounds."""
    options, trains = plan.instance.solve, plan.instance.trains
    rows = range(len(trains))
    searching = control.within(SEARCH_SHARE * control.remaining())
    plan.place_in_turn(rows, control)
    groups = TrainGroups(plan, searching)

    def good_enough(gap: float = options.gap) -> bool:
        routed, total = len(plan.placed), sum_of_exits(plan.placed)
        return routed == groups.most_routed and total - groups.bound(routed) <= gap * total + EPSILON

    few = len(groups.soonest) <= EVERY_ORDER_UP_TO
    if good_enough(0.0 if few else options.gap):
        return groups
    best: Placements = plan.take_out(rows)
    if few:
        best = _best_of_orders(plan, list(groups.soonest), best, searching)
    else:
        plan.place_in_turn(sorted(groups.soonest, key=lambda row: trains[row].arrival), searching)
    if not is_better(plan.placed, best):
        plan.restore(best)
    at_rest = options.method == "milp" or Reinsertion(plan, groups.alone, searching).run(good_enough)
    groups.merge_until_independent(good_enough)
    if (plan.cut_short or searching.expired() or not at_rest) and not good_enough():
        control.on_warning(f"the search for the best order was cut short; {MORE_TIME}")
    _polish(plan, control.within(control.remaining() / 2))
    return groups


def _best_of_orders(plan: StationPlan, left: Sequence[int], best: Placements, control: Control) -> Placements:
    """Place the trains that are left in every order; orders that start alike share that work."""
    if is_better(plan.placed, best):
        best = dict(plan.placed)
    for train in left:
        if len(plan.placed) + len(left) < len(best) or control.expired():
            break
        # A train that is blocked now stays so, and changes nothing: it may as well come last.
        if plan.place(train, plan.new_search(train), control).passage:
            best = _best_of_orders(plan, [other for other in left if other != train], best, control)
            plan.take_out([train])
    return best


def _polish(plan: StationPlan, control: Control) -> None:
    """Give each train, among the others as they are, its shortest route and its best place to wait."""
    by_exit = sorted(plan.placed, key=lambda train: plan.placed[train].passage.exit_time)
    for train, turn in share_time(by_exit, control):
        if control.expired():
            return
        passage = plan.take_out([train])[train].passage
        search = plan.search(train, passage.exit_time)
        found = plan.find(train, search, turn)
        passage = found.passage or out_of_the_way(search, passage, SearchBudget(turn))
        plan.put(train, Placement.of(search, passage))
