"""The instances that the stage-indexed model cannot state, or cannot hold in memory."""

from graphops.errors import InputError
from graphops.schema.schedule import Dwell, Network, Node

MOST_CHOICES = 2_500_000
"""Of cargo × stages × legs. Past it, building the model alone takes minutes and gigabytes."""


def stage_count(instance: Network) -> int:
    """No node is left twice, so there are never more stages than nodes."""
    nodes = len(instance.node_ids())
    return max(1, min(instance.max_legs or nodes, nodes))


def check_scope(instance: Network) -> None:
    faults: list[tuple[tuple[str, ...], str]] = []
    model = "the stage-indexed model of the method milp"
    if instance.max_legs is None:
        faults.append((("max_legs",), f"{model} needs max_legs, its number of stages; set it, or use auto"))
    else:
        sizes = len(instance.cargo), stage_count(instance), len(instance.legs)
        if (choices := sizes[0] * sizes[1] * sizes[2]) > MOST_CHOICES:
            size = "{:,} cargo × {:,} stages × {:,} legs".format(*sizes) + f" is {choices:,} choices"
            faults.append(((), f"{model} is too big to build: {size}, over {MOST_CHOICES:,}; use auto"))
    if any(len(trip) > 1 for trip in instance.trips()):
        blind = f"{model} cannot tell staying aboard from changing, so it does not take trips together with"
        givers: list[Network | Node | Dwell] = [instance, *instance.nodes, *instance.dwell]
        if any(giver.min_dwell or giver.max_dwell is not None for giver in givers):
            faults.append((("legs",), f"{blind} dwell limits; use auto or decompose"))
        if instance.weights.transfers:
            faults.append((("weights", "transfers"), f"{blind} a transfers weight; use auto or decompose"))
    if faults:
        raise InputError(instance.source.locate(*fault) for fault in faults)
