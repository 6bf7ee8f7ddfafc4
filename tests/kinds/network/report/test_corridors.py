"""The lines of stations along which diagrams are drawn."""

import random
from itertools import pairwise

from graphops.kinds.network.report.corridors import MOST_CORRIDORS, corridors


def either_way(stops):
    return min(stops, stops[::-1])


def test_a_corridor_follows_through_traffic_and_not_the_heaviest_neighbour():
    # 3–9 carries more than 3–4, but none of it has come over 2–3.
    journeys = [([1, 2, 3, 4], 5), ([4, 3, 2], 2), ([2, 3], 10), ([3, 9], 12)]
    assert list(map(either_way, corridors(journeys))) == [[1, 2, 3, 4], [3, 9]]


def test_a_corridor_ends_where_its_traffic_thins_out():
    assert either_way(corridors([([1, 2], 100), ([1, 2, 3], 1)])[0]) == [1, 2]


def test_the_works_come_first_even_with_no_traffic():
    assert list(map(either_way, corridors([([1, 2], 100)], first=[(7, 8)]))) == [[7, 8], [1, 2]]


def test_corridors_are_paths_of_travelled_links():
    chance = random.Random(1)
    for _ in range(200):
        # A vehicle, unlike a cargo, may pass a station twice.
        ways = [
            chance.sample(range(12), 4) + chance.sample(range(12), 3) for _ in range(chance.randint(1, 9))
        ]
        journeys = [(way, chance.randint(1, 9)) for way in ways if all(a != b for a, b in pairwise(way))]
        links = {frozenset(link) for way, _ in journeys for link in pairwise(way)}
        found = corridors(journeys)
        assert all(len(set(stops)) == len(stops) for stops in found)
        assert {frozenset(link) for stops in found for link in pairwise(stops)} <= links
        assert len(found) == MOST_CORRIDORS or all(any(link <= set(s) for s in found) for link in links)
