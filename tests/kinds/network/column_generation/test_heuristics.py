"""The plans that the heuristics make, with no exact search to help them."""

import numpy as np
import pytest

from graphops.core.control import Control
from graphops.kinds.network.column_generation.annealing import annealed
from graphops.kinds.network.column_generation.planner import Planner
from graphops.kinds.network.column_generation.plans import value_of
from tests.kinds.network.column_generation.crowds import context_of


def perfect_fit(seed, trains=12, capacity=30):
    """Lots that fill the early trains exactly, so that no plan is better than one with none on the last."""
    random = np.random.default_rng(seed)
    cuts = (np.sort(random.choice(np.arange(1, capacity), 3, replace=False)) for _ in range(trains))
    weights = random.permutation([part for at in cuts for part in np.diff([0, *at, capacity])])
    legs = [(100 + n, 110 + n, capacity) for n in range(trains)] + [(900, 960, trains * capacity)]
    return {
        "kind": "schedule",
        "horizon": 1000,
        "weights": {"moving": 1, "origin_wait": 0, "undelivered": 1000},
        "legs": [
            {"id": f"L{t}", "from": "A", "to": "B", "depart": t, "arrive": arrive, "capacity": room}
            for t, arrive, room in legs
        ],
        "cargo": [
            {"id": f"C{n}", "origin": "A", "destination": "B", "ready": n, "weight": int(weight)}
            for n, weight in enumerate(weights)
        ],
    }


@pytest.mark.parametrize("seed", range(5))
def test_annealing_finds_a_packing_with_no_room_to_spare(seed):
    instance = perfect_fit(seed)
    with context_of(instance) as context:
        planner = Planner(context, context.capacity, Control())
        assert planner.value().cost > 10 * len(instance["cargo"]), "the first plan must leave work to do"
        master, demands = planner.relaxation.master, np.arange(len(context.arrays.demands))
        master.add(context.pricer.listing(demands, demands + np.inf, planner.capacity, Control(), 2000).found)
        steps = annealed(master, planner.plan, 4000, np.random.default_rng(seed))
        with pytest.raises(StopIteration) as ended:
            while True:
                next(steps)
        plan = ended.value.value
        assert (context.loads(plan) <= planner.capacity.left).all()
        assert value_of(plan) == (0, pytest.approx(10 * len(instance["cargo"])))
