"""Runs that are one train: the same one listed twice, or portions that run coupled."""

from collections import defaultdict
from collections.abc import Container, Iterator, Sequence
from itertools import combinations

from graphops.core.wording import some_of
from graphops.importers.gtfs.feed import Feed
from graphops.importers.gtfs.legs import FeedLeg, TimedHop, TripRun


def without_repeats(feed: Feed, runs: Sequence[TripRun], linked: Container[TripRun]) -> list[TripRun]:
    """Leave out each run that another of the same train number makes too, stop for stop.

    A run that is `linked` to another stays, since cargo may ride through on it.
    """
    alike: dict[tuple[str, TimedHop], list[TripRun]] = defaultdict(list)
    repeats: dict[TripRun, TripRun] = {}
    numbered = (run for run in runs if run.legs and any(map(str.isdigit, run.trip.short_name)))
    for run in sorted(numbered, key=lambda run: (-len(run.calls), run not in linked, run.trip.id)):
        hops, number = run.hops(), run.trip.short_name
        others = () if run in linked else alike.get((number, hops[0]), ())
        if whole := next((other for other in others if _covers(other, run)), None):
            repeats[run] = whole
        else:
            for hop in hops:
                alike[number, hop].append(run)
    for repeat, kept in dict.fromkeys((run.trip, whole.trip) for run, whole in repeats.items()):
        message = f'trip "{repeat.id}" lists train {kept.short_name} twice; only trip "{kept.id}" is kept'
        feed.warn("trains listed twice", message, "trips")
    return [run for run in runs if run not in repeats]


def couple(feed: Feed, runs: Sequence[TripRun]) -> None:
    """Mark the legs on which trains run as one: between the same stops, at the same times."""
    sharing: dict[TimedHop, list[tuple[TripRun, FeedLeg]]] = defaultdict(list)
    for run in runs:
        for leg in run.legs if run.trip.mode == "rail" or run.portion else ():
            sharing[leg.hop].append((run, leg))
    trains: dict[str, None] = {}
    for hop, together in sharing.items():
        for (one, leg), (other, twin) in combinations(together, 2):
            if one is not other and _run_as_one(one, other, hop):
                leg.coupled = twin.coupled = leg.coupled or twin.coupled or leg.id
                trains[" with ".join(sorted({leg.train, twin.train}))] = None
    if trains:
        count = sum(bool(leg.coupled) for run in runs for leg in run.legs)
        message = (
            f"{count:,} legs are portions of trains that run coupled ({some_of(trains, 3, '; ')}); an event "
            "holds for all portions, but each has the whole capacity, so such a train counts twice or more. "
            "Share the capacity out among the rows of legs.csv that have the same `coupled`"
        )
        feed.warn("coupled trains", message)


def _covers(whole: TripRun, part: TripRun) -> bool:
    """Whether `whole` offers all that `part` does."""
    return set(_offers(part)) <= set(_offers(whole))


def _offers(run: TripRun) -> Iterator[tuple[str, TimedHop]]:
    for hop, here, there in zip(run.hops(), run.calls, run.calls[1:], strict=False):
        yield "ride", hop
        if here.load:
            yield "load", hop
        if there.unload:
            yield "unload", hop


def _run_as_one(one: TripRun, other: TripRun, hop: TimedHop) -> bool:
    """Trains that share one hop in mid-journey, and neither the hop before nor the next, run side by side."""
    mine, its = one.hops(), other.hops()
    if hop in (mine[0], mine[-1], its[0], its[-1]):
        return True
    here, there = mine.index(hop), its.index(hop)
    return mine[here - 1] == its[there - 1] or mine[here + 1] == its[there + 1]
