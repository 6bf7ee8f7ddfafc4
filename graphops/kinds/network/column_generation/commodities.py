"""Identical lots as one commodity with a count, and the columns that are known without a search."""

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.column_generation.arrays import COLUMN, KEPT, REFUSED, WAIVED, Columns
from graphops.kinds.network.column_generation.columns import select
from graphops.kinds.network.model import NetworkModel, Plan
from graphops.kinds.network.model.lots import identical_lots, shortfall_unit
from graphops.schema.network.legs import TIME_TOLERANCE


class Commodities:
    """The groups of identical lots. Shortfalls are whole multiples of `shortfall_unit`, so sums are exact."""

    def __init__(self, network: NetworkModel) -> None:
        self._network, state = network, network.lots
        self.of_lot: Indices = identical_lots(network)
        self.lots: Indices = np.argsort(self.of_lot, kind="stable").astype(np.int32)
        """Those of commodity c are lots[ends[c]:ends[c + 1]]."""
        self.count: Indices = np.bincount(self.of_lot)
        self.ends: Indices = np.append(0, np.cumsum(self.count)).astype(np.int32)
        self.examples = examples = self.lots[self.ends[:-1]]
        """One lot of each."""
        self.use: Floats = np.ascontiguousarray(network.orders.use[examples])
        stated = np.column_stack((np.zeros(len(examples)), state.waiver[examples], state.refusal[examples]))
        self.shortfall_unit = shortfall_unit(state)
        self.shortfall: Floats = np.round(stated / self.shortfall_unit)
        """For each commodity and tier."""
        charges = np.unique(self.shortfall[np.isfinite(self.shortfall)])
        self.shortfall_step = float(np.diff(charges).min()) if len(charges) > 1 else 1.0
        """The least difference between two of these."""
        self.priority: Floats = network.orders.priority[examples] / self.shortfall_unit
        self.pinned: Mask = state.pinned[examples]
        self.may_gain_legs: Mask = state.may_gain_legs[examples]

    def __len__(self) -> int:
        return len(self.count)

    def refusals(self) -> Columns:
        """The column that refuses each commodity."""
        columns = np.zeros(len(self), COLUMN)
        columns["commodity"], columns["tier"] = np.arange(len(self)), REFUSED
        columns["shortfall"] = self.shortfall[:, REFUSED]
        return Columns(columns, np.zeros(0, np.int32))

    def standing_still(self) -> Columns:
        """The column with no legs, for each commodity that may have it."""
        state, horizon = self._network.lots, self._network.timetable.horizon
        patient = state.promised | (state.limits.latest >= horizon - TIME_TOLERANCE)
        lots = self.examples[patient[self.examples]]
        return self.columns(lots, Plan.of([()] * len(lots)))

    def old_itineraries(self) -> Columns:
        """What is left of the old plan, where it can still be ridden. Only this is free of `change_cost`."""
        old = self._network.lots.old_rest
        lots = self.examples[~old.refused[self.examples]]
        return self.columns(lots, old.select(lots))

    def columns(self, lots: Indices, rests: Plan) -> Columns:
        """The column of each of `lots` on the rest beside it, leaving out those that break a rule."""
        found, columns = self._network.assess(lots, rests), np.zeros(len(lots), COLUMN)
        columns["commodity"], columns["tier"] = self.of_lot[lots], np.where(found.waived, WAIVED, KEPT)
        columns["cost"] = np.maximum(found.cost, 0)
        columns["shortfall"] = self.shortfall[columns["commodity"], columns["tier"]]
        columns["start"], columns["size"] = rests.offsets[:-1], rests.sizes
        legs = self._network.departures.of_row[rests.legs]
        return select(Columns(columns, legs), self._network.allows(lots, rests, found))
