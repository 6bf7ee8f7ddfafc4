"""`import fra`: freight derailments on main track in US FRA accident files, as a `derail-fit` instance."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from graphops.core.wording import some_of
from graphops.errors import InputError
from graphops.importers.folder import tally_rows, yaml_text
from graphops.io.files.csv_writer import csv_text
from graphops.io.files.limits import refuse
from graphops.io.files.tables import TableFile, read_table
from graphops.schema.derailment.instance import MAX_UNITS
from graphops.schema.geography import KM_PER_MILE
from graphops.schema.notation import parse_number

_LOCOMOTIVES = {
    "HEADEND": "Head End Locomotives",
    "MIDMAN": "Mid Train Manual Locomotives",
    "MIDREM": "Mid Train Remote Locomotives",
    "RMAN": "Rear End Manual Locomotives",
    "RREM": "Rear End Remote Locomotives",
}
_WAGONS = {
    "LOADF": "Loaded Freight Cars",
    "LOADP": "Loaded Passenger Cars",
    "EMPTYF": "Empty Freight Cars",
    "EMPTYP": "Empty Passenger Cars",
    "CABOOSE": "Cabooses",
}
_UNITS = _LOCOMOTIVES | _WAGONS
LOCOMOTIVES = [f"{name}1" for name in _LOCOMOTIVES]
WAGONS = [f"{name}1" for name in _WAGONS]
DERAILED = [f"{name}2" for name in _UNITS]

# Names match in any case and spacing, which covers the machine names; some of those stop at 24 letters.
_NEEDED: dict[str, tuple[str, ...]] = {
    "TYPE": ("Accident Type Code", "Accident Type"),
    "TYPEQ": ("Equipment Type Code", "Equipment Type"),
    "TYPTRK": ("Track Type Code", "Track Type"),
    "CAUSE": ("Primary Accident Cause Code", "ACCAUSE", "Accident Cause Code"),
    **{f"{name}1": (title,) for name, title in _UNITS.items()},
    **{f"{name}2": (f"Derailed {t}", f"Derailed{t}".replace(" ", "")[:24]) for name, t in _UNITS.items()},
}
_MEASURES: dict[str, tuple[str, ...]] = {
    "TRNSPD": ("Train Speed",),
    "TONS": ("Gross Tonnage",),
    "POSITON1": ("POSITION1", "First Car Position"),
}
_LABELS: dict[str, tuple[str, ...]] = {
    "RAILROAD": ("Reporting Railroad Code",),
    "INCDTNO": ("Accident Number",),
    "RR3": ("Maintenance Railroad Code",),
    "INCDTNO3": ("Maintenance Accident Number",),
    "IYR": ("Accident Year", "YEAR4", "YEAR"),
    "IMO": ("Accident Month", "MONTH"),
    "DAY": (),
    "JOINTCD": (),
    "TRKCLAS": ("Track Class",),
}
_NAMES = _NEEDED | _MEASURES | _LABELS
_GROUPED = re.compile(r"[1-9]\d?[,.]\d{3}")
TONNES_PER_SHORT_TON = 0.90718474

_WANTED = (
    ("TYPE", ("1", "DERAILMENT"), "not a derailment"),
    ("TYPEQ", ("1", "FREIGHT TRAIN"), "not a freight train"),
    ("TYPTRK", ("1", "MAIN"), "not on main track"),
)


@dataclass(frozen=True)
class Report:
    """One row of Form 6180.54: one railroad's account of one train, or of none, in one accident."""

    file: str
    line: int
    cells: dict[str, str]
    """By legacy name."""

    def code(self, name: str) -> str:
        """Read a column of codes, in which `01`, `1` and `1.0` are the same."""
        cell = self.cells.get(name, "").upper()
        return re.sub(r"^0*(\d+)([.,]0*)?$", r"\1", cell)

    def number(self, name: str) -> float:
        """Read a column of numbers, with 0 for an empty cell. Raises ValueError, naming the column."""
        cell = self.cells.get(name) or "0"
        try:
            # Tonnage is a whole number, so a mark before its last three digits parts thousands.
            grouped = name == "TONS" and _GROUPED.fullmatch(cell)
            number = float(cell[:-4] + cell[-3:]) if grouped else parse_number(cell)
        except ValueError:
            number = -1
        if not 0 <= number < 1e9:
            raise ValueError(f"{name} is unreadable")
        return number

    def count(self, *names: str) -> int:
        """The sum of some columns of whole numbers."""
        for name in names:
            if not float(self.number(name)).is_integer():
                raise ValueError(f"{name} is unreadable")
        return int(sum(map(self.number, names)))


def _read_reports(path: str | PathLike[str], warnings: list[str]) -> Iterator[Report]:
    """Yield the rows of one file, whose columns may have their legacy, long or machine names."""
    known = [spelling for name, others in _NAMES.items() for spelling in (name, *others)]
    # Old files are not Unicode. Every cell that is used is ASCII, so any one-byte code page will do.
    table = read_table(path, known, encoding="latin-1")
    found = _find_columns(table)
    if lacking := [f'{name} ("{_NEEDED[name][0]}")' for name in _NEEDED if name not in found]:
        message = f"is not a whole FRA Form 6180.54 file: it has no column {some_of(lacking, 4)}"
        raise refuse(message, table.file, table.header_line)
    for name, others in _MEASURES.items():
        if name not in found:
            warnings.append(f'{table.file}: no column {name} ("{others[-1]}"), so its values are left empty')
    if "INCDTNO" not in found:
        warnings.append(f'{table.file}: no column INCDTNO ("Accident Number"), so repeats cannot be told')
    for lines, columns in table.batches(list(found.values())):
        for line, *cells in zip(lines, *columns, strict=True):
            yield Report(table.file, line, dict(zip(found, cells, strict=True)))


def _find_columns(table: TableFile) -> dict[str, int]:
    places = {name: table.find(name, *others) for name, others in _NAMES.items()}
    found = {name: index for name, index in places.items() if index is not None}
    # Some files have lost the heading of the tonnage, but the legacy layout fixes its place.
    direction = table.find("TRNDIR")
    if "TONS" not in found and direction is not None and found.get("TYPEQ") == direction + 2:
        found["TONS"] = direction + 1
    return found


class Derailment(NamedTuple):
    """A row of accidents.csv."""

    id: str
    cause: str
    derailed: int
    position: int | None
    locomotives: int | None
    wagons: int | None
    weight: float | None
    speed: float | None
    fra_code: str
    track_class: str


_Account = tuple[Report, Derailment]


@dataclass
class FraImport:
    """The accidents kept from some files, and an account of the other rows."""

    files: list[str]
    read: int = 0
    kept: list[Derailment] = field(default_factory=list)
    left_out: list[tuple[str, int, str]] = field(default_factory=list)
    """File, line and reason."""
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, report: Report, reason: str) -> None:
        """Count a row as not kept."""
        self.left_out.append((Path(report.file).name, report.line, reason))

    def tally(self) -> list[str]:
        """The account of the rows, as lines to show."""
        return tally_rows(len(self.kept), [reason for _, _, reason in self.left_out])

    def folder(self) -> dict[str, str]:
        """The files of the instance, by name."""
        heading = [
            "Derailments of freight trains on main track, from US Federal Railroad Administration",
            f"Form 6180.54 files: {', '.join(self.files)}",
            *self.tally(),
        ]
        entries = [
            ("kind", "derail-fit", ""),
            ("name", "FRA freight derailments on main track", ""),
            ("accidents", "accidents.csv", "Speeds are in km/h, weights in tonnes."),
            (
                "severity",
                {"family": "auto"},
                "The family is chosen by cross-validation, and the terms by AIC. To choose your own, write\n"
                "{family: hurdle, terms: [log(speed), log(residual_length), load]}.",
            ),
            ("# holdout", "later/accidents.csv", "To score the model on other years, import those apart:"),
        ]
        return {
            "instance.yaml": yaml_text("\n".join(heading), entries),
            "accidents.csv": csv_text(Derailment._fields, self.kept),
            "left_out.csv": csv_text(("file", "line", "reason"), sorted(self.left_out)),
        }


def import_fra(paths: Sequence[str | PathLike[str]]) -> FraImport:
    """Read FRA files, and keep each freight derailment on main track once."""
    imported = FraImport([Path(path).name for path in paths])
    usable: list[_Account] = []
    for path in paths:
        for report in _read_reports(path, imported.warnings):
            imported.read += 1
            try:
                usable.append((report, _derailment(report)))
            except ValueError as reason:
                imported.leave_out(report, str(reason))
    for accounts in _by_accident(usable):
        # Where a derailed train struck another, the official row is often that of the one struck.
        accounts.sort(key=lambda each: (-each[1].derailed, each[0].code("JOINTCD"), repr(each[1])))
        (_, best), *others = accounts
        imported.kept.append(best)
        for report, _ in others:
            imported.leave_out(report, "another row reports the same accident")
    if not imported.kept:
        message = f"{', '.join(map(str, paths))}: no freight derailment on main track to keep"
        raise InputError("\n".join([message, *imported.tally()]))
    imported.kept.sort(key=repr)
    return imported


def _derailment(report: Report) -> Derailment:
    """Turn a report into a row of accidents.csv, or raise ValueError with the reason to leave it out."""
    for name, wanted, reason in _WANTED:
        if report.code(name) not in wanted:
            raise ValueError(reason)
    code = report.code("CAUSE")
    if not code.startswith(("E", "T")):
        raise ValueError("cause is not rolling stock, track or switch")
    derailed, position = report.count(*DERAILED), report.count("POSITON1")
    locomotives, wagons = report.count(*LOCOMOTIVES), report.count(*WAGONS)
    units = locomotives + wagons
    if not derailed:
        raise ValueError("nothing derailed")
    if max(units, position, derailed) > MAX_UNITS:
        raise ValueError("impossibly long train")
    if units and position > units:
        raise ValueError("position is beyond the train")
    if units and derailed > units - max(position, 1) + 1:
        raise ValueError("more derailed than the residual length")
    # The form has 0 for "unknown". Such a row is kept, for the models that do not need that column.
    return Derailment(
        id=_key(report, "RAILROAD", "INCDTNO") or f"{Path(report.file).name}:{report.line}",
        cause="rolling-stock" if code.startswith("E") else "switch" if code.startswith("T3") else "track",
        derailed=derailed,
        position=position or None,
        locomotives=locomotives if units else None,
        wagons=wagons if units else None,
        weight=round(report.number("TONS") * TONNES_PER_SHORT_TON, 8) or None,
        speed=round(report.number("TRNSPD") * KM_PER_MILE, 8) or None,
        fra_code=code,
        track_class=report.code("TRKCLAS"),
    )


def _key(report: Report, railroad: str, number: str) -> str:
    if not report.code(number):
        return ""
    year, month = report.code("IYR").zfill(2)[-2:], report.code("IMO").zfill(2)
    return f"{year}{month}-{report.code(railroad)}-{report.code(number)}"


def _by_accident(usable: Sequence[_Account]) -> Iterator[list[_Account]]:
    """Group the reports by accident: each quotes its number at the railroad that maintains the track."""
    groups: dict[str, list[_Account]] = defaultdict(list)
    for report, derailment in usable:
        groups[_key(report, "RR3", "INCDTNO3") or derailment.id].append((report, derailment))
    for group in groups.values():
        # An accident has one official report, so two can only share a placeholder such as INDUSTRY.
        official = {found.id: report.code("DAY") for report, found in group if report.code("JOINTCD") == "1"}
        if len(official) < 2:
            yield group
            continue
        on_day = {day: key for key, day in official.items()}
        accidents: dict[str, list[_Account]] = defaultdict(list)
        for report, found in group:
            key = found.id if found.id in official else on_day.get(report.code("DAY"), found.id)
            accidents[key].append((report, found))
        yield from accidents.values()
