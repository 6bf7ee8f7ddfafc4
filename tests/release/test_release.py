"""What a release wrote still opens, and what was written against it still runs."""

import csv
import json
import runpy
import shutil
from pathlib import Path

import click
import pytest

import graphops
from graphops.cli import dispatch
from graphops.cli.groups import root
from graphops.cli.streams import Invocation
from graphops.core.kinds import KINDS

V1 = Path(__file__).parent / "v1"
TABLES = json.loads((V1 / "tables.json").read_text(encoding="utf-8"))
COMMANDS = json.loads((V1 / "commands.json").read_text(encoding="utf-8"))
NAMES = sorted(path.parent.relative_to(V1).as_posix() for path in V1.glob("*/*/instance.yaml"))
# Equally good plans differ in everything else. A calculation must give all of its figures again.
SAME_FOR_EVERY_BEST_PLAN = ("kind", "status", "objective", "refused", "routed", "blocked")
WORDING = ("run", "warnings", "reason", "message")


def stored(name):
    return json.loads((V1 / name / "result.json").read_text(encoding="utf-8"))


def command_line(*arguments):
    return dispatch([str(argument) for argument in arguments], Invocation())


def leaves(value, path=()):
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            yield from leaves(item, (*path, key))
    else:
        yield path, value


def keys_of(result):
    paths = (path for path, _ in leaves(result))
    return {tuple("*" if isinstance(key, int) else key for key in path) for path in paths}


def holds(new, old, ignored=()):
    found = dict(leaves(new))
    for path, value in leaves(old):
        if set(ignored).isdisjoint(path):
            assert found[path] == (pytest.approx(value, 1e-5) if isinstance(value, float) else value), path


def test_every_released_kind_is_stored():
    assert {stored(name)["kind"] for name in NAMES} == {name.partition("/")[0] for name in TABLES}
    assert len({stored(name)["kind"] for name in NAMES}) == 9


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_instance_gives_its_answer_keys_and_tables(name, tmp_path):
    old, output = stored(name), tmp_path / "result.json"
    code = command_line(KINDS[old["kind"]].command, V1 / name, "-o", output, "--csv", tmp_path / "tables")
    assert code == (3 if old["status"] == "infeasible" else 0)
    new = json.loads(output.read_text(encoding="utf-8"))
    if old["status"] == "ok" and old["kind"] != "bench":
        holds(new, old, WORDING)
    holds(new, {key: old[key] for key in SAME_FOR_EVERY_BEST_PLAN if key in old})
    # A null may have become a list or a mapping, whose keys then start with its own.
    known = {key[:length] for key in keys_of(new) for length in range(1, len(key) + 1)}
    assert {key for key in keys_of(old) if "warnings" not in key} <= known
    for table, header in TABLES.get(name, {}).items():
        with (tmp_path / "tables" / table).open(encoding="utf-8-sig", newline="") as file:
            assert next(csv.reader(file))[: len(header)] == header


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_result_opens_whole(name):
    old = stored(name)
    holds(KINDS[old["kind"]].part("result").model_validate(old).to_json(), old)


@pytest.mark.parametrize(
    "name", [name for name in NAMES if stored(name)["status"] in ("optimal", "feasible")]
)
def test_a_stored_plan_still_passes(name):
    verdict = graphops.verify(V1 / name, V1 / name / "result.json")
    assert (verdict["violations"], verdict["differences"]) == ([], [])


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_instance_is_still_valid(name):
    assert command_line("validate", "--strict", V1 / name) == 0


def test_a_stored_fit_is_still_a_model_for_risk(tmp_path):
    route = shutil.copytree(V1 / "route-risk/freight-train", tmp_path / "route")
    shutil.copy(V1 / "derail-fit/starter/result.json", route / "model.json")
    assert graphops.solve(route)["objective"] == pytest.approx(
        stored("route-risk/freight-train")["objective"]
    )


def test_a_stored_import_can_be_imported_again_with_the_same_leg_ids(tmp_path):
    folder = shutil.copytree(V1 / "schedule/imported", tmp_path / "day")
    flags = ("--date", "2026-03-11", "--capacity", 30, "-o", folder)
    assert command_line("import", "gtfs", V1 / "sources/feed", *flags) == 0
    verdict = graphops.verify(folder, folder / "result.json")
    assert (verdict["valid"], verdict["objective"]) == (True, stored("schedule/imported")["objective"])


@pytest.mark.parametrize("words", COMMANDS)
def test_a_command_keeps_its_flags(words):
    command = root
    for word in words.split():
        command = command.get_command(click.Context(command), word)
    options = {flag: option for option in command.params for flag in (*option.opts, *option.secondary_opts)}
    for flag, takes in COMMANDS[words].items():
        option = options[flag]
        assert (option.is_flag or option.count) == (takes == "flag"), flag
        if isinstance(takes, list):
            assert set(takes) <= set(option.type.choices), flag


def test_a_script_on_the_api_runs(monkeypatch):
    monkeypatch.chdir(V1)
    assert runpy.run_path("script.py")["plan"]["status"] == "optimal"
