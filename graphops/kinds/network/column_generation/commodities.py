"""Identical lots as one commodity with a count, and what each commodity may do."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import fields
from operator import attrgetter

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.kinds.network.column_generation.arrays import (
    ANY_TRACK,
    COLUMN,
    DEMAND,
    HOP,
    KEPT,
    LIMIT,
    NO_LEG_LIMIT,
    REFUSED,
    UNKNOWN_TRACK,
    WAIVED,
    Columns,
    Records,
)
from graphops.kinds.network.column_generation.timetable import IndexedTimetable
from graphops.kinds.network.replanning import Assessment, LotLimits, OpenLot, Situation
from graphops.schema.network.schedule import TIME_TOLERANCE, Dwell

Rest = tuple[int, ...]
"""The rows that a lot rides from now on."""
_NO_LIMITS = LotLimits(math.inf, math.inf, math.inf, math.inf, None, None)
_LOT_TRAITS = attrgetter(
    *(field.name for field in fields(OpenLot) if field.name != "cargo"),
    *(f"cargo.{name}" for name in ("destination", "weight", "ready", "under_way")),
)


class Commodities:
    """Shortfalls are whole multiples of `shortfall_unit`, so that their sums are exact."""

    def __init__(self, situation: Situation, timetable: IndexedTimetable) -> None:
        self.situation, self._timetable = situation, timetable
        self._dwell_rows: dict[str, list[Dwell]] = defaultdict(list)
        for row in situation.instance.dwell:
            if row.cargo is not None:
                self._dwell_rows[row.cargo].append(row)
        numbers: dict[object, int] = {}
        keys = (
            lot.cargo.id if lot.cargo.id in self._dwell_rows else _LOT_TRAITS(lot) for lot in situation.lots
        )
        self.of_lot: Indices = np.array([numbers.setdefault(key, len(numbers)) for key in keys], np.int32)
        self.lots: Indices = np.argsort(self.of_lot, kind="stable").astype(np.int32)
        """Those of commodity c are lots[ends[c]:ends[c + 1]]."""
        self.count: Indices = np.bincount(self.of_lot)
        self.ends: Indices = np.append(0, np.cumsum(self.count)).astype(np.int32)
        self._examples: list[int] = self.lots[self.ends[:-1]].tolist()
        examples = [situation.lots[number] for number in self._examples]
        self.weight: Floats = np.array([lot.cargo.weight for lot in examples], dtype=float)
        stated = np.array([(0.0, lot.waiver, lot.refusal) for lot in examples]).reshape(-1, 3)
        self.shortfall_unit = _common_unit(stated[np.isfinite(stated) & (stated > 0)])
        self.shortfall: Floats = np.round(stated / self.shortfall_unit)
        """For each commodity and tier."""
        charges = np.unique(self.shortfall[np.isfinite(self.shortfall)])
        self.shortfall_step = float(np.diff(charges).min()) if len(charges) > 1 else 1.0
        """The least difference between two of these."""
        self.priority: Floats = np.array([lot.priority for lot in examples]) / self.shortfall_unit
        self.pinned: Mask = np.array([lot.pinned for lot in examples], bool)
        self.demands, self.hops, self.limits = self._read_demands(examples)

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
        horizon = self.situation.instance.horizon - TIME_TOLERANCE
        lots = ((number, self.situation.lots[number]) for number in self._examples)
        return self._allowed(
            (number, ()) for number, lot in lots if lot.promised or lot.limits.latest >= horizon
        )

    def old_itineraries(self) -> Columns:
        """What is left of the old plan, where it can still be ridden. Only this is free of `change_cost`."""
        rests = ((number, self.situation.lots[number].old_rest) for number in self._examples)
        return self._allowed((number, rest) for number, rest in rests if rest is not None)

    def columns(self, rests: Iterable[tuple[int, Rest]]) -> Columns:
        """For pairs of a lot and an itinerary that it is known to be allowed."""
        return self._pack([(number, rest, self.situation.value(number, rest)) for number, rest in rests])

    def _allowed(self, rests: Iterable[tuple[int, Rest]]) -> Columns:
        assessed = ((number, rest, self.situation.assess(number, rest)) for number, rest in rests)
        return self._pack([(number, rest, found) for number, rest, found in assessed if found])

    def _pack(self, assessed: list[tuple[int, Rest, Assessment]]) -> Columns:
        columns = np.zeros(len(assessed), COLUMN)
        columns["commodity"] = self.of_lot[[number for number, _, _ in assessed]]
        columns["cost"] = [max(found.cost, 0.0) for _, _, found in assessed]
        columns["tier"] = [WAIVED if found.waived else KEPT for _, _, found in assessed]
        columns["shortfall"] = self.shortfall[columns["commodity"], columns["tier"]]
        columns["size"] = [len(rest) for _, rest, _ in assessed]
        columns["start"] = np.cumsum(columns["size"]) - columns["size"]
        rows = [row for _, rest, _ in assessed for row in rest]
        return Columns(columns, self._timetable.leg_of_row[rows].astype(np.int32))

    def _tiers(self, examples: list[OpenLot]) -> Iterator[tuple[int, int, OpenLot, LotLimits]]:
        bounded = np.isfinite(self._timetable.legs["max_dwell"]).any() or bool(self._dwell_rows)
        for commodity, lot in enumerate(examples):
            if not lot.pinned and lot.node != lot.cargo.destination:
                yield commodity, KEPT, lot, lot.limits
                if lot.promised and (bounded or lot.limits != _NO_LIMITS):
                    yield commodity, WAIVED, lot, _NO_LIMITS

    def _read_demands(self, examples: list[OpenLot]) -> tuple[Records, Records, Records]:
        timetable, nodes = self._timetable, self._timetable.nodes
        row_of = {leg.id: row for row, leg in enumerate(timetable.instance.legs)} if self._dwell_rows else {}
        hops: list[tuple[int, int]] = []
        pairs: list[tuple[float, float, int]] = []
        rows, earliest = [], []
        for commodity, tier, lot, limits in self._tiers(examples):
            first_hop, first_pair, dwell = len(hops), len(pairs), [math.nan, math.nan]
            if limits.route_left:
                tracks = [timetable.tracks.get(track, UNKNOWN_TRACK) for track in limits.tracks_left or ()]
                heads = [nodes[node] for node in limits.route_left]
                hops += zip(heads, tracks or [ANY_TRACK] * len(heads), strict=True)
            for row in self._dwell_rows.get(lot.cargo.id, ()):
                low, high = (math.nan if limit is None else limit for limit in (row.min_dwell, row.max_dwell))
                if row.leg is None:
                    dwell = np.fmin(dwell, (low, high)).tolist()
                elif (leg := int(timetable.leg_of_row[row_of[row.leg]])) < len(timetable.legs):
                    pairs.append((low, high, leg))
            rows.append((
                lot.since, lot.wait_rate / lot.priority, lot.transfer / lot.priority, limits.latest,
                limits.max_transit, limits.latest_arrival, lot.due, lot.cargo.weight, lot.priority,
                lot.sunk + lot.change_cost, 0.0, *dwell,
                commodity, tier, nodes[lot.node], nodes[lot.cargo.destination], 0, 0,
                -1 if lot.aboard is None else lot.aboard,
                0 if limits.route_left == () else min(limits.legs_left, NO_LEG_LIMIT),
                first_hop, len(hops), first_pair, len(pairs),
            ))  # fmt: skip
            earliest.append(lot.earliest)
        demands = np.array(rows, dtype=DEMAND)
        demands["shortfall"] = self.shortfall[demands["commodity"], demands["tier"]]
        demands["aboard"] = timetable.leg_of_row[demands["aboard"]]
        demands["first"] = timetable.first_departures(demands["origin"], np.array(earliest))
        return demands, np.array(hops, dtype=HOP), np.array(pairs, dtype=LIMIT)


def _common_unit(values: Floats) -> float:
    """The greatest common divisor of decimals; of others, to ten digits of the least."""
    if not len(values):
        return 1.0
    step = 10.0 ** (math.floor(math.log10(values.min())) - 9)
    whole = (int(float(f"{value / step:.14g}") + 0.5) for value in np.unique(values).tolist())
    return float(f"{math.gcd(*whole) * step:.14g}")
