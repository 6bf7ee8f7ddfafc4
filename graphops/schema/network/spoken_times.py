"""Times and durations of a cargo plan, as short as they can be said."""

import math
from datetime import date
from functools import cache

from graphops.schema.network.network import Network
from graphops.schema.values import SECONDS


class SpokenTimes:
    """A timetable has few distinct times and many uses of each, so each is worded once."""

    def __init__(self, instance: Network) -> None:
        self._unit = SECONDS[instance.time_unit]
        self._clock = cache(instance.clock)
        one_day = instance.start is not None and instance.horizon * self._unit <= 86400
        self.today = instance.clock(0).partition(" ")[0] if one_day else None
        """The date that goes without saying."""

    def full(self, time: float | None) -> str | None:
        """For tables that other programs read: with the whole date, if the instance has a `start`."""
        return None if time is None else self._clock(time)

    def short(self, time: float) -> str:
        """`07:40`, or `12 Mar 07:40` where the day could be in doubt."""
        day, _, clock = self._clock(time).partition(" ")
        if not clock or day.count("-") != 2:
            return self._clock(time)
        if day == self.today:
            return clock
        when = date.fromisoformat(day)
        return f"{when.day} {when:%b} {clock}"

    def minute(self, time: float) -> float:
        """The start of the minute in which a time falls, since an estimate's seconds mean nothing."""
        return math.floor(round(time * self._unit / 60, 6)) * 60 / self._unit

    def not_before(self, time: float) -> str:
        """An estimated arrival, to the minute."""
        return f"not before {self.short(self.minute(time))}"

    def length(self, duration: float) -> str:
        """`3 h 05 min`, to the nearest minute; under a minute, in seconds."""
        seconds = duration * self._unit
        if 0 < seconds < 59.5:
            return f"{seconds:.2g} s"
        hours, minutes = divmod(round(seconds / 60), 60)
        if not hours:
            return f"{minutes} min"
        return f"{hours:,} h {minutes:02} min" if minutes else f"{hours:,} h"
