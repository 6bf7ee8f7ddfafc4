"""Random small instances, and their answers by enumeration in 60-digit decimals."""

import random
from decimal import Decimal, localcontext
from itertools import product

import pytest

MAGNITUDES = {
    "tiny": lambda rng: float(f"{rng.uniform(1, 9):.3f}e-12"),
    "real": lambda rng: float(f"{10 ** rng.uniform(-6, -3):.3e}"),
    "large": lambda rng: round(rng.uniform(0.01, 0.7), 3),
    "mixed": lambda rng: rng.choice([0.5, 0.2, 1e-6, 3e-12, 1e-12, 1e-12, 2e-12, 0]),
    "edges": lambda rng: rng.choice([0, 0, 1, 0.5, 0.1, 0.05, 1e-12]),
    "ties": lambda rng: rng.choice([0.1, 0.2]),
}


def random_instance(seed, magnitude, crossings=5, **keys):
    rng = random.Random(f"{seed} {magnitude}")
    names = [f"X{n}" for n in range(crossings)]
    options, probabilities = [], []
    for name in names:
        systems = ["lights", "gates"][: rng.choice([0, 1, 2, 2])]
        for system in systems:
            cost = rng.choice([0, 1, 1, 2, 2]) if magnitude == "ties" else rng.randint(0, 40)
            options.append({"crossing": name, "system": system, "cost": cost})
        for place, system in enumerate(["signs", *systems]):
            for period in [{}, {"period": "night"}][: rng.randint(1, 2)]:
                # Dearer systems tend to be safer, but need not be.
                chance = min(MAGNITUDES[magnitude](rng) for _ in range(place + 1))
                probabilities.append({"crossing": name, "system": system, "probability": chance, **period})
    trains = [{"id": f"T{n}", "count": rng.choice([0, 1, 1, 2, 3, 7])} for n in range(rng.randint(1, 5))]
    passages = [
        {"train": train["id"], "crossing": rng.choice(names), "period": rng.choice(["day", "night"])}
        for train in trains
        for _ in range(rng.randint(1, 4))
    ]
    return {
        "kind": "crossing-invest",
        "budget": int(rng.uniform(0, 0.7) * sum(option["cost"] for option in options)),
        "confidence": rng.choice([0.2, 0.5, 0.9, 0.95, 0.95, 0.999999999999]),
        "crossings": [{"id": name, "installed": "signs"} for name in names],
        "options": options,
        "probabilities": probabilities,
        "trains": trains,
        "passages": passages,
        **keys,
    }


def inventory(crossings, upgrades, budget, **keys):
    """The short form, from (installed, trains a day, collisions a year) and (from, to, cost, effect)."""
    columns = ("id", "installed", "trains_per_day", "collisions_per_year")
    return {
        "kind": "crossing-invest",
        "budget": budget,
        "years": 1,
        "crossings": [dict(zip(columns, (f"X{n}", *row), strict=True)) for n, row in enumerate(crossings)],
        "upgrades": [
            dict(zip(("from", "to", "cost", "effectiveness"), row, strict=True)) for row in upgrades
        ],
        **keys,
    }


def one_train_each(crossings, budget, **keys):
    """The full form, from (probability now, cost of gates, probability with gates) for each crossing."""
    rows = [(f"X{n}", *row) for n, row in enumerate(crossings)]
    return {
        "kind": "crossing-invest",
        "budget": budget,
        "crossings": [{"id": name, "installed": "signs"} for name, *_ in rows],
        "options": [{"crossing": name, "system": "gates", "cost": cost} for name, _, cost, _ in rows],
        "probabilities": [
            {"crossing": name, "system": system, "probability": chance}
            for name, before, _, after in rows
            for system, chance in (("signs", before), ("gates", after))
        ],
        "passages": [{"train": name, "crossing": name} for name, *_ in rows],
        **keys,
    }


def systems(result):
    return {entry["crossing"]: entry["system"] for entry in result["plan"]}


def upgraded(result):
    return sorted(upgrade["crossing"] for upgrade in result["upgrades"])


def plans(instance, budget=None):
    """Every plan within the budget, with its cost."""
    menus = [
        [(c["id"], c["installed"], 0)]
        + [(c["id"], o["system"], o["cost"]) for o in instance["options"] if o["crossing"] == c["id"]]
        for c in instance["crossings"]
    ]
    for picks in product(*menus):
        if (cost := sum(pick[2] for pick in picks)) <= (instance["budget"] if budget is None else budget):
            yield {crossing: system for crossing, system, _ in picks}, cost


def passage_probabilities(instance, plan):
    """For each train run, the probability of each of its passages."""
    table = {
        (r["crossing"], r["system"], r.get("period")): r["probability"] for r in instance["probabilities"]
    }
    runs = []
    for train in instance["trains"]:
        keys = [
            (p["crossing"], plan[p["crossing"]], p["period"])
            for p in instance["passages"]
            if p["train"] == train["id"]
        ]
        runs += [[table.get(key, table[*key[:2], None]) for key in keys]] * train["count"]
    return runs


def evaluate(instance, plan):
    with localcontext(prec=60):
        mass = [Decimal(1)]
        for run in passage_probabilities(instance, plan):
            safe = Decimal(1)
            for chance in run:
                safe *= 1 - Decimal(repr(chance))
            mass = [a * safe + b * (1 - safe) for a, b in zip([*mass, 0], [0, *mass], strict=True)]
        confidence = Decimal(repr(instance["confidence"]))
        return {
            "hazard": -mass[0].ln(),
            "none": mass[0],
            "expected": sum(count * chance for count, chance in enumerate(mass)),
            # A tail within 1e-12 of the allowed one counts as a tie, as the manual says.
            "quantile": next(
                count
                for count in range(len(mass))
                if sum(mass[: count + 1]) >= confidence - min(confidence, 1 - confidence) * Decimal("1e-12")
            ),
        }


def close(value):
    return pytest.approx(float(value), rel=1e-9, abs=0)
