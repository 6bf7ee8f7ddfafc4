"""One journey at set speeds: R1, R2, the shares of sections and events, and the damage distribution."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from graphops.arrays import Floats, Indices
from graphops.risk.damage import Mixture
from graphops.risk.freight import Freight
from graphops.risk.hazards import RiskEvent, SectionRuns, totals
from graphops.schema.route_risk import RouteRisk
from graphops.schema.route_risk_result import EventRisk, JourneyDamage, SectionRisk
from graphops.schema.values import SECONDS


class Journeys:
    """The journeys that can be made of some runs. A profile names one run for each section, in order."""

    def __init__(
        self, route: RouteRisk, runs: SectionRuns, events: Sequence[RiskEvent], freight: Freight | None
    ) -> None:
        self.route, self.runs, self.events, self.freight = route, runs, events, freight
        self.probability, self.damage = totals(events, len(runs))
        self._lengths = np.array([section.length for section in route.sections])
        self.time = self._lengths[runs.section] * (3600 / SECONDS[route.time_unit]) / (1000 * runs.speed)
        with np.errstate(divide="ignore"):
            self.log_survival = np.log1p(-self.probability)

    def reach(self, profile: Indices) -> Floats:
        """S(s): that the train comes to each section."""
        return np.exp(np.concatenate([[0.0], np.cumsum(self.log_survival[profile])[:-1]]))

    def figures(self, profile: Indices) -> dict[str, float]:
        return {
            "accident_probability": float(0.0 - np.expm1(self.log_survival[profile].sum())),
            "expected_damage": float(self.reach(profile) @ self.damage[profile]),
            "running_time": float(self.time[profile].sum()),
        }

    def describe(self, profile: Indices) -> dict[str, Any]:
        """The fields of a result that tell of this journey."""
        figures = self.figures(profile)
        reached = np.zeros(len(self.runs))
        reached[profile] = self.reach(profile)

        def shares(probability: float, damage: float) -> dict[str, Any]:
            total, total_damage = figures["accident_probability"], figures["expected_damage"]
            return {
                "probability": probability,
                "expected_damage": damage,
                "probability_share": min(1.0, probability / total) if total else 0.0,
                "damage_share": min(1.0, damage / total_damage) if total_damage else 0.0,
            }

        events, parts = [], []
        warnings: dict[object, str] = {}
        for event in self.events:
            chance = reached[event.runs] * event.probability
            probability, damage = float(chance.sum()), float(chance @ event.damage)
            more = {"mean_damage": damage / probability} if probability else {}
            if self.freight and event.name in self.route.causes and probability:
                part, means = self._derailments(self.freight, event, chance, warnings)
                parts.append(part)
                more |= means
            else:
                parts.append((chance, event.damage, event.damage_sd))
            events.append(EventRisk(event=event.name, **shares(probability, damage), **more))
        starts, on_run = np.cumsum(self._lengths) - self._lengths, self._events_on(profile)
        sections = [
            SectionRisk(
                id=section.id,
                speed=self.runs.speed[run],
                given_speed=section.speed,
                start=start,
                length=section.length,
                running_time=self.time[run],
                events=on_run[run],
                **shares(reached[run] * self.probability[run], reached[run] * self.damage[run]),
            )
            for section, run, start in zip(self.route.sections, profile, starts, strict=True)
        ]
        return figures | {
            "sections": sections,
            "events": sorted(events, key=lambda event: (-event.expected_damage, -event.probability)),
            "damage": self._distributions(parts),
            "warnings": list(warnings.values()),
        }

    def _derailments(
        self, freight: Freight, event: RiskEvent, chance: Floats, warnings: dict[object, str]
    ) -> tuple[tuple[Floats, Floats, Floats], dict[str, float]]:
        """A cause's part of the mixture, and the means given that cause."""
        by_run = np.bincount(event.runs, chance, len(self.runs)).astype(float)
        found = freight.consequences(event.name, self.runs, by_run, warnings)
        counts = np.arange(1, len(found.clear) + 1)
        means = {"mean_derailed": float((found.clear + found.fouled) @ counts / chance.sum())}
        if freight.fouling_fit(event.name):
            means["fouling_probability"] = float(found.fouled.sum() / chance.sum())
        damages = np.concatenate([freight.damage(counts, 0.0), freight.damage(counts, 1.0)])
        return (np.concatenate([found.clear, found.fouled]), damages, np.zeros(len(damages))), means

    def _events_on(self, profile: Indices) -> dict[int, dict[str, float]]:
        on_run: dict[int, dict[str, float]] = defaultdict(dict)
        in_profile = np.bincount(profile, minlength=len(self.runs)) > 0
        for event in self.events:
            here = in_profile[event.runs]
            for run, probability in zip(
                event.runs[here].tolist(), event.probability[here].tolist(), strict=True
            ):
                on_run[run][event.name] = probability
        return on_run

    def _distributions(self, parts: Sequence[tuple[Floats, Floats, Floats]]) -> JourneyDamage:
        weight, mean, sd = map(np.concatenate, zip(*parts, strict=True))
        possible = weight > 0
        weight, mean, sd = weight[possible], mean[possible], sd[possible]
        levels = self.route.quantiles
        given = Mixture(weight / weight.sum(), mean, sd).describe(levels) if possible.any() else None
        return JourneyDamage(journey=Mixture(weight, mean, sd).describe(levels), given_accident=given)
