"""The checker holds a plan against every limit on a leg's load, and not only against weight."""

import math

import pytest

from graphops import verify
from graphops.schema.network.limits import LoadLimit
from graphops.schema.network.network import Network

LEGS = [
    {"id": name, "from": "A", "to": "B", "depart": 10, "arrive": 20, "capacity": 10}
    for name in ("short", "any")
]
CARGO = [{"id": name, "origin": "A", "destination": "B", "ready": 0, "weight": 1} for name in "XY"]
INSTANCE = {"kind": "schedule", "horizon": 100, "legs": LEGS, "cargo": CARGO}


@pytest.fixture
def lengths(monkeypatch):
    """A second limit, of 100 m on one leg and none on the other, for two lots of 60 m."""
    limit, by_weight = LoadLimit("length", "max_length", [60, 60], [100, math.inf]), Network.load_limits
    monkeypatch.setattr(Network, "load_limits", lambda instance: [*by_weight(instance), limit])
    return limit


def verdict(x, **y):
    return verify(INSTANCE, {"cargo": [{"id": "X", "legs": [x]}, {"id": "Y", **y}]})


def test_a_leg_can_be_overloaded_under_any_limit(lengths):
    assert verdict("any", legs=["any"])["valid"]
    (violation,) = verdict("short", legs=["short"])["violations"]
    assert violation["message"] == 'leg "short": cargo "X", "Y" load it with 120; max_length is 100'


@pytest.mark.parametrize(("leg", "is_full"), [("short", True), ("any", False)])
def test_a_lot_can_be_crowded_out_under_any_limit(lengths, leg, is_full):
    found = verdict(leg, status="refused", reason_code="crowded_out", full_legs=[{"leg": leg}])
    assert (found["differences"] == []) == is_full


@pytest.mark.parametrize(("longest", "is_true"), [(59, True), (60, False)])
def test_a_lot_can_be_too_big_under_any_limit(lengths, longest, is_true):
    lengths.capacities[:] = [50, longest]
    found = verdict("any", status="refused", reason_code="too_heavy")
    assert (found["differences"] == []) == is_true
