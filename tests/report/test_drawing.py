"""Layouts drawn without coordinates."""

import math
import random
from itertools import pairwise

import pytest

from graphops.kinds.station.report.mesh import mesh
from graphops.kinds.station.report.schematic import schematic
from graphops.schema.station.tracks import Track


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
