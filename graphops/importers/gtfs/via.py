"""The stations that each leg passes without stopping."""

from array import array
from collections import defaultdict
from collections.abc import Iterator, Set
from functools import cache
from itertools import pairwise

import numpy as np

from graphops.core.wording import some_of
from graphops.importers.gtfs.feed import Feed, whole_number
from graphops.importers.gtfs.legs import FeedLeg, TripRun
from graphops.importers.gtfs.stations import Stations, degrees
from graphops.importers.gtfs.stop_times import Call
from graphops.importers.gtfs.trips import Trip
from graphops.kinds.network.lines.courses import Courses, Polyline
from graphops.kinds.network.lines.inference import InferredLines
from graphops.kinds.network.lines.positions import trusted_places
from graphops.kinds.network.lines.stopping_patterns import Hop, StoppingPatterns
from graphops.schema.geography import earth_point


class ViaFinder:
    """Gathers the evidence of every trip in the feed, whatever its days, and then fills in `via`."""

    def __init__(self, feed: Feed, stations: Stations) -> None:
        self._feed, self._stations = feed, stations
        self._patterns: dict[str, StoppingPatterns] = defaultdict(StoppingPatterns)
        self._served: dict[str, dict[str, None]] = defaultdict(dict)
        self._calls_on_shape: dict[str, set[str]] = defaultdict(set)

    def observe(self, trip: Trip, calls: list[Call]) -> None:
        """Take note of where a trip calls. Trams, metros and trains each have their own tracks."""
        hops = [
            Hop(here.node, there.node, max(there.arrive - here.depart, 0) / 60)
            for here, there in pairwise(calls)
            if here.node != there.node
        ]
        if trip.mode is None or not hops:
            return
        self._patterns[trip.mode].add(hops, trip.route)
        self._served[trip.mode].update((call.node, None) for call in calls)
        if trip.shape:
            self._calls_on_shape[trip.shape].update(call.node for call in calls)

    def fill(self, runs: list[TripRun]) -> int:
        """Set each leg's `via`, and warn of the legs that fit no line. Returns how many those are."""
        runs = [run for run in runs if run.legs and run.trip.mode]
        shapes = dict(self._read_shapes({run.trip.shape for run in runs} - {""}))
        unplaced: list[FeedLeg] = []
        for mode in self._patterns:
            unplaced += self._fill_mode(mode, [run for run in runs if run.trip.mode == mode], shapes)
        if unplaced:
            self._warn(unplaced)
        return len(unplaced)

    def _fill_mode(self, mode: str, runs: list[TripRun], shapes: dict[str, Polyline]) -> Iterator[FeedLeg]:
        patterns = self._patterns[mode]
        places, strays = trusted_places((self._stations.nodes[node] for node in self._served[mode]), patterns)
        for stray in strays:
            self._warn_of_position(stray)
        courses = Courses(places, patterns)
        for shape in sorted({run.trip.shape for run in runs}.intersection(shapes)):
            courses.add(shape, shapes[shape], self._calls_on_shape[shape])
        by_shape, lines = cache(courses.place), cache(lambda: InferredLines(patterns, places))
        by_timetable = cache(lambda hop, route: lines().place(hop, route))
        for run in runs:
            for leg in run.legs:
                placed = by_shape(run.trip.shape, leg.origin, leg.destination)
                if placed is None:
                    hop = Hop(leg.origin, leg.destination, (leg.arrive - leg.depart) / 60)
                    placed = by_timetable(hop, run.trip.route)
                if placed.via is None:
                    yield leg
                # In a cell, ">" parts the ids of a sequence, and "|" parts alternatives.
                leg.via = tuple(node for node in placed.via or () if ">" not in node)
                ways = (">".join((leg.origin, *other, leg.destination)) for other in placed.others)
                if placed.others and not any(sign in leg.origin + leg.destination for sign in ">|"):
                    leg.other_ways = tuple(way for way in ways if "|" not in way)

    def _read_shapes(self, wanted: Set[str]) -> Iterator[tuple[str, Polyline]]:
        points: dict[str, array[float]] = defaultdict(lambda: array("d"))
        columns = ("shape_id", "shape_pt_sequence", "shape_pt_lat", "shape_pt_lon")
        for line, shape, *cells in self._feed.any_rows("shapes", (), columns) if wanted else ():
            if shape not in wanted:
                continue
            order, lat, lon = whole_number(cells[0]), degrees(cells[1], 90), degrees(cells[2], 180)
            if order is None or lat is None or lon is None:
                message = f'a point of shape "{shape}" has no sequence number or no place; row left out'
                self._feed.warn("bad points of shapes", message, "shapes", line)
            else:
                points[shape].extend((order, *earth_point(lat, lon)))
        for shape in sorted(wanted - points.keys()) if points else ():
            message = f'has no shape "{shape}", so the timetable alone places its trips'
            self._feed.warn("missing shapes", message, "shapes")
        for shape in list(points):
            rows = np.frombuffer(points.pop(shape)).reshape(-1, 4)
            if len(rows) > 2:
                yield shape, rows[np.argsort(rows[:, 0], kind="stable"), 1:]

    def _warn_of_position(self, station: str) -> None:
        node = self._stations.nodes[station]
        message = (
            f"the position of {node.name or station} ({node.lat}, {node.lon}) is too far from the stations "
            "before and after it for the trains' times, so `via` was worked out without it; check its "
            "stop_lat and stop_lon, and those times"
        )
        self._feed.warn("stray positions", message, "stops")

    def _warn(self, unplaced: list[FeedLeg]) -> None:
        nodes = self._stations.nodes
        stretches = {frozenset((leg.origin, leg.destination)): leg for leg in unplaced}.values()
        ends = ((leg.origin, leg.destination) for leg in stretches)
        named = some_of((f"{nodes[a].name or a} - {nodes[b].name or b}" for a, b in ends), 3, "; ")
        legs = "1 leg" if len(unplaced) == 1 else f"{len(unplaced):,} legs"
        message = (
            f"could not place {legs} on the stopping trains' line ({named}); such a leg is taken "
            "to have a line of its own; if it does not, fill in its `via` in legs.csv"
        )
        self._feed.warn("legs not placed", message)
