"""On which days each service runs, and when those days begin."""

from dataclasses import dataclass, field
from datetime import UTC, date, datetime, time, timedelta, tzinfo
from functools import lru_cache
from zoneinfo import ZoneInfo

from graphops.importers.gtfs.feed import Feed, whole_number
from graphops.io.files.limits import refuse
from graphops.schema.notation import Reading, parse_flag, parse_moment

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DATE = "a date such as 20260311"


@dataclass(frozen=True)
class Horizon:
    """The days to plan, from local midnight to local midnight."""

    first_day: date
    days: int
    zone: tzinfo

    @property
    def seconds(self) -> int:
        """Its length, which a change of clocks alters by an hour."""
        return round(self._at(self.days, 0).timestamp() - self._at(0, 0).timestamp())

    @property
    def start(self) -> str:
        """Its first moment. That needs an offset where the clocks change at midnight."""
        midnight = self._at(0, 0)
        plain = midnight.utcoffset() == midnight.replace(fold=1).utcoffset()
        return f"{self.first_day} 00:00{'' if plain else midnight.isoformat()[19:]}"

    def day(self, offset: int) -> date:
        """The date so many days after the first."""
        return self.first_day + timedelta(days=offset)

    def begins(self, offset: int) -> int:
        """Seconds from its start to that of a service day, which GTFS puts twelve hours before noon."""
        return round(self._at(offset, 12).timestamp() - self._at(0, 0).timestamp()) - 12 * 3600

    def _at(self, offset: int, hour: int) -> datetime:
        return datetime.combine(self.day(offset), time(hour), self.zone)


@dataclass
class Calendar:
    """The days on which each service runs, from calendar.txt and calendar_dates.txt together."""

    weekly: dict[str, list[tuple[date, date, list[bool | None]]]] = field(default_factory=dict)
    """For each service, its periods: the first and last dates, and whether it runs on each weekday."""
    exceptions: dict[str, dict[date, bool]] = field(default_factory=dict)

    def knows(self, service: str) -> bool:
        """Whether either file names the service."""
        return service in self.weekly or service in self.exceptions

    def runs(self, service: str, day: date) -> bool:
        """Whether its trips run on this service day."""
        if (exception := self.exceptions.get(service, {}).get(day)) is not None:
            return exception
        weekly = self.weekly.get(service, ())
        return any(first <= day <= last and weekdays[day.weekday()] for first, last, weekdays in weekly)

    def extent(self, services: set[str]) -> tuple[date, date] | None:
        """The first and last dates that the calendars give for these services."""
        periods = [period for service in services for period in self.weekly.get(service, ())]
        days = [day for first, last, weekdays in periods if any(weekdays) for day in (first, last)]
        for service in services:
            days += [day for day, added in self.exceptions.get(service, {}).items() if added]
        return (min(days), max(days)) if days else None


def read_calendar(feed: Feed) -> Calendar:
    """Read the feed's calendars, of which it needs at least one."""
    if not feed.has("calendar") and not feed.has("calendar_dates"):
        raise refuse("has neither calendar.txt nor calendar_dates.txt; a GTFS feed needs one", feed.path)
    calendar = Calendar()
    columns = ("service_id", "start_date", "end_date", *_WEEKDAYS)
    for line, service, start, end, *flags in feed.any_rows("calendar", columns):
        first = feed.parse(_date, start, ("calendar", line, "start_date"), _DATE)
        last = feed.parse(_date, end, ("calendar", line, "end_date"), _DATE)
        cells = zip(flags, _WEEKDAYS, strict=True)
        weekdays = [feed.parse(_flag, flag, ("calendar", line, name), "0 or 1") for flag, name in cells]
        if first and last:
            periods = calendar.weekly.setdefault(service, [])
            if periods:
                message = f'service_id "{service}" is repeated; it runs on the days of all its rows'
                feed.warn("repeated services", message, "calendar", line)
            if last < first:
                message = f'service "{service}" ends on {last}, before it starts, so this row gives no days'
                feed.warn("services that end before they start", message, "calendar", line)
            periods.append((first, last, weekdays))
    for line, service, on, kind in feed.any_rows("calendar_dates", ("service_id", "date", "exception_type")):
        day = feed.parse(_date, on, ("calendar_dates", line, "date"), _DATE)
        where = ("calendar_dates", line, "exception_type")
        added = feed.parse(_is_added, kind, where, "1 (added) or 2 (removed)")
        if day and added is not None:
            days = calendar.exceptions.setdefault(service, {})
            if days.get(day, added) != added:
                fate = "runs" if added else "does not run"
                message = f'service "{service}" is both added and removed on {day}; by this row, it {fate}'
                feed.warn("dates both added and removed", message, "calendar_dates", line)
            days[day] = added
    return calendar


def read_zone(feed: Feed) -> tzinfo:
    """Read the time zone, which all of a feed's agencies must share."""
    zone: ZoneInfo | None = None
    for line, name in feed.any_rows("agency", (), ("agency_timezone",)):
        try:
            given = ZoneInfo(name)
        except (KeyError, ValueError, OSError):
            message = f'the time zone "{name}" is not known, so every day is taken to have 24 hours'
            feed.warn("unknown time zones", message, "agency", line)
            continue
        zone = zone or given
        if given.key != zone.key:
            message = (
                f'the time zone "{name}" is not "{zone.key}", though a feed may have only one; all times '
                f'are read in "{zone.key}", so check those of this agency\'s trips'
            )
            feed.warn("agencies in other time zones", message, "agency", line)
    return zone or UTC


@lru_cache(maxsize=4096)
def _date(cell: str) -> date | None:
    try:
        if (digits := whole_number(cell)) is not None:
            return date.fromisoformat(str(digits))
        return parse_moment(cell, Reading()).date()
    except ValueError:
        return None


def _flag(cell: str) -> bool | None:
    try:
        return parse_flag(str(whole_number(cell or "0")) if cell[:1] in "01" else cell)
    except ValueError:
        return None


def _is_added(cell: str) -> bool | None:
    return {1: True, 2: False}.get(whole_number(cell) or 0)
