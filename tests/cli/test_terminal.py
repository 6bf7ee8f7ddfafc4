import json
import re

import pytest

import graphops
from graphops.report.content import Sheet, Summary
from graphops.report.plain import column_text, number_text
from graphops.report.terminal import show_result, show_summary
from graphops.schema.result import Optimisation
from tests.cli.support import EXIT_TIME, Terminal, station


def plain(screen):
    return re.sub(r"\x1b\[[0-9;?]*[a-zA-Z]", "", screen)


def test_progress_shows_plan_bound_and_gap_and_then_a_summary(rig, tmp_path):
    terminal = Terminal(rig, "station-route", station(tmp_path, "wait", trains=["[red]F1"]))
    assert "plan 200  bound 150  gap 25.00%  searching [hard]" in plain(terminal.read(up_to="[hard]"))
    rig.release()
    screen = terminal.read()
    assert "compiling the kernels" in screen
    assert "[red]F1" in screen
    assert '"status"' not in screen
    assert screen.rindex("\x1b[?25h") > screen.rindex("\x1b[?25l"), "the cursor is left hidden"


def test_json_can_be_forced(rig, tmp_path):
    screen = Terminal(rig, "station-route", station(tmp_path), "--json", "-q").read()
    assert json.loads(screen)["objective"] == EXIT_TIME


def test_an_ascii_terminal_gets_a_summary_too(rig, tmp_path):
    terminal = Terminal(rig, "station-route", station(tmp_path, trains=["Я1"]), PYTHONIOENCODING="ascii")
    screen = terminal.read()
    assert terminal.process.returncode == 0
    assert "\\u042f1" in screen
    assert "\\u25" not in screen, "lines and bars are drawn with characters that the terminal lacks"


def test_control_characters_and_markup_are_shown_as_text(capsys):
    hostile = "\x1b]0;owned\x07[/b]:smile:"
    show_summary(
        "ok", hostile, Summary(hostile, [(hostile, hostile)], [Sheet(hostile, [hostile], [[hostile]])])
    )
    screen = plain(capsys.readouterr().out)
    assert screen.count("\\x1b]0;owned\\x07[/b]:smile:") == 7
    assert "\x1b" not in screen


@pytest.mark.parametrize(
    ("whole", "height", "rows", "headlines"),
    [(False, 50, 10, 1), (False, 18, 7, 1), (False, 9, 5, 2), (True, 50, 50, 2)],
)
def test_sheets_are_cut_to_the_screen_and_the_answer_stays_in_sight(
    capsys, monkeypatch, whole, height, rows, headlines
):
    monkeypatch.setenv("LINES", str(height))
    sheet = Sheet("Lots", ["id"], [[f"lot-{n}"] for n in range(50)])
    show_summary("ok", "", Summary("The answer.", sheets=[sheet]), whole=whole)
    screen = capsys.readouterr().out
    assert (screen.count("lot-"), screen.count("The answer.")) == (rows, headlines)
    assert (f"{50 - rows} more rows" in screen) == (not whole)


def test_an_unproven_plan_shows_its_bound_and_gap(capsys, tmp_path):
    result = Optimisation(kind="station-route", status="feasible", objective=200, bound=150, gap=0.25)
    show_result(graphops.load(station(tmp_path)), result, Summary("Found."))
    assert " ".join(plain(capsys.readouterr().out).split()).endswith("Objective 200 Bound 150 Gap 25.00%")


@pytest.mark.parametrize(
    ("number", "text"),
    [(1234567.8, "1,234,568"), (2473.0, "2,473"), (0.1 + 0.2, "0.3"), (1.45016e-7, "1.45e-07"), (-0.0, "0")],
)
def test_numbers_are_readable(number, text):
    assert number_text(number) == text


@pytest.mark.parametrize(
    ("cells", "texts"),
    [
        ([3.39, 0.652559, None, 0.0], ["3.3900", "0.6526", "", "0"]),
        ([12.5, 1200.0], ["12.5", "1,200.0"]),
        ([0.00165235, 6.759e-5], ["1.652e-03", "6.759e-05"]),
        ([0.5, 0.99999985], ["0.5", "0.99999985"]),
        ([1e-9, 5e6, True, "x"], ["1e-09", "5,000,000", "yes", "x"]),
    ],
)
def test_a_column_has_one_form_where_that_loses_nothing(cells, texts):
    assert column_text(cells) == texts
