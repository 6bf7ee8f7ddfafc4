"""Improves a plan for `--order best` by large neighbourhood search.

Each round takes out a train that is late or left out, with some of those in its way, and places them again in
a random order. Each gets a passage that is free, so the plan is always valid; the best one seen is kept.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from math import fsum, inf
from random import Random

from graphops.core.control import Control, Progress
from graphops.kinds.station.effort import SearchBudget
from graphops.kinds.station.intervals import EPSILON
from graphops.kinds.station.routing.plan import Placement, Placements, StationPlan, sum_of_exits
from graphops.kinds.station.routing.waiting import out_of_the_way, waiting_outside


@dataclass(frozen=True)
class ReinsertionParameters:
    """The search's tuning. It ends by counted work, so that a seed gives one answer on any machine."""

    most_trains: int = 6
    """In one neighbourhood, unless more are in the way of the train that it is for."""
    idle_rounds: int = 60
    """Stop after so many rounds with no gain, for each train that is late or left out."""
    steps_a_minute: int = 500_000
    """Stop after so many search steps for each minute of the time limit, or for one minute."""
    idle_share: float = 0.4
    """Stop, too, once this share of those steps has brought no gain."""
    near_in_arrival: int = 40
    """Neighbours are sought among so many trains before and after one, in the order of arrival."""
    steps_a_train: int = 20_000
    steps_an_insertion: int = 40
    """What placing a train counts for, besides its search and a step for each track of its route."""
    reserving: float = 0.25
    """The share of rounds that keep the start of one train's way clear, and place it last."""
    threshold: float = 0.1
    """A worse plan is accepted by about this share of the mean delay."""


PARAMETERS = ReinsertionParameters()


class Reinsertion:
    """Improves a plan in place. `alone` has each train's passage with no other placed, if it has one."""

    def __init__(self, plan: StationPlan, alone: Placements, control: Control) -> None:
        self._plan, self._alone, self._control = plan, alone, control
        self._random = Random(plan.instance.solve.seed)
        self._steps = 0
        self._by_arrival = sorted(alone, key=lambda train: plan.instance.trains[train].arrival)
        self._place_in_arrival = {train: place for place, train in enumerate(self._by_arrival)}
        self._behind: dict[int, float] = {}
        """The delay of each train that has one; infinite if it is left out."""

    def run(self, good_enough: Callable[[], bool]) -> bool:
        """Search until the plan is `good_enough` or gains stop; return False if steps or time ran out."""
        plan, random = self._plan, self._random
        most_steps = PARAMETERS.steps_a_minute * max(1.0, plan.instance.solve.time_limit / 60)
        best, idle, gained_at, done = dict(plan.placed), 0, 0, good_enough()
        lead = 0.0  # Of the plan over the best so far, in its sum of exit times.
        self._note_delays(self._alone)
        while self._behind and not (done or self._steps >= most_steps or self._control.expired()):
            late = [delay for delay in self._behind.values() if delay < inf]
            threshold = PARAMETERS.threshold * fsum(late) / max(len(late), 1) * random.expovariate(1)
            weights = [1 if delay < inf else 3 for delay in self._behind.values()]
            trains = self._around(*random.choices(list(self._behind), weights))
            lead += self._rebuild(trains, threshold)
            self._note_delays(trains)
            idle += 1
            if len(plan.placed) > len(best) or lead > EPSILON:
                best, lead, idle, gained_at, done = dict(plan.placed), 0.0, 0, self._steps, good_enough()
                self._control.on_progress(Progress(f"reordering, {len(best)} routed", sum_of_exits(best)))
            done |= idle >= PARAMETERS.idle_rounds * len(self._behind)
            done |= gained_at + PARAMETERS.idle_share * most_steps <= self._steps < most_steps
        plan.restore(best)
        return done or not self._behind

    def _note_delays(self, trains: Iterable[int]) -> None:
        for train in trains:
            if (delay := self._delay(train)) > EPSILON:
                self._behind[train] = delay
            else:
                self._behind.pop(train, None)

    def _delay(self, train: int) -> float:
        placement = self._plan.placed.get(train)
        return placement.passage.exit_time - self._alone[train].passage.exit_time if placement else inf

    def _around(self, focus: int) -> list[int]:
        """The train, some or all of those in its way, and some in theirs."""
        random = self._random
        chosen, size = [focus], random.randint(2, PARAMETERS.most_trains)
        if random.random() < 0.5:
            chosen += [rival for rival in self._plan.in_the_way(self._alone[focus]) if rival in self._alone]
        for _ in range(2 * size):
            if len(chosen) >= size:
                break
            train = random.choice(chosen)
            rivals = self._plan.in_the_way(self._alone[train]) if random.random() < 0.5 else self._near(train)
            if new := [rival for rival in rivals if rival not in chosen and rival in self._alone]:
                chosen.append(random.choice(new))
        return chosen

    def _near(self, train: int) -> list[int]:
        """The trains that want one of its tracks while it is there or waits to be."""
        start, end = self._stay(train)
        tracks = {hold.track for hold in (*self._alone[train].holds, *self._as_now(train).holds)}
        place, reach = self._place_in_arrival[train], PARAMETERS.near_in_arrival
        return [
            other
            for other in self._by_arrival[max(0, place - reach) : place + reach + 1]
            if (stay := self._stay(other))[0] <= end
            and stay[1] >= start
            and any(hold.track in tracks for hold in self._as_now(other).holds)
        ]

    def _as_now(self, train: int) -> Placement:
        return self._plan.placed.get(train) or self._alone[train]

    def _stay(self, train: int) -> tuple[float, float]:
        instance = self._plan.instance
        limits, end = instance.trains[train], self._as_now(train).holds[-1].end + instance.buffer
        return limits.arrival, end if train in self._plan.placed else end + limits.max_entry_delay

    def _rebuild(self, trains: Sequence[int], threshold: float) -> float:
        """Place the trains in a new order, unless that loses more than the threshold. Returns the gain."""
        plan, random = self._plan, self._random
        before = plan.take_out(trains)
        focus, *others = trains
        random.shuffle(others)
        reserved = self._reserve(focus) if random.random() < PARAMETERS.reserving else False
        others.insert(len(others) if reserved else random.choice([0, random.randint(0, len(others))]), focus)
        allowed, to_spare = sum_of_exits(before) + threshold + EPSILON, len(trains) - len(before)
        for done, train in enumerate(others, 1):
            plan.take_out([train])
            # Once no more can be left out, each must leave the rest their earliest exits.
            rest = fsum(self._alone[other].passage.exit_time for other in others[done:])
            if placement := self._insert(train, inf if to_spare else allowed - rest):
                plan.put(train, placement)
                allowed -= placement.passage.exit_time
            elif (to_spare := to_spare - 1) < 0:
                break
        if to_spare < 0 or (to_spare == 0 and allowed < 0):
            plan.take_out(trains)
            for train, placement in before.items():
                plan.put(train, placement)
        return sum_of_exits(before) - sum_of_exits({t: plan.placed[t] for t in trains if t in plan.placed})

    def _reserve(self, train: int) -> bool:
        """Hold the first tracks of a train's way, so that others wait for it, as at a crossing loop."""
        passage, holds = self._alone[train]
        start = Placement(passage, holds[: self._random.randint(1, len(holds))])
        if self._plan.in_the_way(start):
            return False
        self._plan.put(train, start)
        return True

    def _insert(self, train: int, latest_exit: float) -> Placement | None:
        alone = self._alone[train]
        self._steps += PARAMETERS.steps_an_insertion + len(alone.holds)
        if alone.passage.exit_time > latest_exit:
            return None
        if not any(self._plan.occupancy.conflicts(alone.holds)):
            return alone
        search = self._plan.search(train, latest_exit)
        budget = SearchBudget(self._control, PARAMETERS.steps_a_train)
        passage = search.earliest(budget)
        self._steps += budget.spent
        if passage is None:
            return None
        if self._random.random() < 0.5:
            return Placement.of(search, waiting_outside(search, passage))
        return Placement.of(search, out_of_the_way(search, passage, budget))
