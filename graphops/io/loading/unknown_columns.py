"""What the user is told of the columns that a table does not know, so that none is lost without a trace.

Each ignored column is listed. One that may have been meant to count gets a warning too: its header holds
the name of a known column, or its values look like dates, times or weekdays.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import accumulate

from pydantic import BaseModel

from graphops.errors import Problem, nearest_name
from graphops.io.files.cells import column_key
from graphops.io.loading.fields import keeps_others, keys_of
from graphops.io.loading.headers import MISSPELT, columns_read, some_columns
from graphops.io.loading.rows import Cells
from graphops.io.loading.state import Loading
from graphops.schema.instance import Instance
from graphops.schema.messages import show
from graphops.schema.notation import COMPACT_DATE, Reading, Unreadable, clock_seconds, parse_moment
from graphops.schema.source import Place
from graphops.schema.terms import column_name

_MOST_EXAMINED = 1000
_MOST_MISSPELT = 5
_WORD = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+|[^\W\d_]+")
_BRACKETED = re.compile(r"[(\[].*")
_TIME_WORDS = {"date", "time", "datetime", "day", "local", "utc", "at", "by", "on"}
_EVERYDAY_NAMES = {"id", "name", "from", "to", "at", "a", "b"}
"""Too common in headers to mean anything, once the table has the column itself: `Customer id`."""
_WEEKDAY = (
    r"(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:days?)?|mo|tu|we|th|fr|sa|su|di|mi|do|so"
    r"|(?:mon|diens|donners|frei|sams|sonn)tags?|mittwochs?|(?:lun|mar|mercre|jeu|vendre|same)di|dimanche"
    r"|пн|вт|ср|чт|пт|сб|вс|понедельник|вторник|среда|четверг|пятница|суббота|воскресенье"
    r"|daily|weekdays?|weekends?|täglich|werktags|ежедневно"
)
# Two capitals alone are likelier a code, such as FR for France. Seven flags stand for the days of a week.
_WEEKDAYS = re.compile(rf"(?![A-Z]{{2}}$)(?i:(?:(?:{_WEEKDAY})(?:\W+(?:to )?)?)+)|(?!10{{6}})[01]{{7}}")


def account_for_unknown(model: type[BaseModel], cells: Cells, place: Place, state: Loading) -> None:
    """Tell `state` of the unknown columns among the `cells` of the table at `place`, with rows of `model`."""
    if not cells.unknown:
        return
    source = state.source
    header = source.locate(place, "")
    if place in source.tables:
        header = Problem("", source.tables[place][0], cells.header_line)
    columns = _UnknownColumns(model, cells, state.version, in_file=place in source.tables)
    if columns.kept:
        state.further[place] = header, list(cells.unknown)
    else:
        _list_ignored(list(cells.unknown), place, header, state)
    if refusals := [replace(header, message=message) for message in columns.refusals()]:
        state.problems += refusals
        return
    for message, strict_from in columns.warnings():
        state.warn(replace(header, message=message), strict_from)


def account_for_unused(instance: Instance, state: Loading) -> None:
    """List the columns that rows keep for the terms of a model, where no term reads them."""
    if state.further and (used := instance.term_columns()) is not None:
        for place, (header, names) in state.further.items():
            _list_ignored([name for name in names if column_name(name) not in used], place, header, state)


def _list_ignored(names: list[str], place: Place, header: Problem, state: Loading) -> None:
    if names:
        state.source.ignored[place] = names
        state.remark(replace(header, message=f"ignored columns: {some_columns(names)}"))


class _UnknownColumns:
    """The unknown columns of one table, and what speaks for each of them having a meaning."""

    def __init__(self, model: type[BaseModel], cells: Cells, version: int, in_file: bool) -> None:
        self._model, self._cells, self._version, self._in_file = model, cells, version, in_file
        self._keys = keys_of(model)
        self._headers = list(cells.unknown)[:_MOST_EXAMINED]
        self.kept = keeps_others(model, version)
        """Whether the rows keep them, for the terms of a model to use."""
        self._fate = "has no meaning of its own" if self.kept else "is ignored"

    def refusals(self) -> Iterator[str]:
        """Name the filled columns without which a row would say something else than was meant."""
        reasons: dict[str, str] = getattr(self._model, "refused_columns", {})
        for header in self._headers:
            subject = "".join(word for word in _words(header) if word not in ("id", "no", "number"))
            if (reason := reasons.get(subject.removesuffix("s"))) and self._cells.unknown[header]:
                remedy = f"if it is only a note, {self._drop(header)}"
                yield f"column {show(header)} cannot be obeyed: {reason}; {remedy}"

    def warnings(self) -> Iterator[tuple[str, int | None]]:
        """At most one warning for each column, with the first format in which it fails `--strict`."""
        newer = {column_key(name): key.since for name, key in self._keys.items() if key.since > self._version}
        misspelt = []
        for header in self._headers:
            if since := newer.get(column_key(header)):
                remedy = f"add `version: {since}` to" if self._version == 1 else f"set `version: {since}` in"
                fate = f"{self._fate} in format {self._version}"
                yield f"column {show(header)} {fate}; to use it, {remedy} the instance", None
            elif meant := self._misspelt(header):
                fate = "is not a known one" if self.kept else self._fate
                misspelt.append(f'column {show(header)} {fate}; did you mean "{meant}"?')
            elif header not in self._cells.explained and (suspicion := self._suspicion(header)):
                yield suspicion
        if misspelt:
            yield " ".join(misspelt[:_MOST_MISSPELT]), 1

    def _misspelt(self, header: str) -> str | None:
        # Inline, one row may misspell a key that the others have.
        any_key = not self._in_file and self._cells.count > 1
        read = columns_read(self._model, self._version)
        wanted = {
            column_key(name): name for name in sorted(read) if any_key or name not in self._cells.columns
        }
        return wanted.get(nearest_name(column_key(header), wanted, MISSPELT) or "")

    def _suspicion(self, header: str) -> tuple[str, int] | None:
        sample, given = self._cells.unknown[header], self._cells.columns
        words, bare = _words(header), _words(_BRACKETED.sub("", header))
        lacking = [name for name in self._keys if name not in given]
        lead = f"column {show(header)} {self._fate}"
        if not sample:
            return None
        if self.kept:
            # A term may use any column, so only a known name with a unit after it is suspect.
            name = next((name for name in lacking if column_key(name) == "".join(bare)), None)
            return (f'{lead}; if it is "{name}", {self._use(name, header)}', 3) if name else None
        looks = _looks_like(sample)
        if name := _name_within(words, lacking):
            # `Due date`, full of dates, was surely meant, so a stored table that has it was misread.
            only_the_name = "".join(word for word in bare if word not in _TIME_WORDS) == column_key(name)
            surely = only_the_name and looks and self._keys[name].is_point
            remedy = f'if it is "{name}", {self._use(name, header)}; if not, {self._drop(header)}'
            return f"{lead}; {remedy}", 2 if surely else 3
        remedy = f"if the answer does not depend on it, {self._drop(header)}"
        if looks:
            return f"{lead}, though it holds {looks}, such as {show(sample[0])}; {remedy}", 3
        if len(header) > 2 and _WEEKDAYS.fullmatch(header):
            return f"{lead}, so each row holds on any day; {remedy}", 3
        if name := _name_within(words, getattr(self._model, "narrowing_columns", ())):
            return f"{lead}, so each row holds whatever its {show(name)}; {remedy}", 3
        # `origin_name` only labels the `origin`, and a plain `origin` was passed over on purpose.
        name = _name_within(words, given.keys() - _EVERYDAY_NAMES)
        if name and words[-1] != "name" and column_key(header) != column_key(name):
            return f'{lead}, and "{name}" is read from another; {remedy}', 3
        return None

    def _use(self, name: str, header: str) -> str:
        if self._in_file:
            return f"rename it, or give the table `columns: {{{name}: {_as_yaml(header)}}}`"
        return "rename it"

    def _drop(self, header: str) -> str:
        return f"give the table `ignore: [{_as_yaml(header)}]`" if self._in_file else "take it out"


def _words(header: str) -> list[str]:
    """`DueDate (local)` as `due`, `date` and `local`."""
    return [word.casefold() for word in _WORD.findall(header[:200])]


def _name_within(words: Sequence[str], names: Collection[str]) -> str | None:
    """The longest of the `names` that some of the `words` spell in a row."""
    runs = {run for start in range(len(words)) for run in accumulate(words[start:])}
    # A short name counts only where it leads: `To station`, but not `Bill to`.
    found = (name for name in sorted(names) if column_key(name) in (runs if len(name) > 2 else words[:1]))
    return max(found, key=len, default=None)


def _looks_like(sample: Sequence[str]) -> str | None:
    """`dates`, `times` or `weekdays`, if most of these cells are such."""
    kinds = [_kind_of(cell[:200]) for cell in sample]
    found = [kind for kind in kinds if kind]
    return found[0] if 2 * len(found) > len(kinds) else None


def _kind_of(cell: str) -> str | None:
    if COMPACT_DATE.fullmatch(cell):
        return "dates"
    with suppress(Unreadable):
        parse_moment(cell, Reading(date_order="dmy"))
        return "dates"
    if all(clock_seconds(end.strip()) is not None for end in re.split("(?<=.)[-–]", cell)):
        return "times"
    return "weekdays" if _WEEKDAYS.fullmatch(cell) else None


def _as_yaml(header: str) -> str:
    """A header as it can be typed within YAML's brackets."""
    return header if re.fullmatch(r"\w[\w ()/.-]{0,80}", header) else show(header)
