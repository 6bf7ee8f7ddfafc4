"""The checker of crossing plans. It shares no code with the solvers beyond the schema."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from fractions import Fraction
from typing import Any

from graphops.crossings.rules.collisions import CheckedTraffic
from graphops.errors import SHOWN_PROBLEMS, InputError, Problem, did_you_mean
from graphops.schema.crossing_invest import CrossingInvest, exact_money
from graphops.schema.result import Verdict, Violation

Entry = Mapping[str, Any]


def verify(instance: CrossingInvest, result: Mapping[str, Any]) -> Verdict:
    checker = _ProtectionChecker(instance)
    violations, differences, found = checker.check(result, instance.budget, "plan")
    frontier = result.get("frontier")
    for index, point in enumerate(frontier if isinstance(frontier, list) else ()):
        name = f"frontier.{index}"
        if not isinstance(point, Mapping) or not _is_number(point.get("budget")):
            raise InputError(Problem("must be a mapping with a budget and a plan", column=name))
        broken, wrong, _ = checker.check(point, point["budget"], f"{name}.plan")
        differences += [f"{name}: {fault}" for fault in (*(rule.message for rule in broken), *wrong)]
    return Verdict(kind=instance.kind, violations=violations, differences=differences, **found)


class _ProtectionChecker:
    def __init__(self, instance: CrossingInvest) -> None:
        self._instance, self._traffic = instance, CheckedTraffic(instance)
        self._prices: dict[str, dict[str, float]] = {crossing.id: {} for crossing in instance.crossings}
        for option in instance.options or ():
            self._prices[option.crossing][option.system] = option.cost
        upgrades: dict[str, dict[str, float]] = {}
        for upgrade in instance.upgrades or ():
            upgrades.setdefault(upgrade.from_, {})[upgrade.to] = upgrade.cost
        for crossing in instance.crossings:
            self._prices[crossing.id] |= {**upgrades.get(crossing.installed, {}), crossing.installed: 0.0}

    def check(
        self, stated: Entry, budget: float, name: str
    ) -> tuple[list[Violation], list[str], dict[str, Any]]:
        """The broken rules, the stated figures that are wrong, and the right figures."""
        entries = _read_plan(stated.get("plan"), name)
        violations = list(self._choice_faults(entries))
        priced = [
            (crossing, price, entry)
            for crossing, system, entry in entries
            if (price := self._prices.get(crossing, {}).get(system)) is not None
        ]
        tally = Counter(price for _, price, _ in priced)
        cost = sum((exact_money(price) * times for price, times in tally.items()), Fraction())
        found: dict[str, Any] = {"cost": float(cost)}
        differences = [
            f'the cost at "{crossing}" is stated as {entry["cost"]}, but is {price:.15g}'
            for crossing, price, entry in priced
            if "cost" in entry and not _same(entry["cost"], price)
        ]
        if not violations:
            figures, wrong = self._figures({crossing: system for crossing, system, _ in entries}, stated)
            found |= figures
            differences += wrong
        if (excess := cost - exact_money(budget)) > 0:
            message = f"the plan costs {float(cost):.15g}, which is {float(excess):.15g} over the budget"
            violations.append(_broken("budget", f"{message} of {budget:.15g}"))
        differences += [
            f"{key} is stated as {stated[key]}, but is {value}"
            for key, value in found.items()
            if key in stated and key != "quantile" and not _same(stated[key], value)
        ]
        return violations, differences, found

    def _choice_faults(self, entries: list[tuple[str, str, Entry]]) -> Iterator[Violation]:
        unknown = 0
        for crossing, system, _ in entries:
            if crossing not in self._prices:
                unknown += 1
                hint = did_you_mean(crossing, self._prices) if unknown <= SHOWN_PROBLEMS else ""
                yield _broken(
                    "unknown-crossing", f'"{crossing}" is not in crossings{hint}', crossing=crossing
                )
            elif system not in self._prices[crossing]:
                offered = ", ".join(f'"{name}"' for name in self._prices[crossing])
                message = f'"{system}" is not an option at "{crossing}", which may have {offered}'
                yield _broken("not-an-option", message, crossing=crossing, system=system)
        named = Counter(crossing for crossing, _, _ in entries)
        for crossing in self._prices:
            if named[crossing] != 1:
                message = f'"{crossing}" is given {named[crossing]} systems; it must have exactly one'
                yield _broken("one-system", message, crossing=crossing)

    def _figures(self, systems: dict[str, str], stated: Entry) -> tuple[dict[str, Any], list[str]]:
        count = self._traffic.recount(systems)
        quantile, differences = count.quantile, []
        said = stated.get("quantile")
        if isinstance(said, Mapping):
            exact, guarantee = said.get("exact", quantile), said.get("chernoff")
            if _is_number(exact) and exact in count.quantiles:
                quantile = int(exact)
            else:
                differences.append(f"quantile.exact is stated as {exact}, but is {quantile}")
            if isinstance(guarantee, int | float) and guarantee < count.quantiles[0]:
                differences.append(f"quantile.chernoff is stated as {guarantee}, below the exact {quantile}")
        objective = quantile if self._instance.objective == "quantile" else count.hazard
        bound = stated.get("bound")
        if isinstance(bound, int | float) and bound > objective * (1 + 1e-9):
            differences.append(f"bound is stated as {bound}, above the objective {objective}")
        figures = {
            "objective": objective if math.isfinite(objective) else None,
            "no_collision_probability": math.exp(-count.hazard),
            "collision_probability": abs(math.expm1(-count.hazard)),
            "expected_collisions": count.expected,
            "quantile": {"exact": quantile},
        }
        return figures, differences


def _broken(rule: str, message: str, **ids: str) -> Violation:
    return Violation(rule=rule, message=message, **ids)


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e308


def _same(stated: Any, value: float | None) -> bool:
    if value is None:
        return stated is None
    # Below 1e-300 floats lose digits.
    return _is_number(stated) and math.isclose(stated, value, rel_tol=1e-9, abs_tol=1e-300)


def _read_plan(plan: Any, name: str) -> list[tuple[str, str, Entry]]:
    if not isinstance(plan, list):
        raise InputError(Problem("must be a list, with a crossing and a system in each entry", column=name))
    entries, problems = [], []
    for index, entry in enumerate(plan):
        if not isinstance(entry, Mapping):
            problems.append(
                Problem("must be a mapping with a crossing and a system", column=f"{name}.{index}")
            )
        elif lacking := [key for key in ("crossing", "system") if type(entry.get(key)) not in (str, int)]:
            problems += [Problem("must be given, as text", column=f"{name}.{index}.{key}") for key in lacking]
        else:
            entries.append((str(entry["crossing"]), str(entry["system"]), entry))
    if problems:
        raise InputError(problems)
    return entries
