import csv
import json
import os
import subprocess

import pytest
from hypothesis import given
from hypothesis import strategies as st

from graphops import __version__
from graphops.report.json_text import json_text
from tests.cli.support import EXIT_TIME, closed_station, finish, station


def test_json_goes_to_standard_output_and_nothing_to_standard_error(cli, tmp_path):
    ran = cli("station-route", station(tmp_path))
    assert (ran.code, ran.err) == (0, "")
    assert [ran.json[key] for key in ("version", "status", "objective")] == [1, "optimal", EXIT_TIME]
    assert ran.json["run"]["program_version"] == __version__
    assert len(ran.json["run"]["input_digest"]) == 64


def test_with_a_file_to_write_nothing_is_printed(cli, tmp_path):
    ran = cli("station-route", station(tmp_path), "-o", tmp_path / "plan.json")
    assert (ran.code, ran.out, ran.err) == (0, "", "")
    assert json.loads((tmp_path / "plan.json").read_text())["objective"] == EXIT_TIME


def test_the_command_line_overrides_the_instance(cli, tmp_path):
    ran = cli("station-route", station(tmp_path, solve={"time_limit": 5, "seed": 3}), "--time-limit", 7)
    assert ran.json["run"]["options"] == {"time_limit": 7, "seed": 3}


def test_infeasible_is_written_and_exits_3(cli, tmp_path):
    ran = cli("station-route", closed_station(tmp_path))
    assert (ran.code, ran.json["status"]) == (3, "infeasible")
    assert ran.json["reason"] in ran.err


def test_timeout_exits_4(rig, tmp_path):
    ran = rig.run("station-route", station(tmp_path, "no plan"))
    assert (ran.code, ran.json["status"]) == (4, "timeout")
    assert "more time" in ran.err


def test_a_partial_plan_warns_and_fails_only_under_strict(cli, tmp_path):
    folder = station(tmp_path, trains=("F1", "F2"))
    lenient, quiet, strict = (cli("station-route", folder, *flags) for flags in ([], ["-q"], ["--strict"]))
    assert (lenient.code, quiet.code, strict.code) == (0, 0, 3)
    assert lenient.err.startswith("warning: ")
    assert quiet.err == ""
    assert strict.json["routed"] == 1


def test_the_wrong_command_names_the_right_one(cli, tmp_path):
    ran = cli("schedule", station(tmp_path))
    assert (ran.code, ran.out) == (2, "")
    assert '"graphops station-route"' in ran.err


@pytest.mark.parametrize(
    "option",
    [("--time-limit", "0"), ("--time-limit", "nan"), ("--method", "guess"), ("--solver", "nonesuch")],
)
def test_a_bad_option_exits_2_and_is_named(cli, tmp_path, option):
    ran = cli("station-route", station(tmp_path), *option)
    assert (ran.code, ran.out) == (2, "")
    assert option[0] in ran.err or option[1] in ran.err


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["-o", "missing/plan.json"], "its folder does not exist"),
        (["-o", "yard"], "it is a folder"),
        (["-o", "new/"], "is a folder"),
        (["--csv", ""], "is empty"),
        (["--report", "-"], "give a name"),
        (["-o", "x" * 300], "too long"),
        (["-o", "yard/instance.yaml"], "is an input"),
        (["-o", "link"], "is an input"),
        (["--report", "yard/tracks.csv"], "is an input"),
        (["--report", "missing/report.html"], "its folder does not exist"),
        (["--csv", "yard"], "holds the input tracks.csv"),
        (["--csv", "yard/tracks.csv"], "is not a folder"),
        (["--write-model", "model.txt"], ".mps or .lp"),
        (["--write-model", "missing/model.lp"], "its folder does not exist"),
        (["-o", "same", "--report", "./same"], "both -o and --report"),
    ],
)
def test_outputs_are_refused_before_solving(cli, tmp_path, monkeypatch, arguments, complaint):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("graphops.cli.flow.solve_instance", lambda *_: pytest.fail("it solved"))
    station(tmp_path / "yard")
    (tmp_path / "link").symlink_to("yard/tracks.csv")
    before = {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}
    ran = cli("station-route", "yard", *arguments)
    assert ran.code == 2
    assert complaint in ran.err
    assert before == {path: path.is_file() and path.read_bytes() for path in tmp_path.rglob("*")}


@pytest.mark.parametrize(("name", "cause"), [("raise", "ZeroDivisionError"), ("lie", "failed its own check")])
def test_a_fault_exits_70_and_keeps_the_previous_result(rig, tmp_path, name, cause):
    (plan := tmp_path / "plan.json").write_text("previous")
    ran = rig.run("station-route", station(tmp_path, name), "-o", plan)
    assert (ran.code, plan.read_text()) == (70, "previous")
    assert cause in ran.err
    assert "Traceback" not in ran.err


def test_debug_shows_the_traceback(rig, tmp_path):
    assert "in rigged_solve" in rig.run("--debug", "station-route", station(tmp_path, "raise")).err


def test_what_a_solver_prints_never_reaches_standard_output(rig, tmp_path):
    ran = rig.run("station-route", station(tmp_path, "noise"))
    assert (ran.json["objective"], ran.err) == (EXIT_TIME, "")


def test_a_write_that_fails_half_way_keeps_the_previous_result(rig, tmp_path):
    resource = pytest.importorskip("resource")
    (out := tmp_path / "out").mkdir()
    (out / "plan.json").write_text("previous")
    ran = rig.run(
        *("station-route", station(tmp_path), "-o", out / "plan.json"),
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
        env=rig.env | {"PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert ran.code == 2
    assert "plan.json: cannot be written: File too large" in ran.err
    assert {path.name: path.read_text() for path in out.iterdir()} == {"plan.json": "previous"}


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
def test_a_full_standard_output_is_an_error(rig, tmp_path):
    with open("/dev/full", "w") as full:
        ran = rig.run("station-route", station(tmp_path), stdout=full)
    assert (ran.code, ran.err) == (2, "standard output: cannot be written: No space left on device\n")


def test_a_reader_that_leaves_early_is_no_error(rig, tmp_path):
    reading, writing = os.pipe()
    os.close(reading)
    process = rig.start("station-route", station(tmp_path), "--csv", tmp_path / "tables", stdout=writing)
    os.close(writing)
    ran = finish(process)
    assert (ran.code, ran.err) == (0, "")
    assert list((tmp_path / "tables").iterdir())


def test_dev_stdout_appends_to_a_redirected_log(rig, tmp_path):
    (log := tmp_path / "log").write_text("earlier\n")
    with log.open("a") as appending:
        rig.run("station-route", station(tmp_path), "-o", "/dev/stdout", stdout=appending)
    first, rest = log.read_text().split("\n", 1)
    assert (first, json.loads(rest)["objective"]) == ("earlier", EXIT_TIME)


def test_json_is_utf8_in_any_locale(rig, tmp_path):
    ascii_only = rig.env | {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}
    ran = rig.run("station-route", station(tmp_path, trains=("Москва", "Казань")), env=ascii_only)
    assert ran.code == 0
    assert '"Москва"' in ran.out
    assert ran.err.startswith("warning: ")


def test_a_closed_standard_error_costs_nothing(rig, tmp_path):
    folder = station(tmp_path, trains=("F1", "F2"))
    ran = rig.run("station-route", folder, stderr=subprocess.DEVNULL, preexec_fn=lambda: os.close(2))
    assert (ran.code, ran.json["routed"]) == (0, 1)


def test_csv_keeps_formulas_as_text_and_makes_the_folder_for_the_json(cli, tmp_path):
    out = tmp_path / "new" / "out"
    folder = station(tmp_path / "yard", trains=("=1+Я",))
    assert cli("station-route", folder, "--csv", out, "-o", out / "plan.json").code == 0
    with (out / "occupancy.csv").open(encoding="utf-8-sig") as table:
        assert [row["train"] for row in csv.DictReader(table)] == ["'=1+Я"] * 3
    assert (out / "occupancy.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_time_is_kept_back_for_writing_tables(rig, tmp_path):
    rig.run("station-route", station(tmp_path / "yard"), "--time-limit", 20, "--csv", tmp_path / "out")
    assert 15 <= rig.solves()[0].time_limit < 20


def test_verbose_logs_stages_where_there_is_no_terminal(cli, tmp_path):
    ran = cli("station-route", station(tmp_path), "-v")
    assert ran.json["objective"] == EXIT_TIME
    assert "checking the plan" in ran.err


SCALARS = (
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text()
)


@given(
    st.recursive(SCALARS, lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner), max_leaves=12)
)
def test_any_document_reads_back_from_its_layout(document):
    assert json.loads(json_text(document)) == document


def test_each_row_is_one_line():
    rows = [{"id": "a", "legs": ["1", "2"]}, {"id": "b", "legs": []}]
    assert [json.loads(line.rstrip(",")) for line in json_text({"cargo": rows}).splitlines()[2:4]] == rows


def test_report_and_model_are_written_beside_the_result(cli, tmp_path):
    files = ["--report", tmp_path / "report.html", "--write-model", tmp_path / "model.lp"]
    ran = cli("station-route", station(tmp_path, "North yard"), "--method", "milp", *files)
    assert (ran.code, ran.err, ran.json["objective"]) == (0, "", EXIT_TIME)
    assert "North yard" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "min" in (tmp_path / "model.lp").read_text()


def test_a_model_that_was_not_written_is_not_passed_over_in_silence(cli, tmp_path, monkeypatch):
    monkeypatch.setattr("graphops.schema.instance.Instance.model_file", None)
    ran = cli("station-route", station(tmp_path), "--write-model", tmp_path / "model.lp")
    assert "model.lp was not written" in ran.err


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("status", ["infeasible", "timeout"])
def test_a_run_with_no_plan_leaves_every_earlier_output(cli, tmp_path, status):
    out = tmp_path / "out"
    flags = ("-o", out / "plan.json", "--csv", out, "--report", out / "plan.html", "--json")
    assert cli("station-route", station(tmp_path / "in"), *flags).code == 0
    before = contents(out)
    limit = ("--time-limit", 1e-6) if status == "timeout" else ()
    ran = cli("station-route", closed_station(tmp_path / "in"), *flags, *limit)
    assert (ran.code, ran.json["status"]) == ({"infeasible": 3, "timeout": 4}[status], status)
    assert contents(out) == before
    assert ran.err.count("left as an earlier run wrote it") == 3


def test_a_run_with_no_plan_replaces_its_like(cli, tmp_path):
    out, folder = tmp_path / "out", closed_station(tmp_path / "in")
    flags = ("-o", out / "plan.json", "--csv", out, "--report", out / "plan.html")
    assert cli("station-route", folder, *flags, "--time-limit", 1e-6).code == 4
    ran = cli("station-route", folder, *flags)
    assert (ran.code, "left as" in ran.err) == (3, False)
    assert json.loads((out / "plan.json").read_text())["status"] == "infeasible"
    assert cli("station-route", station(folder), *flags).code == 0
    assert cli("station-route", closed_station(folder), *flags).err.count("left as") == 3


def test_a_replan_that_times_out_keeps_the_work_lists(cli, tmp_path):
    day, plan, lists = (tmp_path / name for name in ("day", "plan.json", "lists"))
    cli("example", "schedule", day)
    assert cli("schedule", day, "-o", plan, "--csv", lists).code == 0
    before = contents(lists)
    news = ("--now", "10:00", "--cancel", "F107", "--method", "milp", "--time-limit", 1e-6)
    assert cli("replan", day, plan, *news, "--csv", lists).code == 4
    assert contents(lists) == before
