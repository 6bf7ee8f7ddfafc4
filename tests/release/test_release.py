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

HERE = Path(__file__).parent
VERSIONS = ("v1", "v2")
NAMES = sorted(path.parent.relative_to(HERE).as_posix() for path in HERE.glob("v*/*/*/instance.yaml"))
# Equally good plans differ in everything else. A calculation must give all of its figures again.
SAME_FOR_EVERY_BEST_PLAN = ("kind", "status", "objective", "refused", "routed", "blocked")
WORDING = ("run", "warnings", "reason", "message")
STAYS_IN_FORCE = ("events", "pin", "change_cost", "altered_legs", "works")


def read(path):
    return json.loads((HERE / path).read_text(encoding="utf-8"))


def listed(file):
    """The entries of a JSON file, from every version that has it, keyed as `VERSION/KEY`."""
    paths = sorted(HERE.glob(f"v*/{file}"))
    return {f"{path.parent.name}/{key}": value for path in paths for key, value in read(path).items()}


TABLES, COMMANDS, RUNS = listed("tables.json"), listed("commands.json"), listed("runs.json")
RESULTS = [*(f"{name}/result.json" for name in NAMES), *RUNS]


def stored(name):
    return read(f"{name}/result.json")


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


def gives_again(old, arguments, headers, tmp_path):
    """Run a command, and compare its exit code, answer, keys and tables with those of the release."""
    output = tmp_path / "result.json"
    code = command_line(*arguments, "-o", output, "--csv", tmp_path / "tables")
    assert code == (3 if old["status"] == "infeasible" else 0)
    new = read(output)
    if old["status"] == "ok" and old["kind"] != "bench":
        holds(new, old, WORDING)
    holds(new, {key: old[key] for key in SAME_FOR_EVERY_BEST_PLAN if key in old})
    # A null may have become a list or a mapping, whose keys then start with its own.
    known = {key[:length] for key in keys_of(new) for length in range(1, len(key) + 1)}
    assert {key for key in keys_of(old) if "warnings" not in key} <= known
    for table, header in headers.items():
        with (tmp_path / "tables" / table).open(encoding="utf-8-sig", newline="") as file:
            assert next(csv.reader(file))[: len(header)] == header


def passes(instance, result):
    verdict = graphops.verify(instance, result)
    assert (verdict["violations"], verdict["differences"]) == ([], [])


@pytest.mark.parametrize("version", VERSIONS)
def test_every_released_kind_is_stored(version):
    kinds = {stored(name)["kind"] for name in NAMES if name.startswith(version)}
    assert kinds == {name.split("/")[1] for name in TABLES if name.startswith(version)}
    assert len(kinds) == 9


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_instance_gives_its_answer_keys_and_tables(name, tmp_path):
    old = stored(name)
    gives_again(old, [KINDS[old["kind"]].command, HERE / name], TABLES.get(name, {}), tmp_path)


@pytest.mark.parametrize("path", RUNS)
def test_a_stored_command_line_gives_its_answer_keys_and_tables(path, tmp_path, monkeypatch):
    monkeypatch.chdir(HERE / path.partition("/")[0])
    gives_again(read(path), RUNS[path].split(), TABLES[path], tmp_path)


@pytest.mark.parametrize("path", RESULTS)
def test_a_stored_result_opens_whole(path):
    old = read(path)
    holds(KINDS[old["kind"]].part("result").model_validate(old).to_json(), old)


@pytest.mark.parametrize(
    "path", [path for path in RESULTS if read(path)["status"] in ("optimal", "feasible")]
)
def test_a_stored_plan_still_passes(path):
    passes((HERE / path).parent, HERE / path)


@pytest.mark.parametrize("path", ["v1/schedule/starter/result.json", "v2/schedule/day/result.json", *RUNS])
def test_a_stored_plan_can_be_planned_again(path, tmp_path):
    instance, output, old = (HERE / path).parent, tmp_path / "next.json", read(path)
    assert command_line("replan", instance, HERE / path, "--now", "13:30", "-o", output) == 0
    passes(instance, output)
    # Nothing new has happened, so the plan stays, and so does all that it was planned around.
    new = read(output)
    assert [lot["legs"] for lot in new["cargo"]] == [lot["legs"] for lot in old["cargo"]]
    if old.get("replan"):
        holds(new["replan"], {key: old["replan"][key] for key in STAYS_IN_FORCE})
    elif "window" in old:
        holds(new["replan"]["works"], {key: old["window"][key] for key in ("start", "end")})


@pytest.mark.parametrize("name", NAMES)
def test_a_stored_instance_is_still_valid(name):
    assert command_line("validate", "--strict", HERE / name) == 0


@pytest.mark.parametrize(("version", "fit"), [("v1", "starter"), ("v2", "hurdle")])
def test_a_stored_fit_is_still_a_model_for_risk(version, fit, tmp_path):
    name = f"{version}/route-risk/freight-train"
    route = shutil.copytree(HERE / name, tmp_path / "route")
    shutil.copy(HERE / version / "derail-fit" / fit / "result.json", route / "model.json")
    assert graphops.solve(route)["objective"] == pytest.approx(stored(name)["objective"])


def test_a_carry_over_written_today_plans_as_the_stored_one(tmp_path):
    name = "v2/schedule/next-day"
    next_day = shutil.copytree(HERE / name, tmp_path / "next-day")
    assert command_line("schedule", HERE / "v2/schedule/day", "--csv", tmp_path / "tables") == 0
    shutil.copy(tmp_path / "tables/carry_over.csv", next_day)
    holds(graphops.solve(next_day)["cargo"], stored(name)["cargo"], WORDING)


@pytest.mark.parametrize("version", VERSIONS)
def test_a_stored_import_can_be_imported_again_with_the_same_leg_ids(version, tmp_path):
    name = f"{version}/schedule/imported"
    folder = shutil.copytree(HERE / name, tmp_path / "day")
    flags = ("--date", "2026-03-11", "--capacity", 30, "-o", folder)
    assert command_line("import", "gtfs", HERE / version / "sources/feed", *flags) == 0
    verdict = graphops.verify(folder, folder / "result.json")
    assert (verdict["valid"], verdict["objective"]) == (True, stored(name)["objective"])


@pytest.mark.parametrize("words", COMMANDS)
def test_a_command_keeps_its_flags(words):
    command = root
    for word in words.partition("/")[2].split():
        command = command.get_command(click.Context(command), word)
    options = {flag: option for option in command.params for flag in (*option.opts, *option.secondary_opts)}
    for flag, takes in COMMANDS[words].items():
        option = options[flag]
        assert (option.is_flag or option.count) == (takes == "flag"), flag
        if isinstance(takes, list):
            assert set(takes) <= set(option.type.choices), flag


@pytest.mark.parametrize("version", VERSIONS)
def test_a_script_on_the_api_runs(version, monkeypatch):
    monkeypatch.chdir(HERE / version)
    assert runpy.run_path("script.py")["plan"]["status"] == "optimal"
