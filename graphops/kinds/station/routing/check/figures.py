"""Checks the figures that a `station-route` result states against its plan."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from math import fsum
from typing import Any

from graphops.kinds.station.routing.check.runs import StatedStep, TrainRun, before, differ
from graphops.schema.claims import Claims, is_number
from graphops.schema.result import Record
from graphops.schema.station.trains import StationTrain
from graphops.schema.values import Id, Number

OWN_CAUSES = ("unreachable", "too-late")
"""The causes of a block that no other train has a part in."""


class StatedBlocker(Record):
    """An occupation that a plan says is in a train's way."""

    track: Id
    start: Number
    end: Number
    train: Id | None = None


class StatedTrain(Record):
    """A train in a plan. Only `id` and the head's times are needed; the rest are claims."""

    id: Id
    status: str | None = None
    route: list[StatedStep] | None = None
    exit_time: Number | None = None
    entry_delay: object = None
    distance: object = None
    entry_node: Id | None = None
    platform: Id | None = None
    waiting: object = None
    delay: object = None
    earliest_proven: object = None
    cause: object = None
    blockers: list[StatedBlocker] = []
    least_entry_delay: object = None


def check_routed(stated: StatedTrain, run: TrainRun, claims: Claims) -> None:
    """Check the figures stated of a train that has a route, and note in `claims` what does not hold."""
    who, train, steps = f'train "{stated.id}"', run.train, run.steps
    leave = steps[-1].leave

    def compare(name: str, given: object, found: float, origin: float = 0.0) -> None:
        """Compare a figure; a duration is only as exact as the clock time `origin` that it ends at."""
        if not is_number(given) or differ(origin + given, origin + found):
            claims.compare(f"{who}: {name}", given, found)

    if stated.status not in (None, "routed"):
        claims.refute(f"{who} is called {stated.status}, but has a route")
    compare("exit_time", stated.exit_time, leave)
    compare("entry_delay", stated.entry_delay, steps[0].enter - train.arrival, leave)
    compare("distance", stated.distance, fsum(track.length for track in run.tracks))
    for step, release, running in zip(steps, run.releases, run.running, strict=True):
        compare(f'release of "{step.track}"', step.release, release)
        compare(f'wait on "{step.track}"', step.wait, max(0.0, step.leave - step.enter - running), leave)
    unhindered = train.arrival + fsum(run.running) + (train.stop_duration if train.stop_tracks else 0.0)
    compare("waiting", stated.waiting, max(0.0, leave - unhindered), leave)
    if stated.entry_node is not None and stated.entry_node not in run.entry_nodes:
        claims.compare(f"{who}: entry_node", stated.entry_node, run.entry_nodes[0])
    if None in run.nodes:
        unclear = "the nodes on a route whose tracks do not show its direction"
        claims.cannot_check(f"{unclear}: state its entry_node")
    _check_stop(stated, run, claims)
    if (delay := stated.delay) is not None:
        # Alone it could take this very route, and could not exit before it arrives.
        latest, soonest = (max(time, train.earliest_exit) for time in (unhindered, train.arrival))
        if not is_number(delay) or before(leave - delay, soonest) or before(latest, leave - delay):
            loses = f"on this route it loses {leave - latest:.12g}"
            claims.refute(f"{who}: delay is stated as {delay}, but {loses}")
        claims.cannot_check("each delay beyond that on the train's own route: alone it may have a faster one")
    if stated.earliest_proven:
        claims.cannot_check("that a train could not exit earlier")


def _check_stop(stated: StatedTrain, run: TrainRun, claims: Claims) -> None:
    who, places = f'train "{stated.id}"', range(len(run.steps))
    good = [k for k in places if run.stops_on(k)]
    marked = [k for k in places if run.steps[k].stop]
    for k in marked:
        if k not in good:
            claims.refute(f'{who}: its stop is stated to be on "{run.steps[k].track}", but is not made there')
    platforms = [run.tracks[k].label for k in marked or good]
    if stated.platform is not None and stated.platform not in platforms:
        claims.compare(f"{who}: platform", stated.platform, platforms[0] if platforms else None)


def check_left_out(
    stated: StatedTrain, train: StationTrain, is_held: Callable[[StatedBlocker], bool], claims: Claims
) -> None:
    """Check what is said of a train with no route. `is_held` tells whether a stated blocker really exists."""
    who = f'train "{stated.id}"'
    if stated.status not in (None, "routed", "blocked", "undecided"):
        claims.refute(f"{who} is called {stated.status}, which is no status")
    for name in ("exit_time", "entry_delay", "distance", "platform", "waiting", "delay"):
        claims.compare(f"{who}: {name}", getattr(stated, name), None)
    if stated.cause not in (None, "occupied", *OWN_CAUSES):
        claims.refute(f"{who}: cause is stated as {stated.cause}, which is no cause")
    if stated.status == "blocked":
        claims.cannot_check("that a blocked train has no route, and why")
    for held in stated.blockers:
        if not is_held(held):
            blocker = f'its blocker on "{held.track}" from {held.start:.12g} to {held.end:.12g}'
            claims.refute(f"{who}: {blocker} is in neither the occupancy nor the plan")
    if (delay := stated.least_entry_delay) is not None:
        if not is_number(delay) or delay < train.max_entry_delay:
            claims.refute(
                f"{who}: least_entry_delay is stated as {delay}, which is not above max_entry_delay"
            )
        claims.cannot_check("that least_entry_delay is enough, and no less is")


def check_totals(
    result: Mapping[str, Any], trains: Sequence[StatedTrain], objective: float | None, claims: Claims
) -> None:
    """Check the result's counts, sums and proof against its `trains` and the recomputed `objective`."""
    tally = Counter("routed" if train.route else train.status for train in trains)
    claims.compare("objective", result.get("objective"), objective or 0.0)
    if result.get("order") not in (None, "given", "best"):
        claims.refute(f"order is stated as {result['order']}, which is neither given nor best")
    for name in ("routed", "blocked", "undecided"):
        claims.compare(name, result.get(name), tally[name])
    delays = [train.delay for train in trains if train.route]
    if known := [delay for delay in delays if is_number(delay)]:
        claims.compare("total_delay", result.get("total_delay"), fsum(known))
    if (most := result.get("routed_bound")) is not None:
        if not is_number(most) or most < tally["routed"]:
            claims.refute(f"routed_bound is stated as {most}, but this plan routes {tally['routed']}")
        elif most > tally["routed"] and result.get("status") == "optimal":
            claims.refute(f"status is stated as optimal, but routed_bound leaves room for {most} trains")
        elif most < len(trains):
            claims.cannot_check("that no plan routes more trains than routed_bound")
    claims.proof(result, objective)
