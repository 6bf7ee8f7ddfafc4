"""Files that were once read wrongly in silence, or took all memory."""

import csv
import re
import subprocess
import sys
from pathlib import Path

import pytest

from graphops import InputError, load, solve
from graphops.cli import dispatch
from graphops.cli.streams import Invocation

FAULTS = Path(__file__).parent / "faults"


@pytest.mark.parametrize(
    ("name", "train", "said"),
    [
        ("dotted-times", "IC1", "`times: clock`"),
        ("date-column", "IC2", 'column "date" is read as the date'),
        ("code-page", "Plzeň–Česká Třebová", 'windows-1250, as in "Třebová"'),
    ],
)
def test_an_occupied_track_is_not_called_free(name, train, said):
    result = solve(FAULTS / name)
    [warning] = result["warnings"]
    assert (result["trains_hit"], said in warning) == ([train], True)


def test_a_spreadsheets_sum_of_24_hours_is_the_end_of_the_day():
    [lot] = solve(FAULTS / "xlsx-midnight")["cargo"]
    assert lot["legs"] == ["day2"]


def test_an_unlabelled_row_of_sums_is_no_accident():
    instance = load(FAULTS / "totals-row")
    assert len(instance.accidents) == 60
    assert instance.source.warnings[0].startswith("summed.csv:62: this line is left out")


def test_an_id_with_a_carriage_return_starts_no_row(tmp_path):
    flags = ["-o", str(tmp_path / "plan.json"), "--csv", str(tmp_path)]
    assert dispatch(["window", str(FAULTS / "carriage-return"), *flags], Invocation()) == 0
    cells = []
    for table in tmp_path.glob("*.csv"):
        with table.open(newline="") as stream:
            cells += [cell for row in csv.reader(stream) for cell in row]
    assert {cell for cell in cells if "=1+1" in cell} == {"a\r=1+1"}


@pytest.mark.skipif(sys.platform != "linux", reason="needs a cap on memory")
def test_a_long_text_in_every_row_is_refused_within_a_gigabyte():
    capped = ["sh", "-c", 'ulimit -v 1000000 && exec "$@"', "sh", sys.executable, "-m", "graphops"]
    done = subprocess.run([*capped, "validate", FAULTS / "xlsx-long-text"], capture_output=True, text=True)
    assert (done.returncode, done.stderr.count("\n"), "is too large" in done.stderr) == (2, 1, True)


def test_an_error_fits_a_screen_however_long_the_cells(errors):
    rows = "".join(f"{'x' * 9000},{'A' * 9000},{'B' * 9000},0,1\n" for _ in range(30))
    lines = errors(cargo=f"id,origin,destination,ready,weight\n{rows}")
    assert len(lines) == 21
    assert sum(map(len, lines)) < 4500


def test_ditto_marks_swallow_no_order():
    assert [lot.id for lot in load(FAULTS / "ditto-marks").cargo] == list("abcde")


def test_formulas_that_were_never_calculated_do_not_weigh_nothing():
    with pytest.raises(InputError, match=r'(?s)not calculated.*cargo\.xlsx:2: weight: "=E2\*20"'):
        load(FAULTS / "xlsx-formula-zero")


def test_a_cell_that_shows_two_hours_is_two_hours():
    [lot] = load(FAULTS / "xlsx-unit-format").cargo
    assert lot.max_wait == 120


def test_half_an_hour_before_the_start_is_not_half_past_eleven():
    with pytest.raises(InputError, match=r"ready: -30 .* is outside the horizon"):
        load(FAULTS / "xlsx-negative-time")


@pytest.mark.parametrize(
    ("name", "said", "strict_exit"),
    [
        ("deadline-silent/compact.yaml", ['"202603111800" is read as .*`times: numbers`'], 2),
        ("deadline-silent/header.yaml", ["{due: Due date}", r"{deadline: Deadline \(local time\)}"], 2),
        ("deadline-silent/overnight.yaml", [":2: due: .* is before it is ready.*1 more"], 0),
        ("date-header/instance.yaml", ['"Train date" is ignored.*`columns: '], 2),
        ("date-header/no-start.yaml", ['"Train date" is ignored.*set `start`'], 2),
    ],
)
def test_a_time_that_may_be_misread_is_named(name, said, strict_exit):
    warnings = load(FAULTS / name).source.warnings
    assert all(re.search(pattern, warning) for pattern, warning in zip(said, warnings, strict=True))
    assert dispatch(["validate", "--strict", str(FAULTS / name)], Invocation()) == strict_exit


def test_an_event_for_one_lot_does_not_cancel_the_leg_for_all(tmp_path, capfd):
    day, plan = FAULTS / "event-cargo-column", str(tmp_path / "plan.json")
    assert dispatch(["schedule", str(day), "-o", plan], Invocation()) == 0
    flags = ["--now", "08:30", "--events", str(day / "events.csv")]
    assert dispatch(["replan", str(day), plan, *flags], Invocation()) == 2
    assert 'events.csv:1: column "cargo" cannot be obeyed' in capfd.readouterr().err


def test_a_code_page_that_chardet_rules_out_does_not_win():
    assert load(FAULTS / "chardet-fallback").cargo[0].origin == "Омск"
