"""Draws a large, densely joined layout with no coordinates. Only this drawing loads numpy and scipy."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from graphops.report.html.charts import Point
from graphops.schema.station.tracks import Track

_PIVOTS = 40


def mesh(tracks: Sequence[Track], focus: Sequence[str]) -> dict[str, list[Point]]:
    """Return each track's line, by multidimensional scaling, with `focus` running from left to right."""
    rows = {node: row for row, node in enumerate(dict.fromkeys(n for t in tracks for n in (t.from_, t.to)))}
    ends = {track.id: [rows[track.from_], rows[track.to]] for track in tracks}
    graph = coo_array((np.ones(len(ends)), np.array(list(ends.values())).T), shape=(len(rows),) * 2).tocsr()
    parts, part_of = connected_components(graph, directed=False)
    places, top = np.zeros((len(rows), 2)), 0.0
    for part in range(parts):
        members = np.flatnonzero(part_of == part)
        found = _scaled(graph[members][:, members])
        places[members] = found + np.array([0, top - found[:, 1].max()])
        top -= np.ptp(found[:, 1]) + 2
    if places[ends[focus[0]], 0].sum() > places[ends[focus[-1]], 0].sum():
        places[:, 0] *= -1
    return {track: [(x, y) for x, y in places[pair].tolist()] for track, pair in ends.items()}


def _scaled(graph: csr_array) -> np.ndarray:
    """Places whose distances follow the number of tracks to a few far-flung nodes."""
    hops = [shortest_path(graph, directed=False, unweighted=True, indices=0)]
    while len(hops) < min(_PIVOTS, graph.shape[0]):
        farthest = int(np.min(hops, axis=0).argmax())
        hops.append(shortest_path(graph, directed=False, unweighted=True, indices=farthest))
    squares = np.square(hops).T
    centred = squares - squares.mean(axis=0) - squares.mean(axis=1, keepdims=True) + squares.mean()
    axes, strengths, _ = np.linalg.svd(centred, full_matrices=False)
    places = np.zeros((graph.shape[0], 2))
    places[:, : len(strengths[:2])] = axes[:, :2] * np.sqrt(strengths[:2])
    return places * (np.max(hops) / (np.ptp(places[:, 0]) or 1))
