"""The cargo tables that go with an imported timetable."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain

from graphops.errors import InputError, Problem
from graphops.importers.gtfs.feed import ENCODING_FLAG
from graphops.importers.gtfs.stations import Stations
from graphops.io.files.cells import column_key
from graphops.io.files.csv_writer import csv_text
from graphops.io.files.limits import read_bytes
from graphops.io.files.tables import TableFile, read_table, split_sheet
from graphops.io.loading import Override, load_instance
from graphops.schema.instance import FORMAT
from graphops.schema.network.network import Cargo, Network

_TO_FILL_IN = "id origin destination ready weight max_wait max_transit due deadline priority"
AS_A_REPLAN = [Override("import", ("replan",), {"plan": {"cargo": []}, "now": 0})]
"""Loads an instance as `replan` will, which takes lots that were ready before the horizon."""
_MEANINGS = {
    "deadline": "the latest arrival",
    "due": "the time from which a lot is late",
    "priority": "a weight where larger matters more",
    "max_legs": "the most legs that a lot may ride",
    "arrived": "when a carried-over lot reached its origin",
    "aboard": "the train that it stands on there",
    "unload": "whether it may leave that train",
}
"""The columns of format 2. A table from elsewhere may use these names for something else."""
_TIMES, _DURATIONS = ("ready", "deadline", "due", "arrived"), ("max_wait", "max_transit")


@dataclass
class CargoFile:
    """The one table that the instance gets."""

    name: str
    content: str | bytes
    sheet: str | None = None
    notes: list[str] = field(default_factory=list)
    early: list[str] = field(default_factory=list)
    """The lots that were ready before the first day."""


def empty_cargo(limits: Iterable[str]) -> CargoFile:
    """A table for the user to fill in, with a column for each of these limits."""
    return CargoFile("cargo.csv", csv_text([*_TO_FILL_IN.split(), *limits], ()))


@dataclass
class _UserTable:
    file: TableFile
    instance: Network
    """Holds the lots as they were read."""
    lots: list[Cargo]
    """The same in the terms of this import."""
    renamed: Mapping[str, Sequence[str]]
    """The columns that it has under names of its own."""

    @property
    def lines(self) -> Sequence[int]:
        return self.instance.source.tables["cargo",][1]


@dataclass
class CargoImport:
    """Checks the user's tables against a feed's stations, and makes one table of them."""

    stations: Stations
    settings: Mapping[str, object]
    """The instance's keys that give a table's values their meaning."""
    onward_trains: Mapping[tuple[str, str], str | None]
    """For a train at a node as the horizon starts, the number under which it goes on; None if it ends."""
    columns: Mapping[str, Sequence[str]]
    """The user's own names for columns. Each counts in the tables that have it."""
    times: str | None
    """What a time such as 8.30 is."""
    limits: Mapping[str, str]
    """As in the instance. Each needs its column in at least one of the tables."""

    def prepare(self, paths: Sequence[str]) -> CargoFile:
        """Check these tables and make one of them. A lone table that needs no change is copied as it is."""
        tables: list[_UserTable] = []
        problems: list[Problem] = []
        for path in paths:
            try:
                tables.append(self._read(path))
            except InputError as error:
                problems += (replace(one, message=_with_flags(one.message)) for one in error.problems)
        unused = self.columns.keys() - {name for table in tables for name in table.renamed}
        for name in sorted(unused) if not problems else ():
            headers = " and ".join(f'"{header}"' for header in self.columns[name])
            problems.append(Problem(f"--column {name}: no cargo table has {headers}"))
        unused = self.limits.keys() - {name for table in tables for name in table.instance.limits}
        for name in sorted(unused) if not problems else ():
            remedy = f"add it, or name its header with --column {name}=HEADER"
            problems.append(Problem(f'--limit {name}: no cargo table has the column "{name}"; {remedy}'))
        if problems := [*problems, *_clashes(tables)]:
            raise InputError(problems)
        notes = [note for table in tables for note in _notes(table)]
        notes += [
            f'{table.file.file}: has no column "{name}", so its lots use none of that limit'
            for table in tables
            for name in self.limits
            if name not in table.instance.limits
        ]
        early = [lot.id for table in tables for lot in table.lots if lot.ready < 0]
        if len(tables) > 1 or self.columns or self.times or tables[0].lots != list(tables[0].instance.cargo):
            return CargoFile("cargo.csv", self._merged(tables), None, notes, early)
        file, sheet = split_sheet(paths[0])
        name = "cargo.csv" if tables[0].file.separator else "cargo.xlsx"
        return CargoFile(name, read_bytes(file), sheet, notes, early)

    def _read(self, path: str) -> _UserTable:
        encoding = str(self.settings.get("encoding", "")) or None
        known = chain(Cargo.column_names(), self.limits, *self.columns.values())
        file = read_table(path, known, encoding, ENCODING_FLAG, guesses=[])
        renamed = {
            name: list(headers)
            for name, headers in self.columns.items()
            if all(file.find(header) is not None for header in headers)
        }
        table = {"file": path, "columns": renamed, "times": self.times}
        nodes = [{"id": node.id, "name": node.name} for node in self.stations.nodes.values()]
        nodes += [{"id": stop} for stop in self.stations.node_of if stop not in self.stations.nodes]
        keys = {"kind": "schedule", "version": FORMAT, "legs": [], "nodes": nodes, "cargo": table}
        has = [name for name in self.limits if name in renamed or file.find(name) is not None]
        limits = {name: self.limits[name] for name in has}
        instance = load_instance({**keys, "limits": limits, **self.settings}, AS_A_REPLAN).as_written
        assert isinstance(instance, Network)
        return _UserTable(file, instance, [self._placed(lot) for lot in instance.cargo], renamed)

    def _placed(self, lot: Cargo) -> Cargo:
        """The lot with nodes for platforms and merged stations, and its train as now numbered."""
        node_of = self.stations.node_of
        origin, destination = (node_of.get(stop, stop) for stop in (lot.origin, lot.destination))
        route = lot.route and tuple(dict.fromkeys(node_of.get(stop, stop) for stop in lot.route))
        aboard = lot.aboard and self.onward_trains.get((lot.aboard, origin), lot.aboard)
        placed = {"origin": origin, "destination": destination, "route": route, "aboard": aboard}
        return lot.model_copy(update=placed | {"unload": lot.unload or aboard is None})

    def _merged(self, tables: list[_UserTable]) -> str:
        """Join the tables. Each had its own notation, so all but unknown columns are rewritten."""
        rows: list[dict[str, object]] = []
        for table in tables:
            known = set(map(column_key, chain(Cargo.column_names(), self.limits, *table.renamed.values())))
            names = enumerate(table.file.header)
            others = [(at, name) for at, name in names if name and column_key(name) not in known]
            cells = dict(table.file.rows())
            for line, lot in zip(table.lines, table.lots, strict=True):
                given = lot.model_dump(exclude_defaults=True)
                rows.append({name: _cell(table.instance, name, value) for name, value in given.items()})
                rows[-1] |= zip(table.instance.limits, lot.amounts, strict=True)
                rows[-1] |= {name: cells[line][at] for at, name in others}
        used = dict.fromkeys(name for row in rows for name in row)
        header = [name for name, key in Cargo.model_fields.items() if key.is_required() or name in used]
        header += [name for name in used if name not in header]
        return csv_text(header, ([row.get(name) for name in header] for row in rows))


def _cell(instance: Network, column: str, value: object) -> object:
    if isinstance(value, tuple):
        return ">".join(value)
    if isinstance(value, float) and column in _TIMES:
        return instance.clock(value)
    return f"{value:.12g}{instance.time_unit}" if column in _DURATIONS else value


def _clashes(tables: list[_UserTable]) -> Iterator[Problem]:
    """Yield the problems that show only once stops are nodes, and the tables stand together."""
    first: dict[str, str] = {}
    for table in tables:
        for line, typed, lot in zip(table.lines, table.instance.cargo, table.lots, strict=True):
            if lot.origin == lot.destination:
                ends = f'"{typed.destination}" and its origin, "{typed.origin}"'
                message = f'{ends}, are one node, "{lot.origin}"'
                yield Problem(message, table.file.file, line, "destination")
            if lot.id in first:
                message = f'"{lot.id}" is already used at {first[lot.id]}; each lot needs an id of its own'
                yield Problem(message, table.file.file, line, "id")
            first.setdefault(lot.id, f"{table.file.file}:{line}")


def _notes(table: _UserTable) -> Iterator[str]:
    yield from map(_with_flags, table.instance.source.warnings)
    if table.file.find("arrived") is not None and table.file.find("aboard") is not None:
        return  # A plan's carry-over, whose columns mean what they do here.
    dumps = (lot.model_dump(include=set(_MEANINGS), exclude_defaults=True) for lot in table.lots)
    used = set(chain.from_iterable(dumps))
    if read := [f'"{name}" as {meaning}' for name, meaning in _MEANINGS.items() if name in used]:
        yield f"{table.file.file}: read {', '.join(read)}; rename a column that means something else"


def _with_flags(message: str) -> str:
    """Reword the loader's message in terms of the command line, since there is no instance to edit yet."""
    for instance_words, option_words in (
        ("is on no leg", "is not a stop_id of the feed"),
        ("in the instance, set", "give"),
        ("`(decimal|times): ", r"`--\1 "),
        ("`date_order: ", "`--date-order "),
        (r"the table as \{file: .*, columns: \{(\w+): NAME\}\}", r"--column \1=NAME"),
        (r"the table `columns: \{(\w+): \[(.*), (.*)\]\}`(.*), or else.*", r"`--column '\1=\2+\3'`\4"),
    ):
        message = re.sub(instance_words, option_words, message)
    return message
