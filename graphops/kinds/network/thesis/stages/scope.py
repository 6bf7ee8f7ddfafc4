"""The instances that the stage-indexed model cannot state, or cannot hold in memory."""

from collections.abc import Iterator

from graphops.schema.network.schedule import Dwell, Network, Node
from graphops.schema.source import Fault

MOST_CHOICES = 2_500_000
"""Of cargo × stages × legs. Past it, building the model alone takes minutes and gigabytes."""

_MODEL, _INSTEAD = "the stage-indexed model", "use --formulation flow, or auto"


def stage_count(instance: Network) -> int:
    """No node is left twice, so there are never more stages than nodes with a departure."""
    nodes = len({leg.from_ for leg in instance.legs})
    return max(1, min(instance.max_legs or nodes, nodes))


def scope_faults(instance: Network) -> Iterator[Fault]:
    """Each reason why the model does not apply."""
    sizes = len(instance.cargo), stage_count(instance), len(instance.legs)
    if (choices := sizes[0] * sizes[1] * sizes[2]) > MOST_CHOICES:
        size = "{:,} cargo × {:,} stages × {:,} legs".format(*sizes) + f" is {choices:,} choices"
        yield Fault((), f"{_MODEL} is too big to build: {size}, over {MOST_CHOICES:,}; {_INSTEAD}")
    if rules := instance.extra_rules():
        yield Fault((), f"{_MODEL} does not take {', '.join(rules)}; {_INSTEAD}")
    if any(len(trip) > 1 for trip in instance.trips()):
        blind = f"{_MODEL} cannot tell staying aboard from changing, so it does not take trips together with"
        givers: list[Network | Node | Dwell] = [instance, *instance.nodes, *instance.dwell]
        if any(giver.min_dwell or giver.max_dwell is not None for giver in givers):
            yield Fault(("legs",), f"{blind} dwell limits; {_INSTEAD}")
        if instance.weights.transfers:
            yield Fault(("weights", "transfers"), f"{blind} a transfers weight; {_INSTEAD}")


def check_scope(instance: Network) -> None:
    """For callers that have not yet moved to `network.methods`."""
