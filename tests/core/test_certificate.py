import math

import pytest
from pydantic import BaseModel

from graphops import InputError, SolverError
from graphops.core.certificate import certify
from graphops.schema.claims import LISTED_DIFFERENCES, Claims, StatedId, StatedNumber, read_plan


@pytest.mark.parametrize(
    ("objective", "bound", "options", "expected"),
    [
        (100, 100, {}, ("optimal", 100, 0)),
        (100, 100 + 1e-9, {}, ("optimal", 100, 0)),
        (100, 93, {}, ("feasible", 93, 0.07)),
        (100, 100, {"rank_proven": False}, ("feasible", 100, 0)),
        (100, None, {}, ("feasible", None, None)),
        (100, -math.inf, {}, ("feasible", None, None)),
        (100, 125, {"maximise": True}, ("feasible", 125, 0.25)),
        (0, 0, {}, ("optimal", 0, 0)),
        (0, 1e-12, {"scale": 10}, ("optimal", 0, 0)),
        (0, -1e-12, {"scale": 1e9}, ("feasible", -1e-12, None)),
    ],
)
def test_status_bound_and_gap(objective, bound, options, expected):
    found = certify(objective, bound, **options)
    assert (found.status, found.bound, found.gap) == expected


@pytest.mark.parametrize(
    ("bound", "options"),
    [(150, {}), (100.0001, {}), (math.inf, {}), (math.nan, {}), (99, {"maximise": True})],
)
def test_a_bound_that_the_plan_beats_raises(bound, options):
    with pytest.raises(SolverError, match="is false"):
        certify(100, bound, **options)


@pytest.mark.parametrize(
    ("stated", "wrong"),
    [
        ({"status": "optimal", "bound": 100, "gap": 0}, []),
        ({"status": "feasible", "bound": 90, "gap": 0.1}, []),
        ({}, []),
        ({"status": "optimal", "bound": 90, "gap": 0.1}, ["status"]),
        ({"status": "optimal", "bound": 90, "gap": 0}, ["gap", "status"]),
        ({"status": "feasible", "bound": 101}, ["bound"]),
        ({"bound": "low"}, ["bound"]),
        ({"gap": 0}, ["gap"]),
        ({"status": "perfect"}, ["status"]),
    ],
)
def test_a_stated_proof_must_fit_the_plan(stated, wrong):
    claims = Claims()
    claims.proof(stated, 100.0)
    assert [difference.split()[0] for difference in claims.differences] == wrong


def test_a_bound_is_never_taken_as_checked():
    claims = Claims()
    claims.proof({"status": "optimal", "bound": 100}, 100.0)
    assert "bound" in claims.unchecked[0]


def test_many_differences_are_cut_and_counted():
    claims = Claims()
    for number in range(LISTED_DIFFERENCES + 7):
        claims.compare("load", number + 1, 0)
    assert claims.differences[LISTED_DIFFERENCES:] == ["and 7 more differences"]


def test_a_plan_is_read_with_each_fault_named():
    class Section(BaseModel):
        id: StatedId
        speed: StatedNumber

    class Profile(BaseModel):
        sections: list[Section]

    assert read_plan(Profile, {"sections": [{"id": 7, "speed": 40}]}).sections[0].id == "7"
    with pytest.raises(InputError) as error:
        read_plan(Profile, {"sections": [{"id": "a", "speed": True}, 3, {"speed": 1}]})
    assert [problem.column for problem in error.value.problems] == [
        "sections.0.speed",
        "sections.1",
        "sections.2.id",
    ]
