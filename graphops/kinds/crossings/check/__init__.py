"""The checker of crossing plans. It shares no code with the solvers beyond the schema."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from typing import Any

from graphops.errors import SHOWN_PROBLEMS, did_you_mean
from graphops.kinds.crossings.check.collisions import CheckedTraffic
from graphops.kinds.crossings.check.history import checked_rates
from graphops.kinds.crossings.check.upgrades import check_benefit, check_upgrades
from graphops.schema.claims import Claims, StatedId, StatedNumber, is_number, read_plan
from graphops.schema.crossings.instance import CrossingInvest, exact_money
from graphops.schema.result import Record, Verdict, Violation

Stated = Mapping[str, Any]


class _StatedSystem(Record):
    crossing: StatedId
    system: StatedId
    cost: Any = None


class _StatedBudgetPoint(Record):
    budget: StatedNumber
    plan: list[_StatedSystem]


class _StatedProtection(Record):
    plan: list[_StatedSystem]
    frontier: list[_StatedBudgetPoint] | None = None


def verify(instance: CrossingInvest, result: Stated) -> Verdict:
    """Hold the plan against the rules, and every stated figure against the plan."""
    stated, claims = read_plan(_StatedProtection, result), Claims(1e-9, 1e-300)
    if instance.history:
        instance = instance.with_rates(checked_rates(instance, result, claims))
    elif result.get("history") is not None:
        claims.refute("history is stated, but the instance has none")
    checker = _ProtectionChecker(instance)
    violations, found = checker.check(stated.plan, result, instance.budget, "", claims)
    claims.compare("budget", result.get("budget"), instance.budget)
    claims.compare("confidence", result.get("confidence"), instance.confidence)
    if any(result.get(key) is not None for key in ("do_nothing", "upgrades", "benefit_cost")):
        checker.check_comparison(stated.plan, result, found, claims)
    for index, point in enumerate(stated.frontier or ()):
        within = f"frontier.{index}: "
        broken, _ = checker.check(point.plan, result["frontier"][index], point.budget, within, claims)
        for violation in broken:
            claims.refute(within + violation.message)
    return claims.verdict(instance.kind, violations, **found)


class _ProtectionChecker:
    """Checks any number of plans against one instance, whose prices and traffic it reads once."""

    def __init__(self, instance: CrossingInvest) -> None:
        self._instance, self.traffic = instance, CheckedTraffic(instance)
        self.prices: dict[str, dict[str, float]] = {crossing.id: {} for crossing in instance.crossings}
        for option in instance.options or ():
            self.prices[option.crossing][option.system] = option.cost
        upgrades: dict[str, dict[str, float]] = {}
        for upgrade in instance.upgrades or ():
            upgrades.setdefault(upgrade.from_, {})[upgrade.to] = upgrade.cost
        for crossing in instance.crossings:
            self.prices[crossing.id] |= {**upgrades.get(crossing.installed, {}), crossing.installed: 0.0}

    def check(
        self, entries: Sequence[_StatedSystem], stated: Stated, budget: float, within: str, claims: Claims
    ) -> tuple[list[Violation], dict[str, Any]]:
        """Return the rules that a plan breaks, and its true figures.

        Where `stated` has other figures, they go to `claims` under names that start with `within`.
        """
        violations = list(self._choice_faults(entries))
        tally: Counter[float] = Counter()
        for entry in entries:
            if (price := self.prices.get(entry.crossing, {}).get(entry.system)) is not None:
                tally[price] += 1
                if entry.cost != price:
                    claims.compare(f'{within}the cost at "{entry.crossing}"', entry.cost, price)
        cost = sum((exact_money(price) * times for price, times in tally.items()), Fraction())
        found: dict[str, Any] = {"cost": float(cost)}
        claims.compare(f"{within}cost", stated.get("cost"), float(cost))
        if not violations:
            systems = {entry.crossing: entry.system for entry in entries}
            found |= self._figures(systems, stated, within, claims)
        claims.proof(stated, found.get("objective"), within=within)
        if (excess := cost - exact_money(budget)) > 0:
            message = f"the plan costs {float(cost):.15g}, which is {float(excess):.15g} over the budget"
            violations.append(_broken("budget", f"{message} of {budget:.15g}"))
        return violations, found

    def check_comparison(
        self, entries: Sequence[_StatedSystem], result: Stated, found: Stated, claims: Claims
    ) -> None:
        """Check what is stated of doing nothing, and of the plan's gain. `found` has its true figures."""
        installed = {crossing.id: crossing.installed for crossing in self._instance.crossings}
        nothing = result["do_nothing"] if isinstance(result.get("do_nothing"), Mapping) else {}
        before = self._figures(installed, nothing, "do_nothing.", claims)["expected_collisions"]
        claims.compare("do_nothing.cost", nothing.get("cost"), 0.0)
        if "expected_collisions" in found:
            systems = {entry.crossing: entry.system for entry in entries}
            check_upgrades(self._instance, self.traffic, self.prices, systems, result, before, claims)
            check_benefit(self._instance, self.traffic, self.prices, found, result, before, claims)

    def _choice_faults(self, entries: Sequence[_StatedSystem]) -> Iterator[Violation]:
        unknown = 0
        for crossing, system in ((entry.crossing, entry.system) for entry in entries):
            if crossing not in self.prices:
                unknown += 1
                hint = did_you_mean(crossing, self.prices) if unknown <= SHOWN_PROBLEMS else ""
                message = f'"{crossing}" is not in crossings{hint}'
                yield _broken("unknown-crossing", message, crossing=crossing)
            elif system not in self.prices[crossing]:
                offered = ", ".join(f'"{name}"' for name in self.prices[crossing])
                message = f'"{system}" is not an option at "{crossing}", which may have {offered}'
                yield _broken("not-an-option", message, crossing=crossing, system=system)
        named = Counter(entry.crossing for entry in entries)
        for crossing in self.prices:
            if named[crossing] != 1:
                message = f'"{crossing}" is given {named[crossing]} systems; it must have exactly one'
                yield _broken("one-system", message, crossing=crossing)

    def _figures(
        self, systems: dict[str, str], stated: Stated, within: str, claims: Claims
    ) -> dict[str, Any]:
        count = self.traffic.recount(systems)
        said = stated["quantile"] if isinstance(stated.get("quantile"), Mapping) else {}
        exact, guarantee = said.get("exact"), said.get("chernoff")
        quantile = int(exact) if is_number(exact) and exact in count.quantiles else count.quantile
        claims.compare(f"{within}quantile.exact", exact, quantile)
        if count.guarantees and not (is_number(guarantee) and guarantee in count.guarantees):
            claims.compare(f"{within}quantile.chernoff", guarantee, count.guarantees[-1])
        elif guarantee is not None and not (is_number(guarantee) and guarantee >= count.quantiles[0]):
            claims.refute(f"{within}quantile.chernoff is stated as {guarantee}, below the exact {quantile}")
        elif guarantee is not None and not count.guarantees:
            claims.cannot_check("that quantile.chernoff is the least guarantee: a train's ΣP is above 1")
        objective = quantile if self._instance.objective == "quantile" else count.hazard
        figures = {
            "objective": objective if math.isfinite(objective) else None,
            "no_collision_probability": math.exp(-count.hazard),
            "collision_probability": abs(math.expm1(-count.hazard)),
            "expected_collisions": count.expected,
        }
        claims.compare_all(within, stated, figures)
        # Here null is a claim: that the objective is infinite.
        if stated.get("objective", 0) is None and math.isfinite(objective):
            claims.refute(f"{within}objective is stated as null, but the plan gives {objective:.12g}")
        return figures | {"quantile": {"exact": quantile}}


def _broken(rule: str, message: str, **ids: str) -> Violation:
    return Violation(rule=rule, message=message, **ids)
