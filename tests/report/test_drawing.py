"""Corridors, and layouts drawn without coordinates."""

import math
import random
from itertools import pairwise

import pytest

from graphops.report.html.corridors import MOST_CORRIDORS, corridors
from graphops.report.html.mesh import mesh
from graphops.report.html.schematic import schematic
from graphops.schema.station_layout import Track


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


def tracks_between(pairs):
    return [
        Track.model_validate({"id": f"t{k}", "from": f"n{a}", "to": f"n{b}", "length": 100 * (k % 4)})
        for k, (a, b) in enumerate(pairs)
    ]


@pytest.mark.parametrize("draw", [schematic, mesh])
def test_tracks_that_share_a_node_meet_in_the_drawing(draw):
    chance = random.Random(2)
    for _ in range(150):
        # Rings, parallel tracks and unconnected parts all turn up.
        tracks = tracks_between([chance.choices(range(9), k=2) for _ in range(chance.randint(1, 14))])
        lines = draw(tracks, [chance.choice(tracks).id for _ in range(2)])
        places = {}
        for track in tracks:
            assert all(map(math.isfinite, sum(lines[track.id], ())))
            assert places.setdefault(track.from_, lines[track.id][0]) == lines[track.id][0]
            assert places.setdefault(track.to, lines[track.id][-1]) == lines[track.id][-1]


def test_parallel_platforms_get_lanes_of_their_own_beside_the_through_line():
    lines = schematic(tracks_between([(0, 1), (1, 2), (1, 2), (1, 2), (2, 3)]), ["t0", "t4"])
    assert sorted(lines[track][1][1] for track in ("t1", "t2", "t3")) == [-1, 0, 1]
    assert {y for track in ("t0", "t4") for _, y in lines[track]} == {0}
    assert lines["t0"][0] < lines["t4"][-1]


def test_a_large_grid_is_spread_along_its_length():
    pairs = [((row, k), (row, k + 1)) for row in range(5) for k in range(30)]
    pairs += [((row, k), (row + 1, k)) for row in range(4) for k in range(31)]
    lines = schematic(tracks_between(pairs), ["t60", "t89"])
    middle_row = [lines[f"t{k}"][0][0] for k in range(60, 90)]
    assert all(a < b for a, b in pairwise(middle_row))
