"""All the works of an instance together: which starts go with which, and the earliest that give a plan."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import NamedTuple

from graphops.core.control import Control
from graphops.core.wording import some_ids
from graphops.kinds.network.answer import ScheduleAnswer
from graphops.kinds.network.model import NetworkModel, Plan
from graphops.kinds.network.windows.candidates import LineWorks, Slot
from graphops.kinds.network.windows.crews import Job, Range, in_sequence
from graphops.kinds.network.windows.set_downs import SetDowns
from graphops.schema.network.legs import TIME_TOLERANCE
from graphops.schema.network.window import NetworkWindow

Starts = tuple[float, ...]
"""The start of each of the works."""


class Placement(NamedTuple):
    """A slot for each of the works, and starts within them that the crews can keep."""

    slots: tuple[Slot, ...]
    starts: Starts

    @property
    def closed(self) -> frozenset[int]:
        """Rows of the legs that no lot may ride."""
        return frozenset[int]().union(*(slot.closed for slot in self.slots))

    @property
    def stopped(self) -> frozenset[int]:
        """Rows of the legs before which a set-down has become allowed."""
        return frozenset[int]().union(*(slot.stopped for slot in self.slots))


class Programme:
    """The works to place, and the network on which to search for their starts."""

    def __init__(self, instance: NetworkWindow) -> None:
        self.instance, self.set_downs = instance, SetDowns(instance)
        self.network = NetworkModel(self.set_downs.allowed(self.set_downs.stoppable))
        """With every set-down allowed that some start would allow."""
        self.lines = [LineWorks(instance, number) for number in range(len(instance.works))]
        for line in self.lines:
            # No works can stop a train under cargo that has no way off it.
            line.ranges = line.clear_of(set(self.network.lots.ridden.legs.tolist()))
        crews: dict[str | int, list[int]] = defaultdict(list)
        for number, works in enumerate(instance.works):
            crews[works.crew or number].append(number)
        self.crews = list(crews.values())
        """The numbers of the works of each crew. Works that name none have one of their own."""
        self._first: Starts | None = None

    def slots(self, exact: bool = False) -> list[list[Slot]]:
        """The slots worth trying for each of the works, on `network` or, if `exact`, under `unload` too."""
        shared = {number for crew in self.crews if len(crew) > 1 for number in crew}
        stoppable = self.set_downs.stoppable if exact else frozenset()
        return [line.slots(number in shared, stoppable) for number, line in enumerate(self.lines)]

    def obstacle(self, control: Control) -> ScheduleAnswer | None:
        """The answer that says why the works cannot all be placed; None if they can."""
        for number, line in enumerate(self.lines):
            if not line.ranges:
                reason = f"{self._terms(number)} fits nowhere"
                if LineWorks(self.instance, number).ranges:
                    reason += " without stopping a train whose cargo cannot be unloaded; use `trains: stop`"
                return ScheduleAnswer("infeasible", None, reason=reason)
        ranges = [line.ranges for line in self.lines]
        self._first = self._starts(ranges, control.expired)
        if self._first is not None:
            return None

        def fit(numbers: Sequence[int]) -> bool:
            jobs = [Job(self.lines[number].duration, ranges[number]) for number in numbers]
            return in_sequence(jobs, control.expired) is not None

        if control.expired():
            return ScheduleAnswer("timeout", None, reason="no order was found in time for a crew's works")
        clash = next(crew for crew in self.crews if not fit(crew))
        for number in clash.copy():
            if not fit(others := [one for one in clash if one != number]) and not control.expired():
                clash = others
        works = [self.lines[number].works for number in clash]
        reason = (
            f'crew "{works[0].crew}" cannot do {some_ids((one.id for one in works), len(works))} one after '
            f"another: {'; '.join(map(self._terms, clash))}. Allow more time, or give one to another crew"
        )
        return ScheduleAnswer("infeasible", None, reason=reason)

    def first_placement(self, slots: Sequence[Sequence[Slot]]) -> Placement:
        """Some of these slots that go together. The works must have no `obstacle`."""
        starts = self._first or self._starts([line.ranges for line in self.lines], lambda: False)
        assert starts is not None
        chosen = [
            next((slot for slot in own if slot.start <= start <= slot.last + TIME_TOLERANCE), own[0])
            for own, start in zip(slots, starts, strict=True)
        ]
        return Placement(tuple(chosen), tuple(map(max, starts, (slot.start for slot in chosen))))

    def placement(self, slots: Sequence[Slot]) -> Placement | None:
        """These slots with their earliest starts; None if a crew could not keep them."""
        starts = self._starts([((slot.start, slot.last),) for slot in slots], lambda: False)
        return None if starts is None else Placement(tuple(slots), starts)

    def leaves_room(self, slots: Sequence[Slot | None]) -> bool:
        """Whether a short search finds starts in these slots, and anywhere for the works that have none."""
        ranges = [
            ((slot.start, slot.last),) if slot else line.ranges
            for slot, line in zip(slots, self.lines, strict=True)
        ]
        return self._starts(ranges, lambda: True) is not None

    def closed(self, starts: Starts) -> frozenset[int]:
        """Rows of the legs that do not run."""
        return frozenset[int]().union(*map(LineWorks.closed, self.lines, starts))

    def stopped(self, starts: Starts) -> frozenset[int]:
        """Those of them before which a set-down has become allowed."""
        return frozenset[int]().union(*map(LineWorks.stopped, self.lines, starts)) & self.set_downs.stoppable

    def needs(self, plan: Plan) -> set[int]:
        """Rows of the legs that must be stopped for a plan to obey `unload`."""
        lots = enumerate(plan) if self.set_downs.stoppable else ()
        return {row for lot, itinerary in lots for row in self.set_downs.needs(lot, itinerary)}

    def earliest(self, plan: Plan, starts: Starts) -> Starts:
        """The earliest starts that give a plan which was made for these. A `window` stays in its own gap."""
        ridden, needed, ranges = set(plan.legs.tolist()), self.needs(plan), []
        for line, start in zip(self.lines, starts, strict=True):
            low, high = line.still_stopping(start, needed)
            if self.instance.window:
                low = max(low, line.widest(start, ridden)[0])
            within = ((max(first, low), min(last, high)) for first, last in line.clear_of(ridden))
            ranges.append(tuple(one for one in within if one[0] <= one[1] + TIME_TOLERANCE))
        return self._starts(ranges, lambda: True) or starts

    def _starts(self, ranges: Sequence[tuple[Range, ...]], give_up: Callable[[], bool]) -> Starts | None:
        starts: dict[int, float] = {}
        for crew in self.crews:
            found = in_sequence(
                [Job(self.lines[number].duration, ranges[number]) for number in crew], give_up
            )
            if found is None:
                return None
            starts.update(zip(crew, found, strict=True))
        return tuple(starts[number] for number in range(len(self.lines)))

    def _terms(self, number: int) -> str:
        instance, works = self.instance, self.lines[number].works
        between = f"between {instance.clock(works.earliest)} and {instance.clock(instance.latest_end(works))}"
        hours = f", within the hours {works.hours}" if works.hours else ""
        return f'"{works.id}" ({instance.span(works.duration)} long, {between}{hours})'
