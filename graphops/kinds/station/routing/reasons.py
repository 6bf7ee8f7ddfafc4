"""Says why a train is blocked and who is in its way, as data and as a sentence."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations

from graphops.core.control import Control
from graphops.core.wording import some_of
from graphops.errors import SolverError
from graphops.kinds.station.effort import BudgetExhausted, SearchBudget
from graphops.kinds.station.intervals import EPSILON, tidy
from graphops.kinds.station.layout import TrackGraph
from graphops.kinds.station.routing.moves import Moves
from graphops.kinds.station.routing.occupancy import TrackHold
from graphops.kinds.station.routing.passage import Passage
from graphops.kinds.station.routing.search import RouteSearch
from graphops.schema.station.layout import Obstacle
from graphops.schema.station.route import StationRoute, TrainPlan
from graphops.schema.station.trains import StationTrain

BLOCKER_STEPS = 150_000
"""About a second: naming the blockers exactly is worth no longer a wait than that."""
NAMED_BLOCKERS = 6


def explain(instance: StationRoute, search: RouteSearch, control: Control) -> TrainPlan:
    """Return the entry in the result for a train that its `search` has proven blocked."""
    train, layout = search.moves.train, search.occupancy.layout
    try:
        unhindered = search.unhindered(SearchBudget(control))
        if unhindered is None:
            reason = _why_unreachable(instance, layout, search.moves)
            return TrainPlan(id=train.id, status="blocked", cause="unreachable", reason=reason)
        if search.any_passage(search.occupancy.only(()), SearchBudget(control)) is None:
            reason = _why_too_late(instance, search, unhindered)
            return TrainPlan(id=train.id, status="blocked", cause="too-late", reason=reason)
    except BudgetExhausted:
        reason = "no route is free; time ran out before the cause was found"
        return TrainPlan(id=train.id, status="blocked", reason=reason)

    budget = SearchBudget(control.within(control.remaining() / 2), BLOCKER_STEPS)
    holds, suffice = _find_blockers(search, unhindered, budget)
    holds.sort(key=lambda hold: (hold.start, hold.end, hold.track))
    blockers = [
        Obstacle(track=layout.names[hold.track], start=hold.start, end=hold.end, train=hold.train)
        for hold in holds
    ]
    delay, advice = _entry_delay(instance, search, control)
    opening = "every route is blocked by" if suffice else "no route is free; on the fastest stand"
    return TrainPlan(
        id=train.id,
        status="blocked",
        cause="occupied",
        reason=f"{opening} {_listed(instance, layout, holds)}; {advice}",
        blockers=blockers,
        blockers_suffice=suffice,
        least_entry_delay=delay,
    )


def _why_unreachable(instance: StationRoute, layout: TrackGraph, moves: Moves) -> str:
    train = moves.train
    labels = dict.fromkeys(layout.tracks[layout.number[track]].label for track in train.stop_tracks)
    stops = " or ".join(f'"{label}"' for label in labels)
    if train.routes:
        return _why_no_given_route(layout, train, stops)
    text = f'exit "{train.exit}" cannot be reached from entry "{train.entry}"'

    def has_way_out(changed: StationTrain, over: TrackGraph) -> bool:
        return bool(Moves(over, changed, instance.time_unit).first)

    if has_way_out(train, layout):
        tail = " or meeting its own tail" if train.length else ""
        return f"{text}{' by way of a stop track' if stops else ''} without using a track twice{tail}"
    free = train.model_copy(update={"stop_tracks": ()})
    if has_way_out(free, layout):
        return f"{text} by a route with a stop on {stops}"
    free = free.model_copy(update={"entry_node": None})
    if has_way_out(free, layout):
        return f'{text} when entering by node "{train.entry_node}"'
    two_way = [
        track.model_copy(update={"oneway": False}) if track.oneway else track for track in layout.tracks
    ]
    if has_way_out(free, TrackGraph(two_way, instance.forbidden_pairs())):
        return f"{text} without running the wrong way on a one-way track"
    if has_way_out(free, TrackGraph(two_way, ())):
        return f"{text} without a forbidden turn or a reversal"
    return f"{text}: no tracks join them"


def _why_no_given_route(layout: TrackGraph, train: StationTrain, stops: str) -> str:
    for route in train.routes:
        tracks = [layout.tracks[layout.number[name]] for name in route]
        may_stop = not stops or not set(route).isdisjoint(train.stop_tracks)
        if may_stop and (met := train.meets_own_tail(tracks, train.walks(tracks)[0])):
            given = ">".join(route)
            return f'on its given route "{given}" it would meet its own tail on entering "{met.id}"'
    return f"none of its given routes holds a stop track, {stops}"


def _why_too_late(instance: StationRoute, search: RouteSearch, unhindered: Passage) -> str:
    text = f"even in an empty station it exits at {instance.clock(unhindered.exit_time)}"
    if search.latest_exit < min(unhindered.exit_time, instance.horizon):
        return f"{text}, after its latest_exit, {instance.clock(search.latest_exit)}"
    if unhindered.exit_time <= instance.horizon:
        text += f" and its tail clears at {instance.clock(unhindered.holds(search.moves)[-1].end)}"
    return f"{text}, after the horizon, {instance.clock(instance.horizon)}"


def _entry_delay(instance: StationRoute, search: RouteSearch, control: Control) -> tuple[float | None, str]:
    try:
        delay = search.least_entry_delay(SearchBudget(control))
    except BudgetExhausted:
        return None, "time ran out before the least entry delay was found"
    if delay is None:
        return None, f"no entry delay gets it through by {instance.clock(search.latest_exit)}"
    train = search.moves.train
    return tidy(delay), (
        f"an entry delay of {tidy(delay):.10g} {instance.time_unit} (entering at "
        f"{instance.clock(train.arrival + delay)}) would get it through, "
        f"and {train.max_entry_delay:.10g} {instance.time_unit} is allowed"
    )


def _listed(instance: StationRoute, layout: TrackGraph, holds: Sequence[TrackHold]) -> str:
    def who(hold: TrackHold) -> str:
        return f'train "{hold.train}"' if hold.train else "an occupation"

    def named(hold: TrackHold) -> str:
        track = layout.tracks[hold.track]
        where = f'"{track.id}"' if track.label == track.id else f'"{track.ref}" ({track.id})'
        return f"{who(hold)} on track {where} from {instance.clock(hold.start)} to {instance.clock(hold.end)}"

    text = some_of(map(named, holds), NAMED_BLOCKERS)
    for one, other in combinations(holds[:NAMED_BLOCKERS], 2):
        for node in layout.tracks[one.track].ends:
            joins = node in layout.tracks[other.track].ends and one.leads_to(other, layout.node_number[node])
            if joins and other.start <= one.end + EPSILON:
                text += f'; {who(one)} crosses node "{node}" at {instance.clock(other.start)}'
    if instance.buffer:
        text += f" (each with a buffer of {instance.buffer:g} {instance.time_unit})"
    return text


def _find_blockers(
    search: RouteSearch, unhindered: Passage, budget: SearchBudget
) -> tuple[list[TrackHold], bool]:
    """Return the occupations in the way, none to spare if the budget allows, and whether they alone block.

    The occupations on the fastest route would mislead: the train may get round most of them. So start from
    an empty station, and add what the best passage runs into until no passage is left.
    """
    holds: list[TrackHold] = []
    try:
        while passage := search.any_passage(search.occupancy.only(holds), budget):
            new = _run_into(search, passage, set(holds))
            if not new:
                raise SolverError(f'train "{search.moves.train.id}" is called blocked, but has a passage')
            holds += new
    except BudgetExhausted:
        return _run_into(search, unhindered, set()), False
    with suppress(BudgetExhausted):
        _drop_spare(search, holds, 0, len(holds), budget)
    return holds, True


def _run_into(search: RouteSearch, passage: Passage, known: set[TrackHold]) -> list[TrackHold]:
    """At each place where the passage meets others, the holds of the one that stays longest."""
    met: list[TrackHold] = []
    for clashes in search.occupancy.conflicts(passage.holds(search.moves)):
        if new := [holds for holds in clashes if not known.issuperset(holds)]:
            met += max(new, key=lambda holds: min(hold.end for hold in holds))
    return [hold for hold in dict.fromkeys(met) if hold not in known]


def _drop_spare(
    search: RouteSearch, holds: list[TrackHold], low: int, high: int, budget: SearchBudget
) -> None:
    """Delete from `holds[low:high]` what the block does not need, trying whole halves first."""
    if low == high:
        return
    if not search.any_passage(search.occupancy.only(holds[:low] + holds[high:]), budget):
        del holds[low:high]
    elif high - low > 1:
        middle = (low + high) // 2
        _drop_spare(search, holds, middle, high, budget)
        _drop_spare(search, holds, low, middle, budget)
