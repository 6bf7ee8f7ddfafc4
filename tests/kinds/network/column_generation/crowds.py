"""Instances too crowded for brute force, solved independently: every itinerary listed, then SciPy's MILP."""

import random
from itertools import pairwise

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from graphops import load
from graphops.kinds.network.column_generation.context import SolveContext
from graphops.kinds.network.model import NetworkModel
from tests.kinds.network.brute import itineraries


def context_of(instance):
    return SolveContext(NetworkModel(load(instance)))


def crowded_instance(seed, lots=30, strict=False):
    """Heavy lots on a line of four nodes, so that packing them is the hard part."""
    rng = random.Random(seed)
    unit = rng.choice([1, 1, 0.5, 37.3])
    legs = []
    for trip in range(12):
        time, stops = rng.randrange(0, 160, 5), "ABCD"[rng.randint(0, 1) : rng.randint(3, 4)]
        capacity = rng.choice([12, 15, 20]) * unit
        for start, end in pairwise(stops):
            arrive = time + rng.choice([0, 10, 15, 25])
            leg = {"id": f"L{len(legs)}", "from": start, "to": end, "depart": time, "arrive": arrive}
            legs.append(leg | {"capacity": capacity, "cost": rng.randint(0, 3) / unit, "trip": f"T{trip}"})
            time = arrive + rng.choice([0, 5])
    cargo = []
    for number in range(lots):
        origin, destination = sorted(
            rng.sample(sorted({leg[end] for leg in legs for end in ("from", "to")}), 2)
        )
        weight = (rng.randint(2, 11) + (rng.random() if unit > 1 else 0)) * unit
        lot = {"id": f"C{number}", "origin": origin, "destination": destination, "weight": weight}
        cargo.append(lot | {"ready": rng.randrange(0, 120, 5)} | ({"max_wait": 50} if strict else {}))
    weights = {"moving": 1, "dwell": 1, "origin_wait": 1, "cost": 0.5, "remaining": 2, "transfers": 10}
    return {
        "kind": "schedule",
        "horizon": 220,
        "max_dwell": 60,
        "weights": weights,
        "legs": legs,
        "cargo": cargo,
    }


def optimum(instance):
    """The least (refused, objective)."""
    instance = load(instance)
    columns = [
        (lot, *option) for lot, options in enumerate(itineraries(instance)) for option in options.items()
    ]
    lots, legs = len(instance.cargo), len(instance.legs)
    rows = np.zeros((lots + legs, len(columns)))
    for column, (lot, ridden, _) in enumerate(columns):
        rows[lot, column] = 1
        rows[[lots + leg for leg in ridden], column] = instance.cargo[lot].weight
    rules = [LinearConstraint(rows, ub=[1] * lots + [leg.capacity for leg in instance.legs])]
    ones = np.ones(len(columns))
    settings = {"integrality": ones, "bounds": Bounds(0, 1), "options": {"mip_rel_gap": 0}}
    carried = round(-milp(-ones, constraints=rules, **settings).fun)
    costs = [cost for *_, cost in columns]
    return lots - carried, milp(
        costs, constraints=[*rules, LinearConstraint(ones, lb=carried)], **settings
    ).fun
