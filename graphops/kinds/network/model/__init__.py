"""The one model of a network that every method and report reads: timetable, lots and plan, in columns.

Legs and lots go by their rows in the instance's tables, and nodes by their place in `Network.node_ids`.
The checker does not use this package. It reads the rules for itself, so that one mistake cannot be in both.
"""

from graphops.kinds.network.model.capacity import WEIGHT, Room
from graphops.kinds.network.model.network import NetworkModel, Value
from graphops.kinds.network.model.plan import NO_LEG, Itinerary, Plan
from graphops.kinds.network.model.timetable import Timetable

__all__ = ["NO_LEG", "WEIGHT", "Itinerary", "NetworkModel", "Plan", "Room", "Timetable", "Value"]
