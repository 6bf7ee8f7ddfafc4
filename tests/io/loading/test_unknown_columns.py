"""No column is ignored without a trace, and no stored instance fails `--strict` for a harmless one."""

import json

import pytest

from graphops import load, solve
from graphops.cli import dispatch
from graphops.cli.streams import Invocation


def cargo_with(header, cell, empty_rows=0):
    rows = [f"c{row},Moscow,Kazan,0,1,\n" for row in range(empty_rows)]
    return f'id,origin,destination,ready,weight,{header}\n{"".join(rows)}x,Moscow,Kazan,0,1,"{cell}"\n'


def strict_passes(path):
    return dispatch(["validate", "--strict", str(path)], Invocation()) == 0


@pytest.mark.parametrize(
    ("header", "cell", "said"),
    [
        ("Customer priority", "high", "`columns: {priority: Customer priority}`"),
        ("latestDeadlineAgreed", "600", "`columns: {deadline: latestDeadlineAgreed}`"),
        ("Gross weight", "12", '"weight" is read from another'),
        ("Invoiced", "11.03.2026", "it holds dates"),
        ("Liefertermin", "202603111800", "it holds dates"),
        ("Срок", "18:00", "it holds times"),
        ("Slot", "08:00-12:00", "it holds times"),
        ("Runs", "Mon-Fri", "it holds weekdays"),
        ("Verkehrt", "Mo, Mi, Fr", "it holds weekdays"),
        ("Pattern", "1111100", "it holds weekdays"),
        ("monday", "1", "on any day"),
        ("", "18:00", '"column 6" is ignored'),
    ],
)
def test_a_column_that_may_have_been_meant_is_named_with_a_remedy(folder, header, cell, said):
    cargo = cargo_with(header, cell, empty_rows=30)
    [warning] = load(folder("version: 2\n", cargo=cargo)).source.warnings
    assert said in warning and f"`ignore: [{header or 'column 6'}]`" in warning
    assert [strict_passes(folder(f"version: {n}\n", cargo=cargo)) for n in (1, 2, 3)] == [True, True, False]
    table = f"{{file: cargo.csv, ignore: [{header or 'column 6'}]}}"
    instance = f"kind: schedule\nversion: 3\nhorizon: 48:00\nlegs: legs.csv\ncargo: {table}\n"
    assert strict_passes(folder(instance=instance, cargo=cargo))


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("Customer id", "7"),
        ("origin_name", "Moscow Goods"),
        ("Residue", "no"),
        ("Postcode", "46092"),
        ("Country", "FR"),
        ("Due date", ""),
    ],
)
def test_a_harmless_column_is_only_listed(folder, header, cell):
    source = load(folder("version: 3\n", cargo=cargo_with(header, cell))).source
    assert (source.warnings, source.ignored_columns()) == ([], {"cargo": [header]})


def test_an_inline_table_is_judged_alike(folder):
    lot = "{id: x, origin: Moscow, destination: Kazan, ready: 0, weight: 1, due_time: 18:00}"
    instance = f"kind: schedule\nversion: 2\nhorizon: 48:00\nlegs: legs.csv\ncargo: [{lot}]\n"
    [warning] = load(folder(instance=instance)).source.warnings
    assert '"due_time" is ignored; if it is "due", rename it' in warning


def test_a_column_of_dates_that_is_read_is_not_called_ignored(folder):
    cargo = "id,origin,destination,ready,weight,date\nx,Moscow,Kazan,06:00,1,2026-03-12\n"
    instance = load(folder("start: 2026-03-11\n", cargo=cargo))
    assert (instance.cargo[0].ready, instance.source.ignored) == (30 * 60, {})


def test_every_answer_lists_the_ignored_columns(folder, capfd, monkeypatch):
    monkeypatch.setattr("graphops.cli.outputs.is_terminal", lambda stream: True)
    day = folder(cargo=cargo_with("Customer", "ACME"))
    assert solve(day)["run"]["ignored_columns"] == {"cargo": ["Customer"]}
    flags = ["-o", str(day / "plan.json"), "--report", str(day / "report.html")]
    assert dispatch(["schedule", str(day), *flags], Invocation()) == 0
    assert 'Ignored columns "Customer" in cargo' in " ".join(capfd.readouterr().out.split())
    assert "<dt>Ignored columns</dt><dd>&#34;Customer&#34; in cargo" in (day / "report.html").read_text(
        "utf-8"
    )
    assert dispatch(["run", str(day), "-o", str(day / "out")], Invocation()) == 0
    assert 'ignored columns: "Customer" in cargo' in capfd.readouterr().err
    [row] = json.loads((day / "out" / "summary.json").read_text())["instances"]
    assert row["ignored_columns"] == {"cargo": ["Customer"]}


@pytest.mark.parametrize(
    ("terms", "ignored"), [(["log(Track Class)"], ["weather"]), (None, ["Track Class", "weather"])]
)
def test_a_column_that_no_term_reads_is_listed_too(terms, ignored):
    accidents = [{"derailed": 2, "speed": 40, "Track Class": 3, "weather": "rain"}]
    source = load({"kind": "derail-fit", "accidents": accidents, "severity": {"terms": terms}}).source
    assert source.ignored_columns() == {"accidents": ignored}


def test_a_node_whose_accent_is_saved_in_two_ways_is_named(folder):
    legs = "id,from,to,depart,arrive,capacity\nL1,Moscow,Se\u0300te,8:00,20:00,10\n"
    [warning] = load(folder("nodes: [{id: Sète, min_dwell: 30}]\n", legs=legs)).source.warnings
    assert warning.startswith("legs.csv:2: to: ") and "spell them alike" in warning


@pytest.mark.parametrize("mark", ['""""', "〃", "#N/A"])
def test_a_placeholder_does_not_pass_for_an_id(folder, mark):
    legs = f"id,from,to,depart,arrive,capacity,trip\nL1,Moscow,Kazan,8:00,20:00,10,{mark}\n"
    [warning] = load(folder(legs=legs)).source.warnings
    assert warning.startswith("legs.csv:2: trip: ") and "write what it stands for" in warning


@pytest.mark.parametrize(
    ("cell", "warned"),
    [("20260311180000", 1), ("1773252000", 1), ("11032026", 1), ("999999", 0), ("1000000", 0)],
)
def test_a_number_far_beyond_the_horizon_is_doubted_unless_it_means_never(folder, cell, warned):
    cargo = cargo_with("deadline", cell)
    assert len(load(folder("version: 2\n", cargo=cargo)).source.warnings) == warned
    assert load(folder("version: 2\ntimes: numbers\n", cargo=cargo)).source.warnings == []
