"""The columns of FRA Form 6180.54 files, under their legacy, long and machine names."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from os import PathLike

from graphops.errors import InputError, Problem
from graphops.io.files.tables import TableFile, read_table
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


@dataclass(frozen=True)
class FraReport:
    """One row: one railroad's account of one train, or of none, in one accident."""

    file: str
    line: int
    cells: dict[str, str]
    """By legacy name."""

    def code(self, name: str) -> str:
        """`01`, `1` and `1.0` are one code."""
        cell = self.cells.get(name, "").upper()
        return re.sub(r"^0*(\d+)([.,]0*)?$", r"\1", cell)

    def number(self, name: str) -> float:
        """0 for an empty cell, as the form has it. Raises ValueError, naming the column."""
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


def read_reports(path: str | PathLike[str], warnings: list[str]) -> Iterator[FraReport]:
    """The rows of one file."""
    known = [spelling for name, others in _NAMES.items() for spelling in (name, *others)]
    # Old files are not Unicode. Every cell that is used is ASCII, so any one-byte code page will do.
    table = read_table(path, known, encoding="latin-1")
    found = _find_columns(table)
    if lacking := [f'{name} ("{_NEEDED[name][0]}")' for name in _NEEDED if name not in found]:
        more = f" and {len(lacking) - 4} more" if len(lacking) > 4 else ""
        message = f"is not a whole FRA Form 6180.54 file: it has no column {', '.join(lacking[:4])}{more}"
        raise InputError(Problem(message, table.file, table.header_line))
    for name, others in _MEASURES.items():
        if name not in found:
            warnings.append(f'{table.file}: no column {name} ("{others[-1]}"), so its values are left empty')
    if "INCDTNO" not in found:
        warnings.append(f'{table.file}: no column INCDTNO ("Accident Number"), so repeats cannot be told')
    for lines, columns in table.batches(list(found.values())):
        for line, *cells in zip(lines, *columns, strict=True):
            yield FraReport(table.file, line, dict(zip(found, cells, strict=True)))


def _find_columns(table: TableFile) -> dict[str, int]:
    places = {name: table.find(name, *others) for name, others in _NAMES.items()}
    found = {name: index for name, index in places.items() if index is not None}
    # Some files have lost the heading of the tonnage, but the legacy layout fixes its place.
    direction = table.find("TRNDIR")
    if "TONS" not in found and direction is not None and found.get("TYPEQ") == direction + 2:
        found["TONS"] = direction + 1
    return found
