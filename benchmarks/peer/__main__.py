"""`python -m benchmarks.peer INSTANCE SOLVER SECONDS RESULT`. The result is rewritten as it improves."""

import json
import math
import sys
import threading
import time
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from multiprocessing import get_context
from pathlib import Path
from typing import Any

from benchmarks.peer.corridor import Arc, Plan, Pruner
from benchmarks.peer.flow import Flow
from benchmarks.peer.solvers import SOLVERS
from graphops import load
from graphops.core.certificate import OPTIMAL_GAP
from graphops.core.control import Control
from graphops.io.files.atomic import write_text
from graphops.kinds.network.model import NetworkModel
from graphops.kinds.network.model import Plan as Itineraries
from graphops.kinds.network.thesis.journey import LegLists
from graphops.schema.network.network import Network

# Both solvers do far better on narrow corridors, widened by steps, than on wide ones from the start.
FIRST_WIDTH, WIDENING = 15, 1.5
PRUNED_GAP = 1e-3
"""Closing the last of the gap is worth less than a wider corridor."""


class Record:
    """The best plan so far. It is saved once a second, so that a run that is killed still counts."""

    def __init__(self, instance: Network, lists: LegLists, plan: Plan, path: Path) -> None:
        self._instance, self._lists, self._path = instance, lists, path
        self.plan = plan
        self.figures: dict[str, Any] = {"first_plan_at": time.monotonic()}
        self._pending: tuple[Flow, Sequence[float]] | None = None
        self._lock = threading.Lock()
        self._changed = True
        self.save()
        threading.Thread(target=self._keep_saving, daemon=True).start()

    def offer(self, flow: Flow, values: Sequence[float]) -> None:
        self._pending = flow, values

    def raise_bound(self, name: str, bound: float) -> None:
        if math.isfinite(bound) and bound > self.figures.get(name, 0.0):
            self.figures, self._changed = self.figures | {name: bound}, True

    def drop_pruned_bound(self) -> None:
        """It does not hold for wider corridors."""
        self.figures, self._changed = self.figures | {"pruned_bound": 0.0}, True

    def save(self) -> None:
        with self._lock:
            pending, self._pending = self._pending, None
            if pending:
                # Each solve starts from the best plan so far, and reports only better ones.
                self.plan, self._changed = pending[0].plan(pending[1]), True
            if self._changed:
                self._changed = False
                write_text(
                    self._path, json.dumps({"kind": "schedule", **self.figures, "cargo": self._cargo()})
                )

    def _cargo(self) -> list[dict[str, Any]]:
        legs, rows = self._instance.legs, self._lists.rows
        return [
            {"id": cargo.id, "status": "refused"}
            if ridden is None
            else {"id": cargo.id, "legs": [legs[rows[k]].id for k in ridden]}
            for cargo, ridden in zip(self._instance.cargo, self.plan, strict=True)
        ]

    def _keep_saving(self) -> None:
        while True:
            time.sleep(1)
            self.save()


def corridors(lists: LegLists, width: float) -> tuple[list[set[Arc]], bool]:
    pruner = Pruner(lists)
    found = [pruner.corridor(row, width) for row in range(len(lists.lots))]
    return [arcs for arcs, _ in found], all(whole for _, whole in found)


def main(folder: str, solver: str, seconds: str, output: str) -> None:
    control = Control(float(seconds), time.monotonic() - time.process_time())
    instance = load(folder)
    assert isinstance(instance, Network)
    lists = LegLists(NetworkModel(instance))
    width: float = FIRST_WIDTH
    pruner = Pruner(lists)
    # The first corridors do not depend on the greedy plan, so they get the other core.
    with ProcessPoolExecutor(1, get_context("fork")) as pool:
        pruning = pool.submit(corridors, lists, width)
        record = Record(instance, lists, pruner.greedy(control), Path(output))
        offered, whole = pruning.result()
    refusal = 10 * lists.network.assess_plan(Itineraries.of(map(lists.as_rows, record.plan)))[0].cost + 1
    while not control.expired():
        flow = Flow(lists, offered, record.plan, refusal)
        # A bound on pruned corridors says nothing of the plans outside them.
        name = "bound" if whole and None not in record.plan else "pruned_bound"
        record.drop_pruned_bound()
        gap = OPTIMAL_GAP if whole else PRUNED_GAP
        SOLVERS[solver](flow, gap, control, partial(record.offer, flow), partial(record.raise_bound, name))
        record.save()
        if whole or control.remaining() < 0.1 * control.time_limit:
            break
        width *= WIDENING
        offered, whole = corridors(lists, width)


if __name__ == "__main__":
    main(*sys.argv[1:])
