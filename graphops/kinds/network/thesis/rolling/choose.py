"""The MILP that picks one listed option for each lot of a group."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import pyomo.environ as pyo

from graphops.core.control import Control
from graphops.kinds.network.thesis.rolling.search import ItineraryOption
from graphops.solvers.milp import MilpOutcome, MilpSettings, solve_model


def choose(
    menus: Mapping[int, list[ItineraryOption]],
    weights: Mapping[int, float],
    room: Mapping[int, float],
    covers: Sequence[tuple[int, list[int]]],
    control: Control,
    settings: MilpSettings,
) -> tuple[MilpOutcome, dict[int, ItineraryOption] | None]:
    """`room` holds the contested legs. A cover is a leg, and lots that may not all be on it."""
    options = {(lot, n): option for lot, menu in menus.items() for n, option in enumerate(menu)}
    riders = defaultdict(list)
    for key, option in options.items():
        for k in option.legs:
            if k in room:
                riders[k].append(key)
    model = pyo.ConcreteModel(name="group")
    model.takes = takes = pyo.Var(list(options), domain=pyo.Binary)
    model.cost = pyo.Objective(expr=pyo.quicksum(option.cost * takes[key] for key, option in options.items()))
    model.one_itinerary, model.capacity = pyo.ConstraintList(), pyo.ConstraintList()
    for lot, menu in menus.items():
        model.one_itinerary.add(pyo.quicksum(takes[lot, n] for n in range(len(menu))) == 1)
    for k, keys in riders.items():
        if heavy := [key for key in keys if weights[key[0]]]:
            model.capacity.add(pyo.quicksum(weights[key[0]] * takes[key] for key in heavy) <= room[k])
    for k, lots in covers:
        if keys := [key for key in riders[k] if key[0] in lots]:
            model.capacity.add(pyo.quicksum(takes[key] for key in keys) <= len(lots) - 1)
    outcome = solve_model(model, control, settings)
    if not outcome.solved:
        return outcome, None
    return outcome, {key[0]: option for key, option in options.items() if takes[key].value > 0.5}
