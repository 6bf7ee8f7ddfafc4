"""The train plan: rows that repeat each week, joined into runs and laid out on the calendar as legs."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from datetime import UTC, date, datetime, timedelta
from functools import cached_property
from itertools import accumulate
from zoneinfo import ZoneInfo

from pydantic import Field

from graphops.schema.instance import Instance, Row
from graphops.schema.network.legs import Leg, path_faults
from graphops.schema.network.running_days import DAILY, Clock, ClockTime, Day, Days, DaysOfWeek
from graphops.schema.notation import DAY, SECONDS, clock_text, in_utc
from graphops.schema.source import Fault, Place
from graphops.schema.values import Chain, Derived, Flag, Id, NonNegative

_CALENDAR = range(date(2, 1, 1).toordinal(), date(9997, 12, 31).toordinal())
"""The days on which a run may start, so that all its times are dates that Python has."""


class TrainRow(Row):
    """One leg of a train that runs week after week."""

    train: Id
    """Its number."""
    from_: Id = Field(alias="from")
    """The node it leaves."""
    to: Id
    """The node it reaches."""
    depart: ClockTime
    """A time that is earlier than the one before it in the run is on the next day. `06:10+2`, or `54:10`, is
    two days after the day on which the run starts."""
    arrive: ClockTime
    """Likewise."""
    capacity: NonNegative
    """Most weight aboard."""
    days: DaysOfWeek = DAILY
    """The weekdays on which the run starts: `Mo-Fr`, `Mon, Wed, Fri`, `135`, `1.3.5..`, `1010100`, `MTWTF--`
    or `daily`, with Monday first."""
    first_day: Day | None = None
    """The run starts on no day before this."""
    last_day: Day | None = None
    """The run starts on no day after this."""
    except_: Days = Field(frozenset(), alias="except")
    """The days on which the run does not start."""
    track: Id = "1"
    """Which of the tracks between its two nodes it uses."""
    cost: NonNegative = 0.0
    """Cost for each unit of weight."""
    load: Flag = True
    """With `no`, only cargo that stays aboard can ride it."""
    unload: Flag = True
    """With `no`, cargo cannot leave the train where this leg ends."""
    via: Chain[Id] = ()
    """The nodes that it passes without a stop."""
    runs_on: Flag = False
    """With `yes`, its train goes on after the horizon, though the plan holds no later leg."""
    capacities: Derived[tuple[float, ...]] = ()
    """Its figure for each of the instance's `limits`; infinity for no limit."""


_DATING = ("days", "first_day", "last_day", "except_")
_COPIED = [name for name in TrainRow.model_fields if name not in (*_DATING, "depart", "arrive")]


@dataclass
class Run:
    """Consecutive rows that one train works through. The first says on which days."""

    first_row: int
    rows: list[TrainRow] = field(default_factory=list)
    times: list[float] = field(default_factory=list)
    """Each row's departure and arrival, in seconds on the clock from the midnight before the run starts."""

    def goes_on_with(self, row: TrainRow) -> bool:
        """Whether the next row of the table is this run's. What its `defaults` fill in does not count."""
        head, given = self.rows[0], row.model_fields_set
        same_days = "days" not in given or row.days.days == head.days.days
        same_dates = all(getattr(row, name) == getattr(head, name) for name in _DATING[1:] if name in given)
        return row.train == head.train and row.from_ == self.rows[-1].to and same_days and same_dates

    def add(self, row: TrainRow) -> None:
        """Go on with this row."""
        self.rows.append(row)
        for clock in (row.depart, row.arrive):
            self.times.append(_next_time(clock, self.times[-1] if self.times else 0.0))

    @property
    def valid(self) -> range:
        """From its first day to its last, as ordinals of dates."""
        first, last = self.rows[0].first_day or date.min, self.rows[0].last_day or date.max
        return _overlap(range(first.toordinal(), last.toordinal() + 1), _CALENDAR)

    def starts(self, days: range) -> Iterator[date]:
        """The dates among `days` on which it starts."""
        head = self.rows[0]
        dates = map(date.fromordinal, _overlap(days, self.valid) if head.days.days else ())
        return (day for day in dates if day.weekday() in head.days.days and day not in head.except_)

    def count_starts(self, days: range) -> int:
        """How many `starts` there are, without listing them."""
        head, days = self.rows[0], _overlap(days, self.valid)
        # The day with ordinal 1 is a Monday.
        weekly = sum(len(days[(weekday + 1 - days.start) % 7 :: 7]) for weekday in head.days.days)
        return weekly - sum(
            day.toordinal() in days and day.weekday() in head.days.days for day in head.except_
        )


def _next_time(clock: Clock, before: float) -> float:
    if clock.day is not None:
        return clock.day * DAY + clock.seconds
    return (before // DAY + (clock.seconds < before % DAY)) * DAY + clock.seconds


def _overlap(one: range, other: range) -> range:
    return range(max(one.start, other.start), min(one.stop, other.stop))


class TrainPlan:
    """The runs in the table `trains` of an `instance`, whose start, zone and unit place them in time."""

    def __init__(self, instance: Instance, rows: Sequence[TrainRow]) -> None:
        self._unit = SECONDS[instance.time_unit]
        self._zone = ZoneInfo(instance.timezone) if instance.timezone else None
        start = instance.start or datetime.min
        self._start = in_utc(start, instance.timezone) if instance.start and instance.timezone else start
        self._source = instance.source
        self.runs: list[Run] = []
        for at, row in enumerate(rows):
            if not (self.runs and self.runs[-1].goes_on_with(row)):
                self.runs.append(Run(at))
            self.runs[-1].add(row)

    @cached_property
    def patterns(self) -> list[Leg]:
        """One leg for each row, on no date: its times are those on the clock, in `time_unit`."""
        return [
            Leg.model_construct(
                set(),  # each dated leg copies the set of given fields, which when full is half its size
                id=f"{row.train}_{at + 1}",
                depart=run.times[2 * at] / self._unit,
                arrive=run.times[2 * at + 1] / self._unit,
                **{name: getattr(row, name) for name in _COPIED},
            )
            for run in self.runs
            for at, row in enumerate(run.rows)
        ]

    def has_trip(self, trip: str | None) -> bool:
        """Whether this is the trip of a run, on any date."""
        train, _, day = (trip or "").rpartition("@")
        try:
            start = date.fromisoformat(day).toordinal()
        except ValueError:
            return False
        return any(any(run.starts(range(start, start + 1))) for run in self._runs_of.get(train, ()))

    @cached_property
    def _runs_of(self) -> dict[str, list[Run]]:
        runs = defaultdict(list)
        for run in self.runs:
            runs[run.rows[0].train].append(run)
        return runs

    def legs_between(self, begin: float, end: float) -> list[Leg]:
        """Every leg of the runs that leave before `end`, and arrive at or after `begin`."""
        legs = []
        for run, day, times in self._dated_runs(begin, end):
            trip = f"{run.rows[0].train}@{day}"
            for at in range(len(run.rows)):
                dated = {
                    "id": f"{trip}_{at + 1}",
                    "trip": trip,
                    "depart": times[2 * at],
                    "arrive": times[2 * at + 1],
                }
                legs.append(self.patterns[run.first_row + at].model_copy(update=dated))
        return legs

    def count_legs(self, begin: float, end: float) -> int:
        """How many `legs_between` there are, but for a change of the clocks, without making them."""
        return sum(len(run.rows) * run.count_starts(self._days(run, begin, end)) for run in self.runs)

    def _dated_runs(self, begin: float, end: float) -> Iterator[tuple[Run, date, list[float]]]:
        for run in self.runs:
            days = self._days(run, begin, end)
            for day in run.starts(range(days.start - 1, days.stop + 1)):  # the clocks may have changed
                # 02:30 in a skipped hour is 03:30, and so would come after a later 03:10.
                times = list(accumulate((self._time(day, seconds) for seconds in run.times), max))
                if times[0] < end and times[-1] >= begin:
                    yield run, day, times

    def _days(self, run: Run, begin: float, end: float) -> range:
        """The days on which a start would put the run within this time, if the clocks never changed."""
        local = self._start.astimezone(self._zone) if self._zone else self._start
        zero = (local.replace(tzinfo=None) - datetime.min).total_seconds() + DAY
        first, stop = (
            -int(-min(max(zero + time * self._unit - clock, 0), _CALENDAR.stop * DAY) // DAY)
            for time, clock in ((begin, run.times[-1]), (end, run.times[0]))
        )
        return range(first, stop)

    def _time(self, day: date, seconds: float) -> float:
        """A clock time as a time of the instance. Of an hour that comes twice, it is in the first."""
        moment = datetime(day.year, day.month, day.day, tzinfo=self._zone or self._start.tzinfo)
        moment += timedelta(seconds=seconds)
        return ((moment.astimezone(UTC) if self._zone else moment) - self._start).total_seconds() / self._unit

    def clock_change_faults(self, end: float) -> Iterator[Fault]:
        """Warn, once, of the times up to `end` that the clocks skip or show twice."""
        if unclear := list(self._unclear_times(end)):
            place, moment = unclear[0]
            shown = moment.astimezone(UTC).astimezone(self._zone)
            skipped = f"is skipped, and is taken as {shown:%H:%M}"
            fate = "comes twice, and the first is taken" if shown.time() == moment.time() else skipped
            others = f"; {len(unclear):,} times of the plan fall in such an hour" if unclear[1:] else ""
            message = f"as the clocks change on {moment.date()}, {moment:%H:%M} {fate}{others}"
            yield Fault(place, message, warning=True, strict_from=None)

    def _unclear_times(self, end: float) -> Iterator[tuple[Place, datetime]]:
        for run in self.runs if self._zone else ():
            for day in run.starts(self._days(run, 0, end)):
                midnight = datetime(day.year, day.month, day.day, tzinfo=self._zone)
                for at, seconds in enumerate(run.times):
                    moment = midnight + timedelta(seconds=seconds)
                    if moment.utcoffset() != moment.replace(fold=1).utcoffset():
                        yield _time_place(run, at), moment

    def faults(self) -> Iterator[Fault]:
        """What is wrong with the rows, on whatever dates."""
        for run in self.runs:
            yield from _run_faults(run)
        yield from self._clashes()
        rows = [row for run in self.runs for row in run.rows]
        if any(row.days.is_mask for row in rows):
            message = (
                "is read as Monday, but may be the mask 0000001, Sunday, without its zeros; write Mo or Su"
            )
            lone = (
                at for at, row in enumerate(rows) if row.days.text == "1" and "days" in row.model_fields_set
            )
            yield from (Fault(("trains", at, "days"), f'"1" {message}', warning=True) for at in lone)

    def _clashes(self) -> Iterator[Fault]:
        """Find the runs of one train that start on one date, by a sweep over their days of validity."""
        current: dict[str, list[Run]] = defaultdict(list)
        for run in sorted(self.runs, key=lambda run: run.valid.start):
            train = run.rows[0].train
            current[train] = [other for other in current[train] if other.valid.stop > run.valid.start]
            shared = ((other, day) for other in current[train] if (day := self._shared_day(other, run)))
            if clash := next(shared, None):
                earlier, later = sorted((clash[0], run), key=lambda each: each.first_row)
                yield self._clash(earlier, later, clash[1])
            elif run.rows[0].days.days:
                current[train].append(run)

    def _shared_day(self, one: Run, other: Run) -> date | None:
        """A date on which both start: from the instance's start on, if there is one."""
        head, days = other.rows[0], other.valid
        if head.days.days.isdisjoint(one.rows[0].days.days):
            return None
        for some in (_overlap(days, range(self._start.toordinal(), days.stop)), days):
            for day in one.starts(some):
                if day.weekday() in head.days.days and day not in head.except_:
                    return day
        return None

    def _clash(self, earlier: Run, later: Run, day: date) -> Fault:
        line = self._source.locate(("trains", earlier.first_row), "").line
        other = f"line {line}" if line else f"row {earlier.first_row + 1}"
        head, last = later.rows[0], earlier.rows[-1]
        message = f'train "{head.train}" would start twice on {day}: here, and at {other}'
        if later.first_row != earlier.first_row + len(earlier.rows):
            remedy = "give the two other days, or put the rows of one run together"
        elif head.from_ != last.to:
            remedy = f'to continue that run, it must leave from "{last.to}", not "{head.from_}"'
        else:
            remedy = "to continue that run, leave its days and dates empty"
        return Fault(("trains", later.first_row), f"{message}; {remedy}")


def _run_faults(run: Run) -> Iterator[Fault]:
    head = run.rows[0]
    if head.first_day and head.last_day and head.last_day < head.first_day:
        yield Fault(
            ("trains", run.first_row, "last_day"), f"{head.last_day} is before first_day, {head.first_day}"
        )
    for at, row in enumerate(run.rows, run.first_row):
        yield from path_faults(("trains", at), row.from_, row.via, row.to)
    for at in range(1, len(run.times)):
        if run.times[at] < run.times[at - 1]:
            time, before = (
                f"{clock_text(round(t % DAY))}+{int(t // DAY)}" for t in run.times[at - 1 : at + 1][::-1]
            )
            message = f"{time} is before {before}, the time before it; days count from the start of the run"
            yield Fault(_time_place(run, at), message)


def _time_place(run: Run, at: int) -> Place:
    return "trains", run.first_row + at // 2, "arrive" if at % 2 else "depart"
