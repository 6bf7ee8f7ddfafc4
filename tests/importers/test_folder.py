import csv
import errno
import re
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st

from graphops import InputError
from graphops.importers.folder import remembered, write_folder, yaml_text
from graphops.io.files.csv_writer import csv_text
from graphops.io.files.tables import parse_table
from graphops.io.files.tree import parse_tree

AWKWARD = st.sampled_from(["NO", "null", "060007", "12:30", "1e3", "Yard [north]", '="1"', "\x85x\u2028y"])
IDS = (AWKWARD | st.text("'=+-@\",;#: Яa1", min_size=1, max_size=6)).map(str.strip).filter(bool)


def contents(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.name != ".graphops-import"}


@given(st.lists(IDS, max_size=5))
def test_ids_come_back_exactly_and_are_never_formulas(ids):
    text = csv_text(["id", "x"], [[name, -1.5] for name in ids])
    rows = parse_table(text.encode(), "t.csv", ["id", "x"]).rows()
    assert [cells for _, cells in rows] == [[name, "-1.5"] for name in ids]
    assert not any(row[0].startswith(tuple("=+-@")) for row in csv.reader(text.split("\n")[:-1]))
    text = yaml_text("Title", [("ids", ids, "A comment")])
    assert parse_tree(text.encode(), "i.yaml")[0] == yaml.safe_load(text) == {"ids": ids}


def test_an_import_replaces_its_own_files_but_not_edited_ones(tmp_path):
    write_folder(tmp_path, {"a": "1", "b": "1"})
    write_folder(tmp_path, {"a": "2", "b": "2"})
    (tmp_path / "b").write_text("mine")
    with pytest.raises(InputError, match=r"b: holds changes.*--force"):
        write_folder(tmp_path, {"a": "3", "b": "3"})
    assert contents(tmp_path) == {"a": "2", "b": "mine"}
    write_folder(tmp_path, {"a": "3", "b": "3"}, force=True)
    assert contents(tmp_path) == {"a": "3", "b": "3", "b.bak": "mine"}


def test_a_file_given_back_to_the_import_stays_the_users(tmp_path):
    (tmp_path / "cargo").write_text("mine")
    write_folder(tmp_path, {"cargo": "mine"})
    assert write_folder(tmp_path, {"cargo": "blank"}, templates=["cargo"])
    with pytest.raises(InputError):
        write_folder(tmp_path, {"cargo": "other"})
    assert contents(tmp_path) == {"cargo": "mine"}


def test_a_full_disk_changes_nothing(tmp_path, monkeypatch):
    write_folder(tmp_path, {"a": "1", "b": "1"})
    write = Path.write_bytes

    def fill_up(path, data):
        if data == b"big":
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, data)

    monkeypatch.setattr(Path, "write_bytes", fill_up)
    for folder in (tmp_path, tmp_path / "new"):
        with pytest.raises(InputError, match="No space left"):
            write_folder(folder, {"a": "2", "b": "big"})
    assert contents(tmp_path) == {"a": "1", "b": "1"}


def imported(day, cargo="cargo.csv", **settings):
    entries = [("kind", "schedule", ""), ("start", day, ""), *((k, v, "") for k, v in settings.items())]
    entries += [("legs", "legs.csv", f"Legs of {day}"), ("cargo", cargo, ""), ("min_dwell", 15, "To edit")]
    return {"instance.yaml": yaml_text(f"Imported for {day}", entries), "legs.csv": day, cargo: "lots"}


def test_importing_again_keeps_the_cargo_and_the_settings(tmp_path):
    write_folder(tmp_path, imported("mon", "cargo.xlsx", decimal="comma"), remember={"capacity": 30})
    file = tmp_path / "instance.yaml"
    mine = file.read_text().replace("min_dwell: 15", "# Slow yard\nmin_dwell: 40\nsolve:\n  gap: 1%")
    file.write_text(mine)
    notes = write_folder(tmp_path, imported("tue"), templates=["cargo.csv"], sets=["start"])
    assert contents(tmp_path) == {
        "instance.yaml": mine.replace("mon", "tue"),
        "instance.yaml.bak": mine,
        "legs.csv": "tue",
        "cargo.xlsx": "lots",
    }
    assert "the import set only start" in notes[-1]
    assert write_folder(tmp_path, imported("wed", timezone="UTC"), sets=["start", "timezone"]) == []
    keys = yaml.safe_load(file.read_text())
    assert [keys[key] for key in ("cargo", "timezone", "min_dwell")] == ["cargo.csv", "UTC", 40]
    assert remembered(tmp_path) == {"capacity": 30}


@pytest.mark.parametrize("cargo", ["cargo.csv", "{file: cargo.csv}", "[{id: a, Priority: 9}]"])
def test_an_instance_stays_in_format_1_for_a_column_that_format_2_would_read(tmp_path, cargo):
    head = "kind: schedule\nlegs: legs.csv\n"
    old = {"instance.yaml": f"{head}cargo: {cargo}\n", "legs.csv": "id\n", "cargo.csv": "id,Priority\n"}
    write_folder(tmp_path, old)
    [note] = write_folder(tmp_path, {"instance.yaml": f"{head}version: 2\n", "legs.csv": "id,via\n"})
    assert re.search('stays in format 1.*"Priority" of your cargo table.* via', note)
    assert (tmp_path / "instance.yaml").read_text() == old["instance.yaml"]


def test_an_instance_in_format_1_moves_on_with_a_note(tmp_path):
    files = imported("mon")
    write_folder(tmp_path, files | {"instance.yaml": files["instance.yaml"].replace("version: 3\n", "")})
    [note] = write_folder(tmp_path, files)
    assert "format 3" in note
    assert contents(tmp_path) == files


@pytest.mark.parametrize(
    "text", ["kind: derail-fit\naccidents: a.csv\n", "{kind: schedule, legs: a.csv}", "a: ["]
)
def test_an_instance_that_cannot_be_updated_is_left_alone(tmp_path, text):
    write_folder(tmp_path, imported("mon"))
    (tmp_path / "instance.yaml").write_text(text)
    with pytest.raises(InputError, match="holds changes"):
        write_folder(tmp_path, imported("tue"))


def test_an_import_never_overwrites_what_it_read(tmp_path):
    write_folder(tmp_path, {"cargo": "1"})
    with pytest.raises(InputError, match="is an input"):
        write_folder(tmp_path, {"cargo": "2"}, inputs=[tmp_path / "x" / ".." / "cargo"])
