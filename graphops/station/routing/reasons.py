"""Why a train is blocked, as data and as a sentence."""

from collections.abc import Sequence

from graphops.control import Control
from graphops.schema.station_layout import Obstacle
from graphops.schema.station_route import StationRoute, StationTrain, TrainPlan
from graphops.station.budget import BudgetExhausted, SearchBudget
from graphops.station.intervals import tidy
from graphops.station.layout import TrackGraph
from graphops.station.routing.blockers import find_blockers
from graphops.station.routing.moves import Moves
from graphops.station.routing.passage import TrainPassage
from graphops.station.routing.search import RouteSearch

BLOCKER_STEPS = 150_000
"""About a second: naming the blockers exactly is worth no longer a wait than that."""
NAMED_BLOCKERS = 6


def explain(instance: StationRoute, layout: TrackGraph, search: RouteSearch, control: Control) -> TrainPlan:
    """The entry in the result for a train that is proven blocked."""
    train = search.moves.train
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

    found = find_blockers(
        search, unhindered, SearchBudget(control.within(control.remaining() / 2), BLOCKER_STEPS)
    )
    blockers = [
        Obstacle(track=layout.tracks[hold.track].id, start=hold.start, end=hold.end, train=hold.train)
        for hold in sorted(found.holds, key=lambda hold: (hold.start, hold.end, hold.track))
    ]
    delay, advice = _entry_delay(instance, search, control)
    opening = "every route is blocked by" if found.suffice else "no route is free; on the fastest stand"
    return TrainPlan(
        id=train.id,
        status="blocked",
        cause="occupied",
        reason=f"{opening} {_listed(instance, blockers)}; {advice}",
        blockers=blockers,
        blockers_suffice=found.suffice,
        least_entry_delay=delay,
    )


def _why_unreachable(instance: StationRoute, layout: TrackGraph, moves: Moves) -> str:
    train = moves.train
    stops = " or ".join(f'"{track}"' for track in train.stop_tracks)
    if train.routes:
        return f"none of its given routes holds a stop track, {stops}"
    text = f'exit "{train.exit}" cannot be reached from entry "{train.entry}"'

    def walks(changed: StationTrain, over: TrackGraph) -> bool:
        return bool(Moves(over, changed, instance.time_unit).first)

    if walks(train, layout):
        return f"{text}{' by way of a stop track' if stops else ''} without using a track twice"
    free = train.model_copy(update={"stop_tracks": ()})
    if walks(free, layout):
        return f"{text} by a route with a stop on {stops}"
    free = free.model_copy(update={"entry_node": None})
    if walks(free, layout):
        return f'{text} when entering by node "{train.entry_node}"'
    if walks(free, TrackGraph(layout.tracks, ())):
        return f"{text} without a forbidden turn or a reversal"
    return f"{text}: no tracks join them"


def _why_too_late(instance: StationRoute, search: RouteSearch, unhindered: TrainPassage) -> str:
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


def _listed(instance: StationRoute, blockers: Sequence[Obstacle]) -> str:
    def named(held: Obstacle) -> str:
        who = f'train "{held.train}"' if held.train else "an occupation"
        return (
            f'{who} on track "{held.track}" from {instance.clock(held.start)} to {instance.clock(held.end)}'
        )

    text = ", ".join(map(named, blockers[:NAMED_BLOCKERS]))
    if len(blockers) > NAMED_BLOCKERS:
        text += f" and {len(blockers) - NAMED_BLOCKERS} more"
    return (
        f"{text} (each with a buffer of {instance.buffer:g} {instance.time_unit})"
        if instance.buffer
        else text
    )
