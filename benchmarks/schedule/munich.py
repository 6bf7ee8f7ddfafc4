"""Munich's passenger flows, a public multicommodity benchmark, as a `schedule` instance.

The file is a time-expanded graph with no clock: counts, arcs (tail, head, minutes, capacity or -1), and
passengers (source, sink, weight). See Spoorendonk and Petersen, arXiv:2509.24656.
"""

import gzip
from pathlib import Path

import networkx as nx
import numpy as np

Arc = tuple[int, int, float, int]


def _read(path: Path) -> tuple[list[Arc], list[list[int]]]:
    numbers = np.array(gzip.decompress(path.read_bytes()).split(), dtype=float)
    arcs, passengers = np.split(numbers[3:], [4 * int(numbers[1])])
    rows = [(int(u), int(v), minutes, int(room)) for u, v, minutes, room in arcs.reshape(-1, 4).tolist()]
    return rows, passengers.reshape(-1, 3).astype(int).tolist()


def _contracted(arcs: list[Arc], terminals: set[int]) -> list[Arc]:
    """Without dead ends, and with one vertex for all that reach each other in no time."""
    through = terminals | ({arc[0] for arc in arcs} & {arc[1] for arc in arcs})
    instant = nx.DiGraph(arc[:2] for arc in arcs if arc[2] == 0 and arc[3] < 0).to_undirected(reciprocal=True)
    same = {vertex: min(part) for part in nx.connected_components(instant) for vertex in part}
    kept = ((same.get(u, u), same.get(v, v), time, room) for u, v, time, room in arcs if {u, v} <= through)
    return [arc for arc in kept if arc[0] != arc[1]]


def _times(arcs: list[Arc], sinks: set[int]) -> dict[int, float]:
    """Minutes from the first event. A sink is reached at many times, so it has none."""
    graph = nx.DiGraph()
    for u, v, minutes, _ in arcs:
        graph.add_weighted_edges_from([(u, u, 0.0)] if v in sinks else [(u, v, minutes), (v, u, -minutes)])
    times: dict[int, float] = {}
    for root in graph:
        if root not in times:
            part = {root: 0.0}
            for u, v in nx.bfs_edges(graph, root):
                part[v] = part[u] + graph[u][v]["weight"]
            first = min(part.values())
            times |= {vertex: round(time - first, 3) for vertex, time in part.items()}
    return times


def write_instance(path: Path, folder: Path) -> Path:
    """Chains of waiting arcs become nodes, and every other arc a leg."""
    arcs, passengers = _read(path)
    sources, sinks = ({passenger[end] for passenger in passengers} for end in (0, 1))
    arcs = _contracted(arcs, sources | sinks)
    times, waits, moves = _times(arcs, sinks), nx.DiGraph(), []
    waits.add_nodes_from([*times, *sinks])
    for arc in sorted(arcs, key=lambda arc: arc[2]):
        u, v, minutes, room = arc
        free = room < 0 and minutes > 0 and u not in sources and v not in sinks
        if free and not waits.succ[u] and not waits.pred[v]:
            waits.add_edge(u, v)
        else:
            moves.append(arc)
    node = {vertex: n for n, chain in enumerate(nx.weakly_connected_components(waits)) for vertex in chain}
    everyone = len(passengers)
    legs = [
        f"L{n},N{node[u]},N{node[v]},{times[u]},{times[u] + minutes:.3f},{room if room >= 0 else everyone}"
        for n, (u, v, minutes, room) in enumerate(moves)
        if node[u] != node[v]
    ]
    cargo = [
        f"P{n},N{node[u]},N{node[v]},{times[u]},{weight},0" for n, (u, v, weight) in enumerate(passengers)
    ]
    horizon = round(max(times[u] + minutes for u, _, minutes, _ in moves)) + 1000
    folder.mkdir()
    (folder / "legs.csv").write_text("\n".join(["id,from,to,depart,arrive,capacity", *legs]))
    (folder / "cargo.csv").write_text("\n".join(["id,origin,destination,ready,weight,max_wait", *cargo]))
    settings = ["kind: schedule", f"horizon: {horizon}", "legs: legs.csv", "cargo: cargo.csv"]
    (folder / "instance.yaml").write_text("\n".join(settings))
    return folder
