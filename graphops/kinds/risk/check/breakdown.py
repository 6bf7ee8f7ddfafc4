"""Checking what a result says of each section, of each event, and of the tail of the damage."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any

import numpy as np
from scipy import special

from graphops.kinds.risk.check.events import CheckedEvent, SectionEvents
from graphops.schema.claims import Claims, is_number
from graphops.schema.risk.instance import RouteRisk
from graphops.schema.values import SECONDS

_CLOSE = 1e-6

Endings = Sequence[tuple[float, CheckedEvent]]
"""Ways for the journey to end, each with its probability."""


def _entries(stated: object) -> Iterator[Mapping[str, Any]]:
    """The mappings in what should be a list of them."""
    return (entry for entry in stated if isinstance(entry, Mapping)) if isinstance(stated, list) else iter(())


def check_breakdown(
    route: RouteRisk,
    events: SectionEvents,
    speeds: Sequence[float],
    result: Mapping[str, Any],
    claims: Claims,
) -> None:
    """Check the figures of each section and event, and the tails. `events` must cover the `speeds`."""
    claims = replace(claims, relative=_CLOSE)
    stated = {str(row.get("id")): row for row in _entries(result.get("sections"))}
    by_section, reach = [], 1.0
    for index, speed in enumerate(speeds):
        by_section.append([(reach * event.probability, event) for event in events.at(index, speed)])
        reach *= max(0.0, 1 - math.fsum(event.probability for _, event in by_section[-1]))
    every = [ending for endings in by_section for ending in endings]
    whole, start = _sums(every), 0.0
    for section, speed, endings in zip(route.sections, speeds, by_section, strict=True):
        row, name = stated[section.id], f'section "{section.id}": '
        time = section.length * 3.6 / speed / SECONDS[route.time_unit]
        figures = {"given_speed": section.speed, "length": section.length, "running_time": time}
        claims.compare_all(name, row, figures)
        replace(claims, absolute=1e-12 * section.length).compare(f"{name}start", row.get("start"), start)
        start += section.length
        _check_share(name, row, endings, whole, claims)
        chances = {event.name: event.probability for _, event in endings}
        for event, chance in row["events"].items() if isinstance(row.get("events"), Mapping) else ():
            claims.compare(f"{name}events.{event}", chance, chances.get(event, 0.0))
    _check_events(result, every, claims)
    damage = result.get("damage")
    for key, total in (("journey", 1.0), ("given_accident", whole[0])):
        if isinstance(damage, Mapping) and isinstance(damage.get(key), Mapping):
            _check_tails(f"damage.{key}", damage[key], _Damages(events, every, total or 1.0), claims)


def _sums(endings: Endings) -> tuple[float, float]:
    return math.fsum(p for p, _ in endings), math.fsum(p * event.damage for p, event in endings)


def _check_share(
    name: str, row: Mapping[str, Any], endings: Endings, whole: tuple[float, float], claims: Claims
) -> None:
    keys = ("probability", "probability_share"), ("expected_damage", "damage_share")
    for (key, share), own, total in zip(keys, _sums(endings), whole, strict=True):
        # After a section that all but ends the journey, the chance of going on is known only so well.
        replace(claims, absolute=1e-14 * total).compare(name + key, row.get(key), own)
        replace(claims, absolute=1e-14).compare(name + share, row.get(share), own / total if total else 0.0)


def _check_events(result: Mapping[str, Any], every: Endings, claims: Claims) -> None:
    by_event, whole = defaultdict(list), _sums(every)
    for ending in every:
        by_event[ending[1].name].append(ending)
    for row in _entries(result.get("events")):
        endings, name = by_event[str(row.get("event"))], f'event "{row.get("event")}": '
        _check_share(name, row, endings, whole, claims)
        probability, damage = _sums(endings)
        if not probability:
            continue
        claims.compare(f"{name}mean_damage", row.get("mean_damage"), damage / probability)
        derailed = fouling = None
        if parts := [p * event.outcomes for p, event in endings if event.outcomes is not None]:
            outcomes = np.sum(parts, axis=0) / probability
            derailed = float(outcomes.sum(axis=0) @ np.arange(1, outcomes.shape[1] + 1))
            fouling = float(outcomes[1].sum())
        claims.compare(f"{name}mean_derailed", row.get("mean_derailed"), derailed)
        claims.compare(f"{name}fouling_probability", row.get("fouling_probability"), fouling)


class _Damages:
    """A mixture of lognormals, of which a constant is one with no spread."""

    def __init__(self, events: SectionEvents, endings: Endings, total: float) -> None:
        parts = [(p, event.damage, event.damage_sd) for p, event in endings if event.outcomes is None]
        derailments = [p * event.outcomes for p, event in endings if event.outcomes is not None]
        if events.train and derailments:
            pairs = zip(np.sum(derailments, axis=0).flat, events.train.damages.flat, strict=True)
            parts += [(float(p), float(damage), 0.0) for p, damage in pairs]
        weight, self._mean, spread = np.array([part for part in parts if part[1] > 0]).reshape(-1, 3).T
        self._weight, self.mean = weight / total, float(weight @ self._mean / total)
        with np.errstate(divide="ignore"):
            variance = np.logaddexp(0, 2 * (np.log(spread) - np.log(self._mean)))
        self._sigma = np.maximum(np.sqrt(variance), 1e-100)

    def beyond(self, damage: float) -> tuple[float, float]:
        """Return P(X > damage), and E[max(X − damage, 0)]."""
        if damage <= 0:
            return float(self._weight.sum()), self.mean
        score = (np.log(self._mean) - math.log(damage)) / self._sigma - self._sigma / 2
        exceeds = special.ndtr(score)
        excess = np.maximum(self._mean * special.ndtr(score + self._sigma) - damage * exceeds, 0)
        constant = self._sigma < 1e-12
        excess[constant] = np.maximum(self._mean[constant] - damage, 0)
        return float(self._weight @ exceeds), float(self._weight @ excess)


def _check_tails(name: str, stated: Mapping[str, Any], damages: _Damages, claims: Claims) -> None:
    claims.compare(f"{name}.mean", stated.get("mean"), damages.mean)
    for row in _entries(stated.get("quantiles")):
        level, quantile = row.get("level"), row.get("quantile")
        if not (is_number(level) and 0 < level < 1 and is_number(quantile) and quantile >= 0):
            claims.refute(f"{name} has a quantile that is not a damage at a level between 0 and 1")
            continue
        tail = float(1 - Decimal(repr(level)))
        too_low = damages.beyond(quantile * (1 + _CLOSE))[0] > tail * (1 + _CLOSE)
        too_high = quantile > 1e-300 and damages.beyond(quantile * (1 - _CLOSE))[0] < tail * (1 - _CLOSE)
        if too_low or too_high:
            side = "higher" if too_low else "lower"
            claims.refute(f"{name}: the quantile at {level} is stated as {quantile}, but is {side}")
        else:
            # This sum is least at the true quantile, and steep below it: one digit too few would show.
            mean = min(at + damages.beyond(at)[1] / tail for at in (quantile, quantile * (1 + 1e-9)))
            claims.compare(f"{name}: the tail_mean at {level}", row.get("tail_mean"), mean)
