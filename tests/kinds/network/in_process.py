"""Runs the thesis's methods in this process, which is far quicker than a worker for each."""

import math
import random

from graphops import load, verify
from graphops.core.control import Control
from graphops.kinds.network import methods
from graphops.kinds.network.model import NetworkModel
from graphops.kinds.network.thesis.journey import LegLists
from graphops.kinds.network.thesis.rolling import solve as decompose
from graphops.kinds.network.thesis.rolling.solve import roll
from tests.kinds.network.brute import tiny_instance

WHOLE = {"group_by": "none", "periods": 1, "acceleration": 0}


def works_of(instance, answer):
    """The keys by which a result says when an answer's works take place."""
    pairs = zip(getattr(instance, "works", ()), answer.starts, strict=True)
    placed = [{"id": works.id, "start": start, "end": start + works.duration} for works, start in pairs]
    return {"possessions": placed, "window": placed[0]} if placed else {}


def checked(instance, answer):
    """(refused, objective) by the checker, which must find no fault."""
    result = {"cargo": [], **works_of(instance, answer)}
    for cargo, rows in zip(instance.cargo, answer.itineraries, strict=True):
        legs = {"status": "refused"} if rows is None else {"legs": [instance.legs[k].id for k in rows]}
        result["cargo"].append({"id": cargo.id, **legs})
    verdict = verify(instance, result)
    assert verdict["violations"] == []
    return verdict["refused"], verdict["objective"]


def by_stages(instance):
    return methods.solve_milp(lambda _: None, Control(math.inf), instance.with_options(formulation="stages"))


def by_flow(instance, send=lambda _: None):
    return methods.solve_milp(send, Control(math.inf), instance.with_options(formulation="flow"))


def rolling_steps(instance, closed=frozenset()):
    services, steps = LegLists(NetworkModel(instance)), []
    steps.append(roll(steps.append, Control(math.inf), services, instance.solve, closed))
    return services, steps


def by_rolling(instance, closed=frozenset()):
    return decompose.gather(*rolling_steps(instance, closed), Control())


def any_options(seed):
    rng = random.Random(seed)
    return {
        "periods": rng.choice([1, 2, 3, 7]),
        "acceleration": rng.choice([0, 1, 1, 4]),
        "group_by": rng.choice(["od", "ready", "none"]),
        "group_size": rng.choice([None, 1, 2]),
    }


def for_stages(seed, window):
    """An instance that the stage-indexed model takes."""
    mapping = tiny_instance(seed, window=window, trips=seed % 5 == 0, max_legs=True, lenient=seed % 4 > 0)
    if seed % 5 == 0:
        mapping |= {"min_dwell": 0, "max_dwell": None, "dwell": []}
        mapping["nodes"] = [{"id": node["id"]} for node in mapping["nodes"]]
        mapping.get("weights", {}).pop("transfers", None)
    return load(mapping)
