"""`--help`, `validate`, `verify` and `example`."""

import json
import subprocess
import sys

import pytest

from graphops import __version__
from graphops.core.kinds import KINDS
from tests.cli.support import EXIT_TIME, GRAPHOPS, station
from tests.paths import CASES


def test_help_lists_every_command_and_imports_nothing_heavy():
    command = [sys.executable, "-X", "importtime", *GRAPHOPS[1:], "--help"]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    for name in [*(kind.command for kind in KINDS.values()), "validate", "verify", "run", "import"]:
        assert f"\n  {name} " in ran.stdout
    imported = {line.rpartition("|")[2].strip() for line in ran.stderr.splitlines()}
    assert "click" in imported
    assert imported.isdisjoint({"numpy", "pydantic", "rich", "yaml", "pyomo", "numba", "psutil"})


def test_version(cli):
    assert cli("--version").out == f"graphops {__version__}\n"


@pytest.mark.parametrize(
    ("words", "hint"),
    [(["shedule"], '"schedule"'), (["route-risk"], '"risk"'), (["import", "gfts"], '"gtfs"')],
)
def test_an_unknown_command_gets_a_hint(cli, words, hint):
    ran = cli(*words)
    assert ran.code == 2
    assert hint in ran.err


def test_validate_counts_rows(cli, tmp_path):
    ran = cli("validate", station(tmp_path))
    assert (ran.code, ran.json["instances"][0]["rows"]) == (0, {"tracks": 3, "trains": 1})


def test_validate_goes_on_after_a_bad_instance(cli, tmp_path):
    folders = [station(tmp_path / "a", horizon="soon"), station(tmp_path / "b"), tmp_path / "missing"]
    ran = cli("validate", *folders)
    assert (ran.code, ran.out) == (2, "")
    assert "soon" in ran.err
    assert "missing" in ran.err
    found = cli("validate", *folders, "--json").json["instances"]
    assert [each["valid"] for each in found] == [False, True, False]
    assert found[0]["errors"][0]["column"] == "horizon"


def test_validate_strict_counts_warnings(cli, tmp_path):
    folder = station(tmp_path)
    (folder / "tracks.csv").write_text("id,from,to,length,max_sped\nA,a,b,1,5\nC,b,c,1,5\n")
    lenient, strict = cli("validate", folder), cli("validate", folder, "--strict", "-q")
    assert (lenient.code, strict.code) == (0, 2)
    assert "max_sped" in lenient.err
    assert "max_sped" in strict.err


@pytest.fixture
def verify(cli, tmp_path):
    """Verify the solved plan after `edit` has changed it."""
    folder = station(tmp_path)
    plan = cli("station-route", folder).json

    def run(edit, *flags):
        edit(plan)
        (tmp_path / "plan.json").write_text(json.dumps(plan))
        return cli("verify", folder, tmp_path / "plan.json", *flags)

    return run


def test_verify_accepts_a_plan_and_recomputes_its_cost(verify):
    ran = verify(lambda plan: None)
    assert (ran.code, ran.err, ran.json["status"], ran.json["objective"]) == (0, "", "ok", EXIT_TIME)


def test_verify_names_what_it_cannot_check(cli, tmp_path):
    case = CASES / "crossing-invest/case-01"
    cli("crossing-invest", case, "-o", tmp_path / "plan.json")
    ran = cli("verify", case, tmp_path / "plan.json", "--strict")
    assert (ran.code, ran.err) == (0, "")
    assert any("bound" in claim for claim in ran.json["unchecked"])


def test_validate_refuses_the_solver_that_solving_refuses(cli, tmp_path):
    station(tmp_path, solve={"solver": "hihgs"})
    validated, solved = cli("validate", tmp_path), cli("station-route", tmp_path)
    assert (validated.code, solved.code, validated.err) == (2, 2, solved.err)
    assert 'instance.yaml:1: solve.solver: "hihgs"' in solved.err


def test_verify_exits_1_for_a_broken_rule(verify):
    ran = verify(lambda plan: plan["trains"][0]["route"].pop(1), "-q")
    assert (ran.code, ran.json["valid"]) == (1, False)
    assert ran.json["violations"][0]["message"] in ran.err


@pytest.mark.parametrize(("flags", "code"), [((), 0), (("--strict",), 1)])
def test_a_stale_figure_fails_only_under_strict(verify, flags, code):
    ran = verify(lambda plan: plan.update(objective=1), *flags)
    assert (ran.code, ran.json["objective"]) == (code, EXIT_TIME)
    assert "objective" in ran.err


@pytest.mark.parametrize(
    ("change", "complaint"),
    [
        ({"kind": "schedule"}, "a schedule result"),
        ({"version": 2}, "newer graphops"),
        ({"status": "timeout"}, "no plan"),
        ({"trains": 7}, "trains"),
    ],
)
def test_an_unusable_result_is_an_error_that_names_its_file(verify, change, complaint):
    ran = verify(lambda plan: plan.update(change))
    assert (ran.code, ran.out) == (2, "")
    assert "plan.json: " in ran.err
    assert complaint in ran.err


@pytest.mark.parametrize("text", ["", "[1]", '{"trains": [', "[" * 100_000])
def test_verify_refuses_what_is_no_result(cli, tmp_path, text):
    (tmp_path / "plan.json").write_text(text)
    ran = cli("verify", station(tmp_path), tmp_path / "plan.json")
    assert ran.code == 2
    assert "plan.json" in ran.err


def test_verify_never_overwrites_the_plan(verify, tmp_path):
    assert verify(lambda plan: None, "-o", tmp_path / "plan.json").code == 2


def test_verify_reads_a_pipe(cli, graphops_cli, tmp_path):
    plan = cli("station-route", station(tmp_path)).out
    assert json.loads(graphops_cli("verify", tmp_path, "-", input=plan).stdout)["valid"]


@pytest.mark.parametrize("kind", KINDS)
def test_each_example_is_valid_by_itself(cli, tmp_path, kind):
    ran = cli("example", kind, tmp_path / "new" / "demo")
    assert f"graphops {KINDS[kind].command} " in ran.err
    assert cli("validate", tmp_path / "new" / "demo", "--strict").json["instances"][0]["kind"] == kind
    assert "synthetic" in (tmp_path / "new/demo/instance.yaml").read_text(encoding="utf-8").lower()


def test_example_never_overwrites(cli, tmp_path):
    (tmp_path / "instance.yaml").write_text("mine")
    assert cli("example", "station-route", tmp_path).code == 2
    assert {path.name: path.read_text() for path in tmp_path.iterdir()} == {"instance.yaml": "mine"}


@pytest.mark.parametrize("name", ["instance.yaml", "tracks.csv"])
def test_schema_never_overwrites_an_instance(cli, tmp_path, name):
    before = (station(tmp_path) / name).read_bytes()
    ran = cli("schema", "schedule", "-o", tmp_path / name)
    assert (ran.code, (tmp_path / name).read_bytes()) == (2, before)
    assert [cli("schema", "schedule", "-o", tmp_path / "schema.json").code for _ in range(2)] == [0, 0]
