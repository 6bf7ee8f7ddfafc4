"""An instance as the methods need it: the timetable after the events, and each lot from where it stands.

A first plan is the case with no events and no past, so every method reads its instance from here.
"""

from graphops.kinds.network.replanning.lots import Assessment, LotLimits, OpenLot
from graphops.kinds.network.replanning.situation import Situation

__all__ = ["Assessment", "LotLimits", "OpenLot", "Situation"]
