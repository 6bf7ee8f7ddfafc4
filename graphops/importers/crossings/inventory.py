"""Reads the rows of the Grade Crossings Inventory, under the column names of its several editions."""

import re
from collections import Counter
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from graphops.errors import InputError, Problem
from graphops.importers.folder import tally_rows
from graphops.io.files.cells import column_key
from graphops.io.files.limits import refuse
from graphops.io.files.tables import TableFile, read_table
from graphops.schema.crossings.rows import MOST_COLLISIONS
from graphops.schema.geography import KM_PER_MILE
from graphops.schema.notation import Reading, parse_share

HISTORY_YEARS = 5
PASSIVE, LIGHTS, GATES = "Passive", "Active - FLB", "Active - FLBG"
_OTHER_NAMES = {
    PASSIVE: ("signs", "crossbucks"),
    LIGHTS: ("FLB", "lights", "flashing lights", "flashing lights and bell"),
    GATES: ("FLBG", "gates", "flashing lights with gates", "flashing lights and gates", "lights and gates"),
}
_SYSTEMS = {column_key(name): system for system, names in _OTHER_NAMES.items() for name in (system, *names)}

_NEEDED = {
    "id": ("TC Number", "TC No"),
    "access": ("Access",),
    "installed": ("Protection",),
    "collisions": ("Accident", "Accidents"),
    "trains_per_day": ("Trains Daily", "Total Trains Daily"),
}
_OPTIONAL = {
    "vehicles_per_day": ("Vehicles Daily", "Total Vehicles Daily"),
    "train_speed": ("Train Max Speed (mph)", "Train Speed (mph)"),
    "road_speed": ("Road Max Speed (km/h)", "Road Speed (km/h)"),
    "lanes": ("Lanes",),
    "tracks": ("Tracks",),
    "urban": ("IsUrban", "Urban Y/N", "Urban"),
    "lat": ("Latitude",),
    "lon": ("Longitude",),
    "location": ("Location",),
    "province": ("Province",),
    "railway": ("Railway", "Railway Company"),
    "subdivision": ("Subdivision",),
}
_NAMES = _NEEDED | _OPTIONAL
_RANGES = {
    "collisions": (0, MOST_COLLISIONS),
    "trains_per_day": (0, 1e4),
    "vehicles_per_day": (0, 1e6),
    "train_speed": (0, 300),
    "road_speed": (0, 300),
    "lanes": (0, 50),
    "tracks": (0, 100),
    "lat": (41, 84),
    "lon": (-142, -52),
}
"""What is possible at a crossing in Canada. Any other value is a slip, and is left empty."""
_URBAN = dict.fromkeys(("y", "yes", "true", "1"), "yes") | dict.fromkeys(("n", "no", "false", "0"), "no")
_NOT_GIVEN = {"", "-", "–", "—", "n/a", "na", "nan", "null", "unknown"}


class PublicCrossing(NamedTuple):
    """A row of crossings.csv. Rank, deaths and injuries follow from the collisions, so they are not kept."""

    id: str
    installed: str
    trains_per_day: float | None
    collisions: float | None
    vehicles_per_day: float | None
    train_speed: float | None
    road_speed: float | None
    lanes: float | None
    tracks: float | None
    urban: str
    lat: float | None
    lon: float | None
    location: str
    """One text, so that selection does not try its parts as terms."""


@dataclass
class CrossingInventory:
    """The crossings kept from a file, and an account of its other rows."""

    name: str
    kept: list[PublicCrossing] = field(default_factory=list)
    left_out: list[tuple[int, str, str]] = field(default_factory=list)
    """Line, id and reason."""
    warnings: list[str] = field(default_factory=list)

    @property
    def systems(self) -> list[str]:
        """The protection systems that are installed, the commonest first."""
        return [system for system, _ in Counter(row.installed for row in self.kept).most_common()]

    def tally(self) -> list[str]:
        """The account of the rows, as lines to show."""
        return tally_rows(len(self.kept), [reason for _, _, reason in self.left_out])


def system_name(text: str) -> str:
    """The inventory's own name for a system, where it has one."""
    return _SYSTEMS.get(column_key(text), text)


def read_crossings(path: str | PathLike[str], encoding: str | None = None) -> CrossingInventory:
    """Read an inventory, and keep each public crossing once."""
    known = [spelling for spellings in _NAMES.values() for spelling in spellings]
    # Only the names of roads are not ASCII, and the inventory's are English or French.
    table = read_table(path, known, encoding or "latin-1")
    inventory = CrossingInventory(Path(path).name)
    found = _find_columns(table, inventory.warnings)
    surplus: list[Problem] = []
    lines, columns = table.columns(list(found.values()), surplus)
    if surplus:
        raise InputError(surplus)
    reader = _RowReader(table, found, columns)
    seen: dict[str, list[dict[str, str]]] = {}
    for line, *values in zip(lines, *columns, strict=True):
        cells = dict(zip(found, values, strict=True))
        # A spreadsheet may have written the number 7 as 7.0.
        number = re.sub(r"^(\d+)[.,]0$", r"\1", cells["id"]) if _is_given(cells["id"]) else ""
        earlier = seen.setdefault(number, [])
        if reason := _why_left_out(cells, earlier):
            inventory.left_out.append((line, number, reason))
            continue
        earlier.append(cells)
        name = number
        if not number or len(earlier) > 1:
            name = f"{number}-{len(earlier)}" if number else f"line-{line}"
            reader.note("id", line, f'is missing or used twice, so the crossing is named "{name}"')
        inventory.kept.append(reader.crossing(name, line, cells))
    if not inventory.kept:
        raise InputError("\n".join([f"{table.file}: no public crossing to keep", *inventory.tally()]))
    if reader.errors:
        raise InputError(reader.errors)
    inventory.warnings += reader.warnings()
    return inventory


def _find_columns(table: TableFile, warnings: list[str]) -> dict[str, int]:
    places = {name: table.find(*spellings) for name, spellings in _NAMES.items()}
    if lacking := [f'"{_NEEDED[name][0]}"' for name in _NEEDED if places[name] is None]:
        message = f"is not a Grade Crossings Inventory in English: it has no column {', '.join(lacking)}"
        raise refuse(message, table.file, table.header_line)
    if lacking := [f'"{_OPTIONAL[name][0]}"' for name in _OPTIONAL if places[name] is None]:
        warnings.append(f"{table.file}: no column {', '.join(lacking)}, so those values are left empty")
    return {name: index for name, index in places.items() if index is not None}


def _why_left_out(cells: dict[str, str], earlier: list[dict[str, str]]) -> str | None:
    if (access := column_key(cells["access"])) != "public":
        return "a private crossing" if access == "private" else "access is neither public nor private"
    if not _is_given(cells["installed"]):
        return "its protection is not given"
    return "an earlier row is the same" if cells in earlier else None


class _RowReader:
    """Reads rows. A bad count of collisions is an error; other bad values are left empty, with a warning."""

    def __init__(self, table: TableFile, found: Mapping[str, int], columns: list[list[str]]) -> None:
        self._table, self._found = table, found
        numeric = (column for name, column in zip(found, columns, strict=True) if name in _RANGES)
        self._numbers = TableNumbers(cell for column in numeric for cell in column)
        self._known: dict[tuple[str, str], float | None] = {}
        self._notes: dict[str, list[Problem]] = {}
        self.errors: list[Problem] = []

    def crossing(self, name: str, line: int, cells: Mapping[str, str]) -> PublicCrossing:
        numbers = {column: self._number(column, cells.get(column, ""), line) for column in _RANGES}
        # The inventory has 0 for a speed that is not known.
        numbers["train_speed"] = round((numbers["train_speed"] or 0) * KM_PER_MILE, 2) or None
        numbers["road_speed"] = numbers["road_speed"] or None
        if numbers["lat"] is None or numbers["lon"] is None:
            numbers["lat"] = numbers["lon"] = None
        place = (cells.get(column, "") for column in ("location", "subdivision", "railway", "province"))
        return PublicCrossing(
            id=name,
            installed=system_name(cells["installed"]),
            urban=_URBAN.get(cells.get("urban", "").casefold(), ""),
            location=", ".join(filter(_is_given, place)),
            **numbers,
        )

    def _number(self, column: str, cell: str, line: int) -> float | None:
        if (column, cell) in self._known:
            return self._known[column, cell]
        low, high = _RANGES[column]
        try:
            number = self._numbers.read(cell)
            if number is not None and not low <= number <= high:
                place = column in ("lat", "lon")
                raise ValueError("is outside Canada" if place else f"is not from 0 to {high:g}")
            if column == "collisions" and number and number % 1:
                raise ValueError("is not a whole number")
        except ValueError as cause:
            if column == "collisions":
                self.errors.append(self._problem(column, line, f'"{cell[:40]}" {cause}'))
            else:
                self.note(column, line, f'"{cell[:40]}" {cause}, so it is left empty')
            return None
        self._known[column, cell] = number
        return number

    def _problem(self, column: str, line: int, message: str) -> Problem:
        return Problem(message, self._table.file, line, self._table.header[self._found[column]])

    def note(self, column: str, line: int, message: str) -> None:
        self._notes.setdefault(column, []).append(self._problem(column, line, message))

    def warnings(self) -> list[str]:
        return [
            f"{first}; so too in {len(more):,} more row(s)" if more else str(first)
            for first, *more in self._notes.values()
        ]


def _is_given(cell: str) -> bool:
    """Whether a cell holds a value, and not a mark for none."""
    return cell.casefold() not in _NOT_GIVEN


class TableNumbers:
    """Reads `1,234` as the table's other numbers are written."""

    def __init__(self, cells: Iterable[str]) -> None:
        trial = Reading()
        for cell in set(cells):
            with suppress(ValueError):
                parse_share(cell, trial)
        mark = min(trial.shown) if len(trial.shown) == 1 else None
        self._reading = Reading(decimal=mark, trust_point=mark != "comma")

    def read(self, cell: str) -> float | None:
        """Read a number or a percentage; None for a cell that is not given. Raises ValueError."""
        if not _is_given(cell):
            return None
        try:
            return parse_share(cell, self._reading)
        except ValueError as error:
            doubt = "is ambiguous; write it with no thousands separator, or with more decimals"
            raise ValueError(doubt if "ambiguous" in str(error) else "is not a number") from None
