"""One journey at set speeds: its risk, the shares of sections and events, and the distribution of damage.

As in the thesis, R1 is the probability of an accident and R2 the expected damage. The first event ends the
journey, so each section counts by the probability that the train reaches it.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from graphops.core.arrays import Floats, Indices
from graphops.core.control import MORE_TIME, Control
from graphops.kinds.risk.damage import Mixture
from graphops.kinds.risk.freight import DamageTimeout, Freight
from graphops.kinds.risk.hazards import RiskEvent, SectionRuns, totals
from graphops.kinds.risk.intervals import RiskIntervals, risk_intervals
from graphops.schema.risk.instance import RouteRisk
from graphops.schema.risk.result import EventRisk, JourneyDamage, RouteRiskResult, SectionRisk, Share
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
        """Return the probability that the train comes to each section."""
        return np.exp(np.concatenate([[0.0], np.cumsum(self.log_survival[profile])[:-1]]))

    def figures(self, profile: Indices) -> tuple[float, float, float]:
        """Return the probability of an accident, the expected damage and the running time."""
        probability = float(0.0 - np.expm1(self.log_survival[profile].sum()))
        return probability, float(self.reach(profile) @ self.damage[profile]), float(self.time[profile].sum())

    def describe(self, profile: Indices, control: Control) -> RouteRiskResult:
        """Build the result for this journey, as if its speeds had been given.

        The intervals, which cost the most, are left out if `control` expires.
        """
        total, total_damage, running_time = self.figures(profile)
        reached = np.zeros(len(self.runs))
        reached[profile] = self.reach(profile)

        def share(probability: float, damage: float) -> Share:
            return Share(
                probability=probability,
                expected_damage=damage,
                probability_share=min(1.0, probability / total) if total else 0.0,
                damage_share=min(1.0, damage / total_damage) if total_damage else 0.0,
            )

        events = []
        parts: list[tuple[Floats, Floats, Floats]] = []
        warnings: dict[object, str] = {}
        for event in self.events:
            chance = reached[event.runs] * event.probability
            probability, damage = float(chance.sum()), float(chance @ event.damage)
            mean_derailed = fouling = None
            if (freight := self.freight) and event.name in self.route.causes and probability:
                found = freight.consequences(event.name, self.runs, event.on_runs(reached), warnings)
                counts = np.arange(1, len(found.clear) + 1)
                mean_derailed = float((found.clear + found.fouled) @ counts / probability)
                fouling = float(found.fouled.sum() / probability) if freight.fouling_fit(event.name) else None
                for weight, fouled in ((found.clear, 0.0), (found.fouled, 1.0)):
                    parts.append((weight, freight.damage(counts, fouled), np.zeros(len(counts))))
            else:
                parts.append((chance, event.damage, event.damage_sd))
            events.append(
                EventRisk(
                    event=event.name,
                    mean_damage=damage / probability if probability else None,
                    mean_derailed=mean_derailed,
                    fouling_probability=fouling,
                    **dict(share(probability, damage)),
                )
            )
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
                **dict(share(reached[run] * self.probability[run], reached[run] * self.damage[run])),
            )
            for section, run, start in zip(self.route.sections, profile, starts, strict=True)
        ]
        intervals = RiskIntervals()
        try:
            if self.freight:
                intervals = risk_intervals(self.freight, self.runs, self.events, reached, control)
        except DamageTimeout:
            warnings["intervals"] = f"time ran out before the intervals were worked out; {MORE_TIME}"
        return RouteRiskResult(
            status="ok",
            accident_probability=total,
            expected_damage=total_damage,
            running_time=running_time,
            expected_damage_interval=intervals.expected_damage,
            accident_probability_interval=intervals.accident_probability,
            intervals=intervals.scope,
            sections=sections,
            events=sorted(events, key=lambda event: (-event.expected_damage, -event.probability)),
            damage=self._distributions(parts),
            warnings=list(warnings.values()),
        )

    def _events_on(self, profile: Indices) -> dict[int, dict[str, float]]:
        on_run: dict[int, dict[str, float]] = defaultdict(dict)
        in_profile = np.bincount(profile, minlength=len(self.runs)) > 0
        for event in self.events:
            here = in_profile[event.runs]
            runs, probabilities = event.runs[here].tolist(), event.probability[here].tolist()
            for run, probability in zip(runs, probabilities, strict=True):
                on_run[run][event.name] = probability
        return on_run

    def _distributions(self, parts: Sequence[tuple[Floats, Floats, Floats]]) -> JourneyDamage:
        weight, mean, sd = map(np.concatenate, zip(*parts, strict=True))
        possible = weight > 0
        weight, mean, sd = weight[possible], mean[possible], sd[possible]
        levels = self.route.quantiles
        given = Mixture(weight / weight.sum(), mean, sd).describe(levels) if possible.any() else None
        return JourneyDamage(journey=Mixture(weight, mean, sd).describe(levels), given_accident=given)
