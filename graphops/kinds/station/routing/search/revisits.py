"""What the layout tells about coming back to a track or a node. A set of tracks is an integer's bits."""

from collections import deque
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from operator import and_, or_

from graphops.kinds.station.effort import SearchBudget
from graphops.kinds.station.routing.moves import Moves
from graphops.schema.station.tracks import LENGTH_TOLERANCE

EVERY_TRACK = -1


@dataclass(frozen=True)
class TracksAhead:
    """For each move, the tracks that come after it."""

    possible: Sequence[int]
    """Those on some way to the exit. Any other track can be forgotten, which makes more labels comparable."""
    certain: Sequence[int]
    """Those on every way to the exit. A train that has already used one of these is lost."""

    @classmethod
    def unknown(cls, moves: Moves) -> "TracksAhead":
        """Return sets that rule nothing out, for use until a route is seen to repeat a track."""
        return cls([EVERY_TRACK] * len(moves.track), [0] * len(moves.track))


def prune_forced_revisits(moves: Moves, budget: SearchBudget) -> TracksAhead:
    """Drop each move that only a route with a repeated track can make, such as those of a balloon loop."""
    bit = [1 << track for track in moves.track]
    while True:
        before = _spread(moves.first, moves.onward, bit, and_, budget)
        after = _spread(sorted(moves.last), moves.behind, bit, and_, budget)
        useless = {
            move
            for move in before
            if before[move] & bit[move] or (before[move] | bit[move]) & after.get(move, EVERY_TRACK)
        }
        if not useless:
            break
        moves.drop(useless)
    possible = _spread(sorted(moves.last), moves.behind, bit, or_, budget)
    every = range(len(bit))
    return TracksAhead([possible.get(move, 0) for move in every], [after.get(move, 0) for move in every])


def _spread(
    sources: Iterable[int],
    neighbours: Sequence[Sequence[int]],
    bit: Sequence[int],
    join: Callable[[int, int], int],
    budget: SearchBudget,
) -> dict[int, int]:
    """For each move reached, join the sets of tracks passed on all the ways to it from the sources."""
    passed = dict.fromkeys(sources, 0)
    queue = deque(passed)
    queued = set(passed)
    while queue:
        budget.spend()
        move = queue.popleft()
        queued.remove(move)
        carried = passed[move] | bit[move]
        for other in neighbours[move]:
            known = passed.get(other)
            passed[other] = carried if known is None else join(known, carried)
            if passed[other] != known and other not in queued:
                queued.add(other)
                queue.append(other)
    return passed


def innermost_repeats(tracks: Sequence[int]) -> int:
    """Return the tracks of a route that close a loop with no other loop inside it.

    A way out and back repeats a whole line. Watching its last track is often enough to rule it out,
    and each track watched makes fewer labels comparable.
    """
    seen: dict[int, int] = {}
    repeats, last_loop_start = 0, -1
    for place, track in enumerate(tracks):
        if seen.get(track, -1) > last_loop_start:
            repeats |= 1 << track
            last_loop_start = seen[track]
        seen[track] = place
    return repeats


def tail_meetings(moves: Moves, path: Sequence[int]) -> set[int]:
    """Return the nodes of a path that the head would come back to before the tail has cleared them."""
    crossed_at: dict[int, float] = {}
    met, distance = set(), 0.0
    for move in path[:-1]:
        node, distance = moves.exit_node[move], distance + moves.length[move]
        if node in crossed_at and distance - crossed_at[node] < moves.train.length - LENGTH_TOLERANCE:
            met.add(node)
        crossed_at[node] = distance
    return met
