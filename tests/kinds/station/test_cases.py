"""Stored instances with known answers."""

import json

import pytest

import graphops
from tests.paths import ROOT

FOLDERS = sorted([*ROOT.glob("tests/cases/station-*/*"), *ROOT.glob("instances/station-*/*")])


def check(folder, method):
    expected = json.loads((folder / "expected.json").read_text())
    result = graphops.solve(folder, method=method)
    assert result["status"] == expected["status"]
    objective = pytest.approx(expected["objective"], rel=1e-9) if "objective" in expected else None
    assert result["objective"] == objective
    assert result.get("window") == expected.get("window")


@pytest.mark.parametrize("method", ["auto", "milp"])
@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: f"{folder.parent.name}/{folder.name}")
def test_case(folder, method):
    check(folder, method)


@pytest.mark.parametrize("method", ["auto", "milp"])
def test_swiss_occupations(public_data, method):
    check(public_data / "sbb-occupancy", method)
