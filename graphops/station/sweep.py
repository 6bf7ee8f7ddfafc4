"""`window --method auto` in a station: exact sweeps over the occupations of the closed tracks."""

from bisect import bisect_right
from collections.abc import Iterator
from heapq import heapify, heappop, heappush

from graphops.station.effort import Effort
from graphops.station.intervals import EPSILON, Interval
from graphops.station.works import Slot, Works


def best_slot(works: Works, effort: Effort) -> Slot | None:
    if works.must_be_free:
        return next((slot for slot in works.free_slots() if works.fits(slot.start, slot.end)), None)
    return least_hit(works, works.earliest, works.latest, effort)


def least_hit(works: Works, earliest: float, latest: float, effort: Effort) -> Slot | None:
    """The best window between two times, in O(n log n).

    A best window cannot be stretched, so it starts at `earliest` or where a period ends. For each such start,
    every group's next period is either within the duration (`hit`, by its end) or beyond it (`ahead`, by its
    start), and the first of those ahead is as far as the window stretches.
    """
    groups = works.groups
    ahead = []
    for number, group in enumerate(groups):
        if group[-1][1] > earliest + EPSILON and group[0][0] < latest:
            k = bisect_right(group, earliest + EPSILON, key=lambda period: period[1])
            ahead.append((group[k][0], number, k))
    heapify(ahead)
    ends = {end for _, number, _ in ahead for _, end in groups[number] if earliest < end < latest}
    later_starts = iter(sorted(ends))
    hit: list[tuple[float, int, int]] = []
    best: Slot | None = None
    start = earliest
    while works.fits(start, latest):
        effort.spend()
        while True:
            if ahead and not works.fits(start, ahead[0][0]):
                _, number, k = heappop(ahead)
                heappush(hit, (groups[number][k][1], number, k))
            elif hit and hit[0][0] <= start + EPSILON:
                _, number, k = heappop(hit)
                if k + 1 < len(groups[number]):
                    heappush(ahead, (groups[number][k + 1][0], number, k + 1))
            else:
                break
        if best is None or len(hit) <= best.hit:
            slot = Slot(len(hit), start, min(ahead[0][0], latest) if ahead else latest)
            if best is None or slot.rank < best.rank:
                best = slot
        start = next(later_starts, latest)
    return best


def runners_up(works: Works, chosen: Slot, effort: Effort) -> Iterator[Slot]:
    """Other windows, best first: each is the best that overlaps none before it."""
    if works.must_be_free:
        for slot in works.free_slots():
            if works.fits(slot.start, slot.end) and not slot.start <= chosen.start < slot.end:
                yield slot
        return
    queue: list[tuple[tuple[int, float, float], Slot, Interval]] = []
    span = (works.earliest, works.latest)
    while True:
        for rest in ((span[0], chosen.start), (chosen.end, span[1])):
            if works.fits(*rest) and (best := least_hit(works, *rest, effort)):
                heappush(queue, (best.rank, best, rest))
        if not queue:
            return
        _, chosen, span = heappop(queue)
        yield chosen
