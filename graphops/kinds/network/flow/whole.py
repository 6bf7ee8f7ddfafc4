"""The flow model with every arc and one objective, for `--write-model` and `bench`."""

import math

from pyomo.core import ConcreteModel, Param

from graphops.kinds.network.flow.commodity import MOST_ARCS, Commodity, commodities_of
from graphops.kinds.network.flow.completion import GreedyCompletion
from graphops.kinds.network.flow.graph import RIDES, Arc, TimeExpandedNetwork
from graphops.kinds.network.flow.model import FlowModel
from graphops.kinds.network.replanning import Situation
from graphops.kinds.network.shortfall import ShortfallSteps
from graphops.kinds.network.windows.candidates import candidates
from graphops.schema.network.schedule import Network
from graphops.schema.network.window import NetworkWindow


def build_model(instance: Network) -> ConcreteModel:
    """Its objective is the plan's, plus a penalty on the shortfall that outweighs any difference in cost."""
    network = TimeExpandedNetwork(Situation(instance))
    situation, commodities, arcs = network.situation, [], 0
    for number in range(len(situation.lots)):
        for commodity in commodities_of(network, number):
            commodity.widen(network, math.inf)
            commodities.append(commodity)
            if (arcs := arcs + len(commodity.arcs)) > MOST_ARCS:
                raise instance.error((), f"the whole flow model is too big to build: over {MOST_ARCS:,} arcs")
    listed = GreedyCompletion(network, commodities).listed
    windows = candidates(instance) if isinstance(instance, NetworkWindow) else []
    built = FlowModel(network, commodities, listed, windows)
    dearest = [
        max((situation.value(i, rest).cost for rest in own), default=0.0) for i, own in enumerate(listed)
    ]
    for commodity in commodities:
        dearest[commodity.lot] = max(dearest[commodity.lot], _dearest_path(network, commodity))
    penalty = (1 + sum(dearest)) / ShortfallSteps(situation.lots).step
    built.model.penalty = Param(initialize=penalty)
    built.minimise(built.costs + [(penalty * value, variable) for value, variable in built.shortfall])
    return built.model


def _dearest_path(network: TimeExpandedNetwork, commodity: Commodity) -> float:
    """An upper bound: a path enters each station once, and waits there at most for every departure."""
    waits, dearest = 0.0, dict[tuple[Arc, int], float]()
    for (kind, k), cost in commodity.arcs.items():
        if kind == Arc.WAIT:
            waits += cost
        else:
            place = (
                (Arc.END, 0) if kind == Arc.END else (Arc.BOARD if kind in RIDES else kind, network.end[k])
            )
            dearest[place] = max(dearest.get(place, 0.0), cost)
    return waits + sum(dearest.values())
