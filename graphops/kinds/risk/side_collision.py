"""Side collisions at a station: from one passage of one switch to all runs of all trains."""

import math
from collections.abc import Sequence
from itertools import accumulate

from graphops.core.control import Control
from graphops.schema.risk.side_collision import SideCollision, SideCollisionResult, SwitchRisk, TrainRisk


def _hazard(probability: float) -> float:
    """−ln(1 − P): hazards add along a route, and keep their digits where 1 − P would not."""
    return -math.log1p(-probability) if probability < 1 else math.inf


def _chance(hazard: float) -> float:
    return abs(math.expm1(-hazard))


def _savings(hazards: Sequence[float]) -> list[float]:
    """For each hazard, the fall in the probability of a collision if it alone were removed."""
    # The others are summed, not found by subtraction, which fails when one hazard dwarfs the rest.
    before = list(accumulate(hazards, initial=0.0))
    after = list(accumulate(reversed(hazards), initial=0.0))[::-1]
    return [math.exp(-before[i] - after[i + 1]) * _chance(own) for i, own in enumerate(hazards)]


def solve(instance: SideCollision, control: Control) -> SideCollisionResult:
    """Work out the risk of each train, and what isolating each switch would save."""
    switches = {switch.id: switch for switch in instance.switches}
    passages = dict.fromkeys(switches, 0)
    exposure = dict.fromkeys(switches, 0.0)
    avoided = dict.fromkeys(switches, 0.0)
    trains = []
    for train in instance.trains:
        hazards = dict.fromkeys(train.route, 0.0)
        for name in train.route:
            hazards[name] += _hazard(instance.passage_probability(train, switches[name]))
            passages[name] += train.count
        chance = _chance(math.fsum(hazards.values()))
        trains.append(
            TrainRisk(
                id=train.id, probability=chance, count=train.count, expected_collisions=train.count * chance
            )
        )
        if train.count:
            for name, saving in zip(hazards, _savings(list(hazards.values())), strict=True):
                exposure[name] += train.count * hazards[name]
                avoided[name] += train.count * saving

    expected = math.fsum(train.expected_collisions for train in trains)
    ranked = [
        SwitchRisk(
            id=name,
            isolated=switches[name].isolated,
            passages=passages[name],
            collisions_avoided=avoided[name],
            probability_avoided=saving,
            share=avoided[name] / expected if expected else 0.0,
        )
        for name, saving in zip(switches, _savings(list(exposure.values())), strict=True)
    ]
    # Rounded, so that switches which tie keep the order of the input.
    ranked.sort(key=lambda switch: -float(f"{switch.collisions_avoided:.12e}"))
    return SideCollisionResult(
        status="ok",
        probability=_chance(math.fsum(exposure.values())),
        expected_collisions=expected,
        trains=trains,
        switches=ranked,
    )
