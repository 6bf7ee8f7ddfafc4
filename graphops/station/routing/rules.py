"""The checker of `station-route`, written from the rules. It shares only the schema with the solvers."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from math import inf, isclose
from typing import Any

from graphops.schema.claims import read_plan
from graphops.schema.result import Record, Verdict, Violation
from graphops.schema.station_layout import LENGTH_TOLERANCE, Track
from graphops.schema.station_route import StationRoute, StationTrain
from graphops.schema.values import SECONDS, Id, Number

TOLERANCE = 1e-6
"""A time may miss its limit by this much, in `time_unit`."""

Broken = tuple[str, str | None, str]
"""The rule, the track if there is one, and what happens."""


class _Step(Record):
    track: Id
    enter: Number
    leave: Number
    release: Number | None = None


class _Train(Record):
    id: Id
    status: str | None = None
    exit_time: Number | None = None
    route: list[_Step] | None = None


class _StatedRoutes(Record):
    trains: list[_Train]
    objective: Number | None = None


def verify(instance: StationRoute, result: Mapping[str, Any]) -> Verdict:
    """Check every route in the result. A train with no route breaks no rule."""
    plan = read_plan(_StatedRoutes, result)
    station = _Station(instance)
    trains = {train.id: train for train in instance.trains}
    violations, exits = [], []
    differences: list[str] = []
    seen: set[str] = set()
    for stated in plan.trains:
        broken: list[Broken] = []
        if stated.id not in trains:
            broken = [("unknown-train", None, "is not in the instance")]
        elif stated.id in seen:
            broken = [("repeated-train", None, "is listed twice")]
        elif not stated.route:
            broken = (
                [("route", None, "is called routed but has no route")] if stated.status == "routed" else []
            )
        elif unknown := [step.track for step in stated.route if step.track not in station.tracks]:
            broken = [("unknown-track", track, f'uses "{track}", which is not a track') for track in unknown]
        else:
            train, route = trains[stated.id], stated.route
            releases = [station.release(train, route, k) for k in range(len(route))]
            broken += station.route_faults(train, [step.track for step in route])
            broken += station.timing_faults(train, route)
            broken += station.occupy(train, route, releases)
            differences += _misstated(stated, route, releases)
            exits.append(route[-1].leave)
        seen.add(stated.id)
        violations += [_violation(stated.id, *fault) for fault in broken]
    violations += [
        _violation(name, "missing-train", None, "is not in the result") for name in trains if name not in seen
    ]
    objective = round(sum(exits), 9) if exits else None
    if plan.objective is not None and not _same(plan.objective, objective or 0.0):
        differences.append(f"objective is given as {plan.objective}, but the exit times sum to {objective}")
    figures: dict[str, Any] = {"routed": len(exits)}
    return Verdict(
        kind=instance.kind, violations=violations, differences=differences, objective=objective, **figures
    )


def _violation(train: str, rule: str, track: str | None, what: str) -> Violation:
    ids: dict[str, Any] = {"train": train, "track": track}
    return Violation(rule=rule, message=f'train "{train}" {what}', **ids)


def _same(a: float, b: float) -> bool:
    return isclose(a, b, rel_tol=1e-12, abs_tol=TOLERANCE)


def _misstated(stated: _Train, route: Sequence[_Step], releases: Sequence[float]) -> Iterator[str]:
    who = f'train "{stated.id}"'
    if stated.status not in (None, "routed"):
        yield f"{who} is called {stated.status}, but has a route"
    if stated.exit_time is not None and not _same(stated.exit_time, route[-1].leave):
        yield f"{who}: exit_time is given as {stated.exit_time}, but it leaves at {route[-1].leave}"
    for step, release in zip(route, releases, strict=True):
        if step.release is not None and not _same(step.release, release):
            yield f'{who}: release of "{step.track}" is given as {step.release}, but is {release:.12g}'


class _Station:
    def __init__(self, instance: StationRoute) -> None:
        self.instance = instance
        self.tracks = {track.id: track for track in instance.tracks}
        self.forbidden = {frozenset((turn.a, turn.b)) for turn in instance.forbidden_turns}
        self.held: dict[str, list[tuple[float, float, str | None]]] = defaultdict(list)
        for row in instance.occupancy:
            self.held[row.track].append((row.start, row.end, row.train))

    def at(self, time: float) -> str:
        """Clock times are rounded, and a breach may be smaller than a second."""
        return f"{self.instance.clock(time)} ({time:.10g})" if abs(time) < 1e7 else f"{time:.12g}"

    def time_over(self, metres: float, train: StationTrain, track: Track) -> float:
        speed = min(train.max_speed, track.max_speed or inf)
        return metres / 1000 / speed * 3600 / SECONDS[self.instance.time_unit]

    def release(self, train: StationTrain, route: Sequence[_Step], k: int) -> float:
        """When the head first gets the train's length beyond the far end of the k-th track."""
        beyond = train.length
        if not beyond:
            return route[k].leave
        for step in route[k + 1 :]:
            track = self.tracks[step.track]
            if beyond <= track.length + LENGTH_TOLERANCE:
                return step.enter + self.time_over(beyond, train, track)
            beyond -= track.length
        return route[-1].leave + self.time_over(beyond, train, self.tracks[route[-1].track])

    def route_faults(self, train: StationTrain, names: Sequence[str]) -> Iterator[Broken]:
        if names[0] != train.entry:
            yield "entry", names[0], f'starts on "{names[0]}", not on its entry "{train.entry}"'
        if names[-1] != train.exit:
            yield "exit", names[-1], f'ends on "{names[-1]}", not on its exit "{train.exit}"'
        if train.routes and tuple(names) not in train.routes:
            yield "given-routes", None, "takes none of its given routes"
        if not train.routes:
            for name in dict.fromkeys(name for k, name in enumerate(names) if name in names[:k]):
                yield "track-twice", name, f'uses "{name}" twice'
        may_reverse = bool(train.routes) and train.length == 0
        head = self._far_ends(names[0], None if train.entry_node is None else {train.entry_node})
        for a, b in pairwise(names):
            shared = self._far_ends(a, None) & self._far_ends(b, None)
            if not shared:
                yield "connection", b, f'goes from "{a}" to "{b}", which share no node'
            elif frozenset((a, b)) in self.forbidden:
                yield "forbidden-turn", b, f'takes the forbidden turn from "{a}" to "{b}"'
            elif not may_reverse and not head & shared:
                rule = "entry-node" if a == train.entry and train.entry_node else "reversal"
                yield rule, a, f'leaves "{a}" by the end that it came in by'
            head = self._far_ends(b, head & shared or shared or None)

    def _far_ends(self, name: str, entered_by: set[str] | None) -> set[str]:
        track = self.tracks[name]
        ways = ((track.from_, track.to), (track.to, track.from_))
        return {far for near, far in ways if entered_by is None or near in entered_by}

    def timing_faults(self, train: StationTrain, route: Sequence[_Step]) -> Iterator[Broken]:
        enter, leave, at = route[0].enter, route[-1].leave, self.at
        last_entry = train.arrival + train.max_entry_delay
        if enter < train.arrival - TOLERANCE:
            yield "entry-time", None, f"enters at {at(enter)}, before it arrives at {at(train.arrival)}"
        if enter > last_entry + TOLERANCE:
            yield "entry-time", None, f"enters at {at(enter)}; max_entry_delay ends at {at(last_entry)}"
        if leave < train.earliest_exit - TOLERANCE:
            yield "exit-time", None, f"exits at {at(leave)}, before earliest_exit, {at(train.earliest_exit)}"
        if train.latest_exit is not None and leave > train.latest_exit + TOLERANCE:
            yield "exit-time", None, f"exits at {at(leave)}, after latest_exit, {at(train.latest_exit)}"
        for step, following in pairwise(route):
            if abs(step.leave - following.enter) > TOLERANCE:
                what = f'leaves "{step.track}" at {at(step.leave)}'
                yield "continuity", step.track, f"{what} but enters the next track at {at(following.enter)}"
        stopped = False
        for step in route:
            track = self.tracks[step.track]
            reached = step.enter + self.time_over(track.length, train, track)
            if step.leave < reached - TOLERANCE:
                what = f'leaves "{track.id}" at {at(step.leave)}'
                yield "speed", track.id, f"{what}, but cannot reach its far end before {at(reached)}"
            waits_enough = step.leave - reached >= train.stop_duration - TOLERANCE
            stopped |= track.id in train.stop_tracks and waits_enough
        if train.stop_tracks and not stopped:
            duration = self.instance.span(train.stop_duration)
            yield "stop", None, f"does not stop for {duration} on any of {', '.join(train.stop_tracks)}"

    def occupy(self, train: StationTrain, route: Sequence[_Step], releases: Sequence[float]) -> list[Broken]:
        """Check that each track is free while it is held; then hold it against the other trains."""
        broken: list[Broken] = []
        for step, release in zip(route, releases, strict=True):
            holds = f'holds "{step.track}" from {self.at(step.enter)} to {self.at(release)}'
            if step.enter < -TOLERANCE or release > self.instance.horizon + TOLERANCE:
                broken.append(("horizon", step.track, f"{holds}, which is not within the horizon"))
            for start, end, other in self._in_the_way(step.track, step.enter, release):
                who = f'train "{other}"' if other else "an occupation"
                margin = ", plus the buffer" if self.instance.buffer else ""
                what = f"{holds}, but {who} has it from {self.at(start)} to {self.at(end)}{margin}"
                broken.append(("occupied", step.track, what))
        for step, release in zip(route, releases, strict=True):
            self.held[step.track].append((step.enter, release, train.id))
        return broken

    def _in_the_way(self, track: str, enter: float, release: float) -> list[tuple[float, float, str | None]]:
        buffer = self.instance.buffer
        rows = self.held[track]
        inside = [
            row
            for row in rows
            if row[0] - buffer < release - TOLERANCE and row[1] + buffer > enter + TOLERANCE
        ]
        if inside or release - enter > TOLERANCE:
            return inside
        # A hold of no duration needs free time on one side: two rows that touch leave none.
        before = [
            row for row in rows if row[0] - buffer < enter - TOLERANCE and abs(row[1] + buffer - enter) < 1e-9
        ]
        after = [
            row for row in rows if row[1] + buffer > enter + TOLERANCE and abs(row[0] - buffer - enter) < 1e-9
        ]
        return before + after if before and after else []
