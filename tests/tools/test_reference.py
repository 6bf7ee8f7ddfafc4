import json
import re

import pytest
import yaml
from jsonschema import Draft202012Validator

import graphops
from graphops.core.json_schemas import schema_text
from graphops.core.kinds import KINDS
from tests.paths import ROOT
from tools.reference import FOLDERS, generated_files


@pytest.fixture(scope="module")
def generated():
    return generated_files()


def validator(kind, role):
    return Draft202012Validator(json.loads(schema_text(kind, role)))


def test_the_stored_files_are_current(generated):
    paths = (path for folder in FOLDERS for path in (ROOT / folder).iterdir())
    stored = {path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8") for path in paths}
    stale = sorted(name for name in {*stored, *generated} if stored.get(name) != generated.get(name))
    assert not stale, "run: python -m tools.reference"


def test_every_key_and_option_is_explained_and_every_link_within_a_page_leads_somewhere(generated):
    for name, text in generated.items():
        if name.endswith(".md"):
            assert not re.findall(r"^\| (`\S+`) .*\|  \|$", text, re.MULTILINE), name
            headings = re.findall(r"^#+ (.*)", text, re.MULTILINE)
            anchors = [re.sub(r"[^\w\- ]", "", each.lower()).replace(" ", "-") for each in headings]
            assert len(anchors) == len(set(anchors)), name
            assert set(re.findall(r"\]\(#(.*?)\)", text)) <= set(anchors), name


@pytest.mark.parametrize("kind", KINDS)
def test_the_schema_accepts_every_stored_instance_and_refuses_an_unknown_key(kind):
    check = validator(kind, "instance")
    check.check_schema(check.schema)
    files = [
        file for top in ("instances", "tests/cases") for file in ROOT.glob(f"{top}/{kind}/*/instance.yaml")
    ]
    assert files
    for file in files:
        instance = json.loads(json.dumps(yaml.safe_load(file.read_bytes()), default=str))
        assert [error.message for error in check.iter_errors(instance)] == [], file
        assert not check.is_valid(instance | {"horizont": 1})


@pytest.mark.parametrize("kind", KINDS)
def test_the_result_schema_accepts_a_real_result(kind):
    brief = {"repeats": 1, "solvers": ["highs"]} if kind == "bench" else {}
    result = graphops.solve(ROOT / "instances" / kind / "starter", **brief)
    check = validator(kind, "result")
    assert [error.message for error in check.iter_errors(result)] == []
    assert not check.is_valid(result | {"status": "fine"})


def test_the_schema_command_prints_the_stored_schema(graphops_cli):
    printed = graphops_cli("schema", "side-collision", "--result").stdout
    assert printed == (ROOT / "schemas/side-collision.result.json").read_text(encoding="utf-8")
