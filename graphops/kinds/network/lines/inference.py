"""The sections of a railway, and the chain of them under each hop, from its timetable and coordinates.

Hops are taken shortest first, as in a greedy graph spanner: one that a plausible chain of known sections
explains runs over that chain, and any other is a section itself. A chain is plausible if the train could
cover it in its time, which a train on a high-speed line or a cut-off could not. Where a second chain is
nearly as likely as the best, both are given.
"""

import math
from collections.abc import Iterator, Mapping
from functools import cache
from itertools import islice, pairwise
from typing import NamedTuple

import networkx as nx
import numpy as np

from graphops.kinds.network.lines.stopping_patterns import Hop, Pair, Placement, StoppingPatterns, pair
from graphops.schema.geography import Point

_MINUTES_LOST_AT_A_STOP = 1.5
_SURELY_LOST_AT_STOPS = 0.25
"""The share of a stopping train's time that any train saves by not stopping, however slow the line."""
_ROUNDING_MINUTES = 0.5
_SAME_PLACE_KM = 0.01
# The least share of the stopping trains' time, less their stops, in which a train may cover a chain. It grows
# with the speed that this implies, in km/h, and with the chain's detour from the straight line.
_SHARE_BY_SPEED = (120, 165, 200, 230), (0.33, 0.42, 0.7, 0.8)
_SHARE_BY_DETOUR = (1.15, 1.5, 2.0), (0.33, 0.8, 0.95)
_SHARE_WITHOUT_COORDINATES = 0.4, 0.6
_LONGEST_DETOUR = 2.5, 1.15
"""Each pair: where stopping trains run through every station of the chain, and through half or fewer."""
_RING = 1.25
"""A hop over an unproven chain takes at least so many times the minutes of its longest section."""
_ALONGSIDE = 1.5
"""A chain with less detour than this makes it doubtful that a hop passes no station."""
_IN_LINE = (12, 2), (3, 1)
"""So many degrees off a section's direction, and so many stations in a row, show that it passes them."""
_SWERVE = 1.06
"""The most detour that a way through such stations may have."""
_HIGH_SPEED_KMH = 170
_MOST_SPEED_UP = 2.0
_STRAIGHT = 1.1
"""A section allows a mean of `_HIGH_SPEED_KMH`, or so many times that of the trains that stop at its ends.
On a line with more detour than this, the first figure falls in proportion."""
_BENEFIT_OF_DOUBT = 1.25
"""A hop that fits no line may still have used one that it would fit with so many times its minutes."""
_LEAST_CUT_OFF_MINUTES = 8
"""Shorter times are too coarsely rounded to tell a quicker line from a quicker train."""
_NEARLY_AS_LIKELY = 0.25
"""A way whose misfit is within this of the best remains possible."""
_SIDE_BY_SIDE_KM = 0.4
"""Two stations this close, with no train between them, most likely stand on different lines."""
_CHAINS_TRIED = 3
_VARIANTS_TRIED = 10
_PENALTY = 1.5
_SAME_ROUTE_BONUS = 0.2


class _Chain(NamedTuple):
    """A way between two stations over known sections."""

    stations: tuple[str, ...]
    length: float
    """Kilometres; minutes where an end has no coordinates."""
    detour: float | None
    """Its length over the straight line's, if that is known."""
    minutes: float
    least_minutes: float
    """At the most speed that its sections may allow; 0 if unknown."""
    longest_section: float
    """In minutes."""
    top_speed: float
    """The usual km/h on its fastest section; 0 if unknown."""
    doubt: float
    """From 0 to 1: how little the timetable shows of trains running through its stations."""

    @property
    def nonstop_minutes(self) -> float:
        return max(self.minutes - _MINUTES_LOST_AT_A_STOP * (len(self.stations) - 2), self.minutes / 2)

    def fits(self, minutes: float) -> bool:
        """Whether a train that takes so long could have come this way."""
        minutes += _ROUNDING_MINUTES
        if self.detour is None:
            least = np.interp(self.doubt, (0, 1), _SHARE_WITHOUT_COORDINATES) * self.nonstop_minutes
            # With no train through its stations, the chain may be the other sides of a ring of lines.
            return bool(minutes >= least and (self.doubt < 1 or minutes >= _RING * self.longest_section))
        if minutes < self.least_minutes:
            return False
        speed = 60 * self.length / minutes
        share = max(np.interp(speed, *_SHARE_BY_SPEED), np.interp(self.detour, *_SHARE_BY_DETOUR))
        longest = np.interp(self.doubt, (0, 1), _LONGEST_DETOUR)
        return bool(self.detour <= longest and minutes >= share * self.nonstop_minutes)

    def is_possible(self, minutes: float) -> bool:
        """Whether a train that takes so long nearly fits this way, or had time for it, however roundabout.

        Where trains run through all its stations, a great detour may be no more than a wrong position.
        """
        within_reach = self.detour is not None and (self.detour <= _LONGEST_DETOUR[0] or not self.doubt)
        has_time = within_reach and minutes >= _SHARE_BY_DETOUR[1][1] * self.nonstop_minutes
        return has_time or self.fits(_BENEFIT_OF_DOUBT * minutes)

    def misfit(self, minutes: float) -> float:
        """Score how unlikely this way is for a train that takes so long.

        Slowness counts for less than speed, since a train may be held; but a slow train is unlikely to take a
        high-speed line for part of its way. A line where trains are seen to be about as quick is likelier
        than one where that is only conceivable.
        """
        minutes += _ROUNDING_MINUTES
        too_fast = math.log(max(1, 0.8 * self.nonstop_minutes / minutes))
        unproven = math.log(max(1, (1 - _SURELY_LOST_AT_STOPS) * self.minutes / minutes))
        too_slow = math.log(max(1, minutes / (1.15 * self.minutes + _ROUNDING_MINUTES)))
        outclassed = math.log(max(1, self.top_speed / max(_HIGH_SPEED_KMH, 1.4 * 60 * self.length / minutes)))
        # Without coordinates, length is only time again, and does no more than break ties.
        length = math.log(self.length + _SAME_PLACE_KM) * (0.1 if self.detour is None else 1)
        return length + too_fast + (unproven + too_slow) / 2 + outclassed


class InferredLines:
    """A timetable's likely sections, and the likely way of any hop over them."""

    def __init__(self, patterns: StoppingPatterns, places: Mapping[str, Point]) -> None:
        self._patterns, self._places = patterns, places
        self._graph, self._calls_in_order = nx.Graph(), cache(patterns.calls_in_order)
        self._found: dict[Pair, list[_Chain]] = {}
        self._beside: dict[Pair, str] = {}
        """For a section, the station of another line that stands by its end, and that it may yet pass."""
        usual = patterns.usual_minutes()
        self._graph.add_nodes_from(station for ends in usual for station in ends)
        for ends in sorted(usual, key=lambda ends: (self._rank(ends, usual[ends]), ends)):
            if not self._explained(ends, usual[ends]):
                self._add_section(*ends, usual[ends])
        self._thread_stations_in_line()
        # On a winding line a hop can be shorter, as the crow flies, than a section under it.
        for a, b, minutes in sorted(self._graph.edges(data="minutes"), key=lambda edge: -edge[2]):
            if self._explained(pair(a, b), minutes):
                self._graph.remove_edge(a, b)
        # A few trains may have a quicker line than most of those between the same stations.
        for ends, minutes in usual.items():
            quick = patterns.quick_minutes(ends)
            apart = _LEAST_CUT_OFF_MINUTES <= quick <= minutes / _BENEFIT_OF_DOUBT
            if (
                apart
                and self._km(*ends)
                and not self._graph.has_edge(*ends)
                and not self._explained(ends, quick)
            ):
                self._add_section(*ends, quick)

    def place(self, hop: Hop, route: str = "") -> Placement:
        """Find the likeliest way of a hop on this route, and any others that remain possible."""
        via, others = self._by_likelihood(hop, route)
        way = (hop.origin, *(via or ()), hop.destination)
        for index, (a, b) in enumerate(pairwise(way), start=1):
            if (beside := self._beside.get(pair(a, b))) and beside not in way:
                others += ((*way[1:index], beside, *way[index:-1]),)
        return Placement(via, tuple(dict.fromkeys(others)))

    def _by_likelihood(self, hop: Hop, route: str) -> Placement:
        ends = pair(hop.origin, hop.destination)
        chains = self._candidates(ends)
        ways = [chain for chain in chains if chain.fits(hop.minutes)]
        if self._graph.has_edge(*ends):
            ways.append(self._measure(ends))

        def unlikeliness(chain: _Chain) -> float:
            on_route = self._patterns.share_on_route(route, chain.stations[1:-1])
            return chain.misfit(hop.minutes) - _SAME_ROUTE_BONUS * on_route

        def passed(chain: _Chain) -> tuple[str, ...]:
            return chain.stations[1:-1] if hop.origin == ends[0] else chain.stations[-2:0:-1]

        ways.sort(key=unlikeliness)
        rivals = []
        if ways:
            # The route's stations break a tie, but rule no line out.
            most = ways[0].misfit(hop.minutes) + _NEARLY_AS_LIKELY
            roundabout = [chain for chain in chains if chain not in ways and chain.is_possible(hop.minutes)]
            rivals = [way for way in ways[1:] + roundabout if way.misfit(hop.minutes) <= most]
            if passed(ways[0]):
                return Placement(passed(ways[0]), tuple(map(passed, rivals)))
        # A train that is held on a line of its own has time for any detour, so the line's usual time counts.
        quickest = min((hop.minutes, *(way.minutes for way in ways)))
        possible = [chain for chain in chains if chain in rivals or chain.is_possible(quickest)]
        sure = ways and not possible and not any(map(self._runs_alongside, chains))
        return Placement(() if sure else None, tuple(map(passed, possible)))

    def _candidates(self, ends: Pair) -> list[_Chain]:
        """A few short ways between the two, their variants, and the quickest in case a position is wrong."""
        if ends not in self._found:
            chains = self._found[ends] = self._chains(ends)
            known = {chain.stations for chain in chains}
            variants = islice(self._variants(chains[0]), _VARIANTS_TRIED) if chains else ()
            plain = self._graph.has_edge(*ends) and not self._patterns.calls_between(*ends)
            more = [None if plain else self._shortest(ends, {}, by_time=True), *variants]
            chains += [self._measure(way) for way in dict.fromkeys(more) if way and way not in known]
        return self._found[ends]

    def _variants(self, shortest: _Chain) -> Iterator[tuple[str, ...]]:
        """The shortest way over each other section, where that is nearly as short: the via-edge method.

        These leave the shortest chain for only a part of its length, which the penalty method overlooks.
        """
        first, *passed, last = shortest.stations
        if shortest.detour is None or all(self._graph.degree[station] == 2 for station in passed):
            return
        most, places = math.exp(_NEARLY_AS_LIKELY) * shortest.length, self._places

        def tree(root: str, goal: str) -> tuple[dict[str, float], dict[str, list[str]]]:
            def weight(a: str, b: str, section: Mapping[str, float]) -> float | None:
                place = places.get(b, places[root])
                far = math.dist(places[root], place) + math.dist(place, places[goal]) > most
                return None if far or goal in (a, b) else section["km"]

            km, paths = nx.single_source_dijkstra(self._graph, root, cutoff=most, weight=weight)
            return km, paths

        (km_out, out), (km_back, back) = tree(first, last), tree(last, first)
        over = (
            (km_out[a] + section["km"] + km_back[b], a, b)
            for a in out
            for b, section in self._graph.adj[a].items()
            if b in back
        )
        covered = {(first, last), *pairwise(shortest.stations)}
        for km, a, b in sorted(over):
            if km <= most and (a, b) not in covered and set(out[a]).isdisjoint(back[b]):
                way = (*out[a], *reversed(back[b]))
                covered.update(pairwise(way))
                yield way

    def _runs_alongside(self, chain: _Chain) -> bool:
        if chain.detour is None:
            return not chain.doubt and self._patterns.calls_between(chain.stations[0], chain.stations[-1])
        return chain.detour < _ALONGSIDE

    def _km(self, a: str, b: str) -> float | None:
        km = math.dist(self._places[a], self._places[b]) if a in self._places and b in self._places else 0
        return km if km > _SAME_PLACE_KM else None

    def _rank(self, ends: Pair, minutes: float) -> tuple[bool, float]:
        """Order hops by length. Time alone would put a quick express before the sections under it."""
        km = self._km(*ends)
        return (self._patterns.calls_between(*ends), minutes) if km is None else (False, km)

    def _add_section(self, a: str, b: str, minutes: float) -> None:
        # With no coordinates, a train is taken to cover a kilometre a minute.
        self._graph.add_edge(a, b, minutes=minutes, km=self._km(a, b) or minutes)

    def _explained(self, ends: Pair, minutes: float) -> bool:
        return any(chain.fits(minutes) for chain in self._chains(ends, enough_for=minutes))

    def _chains(self, ends: Pair, enough_for: float | None = None) -> list[_Chain]:
        """A few different ways between the two, other than a section that joins them: the penalty method."""
        chains: list[_Chain] = []
        penalties: dict[Pair, float] = {}
        for _ in range(_CHAINS_TRIED):
            if (stations := self._shortest(ends, penalties)) is None:
                break
            if all(stations != chain.stations for chain in chains):
                chains.append(self._measure(stations))
                if enough_for is not None and chains[-1].fits(enough_for):
                    break
            for a, b in pairwise(stations):
                penalties[a, b] = penalties[b, a] = _PENALTY * penalties.get((a, b), 1)
        return chains

    def _shortest(
        self, ends: Pair, penalties: Mapping[Pair, float], by_time: bool = False
    ) -> tuple[str, ...] | None:
        straight, places, (first, last) = None if by_time else self._km(*ends), self._places, ends
        unit = "minutes" if straight is None else "km"

        def weight(a: str, b: str, section: Mapping[str, float]) -> float | None:
            if a in ends and b in ends:
                return None
            for station in (a, b) if straight else ():
                place = places.get(station, places[first])
                if math.dist(places[first], place) + math.dist(place, places[last]) > reach:
                    return None
            return section[unit] * penalties.get((a, b), 1)

        reach = (straight or 0) * _LONGEST_DETOUR[0]
        try:
            return tuple(nx.bidirectional_dijkstra(self._graph, first, last, weight)[1])
        except nx.NetworkXNoPath:
            return None

    def _measure(self, stations: tuple[str, ...]) -> _Chain:
        straight = self._km(stations[0], stations[-1])
        minutes = nx.path_weight(self._graph, stations, "minutes")
        length = nx.path_weight(self._graph, stations, "km") if straight else minutes
        triples = list(zip(stations, stations[1:], stations[2:], strict=False))
        unseen = sum(not self._calls_in_order(*triple) for triple in triples)
        doubt = min(1, 2 * unseen / max(len(triples), 1))
        sections = [self._graph[a][b] for a, b in pairwise(stations)]
        longest = max(section["minutes"] for section in sections)
        detour, top_speed, least = None, 0.0, 0.0
        if straight is not None:
            detour = length / straight
            top_speed = max(60 * section["km"] / (section["minutes"] + 1) for section in sections)
            allowed = _HIGH_SPEED_KMH * _STRAIGHT / max(detour, _STRAIGHT)
            least = sum(min(60 * one["km"] / allowed, one["minutes"] / _MOST_SPEED_UP) for one in sections)
        return _Chain(stations, length, detour, minutes, least, longest, top_speed, doubt)

    def _thread_stations_in_line(self) -> None:
        """Where two lines leave a station in one direction, the longer section passes the other's halts.

        No hop shows this where trains serve alternate halts, or those of a branch never call on the trunk.
        """
        pending = list(self._graph)
        while pending:
            station = pending.pop()
            for far in sorted(self._graph[station]):
                halts = self._halts_on_the_way(station, far)
                if halts and self._side_by_side(halts[-1], far):
                    before, beside = (station, *halts)[-2:]
                    self._beside[pair(before, far)], halts = beside, halts[:-1]
                if halts:
                    minutes = self._graph[station][far]["minutes"] * self._share(halts[-1], far, station)
                    self._graph.remove_edge(station, far)
                    if not self._graph.has_edge(halts[-1], far):
                        self._add_section(halts[-1], far, minutes)
                    pending += [station, halts[-1], far]
                    break

    def _side_by_side(self, a: str, b: str) -> bool:
        return (self._km(a, b) or 0) < _SIDE_BY_SIDE_KM and not self._patterns.adjacent(a, b)

    def _share(self, halt: str, end: str, other_end: str) -> float:
        """The part of the straight line between the two ends that lies from `end` to the halt."""
        return math.dist(self._places[halt], self._places[end]) / (self._km(end, other_end) or 1)

    def _halts_on_the_way(self, station: str, far: str) -> tuple[str, ...]:
        """The next stations of another line, if the section to `far` seems to run through them."""
        minutes = self._graph[station][far]["minutes"]
        for degrees, fewest in _IN_LINE:
            halts = self._in_direction(station, far, degrees)
            if len(halts) < fewest:
                continue
            # Trains show how the last halt is joined to the far end, and it is not by a section of its own.
            if self._calls_in_order(station, halts[-1], far) and not self._patterns.adjacent(halts[-1], far):
                continue
            # A line that runs alongside all the way is a different one, or it would explain the section.
            if fewest > 1 and any(map(self._runs_alongside, self._chains(pair(station, far)))):
                continue
            if self._measure((station, *halts)).fits(minutes * self._share(halts[-1], station, far)):
                return halts
        return ()

    def _in_direction(self, station: str, far: str, degrees: float) -> tuple[str, ...]:
        """Stations in a row from `station` towards `far`, each within so many degrees of that way."""
        if (whole := self._km(station, far)) is None:
            return ()
        row, covered, left = [station], 0.0, whole
        while True:
            steps = []
            for halt in self._graph[row[-1]]:
                step, out, rest = self._km(row[-1], halt), self._km(station, halt), self._km(halt, far)
                if step is None or out is None or rest is None or rest >= left or out >= whole:
                    continue
                cosine = (out**2 + whole**2 - rest**2) / (2 * out * whole)
                if cosine >= math.cos(math.radians(degrees)) and covered + step + rest <= _SWERVE * whole:
                    steps.append((step, halt, rest))
            if not steps:
                return tuple(row[1:])
            step, halt, left = min(steps)
            row.append(halt)
            covered += step
