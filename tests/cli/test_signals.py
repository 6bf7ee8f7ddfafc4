import json
import signal
import time

import pytest

from graphops.cli.signals import ECHO_SECONDS
from tests.cli.support import EXIT_TIME, GRAPHOPS, Terminal, finish, station, until


@pytest.mark.parametrize(
    ("number", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGHUP, 129)]
)
def test_the_best_plan_so_far_is_written(rig, tmp_path, number, code):
    process = rig.start("station-route", station(tmp_path, "wait"), "-o", tmp_path / "plan.json")
    rig.solving("wait")
    process.send_signal(number)
    ran = finish(process)
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert (ran.code, plan["objective"], plan["run"]["interrupted"]) == (code, EXIT_TIME, True)
    assert "compiling the kernels" in ran.err


def test_a_terminal_that_closes_does_not_cost_the_plan(rig, tmp_path):
    terminal = Terminal(rig, "station-route", station(tmp_path, "wait"), "-o", tmp_path / "plan.json")
    terminal.read(up_to="searching")
    terminal.hang_up()
    assert terminal.process.wait() == 129
    assert json.loads((tmp_path / "plan.json").read_text())["objective"] == EXIT_TIME


def test_under_nohup_a_hang_up_changes_nothing(rig, tmp_path):
    process = rig.start("station-route", station(tmp_path, "wait"), command=["nohup", *GRAPHOPS])
    rig.solving("wait")
    process.send_signal(signal.SIGHUP)
    rig.release()
    ran = finish(process)
    assert (ran.code, ran.json["run"]["interrupted"]) == (0, False)


def test_with_no_plan_yet_the_previous_result_stays(rig, tmp_path):
    (plan := tmp_path / "plan.json").write_text("previous")
    process = rig.start("station-route", station(tmp_path, "wait, no plan"), "-o", plan, "-q")
    rig.solving("wait, no plan")
    process.terminate()
    ran = finish(process)
    assert (ran.code, ran.err, plan.read_text()) == (143, "", "previous")


def test_a_second_signal_aborts(rig, tmp_path):
    process = rig.start("station-route", station(tmp_path, "hang"), "-o", tmp_path / "plan.json")
    rig.solving("hang")
    process.send_signal(signal.SIGINT)
    until((rig.marks / "asked to stop").exists)
    time.sleep(ECHO_SECONDS)  # any longer will do as well
    process.send_signal(signal.SIGINT)
    ran = finish(process)
    assert (ran.code, ran.err) == (130, "aborted\n")
    assert not (tmp_path / "plan.json").exists()


def test_the_time_limit_ends_the_search(rig, tmp_path):
    ran = rig.run("station-route", station(tmp_path, "wait"), "--time-limit", 1.5)
    assert ran.json["run"]["seconds"] >= 1.5
    assert not ran.json["run"]["interrupted"]
