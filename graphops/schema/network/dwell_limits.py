"""Which dwell limit binds a lot after a leg."""

import math
from typing import Literal

from graphops.schema.network.schedule import Network


class DwellLimit:
    """One of the two limits, from the most particular table row that gives it."""

    def __init__(self, instance: Network, name: Literal["min_dwell", "max_dwell"]) -> None:
        rows = (row for row in instance.dwell if getattr(row, name) is not None)
        self._rows = {(row.cargo, row.leg): float(getattr(row, name)) for row in rows}
        nodes = (node for node in instance.nodes if getattr(node, name) is not None)
        self._at_node = {node.id: float(getattr(node, name)) for node in nodes}
        self._usual: float = math.inf if getattr(instance, name) is None else getattr(instance, name)

    def at(self, lot: str, node: str, after_leg: str | None = None) -> float:
        """Infinite where there is no `max_dwell`. A lot that was carried over stands after no leg."""
        if self._rows:
            for key in ((lot, after_leg), (None, after_leg), (lot, None)):
                if key in self._rows:
                    return self._rows[key]
        return self._at_node.get(node, self._usual)
