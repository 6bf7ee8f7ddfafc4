"""Which days of a train plan to take: as the flags say, as an old plan has it, or as a result records it."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from graphops.errors import InputError
from graphops.io.files.documents import parse_json
from graphops.io.files.limits import read_bytes
from graphops.io.files.tree import is_null
from graphops.io.loading.fields import keys_of
from graphops.io.loading.overrides import Override
from graphops.io.loading.state import Loading
from graphops.schema.claims import is_number
from graphops.schema.instance import Instance
from graphops.schema.notation import Reading, Unreadable, since_start

_DAYS_AHEAD = {"today": 0, "tomorrow": 1}
_PERIOD = ("start", "horizon")


@dataclass(frozen=True)
class _WholeDays:
    """A horizon that ends at the clock time of its start, however the clocks change in between."""

    count: int


def period_flags(start: str | None, days: int | None) -> list[Override]:
    """What `--start` and `--days` ask for."""
    flags = [
        Override("--start", ("start",), start),
        Override("--days", ("horizon",), days and _WholeDays(days)),
    ]
    return [flag for flag in flags if flag.value is not None]


def recorded_period(result: Mapping[str, Any]) -> dict[str, Any]:
    """The `start` and `horizon` that a result records."""
    return {key: result[key] for key in _PERIOD if result.get(key) is not None}


def has_trains(given: Mapping[str, Any]) -> bool:
    """Whether the keys of an instance hold a train plan, whose legs can be laid out for any days."""
    return given.get("kind") in ("schedule", "network-window") and not is_null(given.get("trains"))


def wall_clock(reading: Reading) -> datetime:
    """The present moment, on the clocks by which the instance's dates are read."""
    now = datetime.now(UTC).replace(microsecond=0)
    if zone := ZoneInfo(reading.timezone) if reading.timezone else reading.start and reading.start.tzinfo:
        return now.astimezone(zone)
    return now.astimezone().replace(tzinfo=None)


def with_period(model: type[Instance], given: Mapping[str, Any], state: Loading) -> Mapping[str, Any]:
    """The instance's keys, with plain values for `start`, `horizon` and the `now` of a re-plan."""
    flagged = [key for key in _PERIOD if (key,) in state.source.flags]
    if flagged and not has_trains(given):
        state.report((flagged[0],), "needs `trains`, a plan that repeats each week; this instance has none")
        raise InputError(state.problems)
    keys, reading = dict(given), Reading()
    for name in ("time_unit", "date_order", "timezone", "start"):
        if (value := _peek(model, name, keys, reading)) is not None:
            setattr(reading, name, value)
    if has_trains(given):
        _settle(model, keys, flagged, reading, state)
    replan = keys.get("replan")
    if isinstance(replan, Mapping) and str(replan.get("now")).strip().casefold() == "now":
        if is_null(keys.get("start")):
            state.report(("replan", "now"), '"now" is the clock, so the instance needs `start`')
            raise InputError(state.problems)
        keys["replan"] = {**replan, "now": str(wall_clock(reading))}
    return keys


def _settle(
    model: type[Instance], keys: dict[str, Any], flagged: list[str], reading: Reading, state: Loading
) -> None:
    """Put the `start` and `horizon` of a train plan into `keys`, and that start into `reading`."""
    if (ahead := _DAYS_AHEAD.get(str(keys.get("start")).strip().casefold())) is not None:
        today = wall_clock(reading).replace(hour=0, minute=0, second=0)
        reading.start = (today.replace(tzinfo=None) if reading.timezone else today) + timedelta(days=ahead)
        keys["start"] = str(reading.start)
    old = _old_plan(keys.get("replan"), state)
    if (lead := _lead(_peek(model, "start", old, reading), reading)) is not None:
        moves = lead > 0 and "start" not in flagged
        if moves:
            keys["start"], reading.start = old["start"], _peek(model, "start", old, reading)
        if is_number(horizon := old.get("horizon")) and "horizon" not in flagged:
            longer = lead == 0 and horizon > (_peek(model, "horizon", keys, reading) or horizon)
            keys["horizon"] = horizon if moves or longer else keys.get("horizon")
    if isinstance(days := keys.get("horizon"), _WholeDays):
        keys["horizon"] = f"{days.count}d"
        if reading.start and reading.timezone:
            with suppress(OverflowError, Unreadable):
                start = (
                    reading.start.astimezone(ZoneInfo(reading.timezone))
                    if reading.start.tzinfo
                    else reading.start
                )
                keys["horizon"] = since_start(start + timedelta(days=days.count), reading)


def _peek(model: type[Instance], name: str, given: Mapping[str, Any], reading: Reading) -> Any:
    """A key's value; None if it is absent or bad, which is reported when the keys are read in earnest."""
    key = keys_of(model)[name]
    with suppress(ValidationError):
        return None if key.is_absent(given.get(name)) else key.convert(given[name], reading)
    return None


def _old_plan(replan: object, state: Loading) -> Mapping[str, Any]:
    plan = replan.get("plan") if isinstance(replan, Mapping) else None
    if isinstance(plan, str):
        with suppress(InputError):
            plan = parse_json(read_bytes(state.resolve(plan)), plan)
    return plan if isinstance(plan, Mapping) else {}


def _lead(moment: datetime | None, reading: Reading) -> float | None:
    """How far a moment is after the start; None if that cannot be told."""
    with suppress(Unreadable):
        return since_start(moment, reading) if moment else None
    return None
