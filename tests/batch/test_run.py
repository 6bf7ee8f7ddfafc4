import json
import os
import signal
from xml.etree import ElementTree

import psutil
import pytest

from graphops.core.control import usable_cores
from tests.cli.support import EXIT_TIME, Terminal, closed_station, finish, station, until


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


def column(out, key):
    return {row["name"]: row[key] for row in read(out / "summary.json")["instances"]}


def gone(pid):
    try:
        return psutil.Process(pid).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_update_then_check_then_a_change(cli, tmp_path):
    station(tmp_path / "in/open")
    closed_station(tmp_path / "in/closed")
    assert cli("run", "in", "--jobs", 1, "-o", "out").code == 3
    assert cli("run", "in", "--jobs", 1, "-o", "out", "--update").code == 0
    expected = tmp_path / "in/open/expected.json"
    assert read(expected) == {"status": "optimal", "objective": EXIT_TIME, "routed": 1, "blocked": 0}
    quiet = cli("run", "in", "--jobs", 1, "--check", "-q")
    assert (quiet.code, quiet.out, quiet.err) == (0, "", "")

    expected.write_text('{"objective": 31}')
    ran = cli("run", "in", "--jobs", 1, "-o", "out", "--check", "--junit", "out/junit.xml")
    assert ran.code == 1
    assert [line.split()[:2] for line in ran.out.splitlines()[:2]] == [
        ["passed", "closed"],
        ["differs", "open"],
    ]
    assert "open: objective: expected 31, got 30.0" in ran.err
    suite = ElementTree.parse(tmp_path / "out/junit.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == ("2", "1", "0")
    assert (suite.get("skipped"), ElementTree.parse("out/junit.xml").getroot().get("skipped")) == ("0", None)
    assert "expected 31" in suite.find("testcase[@name='open']/failure").text


def test_a_check_with_nothing_to_compare_is_not_a_pass(cli, tmp_path):
    station(tmp_path / "in/a")
    ran = cli("run", "in", "--check")
    assert (ran.code, ran.json["counts"]) == (0, {"unchecked": 1})
    assert cli("run", "in", "--check", "--strict").code == 1


def test_every_name_of_an_instance_file_is_checked(cli, tmp_path):
    for name in ("yml", "json"):
        folder = station(tmp_path / "in" / name)
        (folder / "instance.yaml").rename(folder / f"instance.{name}")
        (folder / "expected.json").write_text('{"objective": 1}')
    ran = cli("run", "in", "--check", "--jobs", 1)
    assert (ran.code, ran.json["counts"]) == (1, {"differs": 2})


def test_a_rerun_solves_only_what_changed(cli, rig, tmp_path):
    names = ("same", "table", "version", "damaged", "cut short")
    for name in names:
        station(tmp_path / "in" / name, name)

    def solved(*flags):
        before = len(rig.solves())
        assert cli("run", "in", "-o", "out", "--jobs", 1, *flags).code == 0
        return {solve.name for solve in rig.solves()[before:]}

    assert solved() == set(names)
    assert len({solve.pid for solve in rig.solves()}) == 1, "the worker was not used again"
    with (tmp_path / "in/table/tracks.csv").open("a") as tracks:
        tracks.write("D,n3,n4,5\n")
    for name, change in (("version", {"program_version": "0"}), ("cut short", {"interrupted": True})):
        result = read(path := tmp_path / "out" / name / "result.json")
        path.write_text(json.dumps(result | {"run": result["run"] | change}))
    (tmp_path / "out/damaged/result.json").write_text("{")
    assert solved() == set(names) - {"same"}
    assert solved("--threads", 7) == set()
    assert solved("--force") == set(names)
    assert solved("--seed", 1) == set(names)


def test_tables_and_reports_are_never_missing_or_stale(cli, tmp_path):
    def run(*flags):
        ran = cli("run", "in", "-o", "out", "--jobs", 1, *flags)
        assert ran.code == 0, ran.err
        return column(tmp_path / "out", "state")["a"]

    def written(folder):
        return {path.name: path.read_bytes() for path in (tmp_path / folder).glob("[!.]*.*[vl]")}

    station(tmp_path / "in/a")
    assert run("--csv", "--report") == "solved"
    first = written("out/a")
    assert b"F1" in first["report.html"]
    assert any(b"F1" in content for name, content in first.items() if name.endswith(".csv"))
    assert run("--csv", "desk", "--report", "desk") == "unchanged"
    assert written("desk/a") == first

    station(tmp_path / "in/a", trains=("G7",))
    assert [run(), run("--csv", "--report")] == ["solved", "unchanged"]
    assert b"G7" in written("out/a")["report.html"]
    assert not any(b"F1" in content for name, content in written("out/a").items() if name.endswith(".csv"))


@pytest.mark.parametrize(
    ("flags", "error"),
    [
        (("--junit", "a/../a/tracks.csv"), "is an input"),
        (("--junit", "a/instance.yaml"), "is an input"),
        (("--junit", "a/expected.json"), "is an input"),
        (("--junit", "b/tracks.csv"), "a table of"),
        (("--junit", "out/result.json", "-o", "out"), "both -o and --junit"),
        (("--junit", "out/summary.json", "-o", "out"), "both -o and --junit"),
        (("--csv", "b"), "holds an instance"),
        (("--report",), "give --report a folder, or give -o"),
    ],
)
def test_no_output_of_a_run_replaces_an_input(cli, tmp_path, flags, error):
    station(tmp_path / "b")
    (station(tmp_path / "a") / "expected.json").write_text("{}")
    before = {path: path.read_bytes() for path in tmp_path.glob("*/*")}
    ran = cli("run", "a", *flags)
    assert (ran.code, {path: path.read_bytes() for path in tmp_path.glob("*/*")}) == (2, before)
    assert error in ran.err


def test_each_failure_costs_its_own_instance(cli, rig, tmp_path, monkeypatch):
    monkeypatch.setattr("graphops.batch.supervision.GRACE_SECONDS", 1.0)
    for name in ("die", "raise", "sound", "unwritable"):
        station(tmp_path / "in" / name, name)
    station(tmp_path / "in/hang", "hang", solve={"time_limit": 1})
    station(tmp_path / "in/malformed", horizon="\x01<soon>")
    (out := tmp_path / "out").mkdir()
    (out / "unwritable").touch()
    ran = cli("run", "in", "-o", out, "--jobs", 2, "--junit", "junit.xml")
    assert ran.code == 70
    codes = {"die": 70, "hang": 70, "raise": 70, "malformed": 2, "unwritable": 2, "sound": 0}
    assert column(out, "exit_code") == codes
    assert "hung" in column(out, "errors")["hang"][0]
    assert [path.parent.name for path in out.glob("*/result.json")] == ["sound"]
    assert ElementTree.parse("junit.xml").getroot().get("errors") == "5"
    assert {solve.threads for solve in rig.solves()} == {str(max(1, usable_cores() // 2))}
    assert all(gone(solve.pid) for solve in rig.solves())


def test_a_worker_killed_mid_solve_costs_that_instance(rig, tmp_path):
    station(tmp_path / "in/a", "wait")
    station(tmp_path / "in/b")
    process = rig.start("run", "in", "-o", "out", "--jobs", 1, "-q")
    os.kill(rig.solving("wait").pid, signal.SIGKILL)
    ran = finish(process)
    assert (ran.code, column(tmp_path / "out", "state")) == (70, {"a": "crashed", "b": "solved"})
    assert "worker process died" in ran.err


def test_ctrl_c_writes_the_best_plan_and_starts_no_more(rig, tmp_path):
    station(tmp_path / "in/a", "wait")
    station(tmp_path / "in/b")
    terminal = Terminal(rig, "run", "in", "-o", "out", "--jobs", 1)
    terminal.read(up_to="0/2")
    worker = rig.solving("wait")
    terminal.process.send_signal(signal.SIGINT)
    assert "2 interrupted" in terminal.read()
    assert terminal.process.returncode == 130
    assert read(tmp_path / "out/a/result.json")["objective"] == EXIT_TIME
    assert column(tmp_path / "out", "state") == {"a": "interrupted", "b": "interrupted"}
    assert rig.solves() == [worker]
    assert gone(worker.pid)


def test_no_worker_outlives_a_killed_run(rig, tmp_path):
    process = rig.start("run", station(tmp_path / "in", "hang"))
    worker = rig.solving("hang")
    process.kill()
    until(lambda: gone(worker.pid))


def test_overlapping_runs_never_show_a_broken_file(rig, tmp_path):
    for number in range(20):
        station(tmp_path / f"in/{number:02}", "wait" if number == 0 else "yard")
    runs = [rig.start("run", "in", "-o", "out", "--jobs", 1, "--force", "-q") for _ in range(2)]
    rig.solving("wait", times=2)
    rig.release()
    while any(run.poll() is None for run in runs):
        for path in (tmp_path / "out").glob("*/result.json"):
            assert read(path)["objective"] == EXIT_TIME
    assert [finish(run).code for run in runs] == [0, 0]
    assert len([path for path in (tmp_path / "out").rglob("*") if path.is_file()]) == 21
    assert set(column(tmp_path / "out", "state").values()) == {"solved"}


def test_a_result_never_overwrites_an_input(cli, tmp_path):
    table = station(tmp_path) / "tracks.csv"
    (tmp_path / "result.json").symlink_to(table)
    ran = cli("run", ".", "-o", ".")
    assert (ran.code, table.read_text()[:3]) == (2, "id,")
    assert "is an input" in ran.err
