"""A freight train's derailments as events: rates give their probability, a fitted model their damage."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from graphops.arrays import Floats, Indices
from graphops.control import Control, Progress
from graphops.derailment.derived import with_derived
from graphops.derailment.outcomes import FoulingByCount, derailed_masses, excess_mean
from graphops.regression.columns import Columns, from_cells, take
from graphops.regression.design import beyond_range, linear_predictor, numbers_of, why_unpredictable
from graphops.risk.footprint import footprints
from graphops.risk.hazards import RiskEvent, SectionRuns, interpolate
from graphops.schema.regression import Fit
from graphops.schema.route import TRACK_COLUMNS, TRAIN_COLUMNS
from graphops.schema.route_risk import RouteRisk
from graphops.schema.terms import column_name, columns_of

_RUNS_AT_ONCE = 256


class DamageTimeout(Exception):
    """The time limit came before the damage of every run was known."""


@dataclass(frozen=True)
class _Derailments:
    """The distinct (unit, track, speed) in which some runs can derail, by rising unit.

    Entry i says: given a derailment on run `run[i]`, it is case `case[i]` with probability `weight[i]`.
    """

    columns: Columns
    under: Indices
    """For each case, a section with that track."""
    run: Indices
    case: Indices
    weight: Floats


@dataclass(frozen=True)
class Consequences:
    """The joint distribution of the count and of fouling. Index k − 1 is for k units derailed."""

    clear: Floats
    fouled: Floats


class Freight:
    """The derailments of one train on one route."""

    def __init__(self, route: RouteRisk, control: Control) -> None:
        assert route.train and route.model and route.costs
        self.route, self.train, self.model, self.costs = route, route.train, route.model, route.costs
        self._control = control
        lengths = np.array([section.length for section in route.sections])
        self._footprints = footprints(lengths, self.train.units, self.train.unit_length)
        self._track = self._track_columns()
        # Sections with the same track share their cases.
        first: dict[tuple[object, ...], int] = {}
        cells = zip(*(map(str, values) for values in self._track.values()), strict=True)
        self._like = np.array([first.setdefault(key, index) for index, key in enumerate(cells)])
        self._exposure = {
            "rolling-stock": self.train.units * lengths / 1000,
            "track": lengths / 1000,
            "switch": np.array([float(section.switches) for section in route.sections]),
        }

    def events(self, runs: SectionRuns) -> list[RiskEvent]:
        """Mean damages only; `consequences` has their spread."""
        events = []
        for cause in self.route.causes:
            rates = sorted(
                (r for r in self.route.derailment_rates if r.cause == cause), key=lambda r: r.speed or 0
            )
            exposure = self._exposure[cause][runs.section]
            where = np.flatnonzero(exposure)
            rate = interpolate(runs.speed[where], [r.speed for r in rates], [r.rate for r in rates])
            damage = np.zeros(len(runs))
            for batch, cases in self._batches(cause, runs, where):
                mean = np.zeros(len(cases.under))
                for k, mass, fouls in self._outcomes(cause, cases):
                    mean[: len(mass)] += mass * self.damage(k, fouls)
                damage[batch] = np.bincount(cases.run, cases.weight * mean[cases.case], len(batch))
            events.append(
                RiskEvent(cause, where, rate * exposure[where], damage[where], np.zeros(len(where)))
            )
        return events

    def damage(self, derailed: Indices | int, fouled: Floats | float) -> Floats:
        """The damage of a derailment of so many units."""
        costs = self.costs
        return np.asarray(
            costs.per_accident + costs.per_derailed_unit * derailed + costs.per_fouling * fouled
        )

    def consequences(
        self, cause: str, runs: SectionRuns, chance: Floats, warnings: dict[object, str]
    ) -> Consequences:
        """Over all runs, where `chance` is the probability that the journey ends by this cause on each."""
        clear, fouled = np.zeros(self.train.units), np.zeros(self.train.units)
        for batch, cases in self._batches(cause, runs, np.flatnonzero(chance), timed=False):
            weight = np.bincount(cases.case, cases.weight * chance[batch][cases.run], len(cases.under))
            for k, mass, fouls in self._outcomes(cause, cases):
                mass = mass * weight[: len(mass)]
                clear[k - 1] += (mass * (1 - fouls)).sum()
                fouled[k - 1] += (mass * fouls).sum()
            self._note_ranges(cause, cases, warnings)
        return Consequences(clear, fouled)

    def fouling_fit(self, cause: str) -> Fit | None:
        """None where fouling cannot add to the damage."""
        group = self.model.fouling_group(cause)
        counts = self.costs.per_fouling and any(section.multi_track for section in self.route.sections)
        return self.model.fouling[group].best_fit if group and counts else None

    def _severity_group(self, cause: str) -> str:
        group = self.model.severity_group(cause)
        assert group
        return group

    def _track_columns(self) -> Columns:
        """What the fits read of each section."""
        fits: list[Fit | None] = [self.model.severity[self._severity_group(c)] for c in self.route.causes]
        fits += map(self.fouling_fit, self.route.causes)
        used = columns_of(term for fit in fits if fit for term in fit.parsed_terms())
        sections = self.route.sections
        curvature = [
            1 / s.radius if s.radius and s.curvature is None else s.curvature or 0.0 for s in sections
        ]
        columns: Columns = {
            "multi_track": np.array([float(section.multi_track) for section in sections]),
            "curvature": np.array(curvature),
            "gradient": np.array([section.gradient or 0.0 for section in sections]),
            "radius": np.array([section.radius or np.nan for section in sections]),
        }
        of_train = {column_name(name): value for name, value in self.train.columns.items()}
        for name in used:
            if name not in TRACK_COLUMNS | TRAIN_COLUMNS | {"derailed"}:
                columns[name] = from_cells([s.others().get(name, of_train.get(name)) for s in sections])
        needed = {"multi_track", *used, *(["curvature"] if "radius" in used else [])}
        return {name: values for name, values in columns.items() if name in needed}

    def _batches(
        self, cause: str, runs: SectionRuns, where: Indices, timed: bool = True
    ) -> Iterator[tuple[Indices, _Derailments]]:
        where = where[np.argsort(runs.speed[where], kind="stable")]
        for start in range(0, len(where), _RUNS_AT_ONCE):
            if timed and self._control.expired():
                raise DamageTimeout
            self._control.on_progress(Progress(f"derailments, {cause}", done=start, total=len(where)))
            batch = where[start : start + _RUNS_AT_ONCE]
            yield batch, self._derailments(cause, runs.section[batch], runs.speed[batch])

    def _derailments(self, cause: str, sections: Indices, speed: Floats) -> _Derailments:
        prints = [self._footprints[section] for section in sections]
        run = np.repeat(np.arange(len(prints)), [len(each.unit) for each in prints])
        unit = np.concatenate([each.unit for each in prints])
        under = np.concatenate([each.under for each in prints])
        speeds, speed_number = np.unique(speed, return_inverse=True)
        key = (unit * len(self._like) + self._like[under]) * len(speeds) + speed_number[run]
        _, first, case = np.unique(key, return_index=True, return_inverse=True)
        train = {
            name: np.array(float(getattr(self.train, name))) for name in ("locomotives", "wagons", "weight")
        }
        given = {
            "cause": np.array(cause, dtype=object),
            "position": unit[first] + 1.0,
            "speed": speed[run[first]],
        }
        columns = with_derived(take(self._track, under[first]) | train | given)
        return _Derailments(columns, under[first], run, case, np.concatenate([p.weight for p in prints]))

    def _outcomes(self, cause: str, cases: _Derailments) -> Iterator[tuple[int, Floats, Floats | float]]:
        """For each count k: its probability in the leading cases, and that of fouling given k."""
        columns, size = cases.columns, len(cases.under)
        severity = self.model.severity[self._severity_group(cause)]
        predictor = np.broadcast_to(linear_predictor(severity, columns), size)
        self._refuse_undefined(predictor, severity, cases)
        fit, by_count = self.fouling_fit(cause), None
        if fit and (link := self.model.fouling[self.model.fouling_group(cause) or ""].best):
            by_count = FoulingByCount(fit, link, columns, size)
        adjacent, cap = columns["multi_track"] > 0, columns["residual_length"].astype(int)
        for k, mass in derailed_masses(excess_mean(predictor), severity.dispersion or 0.0, cap):
            if fit and by_count:
                fouls = np.where(adjacent[: len(mass)], by_count.given(k, len(mass)), 0.0)
                self._refuse_undefined(fouls, fit, cases, k)
                yield k, mass, fouls
            else:
                yield k, mass, 0.0

    def _refuse_undefined(self, figures: Floats, fit: Fit, cases: _Derailments, derailed: int = 1) -> None:
        if np.isnan(figures).any():
            case = int(np.flatnonzero(np.isnan(figures))[0])
            row = take(cases.columns, slice(case, case + 1)) | {"derailed": np.array(float(derailed))}
            message = f"the model cannot predict a derailment here: {why_unpredictable(fit, row)}"
            raise self.route.error(("sections", int(cases.under[case])), message)

    def _note_ranges(self, cause: str, cases: _Derailments, warnings: dict[object, str]) -> None:
        """One warning for each fit and column, on the first value found outside."""
        group = self._severity_group(cause)
        fits: list[tuple[str, Fit, Columns]] = [
            (f"severity.{group}", self.model.severity[group], cases.columns)
        ]
        adjacent = cases.columns["multi_track"] > 0
        if (fouling := self.fouling_fit(cause)) and adjacent.any():
            fits.append(
                (f"fouling.{self.model.fouling_group(cause)}", fouling, take(cases.columns, adjacent))
            )
        for name, fit, columns in fits:
            for column, outside in beyond_range(fit, columns):
                low, high = fit.ranges[column]
                values = np.atleast_1d(numbers_of(columns[column]))[np.atleast_1d(outside)]
                furthest = values[np.argmax(np.maximum(low - values, values - high))]
                warnings.setdefault(
                    (name, column),
                    f"{column} {furthest:g} is outside the range that the model {name} was fitted on, "
                    f"{low:g} to {high:g}, so the damage there is extrapolated",
                )
