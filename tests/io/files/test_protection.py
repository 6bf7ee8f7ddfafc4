"""No output replaces an input, another instance's table, or another output."""

import csv
import os
from pathlib import Path

import pytest

from graphops import InputError
from graphops.cli import dispatch
from graphops.cli.streams import Invocation
from graphops.io.files.protection import check_outputs, write_tables

OCCUPANCY = "track,start,end,train\nP1,0,5,IC1\n"
HEADER = ("track", "start", "end", "train")


@pytest.fixture(autouse=True)
def folders(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for folder in ("tue/data", "far", "out"):
        os.makedirs(folder)
    text = "kind: station-window\noccupancy: occupancy.csv\ntracks: {file: data\\tracks.txt}\n"
    Path("tue/instance.yaml").write_text(text)
    for name in ("tue/occupancy.csv", "tue/data/tracks.txt", "far/b.xlsx"):
        Path(name).write_text(OCCUPANCY)
    Path("link").symlink_to("tue/data/tracks.txt")
    Path("shortcut").symlink_to("tue/data")
    os.link("tue/data/tracks.txt", "hard")


@pytest.mark.parametrize("path", ["link", "hard", "shortcut/tracks.txt", "shortcut/../data/tracks.txt"])
def test_an_input_is_known_however_it_is_spelt(path):
    for given in ({"inputs": [Path("tue/data/tracks.txt")]}, {"instances": [Path("tue/instance.yaml")]}):
        with pytest.raises(InputError, match="is an input, which --junit would overwrite"):
            check_outputs([("--junit", Path(path))], **given)


@pytest.mark.parametrize(
    ("path", "what"),
    [
        ("tue/occupancy.csv", "a table of .*tue"),
        ("link", "a table of .*tue"),
        ("tue/instance.yaml", "an instance"),
        ("far/b.xlsx", "a table"),
    ],
)
def test_another_instance_keeps_its_files(path, what):
    with pytest.raises(InputError, match=f"is {what}"):
        check_outputs([("-o", Path(path))])


def test_a_model_that_another_instance_reads_may_be_fitted_again():
    Path("far/instance.yaml").write_text("kind: route-risk\nmodel: model.json\n")
    Path("far/model.json").write_text('{"kind": "derail-fit", "status": "ok"}')
    check_outputs([("-o", Path("far/model.json"))])
    with pytest.raises(InputError, match="both -o and --report"):
        check_outputs([("-o", Path("shortcut/new")), ("--report", Path("tue/data/new"))])


def listing(folder):
    return {path.name: path.read_text() for path in Path(folder).glob("[!.]*.*")}


def test_tables_go_only_over_those_that_graphops_wrote():
    Path("out/cargo.csv").write_text("id,origin,destination,ready,weight\n")
    cargo = ("cargo", ("id", "origin", "destination", "weight", "status"), [])
    for folder, complaint in (("out", "not a table that graphops wrote"), ("tue", "is a table of")):
        before = listing(folder)
        with pytest.raises(InputError, match=complaint):
            write_tables(Path(folder), [("new", HEADER, []), cargo, ("occupancy", HEADER, [])])
        assert listing(folder) == before


def test_a_table_of_an_earlier_release_or_an_edited_one_is_replaced_and_kept():
    Path("out/occupancy.csv").write_text(OCCUPANCY)
    for header in ((*HEADER, "ref"), ("other",)):
        write_tables(Path("out"), [("occupancy", header, [])])
        assert listing("out") == {"occupancy.csv": ",".join(header) + "\n", "occupancy.csv.bak": OCCUPANCY}


def test_a_table_in_the_ledger_is_backed_up_however_it_was_edited():
    write_tables(Path("out"), [("occupancy", HEADER, [])])
    Path("out/occupancy.csv").write_text("train;note\nIC1;late\n")
    write_tables(Path("out"), [("occupancy", HEADER, [])])
    assert listing("out")["occupancy.csv.bak"] == "train;note\nIC1;late\n"


def test_csv_into_another_instance_is_refused_before_solving(capfd, monkeypatch):
    monkeypatch.setattr("graphops.cli.flow.solve_instance", lambda *_: pytest.fail("it solved"))
    for day in ("monday", "tuesday"):
        assert dispatch(["example", "schedule", day], Invocation()) == 0
    assert dispatch(["schedule", "monday", "--csv", "tuesday"], Invocation()) == 2
    assert "of another instance" in capfd.readouterr().err


def test_junit_never_replaces_a_table_of_the_run(capfd):
    assert dispatch(["example", "station-route", "a"], Invocation()) == 0
    before = listing("a")
    assert dispatch(["run", "a", "--junit", "out/../a/tracks.csv"], Invocation()) == 2
    assert ("is an input" in capfd.readouterr().err, listing("a")) == (True, before)


def test_a_carriage_return_stays_inside_its_cell():
    write_tables(Path("out"), [("hit", ("train", "track"), [("a\r=1+1", "P1")])])
    with open("out/hit.csv", newline="") as table:
        assert list(csv.reader(table)) == [["train", "track"], ["a\r=1+1", "P1"]]


def test_tables_of_an_earlier_run_go_unless_they_are_the_users(tmp_path):
    write_tables(tmp_path, [(name, HEADER, []) for name in ("old", "edited", "read", "both")])
    (tmp_path / "edited.csv").write_text("my notes")
    (tmp_path / "mine.csv").write_text("never written by graphops")
    (warning,) = write_tables(tmp_path, [("both", HEADER, []), ("new", HEADER, [])], [tmp_path / "read.csv"])
    assert {path.stem for path in tmp_path.glob("*.csv")} == {"both", "new", "edited", "read", "mine"}
    assert "edited.csv" in warning
    assert "read.csv" in warning
    (tmp_path / "old.csv").write_text("now the user's own")
    assert "old.csv" not in write_tables(tmp_path, [("new", HEADER, [])])[0]
    assert (tmp_path / "old.csv").exists()
