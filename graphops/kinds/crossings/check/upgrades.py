"""Checking what a result says of each upgrade, and of the plan in money."""

import math
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

from graphops.kinds.crossings.check.collisions import CheckedTraffic
from graphops.schema.claims import Claims, StatedId, read_plan
from graphops.schema.crossings.instance import CrossingInvest
from graphops.schema.result import Record

Prices = Mapping[str, Mapping[str, float]]
"""By crossing and system."""
_CLOSE = 1e-6
_NOISE = 1e-12
"""A saving is a difference, so it is known only to this share of all the collisions."""


class _StatedUpgrade(Record):
    crossing: StatedId


class _StatedUpgrades(Record):
    upgrades: list[_StatedUpgrade] | None = None


def check_upgrades(
    instance: CrossingInvest,
    traffic: CheckedTraffic,
    prices: Prices,
    systems: Mapping[str, str],
    result: Mapping[str, Any],
    before: float,
    claims: Claims,
) -> None:
    """Check that the listed upgrades are the plan's changes, rightly valued and best value first.

    `systems` is the plan, by crossing, and `before` is the collisions expected with nothing done.
    """
    if (listed := read_plan(_StatedUpgrades, result).upgrades) is None:
        return
    changed = {c.id: c.installed for c in instance.crossings if systems[c.id] != c.installed}
    if sorted(row.crossing for row in listed) != sorted(changed):
        claims.refute(f"upgrades does not list the {len(changed)} crossings that the plan changes, once each")
    avoided, value, ranks = traffic.avoided(systems), instance.collision_value, []
    for name, stated in zip((row.crossing for row in listed), result["upgrades"], strict=True):
        if name not in changed:
            continue
        price, within = prices[name][systems[name]], f'the upgrade of "{name}": '
        for key, text in (("installed", changed[name]), ("system", systems[name])):
            claims.compare(within + key, None if stated.get(key) is None else str(stated[key]), text)
        claims.compare(f"{within}cost", stated.get("cost"), price)
        for key, scale in (
            ("collisions_avoided", 1.0),
            ("avoided_per_cost", 1 / price if price else None),
            ("benefit_cost_ratio", value / price if price and value else None),
        ):
            near = replace(claims, relative=_CLOSE, absolute=_NOISE * before * (scale or 0) + 1e-300)
            near.compare(within + key, stated.get(key), scale and scale * avoided[name])
        slack = _NOISE * before + _CLOSE * abs(avoided[name]) + 1e-300
        ranks.append([(avoided[name] + by) / price if price else math.inf for by in (slack, -slack)])
    if any(most < least for (most, _), (_, least) in pairwise(ranks)):
        claims.refute("upgrades are not in order of the collisions avoided for each unit of money")


def check_benefit(
    instance: CrossingInvest,
    traffic: CheckedTraffic,
    prices: Prices,
    found: Mapping[str, Any],
    result: Mapping[str, Any],
    before: float,
    claims: Claims,
) -> None:
    """Check the plan's benefit, its ratio to the cost, and the break-even budget.

    `found` has the plan's true figures, and `before` is the collisions expected with nothing done.
    """
    if not isinstance(stated := result.get("benefit_cost"), Mapping):
        return
    if not (value := instance.collision_value):
        claims.refute("benefit_cost is stated, but the instance has no collision_cost")
        return
    benefit, cost = value * (before - found["expected_collisions"]), found["cost"]
    for key, scale in (("benefit", 1.0), ("ratio", 1 / cost if cost else None)):
        near = replace(claims, relative=_CLOSE, absolute=1e-9 * value * before * (scale or 0))
        near.compare(f"benefit_cost.{key}", stated.get(key), scale and scale * benefit)
    offers = {crossing: list(own) for crossing, own in prices.items()}
    gains: dict[str, list[tuple[float, float]]] = {crossing: [] for crossing in prices}
    for turn in range(max(map(len, offers.values()))):
        systems = {crossing: own[turn % len(own)] for crossing, own in offers.items()}
        avoided = traffic.avoided(systems)
        for crossing, system in systems.items():
            gains[crossing].append((value * avoided[crossing], prices[crossing][system]))
    # An upgrade that only just pays may fall on either side.
    least, most = (
        math.fsum(
            max(own, key=lambda pair: (pair[0] * lean - pair[1], -pair[1]))[1] for own in gains.values()
        )
        for lean in (1 - _CLOSE, 1 + _CLOSE)
    )
    budget = stated.get("break_even_budget")
    nearest = min(max(budget, least), most) if isinstance(budget, int | float) else least
    claims.compare("benefit_cost.break_even_budget", budget, nearest)
