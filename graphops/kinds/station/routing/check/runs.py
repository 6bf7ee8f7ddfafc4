"""Checks one train's run, as a plan states it, against the layout and the train's own limits."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import inf, ulp
from typing import NamedTuple

from graphops.schema.result import Record
from graphops.schema.station.route import StationRoute
from graphops.schema.station.tracks import LENGTH_TOLERANCE, Track, Turns
from graphops.schema.station.trains import StationTrain
from graphops.schema.values import SECONDS, Id, Number

TOLERANCE = 1e-6
"""A time may miss its limit by this much, in `time_unit`."""


def before(one: float, other: float) -> bool:
    """Tell whether a time is earlier than another by more than rounding explains."""
    return one < other - TOLERANCE and one < other - 32 * ulp(other)


def differ(one: float, other: float) -> bool:
    """Tell whether two times are further apart than rounding explains."""
    return before(one, other) or before(other, one)


def at(instance: StationRoute, time: float) -> str:
    """Write a time as a clock and as a number, since a breach may be smaller than the clock's second."""
    return f"{instance.clock(time)} ({time:.10g})" if abs(time) < 1e7 else f"{time:.12g}"


class Breach(NamedTuple):
    """A rule that a train breaks."""

    rule: str
    track: str | None
    what: str
    node: str | None = None


class StatedStep(Record):
    """A track of a route in a plan."""

    track: Id
    enter: Number
    leave: Number
    release: Number | None = None
    wait: object = None
    stop: object = None


@dataclass
class _Direction:
    """The route followed from one end of its entry track."""

    entered_by: str
    nodes: list[str | None]
    breaches: list[Breach]


class TrainRun:
    """A train on its stated `steps`, over the `tracks` that they name, and all that its times imply."""

    def __init__(
        self,
        instance: StationRoute,
        train: StationTrain,
        steps: Sequence[StatedStep],
        tracks: Sequence[Track],
        forbidden: Turns,
        stated_entry_node: object,
    ) -> None:
        self.instance, self.train, self.steps, self.tracks = instance, train, steps, tracks
        self.running = [self._time_over(track.length, track) for track in tracks]
        self.releases = [self._release(k) for k in range(len(steps))]
        ends = tracks[0].ends if train.entry_node is None else (train.entry_node,)
        directions = [self._follow(node, forbidden) for node in ends]
        fewest = min(len(direction.breaches) for direction in directions)
        directions = [direction for direction in directions if len(direction.breaches) == fewest]
        self.entry_nodes = [direction.entered_by for direction in directions]
        """The ends by which it may have entered."""
        directions = [each for each in directions if each.entered_by == stated_entry_node] or directions
        self._direction = directions[0]
        both = zip(directions[0].nodes, directions[-1].nodes, strict=True)
        self.nodes = [one if one == other else None for one, other in both]
        """The node between each track and the next; None if the plan leaves it open."""

    def breaches(self) -> list[Breach]:
        """Return every rule that the run breaks by itself, whoever else is in the station."""
        return [*self._route_breaches(), *self._direction.breaches, *self._timing_breaches()]

    def stops_on(self, k: int) -> bool:
        """Tell whether its wait on the k-th track is good for its stop."""
        done = self.steps[k].enter + self.running[k] + self.train.stop_duration
        return self.tracks[k].id in self.train.stop_tracks and not before(self.steps[k].leave, done)

    def _time_over(self, metres: float, track: Track) -> float:
        speed = min(self.train.max_speed, track.max_speed or inf)
        return metres / 1000 / speed * 3600 / SECONDS[self.instance.time_unit]

    def _release(self, k: int) -> float:
        """When the head first gets the train's length beyond the far end of the k-th track."""
        beyond = self.train.length
        if not beyond:
            return self.steps[k].leave
        for step, track in zip(self.steps[k + 1 :], self.tracks[k + 1 :], strict=True):
            if beyond <= track.length + LENGTH_TOLERANCE:
                return step.enter + self._time_over(beyond, track)
            beyond -= track.length
        return self.steps[-1].leave + self._time_over(beyond, self.tracks[-1])

    def _route_breaches(self) -> Iterator[Breach]:
        train, names = self.train, tuple(track.id for track in self.tracks)
        if names[0] != train.entry:
            yield Breach("entry", names[0], f'starts on "{names[0]}", not on its entry "{train.entry}"')
        if names[-1] != train.exit:
            yield Breach("exit", names[-1], f'ends on "{names[-1]}", not on its exit "{train.exit}"')
        if train.routes and names not in train.routes:
            yield Breach("given-routes", None, "takes none of its given routes")
        if not train.routes:
            for name in dict.fromkeys(name for k, name in enumerate(names) if name in names[:k]):
                yield Breach("track-twice", name, f'uses "{name}" twice')

    def _follow(self, entered_by: str, forbidden: Turns) -> _Direction:
        train = self.train
        found = _Direction(entered_by, [], [])
        near: str | None = entered_by
        for k, (a, b) in enumerate(pairwise(self.tracks)):
            shared = [node for node in a.ends if node in b.ends]
            far = next((node for node in shared if node != near), shared[0] if shared else None)
            reverses = a.from_ != a.to and (far == near or a is b)
            if not shared:
                what = f'goes from "{a.id}" to "{b.id}", which share no node'
                found.breaches.append(Breach("connection", b.id, what))
            elif frozenset((a.id, b.id)) in forbidden:
                what = f'takes the forbidden turn from "{a.id}" to "{b.id}"'
                found.breaches.append(Breach("forbidden-turn", b.id, what))
            elif reverses and (train.length or not train.routes):
                rule = "entry-node" if k == 0 and train.entry_node else "reversal"
                found.breaches.append(Breach(rule, a.id, f'leaves "{a.id}" by the end that it came in by'))
            found.breaches += _wrong_way(a, near, far)
            found.nodes.append(near := far)
        found.breaches += _wrong_way(self.tracks[-1], near, None)
        found.breaches += self._own_tail(found.nodes)
        return found

    def _own_tail(self, nodes: Sequence[str | None]) -> Iterator[Breach]:
        track_cleared: dict[str, float] = {}
        node_cleared: dict[str, float] = {}
        head = 0.0
        for track, node in zip(self.tracks, [None, *nodes], strict=True):
            on_track = track_cleared.get(track.id, 0.0) > head + LENGTH_TOLERANCE
            if on_track or node_cleared.get(node or "", 0.0) > head + LENGTH_TOLERANCE:
                where = f'on "{track.id}"' if on_track else f'at node "{node}"'
                yield Breach("own-tail", track.id, f"meets its own tail {where}", None if on_track else node)
                return
            if node:
                node_cleared[node] = head + self.train.length
            head += track.length
            track_cleared[track.id] = head + self.train.length

    def _timing_breaches(self) -> Iterator[Breach]:
        train, steps, instance = self.train, self.steps, self.instance
        enter, leave = steps[0].enter, steps[-1].leave

        def missed(rule: str, verb: str, time: float, words: str, limit: float) -> Breach:
            return Breach(rule, None, f"{verb} at {at(instance, time)}, {words} {at(instance, limit)}")

        if before(enter, train.arrival):
            yield missed("entry-time", "enters", enter, "before it arrives at", train.arrival)
        if before(last_entry := train.arrival + train.max_entry_delay, enter):
            yield missed("entry-time", "enters", enter, "but max_entry_delay ends at", last_entry)
        if before(leave, train.earliest_exit):
            yield missed("exit-time", "exits", leave, "before earliest_exit,", train.earliest_exit)
        if train.latest_exit is not None and before(train.latest_exit, leave):
            yield missed("exit-time", "exits", leave, "after latest_exit,", train.latest_exit)
        for step, following in pairwise(steps):
            if differ(step.leave, following.enter):
                what = f'leaves "{step.track}" at {at(instance, step.leave)} but enters the next track'
                yield Breach("continuity", step.track, f"{what} at {at(instance, following.enter)}")
        for step, running in zip(steps, self.running, strict=True):
            if before(step.leave, reached := step.enter + running):
                what = f'leaves "{step.track}" at {at(instance, step.leave)}, but cannot reach its far end'
                yield Breach("speed", step.track, f"{what} before {at(instance, reached)}")
        if train.stop_tracks and not any(map(self.stops_on, range(len(steps)))):
            what = f"does not stop for {instance.span(train.stop_duration)} on any of"
            yield Breach("stop", None, f"{what} {', '.join(train.stop_tracks)}")
        for step, release in zip(steps, self.releases, strict=True):
            if before(step.enter, 0.0) or before(instance.horizon, release):
                holds = f'holds "{step.track}" from {at(instance, step.enter)} to {at(instance, release)}'
                yield Breach("horizon", step.track, f"{holds}, which is not within the horizon")


def _wrong_way(track: Track, entered_by: str | None, left_by: str | None) -> Iterator[Breach]:
    if track.oneway and (entered_by not in (None, track.from_) or left_by not in (None, track.to)):
        what = f'runs "{track.id}" against its direction, "{track.from_}" to "{track.to}"'
        yield Breach("one-way", track.id, what)
