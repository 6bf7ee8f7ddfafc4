"""The rows here are synthetic. The real files are tried where GRAPHOPS_PUBLIC_DATA names them."""

import csv

import openpyxl
import pytest
from pytest import approx

import graphops
from graphops.importers.folder import write_folder
from graphops.importers.fra import import_fra

UNITS = ["HEADEND", "MIDMAN", "MIDREM", "RMAN", "RREM", "LOADF", "LOADP", "EMPTYF", "EMPTYP", "CABOOSE"]
YEARS = ["RailAccidents05.csv", *(f"rail_equip_accidents_{year}.csv" for year in range(2015, 2019))]


def report(number, **changes):
    row = {
        "IYR": 31,
        "IMO": 4,
        "DAY": 9,
        "RAILROAD": "XR",
        "INCDTNO": number,
        "RR3": "XR",
        "INCDTNO3": number,
    }
    row |= {"TYPE": 1, "TRNSPD": 25, "TRNDIR": 1, "TONS": 5000, "TYPEQ": 1, "TYPTRK": 1, "POSITON1": 12}
    row |= {f"{unit}{suffix}": 0 for suffix in "12" for unit in UNITS}
    row |= {"HEADEND1": 2, "RREM1": 1, "LOADF1": 40, "EMPTYF1": 9, "CABOOSE1": 1, "LOADF2": 4, "EMPTYF2": 1}
    return row | {"CAUSE": "T207", "JOINTCD": 1, "NARR1": "RAIL AT -5°, BROKEN"} | changes


def saved(path, rows, rename=str, surplus=(), encoding="utf-8"):
    with path.open("w", newline="", encoding=encoding) as file:
        csv.writer(file).writerows([map(rename, rows[0]), *([*row.values(), *surplus] for row in rows)])
    return path


def test_units_are_summed_and_converted(tmp_path):
    (found,) = import_fra([saved(tmp_path / "a.csv", [report(7)])]).kept
    assert found[:6] == ("3104-XR-7", "track", 5, 12, 3, 50)
    assert (found.weight, found.speed) == approx((4535.9237, 40.2336))


def test_each_row_is_kept_or_has_its_reason(tmp_path):
    left_out = {
        "not a derailment": {"TYPE": 11},
        "not a freight train": {"TYPEQ": "A"},
        "not on main track": {"TYPTRK": 2},
        "cause is not rolling stock, track or switch": {"CAUSE": "H702"},
        "nothing derailed": {"LOADF2": 0, "EMPTYF2": ""},
        "position is beyond the train": {"POSITON1": 54},
        "more derailed than the residual length": {"POSITON1": 50},
        "TRNSPD is unreadable": {"TRNSPD": "fast"},
    }
    kept = [{"CAUSE": "E53C", "POSITON1": 49}, {"CAUSE": "T314"}, {"TONS": 0, "TRNSPD": "", "POSITON1": 0}]
    rows = [report(number, **change) for number, change in enumerate([*left_out.values(), *kept], 10)]
    imported = import_fra([saved(tmp_path / "a.csv", rows)])
    assert imported.left_out == [("a.csv", line, reason) for line, reason in enumerate(left_out, 2)]
    assert [found.cause for found in imported.kept] == ["rolling-stock", "switch", "track"]
    assert imported.kept[2][2:8] == (5, None, 3, 50, None, None)
    assert imported.tally()[:3] == ["rows read: 11", "kept: 3", "left out: 8"]


def test_an_accident_is_kept_once(tmp_path):
    rows = [
        report(1, LOADF2=0),  # The official row is of the train that was struck.
        report(1, JOINTCD=3),
        report(2, TYPEQ=""),  # The owner of the track had no train in it.
        report("B9", RAILROAD="YR", INCDTNO3="002", JOINTCD=2),
        report(3, RR3="PORT", INCDTNO3="INDUSTRY"),
        report(4, RR3="PORT", INCDTNO3="INDUSTRY", DAY=20),
    ]
    path = saved(tmp_path / "a.csv", rows)
    once, twice = import_fra([path]), import_fra([path, path])
    assert [(found.id[5:], found.derailed) for found in once.kept] == [
        ("XR-1", 5),
        ("XR-3", 5),
        ("XR-4", 5),
        ("YR-B9", 5),
    ]
    assert (twice.kept, len(twice.left_out)) == (once.kept, 8)


def test_every_form_of_the_file_gives_the_same_rows(tmp_path):
    rows = [report(7), report(8, CAUSE="E61C")]
    padded = [
        row | {"TYPE": "01", "TRNSPD": "025", "IMO": "04", "TONS": "5,000", "TYPEQ": "1.0"} for row in rows
    ]
    long = {"TYPE": "Accident Type Code", "TONS": "Gross Tonnage", "POSITON1": "firstcarposition"}
    long |= {"MIDMAN2": "derailedmidtrainmanuallo", "LOADF2": "Derailed Loaded Freight Cars"}
    book = openpyxl.Workbook()
    for cells in (rows[0], *(row.values() for row in rows)):
        book.active.append(list(cells))
    book.save(tmp_path / "book.xlsx")
    forms = [
        saved(tmp_path / "padded.csv", padded, encoding="cp1252"),
        saved(tmp_path / "points.csv", [row | {"TONS": "5.000", "TRNSPD": "25,0"} for row in rows]),
        saved(tmp_path / "surplus.csv", rows, surplus=[""]),
        saved(tmp_path / "filled.csv", rows, surplus=["x"]),
        saved(tmp_path / "long.csv", rows, lambda name: long.get(name, name.lower())),
        saved(tmp_path / "headless.csv", rows, lambda name: name.replace("TONS", "Column1")),
        tmp_path / "book.xlsx",
    ]
    clean = import_fra([saved(tmp_path / "clean.csv", rows)]).kept
    assert len(clean) == 2
    assert [import_fra([form]).kept for form in forms] == [clean] * len(forms)


def test_files_with_nothing_to_import_are_refused(tmp_path):
    with pytest.raises(graphops.InputError, match=r"a\.csv:1: is not a whole FRA .* TYPEQ"):
        import_fra([saved(tmp_path / "a.csv", [{"TYPE": 1, "CAUSE": "T207"}])])
    with pytest.raises(graphops.InputError, match="not on main track: 1"):
        import_fra([saved(tmp_path / "a.csv", [report(1, TYPTRK=2)])])


def test_the_command_writes_an_instance_that_fits(tmp_path, graphops_cli):
    rows = [report(n, TRNSPD=5 + n, LOADF2=n * n % 13) for n in range(1, 41)]
    done = graphops_cli("import", "fra", saved(tmp_path / "a.csv", rows), "-o", tmp_path / "out")
    assert (done.returncode, done.stdout) == (0, "")
    assert "kept: 40" in done.stderr
    assert graphops.solve(tmp_path / "out")["severity"]["track"]["n"] == 40


@pytest.mark.parametrize("names", [*([name] for name in YEARS), YEARS], ids=[*YEARS, "together"])
def test_real_files_import_and_fit(public_data, tmp_path, names):
    paths = [public_data / "fra" / name for name in names]
    imported, records = import_fra(paths), 0
    for path in paths:
        with path.open(encoding="latin-1", newline="") as file:
            records += sum(any(row) for row in csv.reader(file)) - 1
    assert len(imported.kept) + len(imported.left_out) == imported.read == records
    assert not imported.warnings
    write_folder(tmp_path, imported.folder())
    severity = graphops.solve(tmp_path, folds=2)["severity"]
    assert all(group["coefficients"] for group in severity.values())
    assert severity["all"]["n"] + sum(severity["all"]["left_out"].values()) == len(imported.kept)
    assert severity["all"]["cross_validation"]["rmse"] < severity["all"]["cross_validation"]["constant_rmse"]


def test_every_long_name_in_the_official_dictionary_is_read(public_data, tmp_path):
    with (public_data / "fra" / "form54_dictionary.csv").open(encoding="utf-8") as file:
        entries = {entry[5].split(",")[0].upper(): entry for entry in csv.reader(file)}
    entries["POSITON1"], rows = entries["POSITION1"], [report(7)]
    clean = import_fra([saved(tmp_path / "clean.csv", rows)]).kept
    for spelling in (0, 4):
        names = {name: entries[name][spelling] for name in rows[0]}
        assert import_fra([saved(tmp_path / "long.csv", rows, names.get)]).kept == clean
