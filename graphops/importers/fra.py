"""`import fra`: freight derailments on main track in US FRA accident files, as a `derail-fit` instance."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import NamedTuple

from graphops.errors import InputError
from graphops.importers.folder import yaml_text
from graphops.importers.fra_form import DERAILED, LOCOMOTIVES, WAGONS, FraReport, read_reports
from graphops.io.files.csv_writer import csv_text
from graphops.schema.derailment.instance import MAX_UNITS

KM_PER_MILE = 1.609344
TONNES_PER_SHORT_TON = 0.90718474
REPEATED = "another row reports the same accident"

_WANTED = (
    ("TYPE", ("1", "DERAILMENT"), "not a derailment"),
    ("TYPEQ", ("1", "FREIGHT TRAIN"), "not a freight train"),
    ("TYPTRK", ("1", "MAIN"), "not on main track"),
)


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


@dataclass
class FraImport:
    """The accidents kept from some files, and an account of the other rows."""

    files: list[str]
    read: int = 0
    kept: list[Derailment] = field(default_factory=list)
    left_out: list[tuple[str, int, str]] = field(default_factory=list)
    """File, line and reason."""
    warnings: list[str] = field(default_factory=list)

    def leave_out(self, report: FraReport, reason: str) -> None:
        """Count a row as not kept."""
        self.left_out.append((Path(report.file).name, report.line, reason))

    def tally(self) -> list[str]:
        """The account of the rows, as lines to show."""
        reasons = Counter(reason for _, _, reason in self.left_out)
        return [
            f"rows read: {self.read}",
            f"kept: {len(self.kept)}",
            f"left out: {len(self.left_out)}",
            *(f"  {reason}: {count}" for reason, count in reasons.most_common()),
        ]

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
    usable: list[tuple[FraReport, Derailment]] = []
    for path in paths:
        for report in read_reports(path, imported.warnings):
            imported.read += 1
            try:
                usable.append((report, _derailment(report)))
            except ValueError as reason:
                imported.leave_out(report, str(reason))
    for accounts in _by_accident(usable):
        # Where a derailed train struck another, the official row is often that of the one struck.
        (_, best), *others = sorted(
            accounts, key=lambda a: (-a[1].derailed, a[0].code("JOINTCD"), repr(a[1]))
        )
        imported.kept.append(best)
        for report, _ in others:
            imported.leave_out(report, REPEATED)
    if not imported.kept:
        tally = "\n".join(imported.tally())
        raise InputError(
            f"{', '.join(map(str, paths))}: no freight derailment on main track to keep\n{tally}"
        )
    imported.kept.sort(key=repr)
    return imported


def _derailment(report: FraReport) -> Derailment:
    """Raises ValueError with the reason for leaving the row out."""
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
        id=_report_key(report) or f"{Path(report.file).name}:{report.line}",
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


def _key(report: FraReport, railroad: str, number: str) -> str:
    if not report.code(number):
        return ""
    year, month = report.code("IYR").zfill(2)[-2:], report.code("IMO").zfill(2)
    return f"{year}{month}-{report.code(railroad)}-{report.code(number)}"


def _report_key(report: FraReport) -> str:
    return _key(report, "RAILROAD", "INCDTNO")


def _by_accident(
    usable: Sequence[tuple[FraReport, Derailment]],
) -> Iterator[list[tuple[FraReport, Derailment]]]:
    """Every report of an accident quotes the number given to it by the railroad that maintains the track."""
    groups: dict[str, list[tuple[FraReport, Derailment]]] = defaultdict(list)
    for report, derailment in usable:
        groups[_key(report, "RR3", "INCDTNO3") or derailment.id].append((report, derailment))
    for group in groups.values():
        # An accident has one official report, so two can only share a placeholder such as INDUSTRY.
        official = {found.id: report.code("DAY") for report, found in group if report.code("JOINTCD") == "1"}
        if len(official) < 2:
            yield group
            continue
        on_day = {day: key for key, day in official.items()}
        accidents: dict[str, list[tuple[FraReport, Derailment]]] = defaultdict(list)
        for report, found in group:
            key = found.id if found.id in official else on_day.get(report.code("DAY"), found.id)
            accidents[key].append((report, found))
        yield from accidents.values()
