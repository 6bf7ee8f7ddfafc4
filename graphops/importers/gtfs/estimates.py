"""Travel estimates to the stations that trains reach only after the horizon."""

from collections.abc import Iterator, Sequence
from itertools import accumulate, pairwise

from graphops.importers.gtfs.legs import TripRun
from graphops.importers.gtfs.stop_times import clock


def beyond_the_horizon(runs: Sequence[TripRun]) -> Iterator[tuple[str, str, str]]:
    """Rows of `from`, `to` and `travel`. Without them a lot would not board a night train bound there."""
    reached = {leg.destination for run in runs for leg in run.legs}
    for run in runs:
        if not (run.legs and run.legs[-1].runs_on):
            continue
        # The stops before the horizon are of no use to a lot.
        calls = run.calls[[call.node for call in run.calls].index(run.legs[0].origin) :]
        running = (max(there.arrive - here.depart, 0) for here, there in pairwise(calls))
        marks = list(zip(calls, accumulate(running, initial=0), strict=True))
        for index, (goal, arrival) in enumerate(marks):
            for start, departure in marks[:index] if goal.node not in reached else ():
                if start.node != goal.node:
                    yield start.node, goal.node, clock(arrival - departure)
