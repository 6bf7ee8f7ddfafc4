"""Either input form as arrays: the options of each crossing, and what each does to each train."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from graphops.core.arrays import Floats, Indices, Mask
from graphops.schema.crossings.instance import CrossingInvest, exact_money

CERTAIN = 800.0
"""Stands for the infinite hazard of probability 1. exp(−800) is 0 in floats, and sums stay finite."""

Selection = Indices
"""The chosen option of each crossing."""


@dataclass(frozen=True)
class OptionTable:
    """The options of all crossings in one array. Each crossing's begin with its installed system."""

    first: Indices
    """The first option of each crossing, which is also the plan that does nothing."""
    crossing: Indices
    cost: Indices
    """In whole `Inventory.cost_unit`s, so that no search sees the unit of money or a rounding error."""

    def spent(self, plan: Selection) -> int:
        """Return what a plan costs, in cost units."""
        return int(self.cost[plan].sum())

    def taken(self, plan: Selection) -> Mask:
        """Mark the options that a plan takes."""
        mask = np.zeros(len(self.cost), dtype=bool)
        mask[plan] = True
        return mask

    def least(self, key: Floats | Indices | Mask, among: Mask) -> Mask:
        """Narrow a mask of options to those with the least key at each crossing."""
        masked = np.where(among, key, key.max())
        return np.asarray(among & (masked == np.minimum.reduceat(masked, self.first)[self.crossing]))

    def best(self, among: Mask, *keys: Floats | Indices | Mask) -> Selection:
        """Pick at each crossing the option that is least by each key in turn, and then first listed."""
        for key in keys:
            among = self.least(key, among)
        return np.minimum.reduceat(np.where(among, np.arange(len(among)), len(among)), self.first)

    def choices(self, among: Mask) -> Indices:
        """Count the options that the mask leaves at each crossing."""
        return np.bincount(self.crossing[among], minlength=len(self.first))


@dataclass(frozen=True)
class Inventory:
    """The options, and their effect on the trains.

    An exposure is one train at one crossing with one option. `train`, `option`, `hazard` and `probability`
    have an entry for each, sorted by train and then option.

    A hazard is −ln(1 − P). Hazards add along a route, and keep their digits where 1 − P would not.
    """

    table: OptionTable
    system: list[str]
    price: list[float]
    """Each option's cost in the user's unit."""
    cost_unit: Fraction
    """The greatest common divisor of the costs."""
    runs: Floats
    """How often each train runs."""
    train: Indices
    option: Indices
    hazard: Floats
    probability: Floats
    """Each exposure's ΣP, over the train's passages of that crossing."""
    fatal: Mask
    """Whether, with each option, some run is certain to collide."""

    def cost_units(self, money: float) -> int:
        """Convert a budget to whole cost units, up to what could ever be spent."""
        dearest = int(np.maximum.reduceat(self.table.cost, self.table.first).sum())
        return min(dearest, math.floor(exact_money(money) / self.cost_unit))

    def by_train(self, exposures: Floats, plan: Selection) -> Floats:
        """Sum a figure of the exposures over one run of each train, under a plan."""
        used = self.table.taken(plan)[self.option]
        return np.bincount(self.train[used], exposures[used], len(self.runs)).astype(float)

    def by_option(self, exposures: Floats, weight: Floats | None = None) -> Floats:
        """Sum a figure of the exposures over all runs, for each option; `weight` is by train."""
        runs = self.runs if weight is None else self.runs * weight
        return np.bincount(self.option, exposures * runs[self.train], len(self.system)).astype(float)

    @cached_property
    def risk(self) -> Floats:
        """Each option's part of −ln P(no collision)."""
        return self.by_option(self.hazard)

    @cached_property
    def visits(self) -> Indices:
        """Where each train's exposures at each crossing begin: at the installed system."""
        return np.flatnonzero(self.table.taken(self.table.first)[self.option])


@dataclass(frozen=True)
class _Passages:
    """Passages point to cells; a cell holds the probabilities of one crossing's options in one period."""

    runs: list[int]
    train: list[int]
    cell: list[int]
    cell_crossing: list[int]
    probabilities: list[float]


Offers = list[dict[str, float]]
"""For each crossing, the price of each system."""


def _short_form(instance: CrossingInvest) -> tuple[Offers, _Passages]:
    prices: dict[str, dict[str, float]] = {}
    kept: dict[str, list[float]] = {}
    for upgrade in instance.upgrades or ():
        prices.setdefault(upgrade.from_, {upgrade.from_: 0.0})[upgrade.to] = upgrade.cost
        kept.setdefault(upgrade.from_, [1.0]).append(1 - upgrade.effectiveness)
    offers, runs, probabilities = [], [], []
    for crossing in instance.crossings:
        count, probability = instance.traffic(crossing)
        offers.append(prices.get(crossing.installed, {crossing.installed: 0.0}))
        runs.append(count)
        probabilities += [probability * share for share in kept.get(crossing.installed, [1.0])]
    # Each crossing has one train of its own, and one cell.
    each = list(range(len(runs)))
    return offers, _Passages(runs, train=each, cell=each, cell_crossing=each, probabilities=probabilities)


def _full_form(instance: CrossingInvest) -> tuple[Offers, _Passages]:
    number = {crossing.id: index for index, crossing in enumerate(instance.crossings)}
    offers = [{crossing.installed: 0.0} for crossing in instance.crossings]
    for option in instance.options or ():
        offers[number[option.crossing]].setdefault(option.system, option.cost)
    given = {(row.crossing, row.system, row.period): row.probability for row in instance.probabilities or ()}
    counts = {train.id: train.count for train in instance.trains or ()}
    passages = [passage for passage in instance.passages or () if counts.get(passage.train, 1)]
    trains: dict[str, int] = {}
    cells: dict[tuple[str, str | None], int] = {}
    train = [trains.setdefault(passage.train, len(trains)) for passage in passages]
    cell = [cells.setdefault((passage.crossing, passage.period), len(cells)) for passage in passages]
    probabilities = [
        given[crossing, system, period if (crossing, system, period) in given else None]
        for crossing, period in cells
        for system in offers[number[crossing]]
    ]
    runs = [counts.get(name, 1) for name in trains]
    return offers, _Passages(runs, train, cell, [number[crossing] for crossing, _ in cells], probabilities)


def _in_cost_units(prices: list[float], crossings: int) -> tuple[Indices, Fraction]:
    exact = {price: exact_money(price) for price in dict.fromkeys(prices)}
    denominator = math.lcm(*(amount.denominator for amount in exact.values()))
    numerator = math.gcd(*(int(amount * denominator) for amount in exact.values()))
    cost_unit = Fraction(numerator or 1, denominator)
    whole = {price: int(amount / cost_unit) for price, amount in exact.items()}
    # Python's own integers, where a sum could overflow 64 bits.
    kind = np.int64 if max(whole.values()) * crossings < 2**62 else object
    return np.array([whole[price] for price in prices], dtype=kind), cost_unit


def read_inventory(instance: CrossingInvest) -> Inventory:
    """Turn an instance, whose rates must be known, into arrays."""
    offers, traffic = _short_form(instance) if instance.short_form else _full_form(instance)
    sizes = np.array([len(offer) for offer in offers])
    prices = [price for offer in offers for price in offer.values()]
    cost, cost_unit = _in_cost_units(prices, len(offers))
    table = OptionTable(np.cumsum(sizes) - sizes, np.repeat(np.arange(len(offers)), sizes), cost)

    # One entry for each passage and each option of its crossing.
    cell, cell_crossing = np.array(traffic.cell, dtype=int), np.array(traffic.cell_crossing, dtype=int)
    cell_sizes = sizes[cell_crossing]
    widths = cell_sizes[cell]
    passage = np.repeat(np.arange(len(cell)), widths)
    offset = np.arange(len(passage)) - (np.cumsum(widths) - widths)[passage]
    cell_start = np.cumsum(cell_sizes) - cell_sizes
    probability = np.array(traffic.probabilities, dtype=float)[cell_start[cell[passage]] + offset]
    option = table.first[cell_crossing[cell[passage]]] + offset
    with np.errstate(divide="ignore"):
        hazard = np.minimum(-np.log1p(-probability), CERTAIN)

    train = np.array(traffic.train, dtype=np.int64)[passage]
    pairs, exposure = np.unique(train * len(prices) + option, return_inverse=True)
    return Inventory(
        table=table,
        system=[system for offer in offers for system in offer],
        price=prices,
        cost_unit=cost_unit,
        runs=np.array(traffic.runs, dtype=float),
        train=pairs // len(prices),
        option=pairs % len(prices),
        hazard=np.bincount(exposure, hazard).astype(float),
        probability=np.bincount(exposure, probability).astype(float),
        fatal=np.bincount(option[probability == 1], minlength=len(prices)) > 0,
    )
