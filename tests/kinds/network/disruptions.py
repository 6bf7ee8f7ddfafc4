"""Tiny random instances with orders, carried-over cargo and re-plans, for exhaustive search to answer."""

import random

from graphops import load
from tests.kinds.network.brute import best_plan, itineraries, tiny_instance


def tiny_orders(seed, *, carried=True, **shape):
    """`tiny_instance` in format 2. With `carried`, some lots are under way. Priorities sum exactly."""
    instance, rng = tiny_instance(seed, **shape) | {"version": 2}, random.Random(f"orders {seed}")
    horizon = instance["horizon"]
    if "weights" in instance:
        instance["weights"]["lateness"] = rng.choice([0, 1, 1, 5])
    for leg in instance["legs"]:
        leg |= {rule: "no" for rule in ("load", "unload") if rng.random() < 0.15}
    for lot in instance["cargo"]:
        lot["priority"] = rng.choice([1, 1, "low", "high", 2, 5])
        if rng.random() < 0.4:
            lot["due"] = lot["ready"] + rng.randrange(0, horizon, 5)
        if rng.random() < 0.3:
            lot["deadline"] = lot["ready"] + rng.randrange(20, 2 * horizon, 5)
        if carried and rng.random() < 0.2:
            _carry_over(rng, lot, instance["legs"])
    return instance


def with_limits(instance, seed):
    """The instance in format 3, with limits of length and dangerous goods, and some orders in parts."""
    rng = random.Random(f"limits {seed}")
    for leg in instance["legs"]:
        leg["capacity"] += rng.choice([0, 10])
        leg["max_length"] = rng.choice([100, 150, 200, 300, None])
        leg["takes_dangerous"] = rng.choice(["yes", "yes", "no", None])
    for lot in instance["cargo"]:
        lot["length"] = rng.choice([None, 40, 75, 90, 120, 150])
        lot["dangerous"] = rng.choice(["no", "no", None, "yes"])
    for lot in instance["cargo"][:2]:
        lot["parts"] = rng.choice([1, 2, 3])
    return instance | {"version": 3, "limits": {"length": "max_length", "dangerous": "takes_dangerous"}}


def _carry_over(rng, lot, legs):
    trains = [leg for leg in legs if leg["from"] == lot["origin"] and "trip" in leg and leg["depart"] >= 0]
    if trains and rng.random() < 0.7:
        leg = rng.choice(trains)
        ready = max(0, min(leg["depart"], 55) - rng.choice([0, 0, 5]))
        lot |= {"aboard": leg["trip"], "ready": ready, "unload": rng.choice(["yes", "yes", "no"])}
    lot["arrived"] = lot["ready"] - rng.choice([0, 0, 5, 20])
    if rng.random() < 0.3:
        lot["max_legs"] = rng.randint(0, 2)


def plan_of(instance, rng=None):
    """The best plan, or with `rng` one of long itineraries that may overload legs, as `replan` needs it."""
    loaded = load(instance)
    if rng is None:
        chosen = best_plan(loaded)[2]
    else:
        longest = (sorted(found, key=len)[-3:] for found in itineraries(loaded))
        chosen = [rng.choice(found or [None]) for found in longest]
    return {
        "cargo": [
            {"id": lot.id, "status": "refused"}
            if rows is None
            else {"id": lot.id, "legs": [loaded.legs[k].id for k in rows]}
            for lot, rows in zip(loaded.cargo, chosen, strict=True)
        ]
    }


def disrupted(instance, plan, seed):
    """The instance with a `replan:` key that starts from `plan`. Events favour the legs in use."""
    rng, legs = random.Random(f"events {seed}"), instance["legs"]
    earlier = (plan.get("replan") or {}).get("now", 0)
    now = min(
        earlier + rng.randrange(0, instance["horizon"] * (1 if earlier else 2) // 3, 5),
        instance["horizon"] - 5,
    )
    ridden = {leg for lot in plan["cargo"] for leg in lot.get("legs", ())}
    used = [leg for leg in legs if leg["id"] in ridden] or legs
    events = []
    for _ in range(rng.randint(0, 4)):
        leg = rng.choice(used if rng.random() < 0.8 else legs)
        event = {"trip": leg["trip"]} if "trip" in leg and rng.random() < 0.6 else {"leg": leg["id"]}
        delay = {"delay": rng.choice([0, 5, 10, 25, 60])}
        event |= rng.choice([{"cancel": "yes"}, delay, delay, {"capacity": rng.choice([0, 3, 5, 12])}])
        if "capacity" in event and "limits" in instance and rng.random() < 0.7:
            del event["capacity"]
            event |= rng.choice([{"max_length": rng.choice([0, 80, 500])}, {"takes_dangerous": "no"}])
        events.append(event | ({"at": now + rng.choice([-30, -10, 10])} if rng.random() < 0.3 else {}))
    replan = {"plan": plan, "now": now, "events": events}
    replan["pin"] = [lot["id"] for lot in instance["cargo"] if rng.random() < 0.2]
    if rng.random() < 0.7:
        replan["change_cost"] = rng.choice([0, 5, 30, 200])
    return instance | {"replan": replan}


def tiny_replan(seed, **shape):
    """A first re-plan. In some, the last lot is new since the old plan."""
    rng = random.Random(f"plan {seed}")
    usual = {"lenient": rng.random() < 0.7, "legs": rng.randint(16, 26), "cargo": rng.randint(3, 6)}
    instance = before = tiny_orders(seed, **usual | shape)
    if rng.random() < 0.3:
        *known, new = instance["cargo"]
        dwell = [row for row in instance.get("dwell", ()) if row.get("cargo") != new["id"]]
        before = instance | {"cargo": known, "dwell": dwell}
    return disrupted(instance, plan_of(before, rng if rng.random() < 0.6 else None), seed)
