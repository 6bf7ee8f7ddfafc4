"""`derail-fit`: each model whose response is present, for all accidents and for each cause."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from graphops.control import Control, Progress
from graphops.derailment import fouling, severity
from graphops.derailment.accidents import (
    accident_columns,
    given_terms,
    scenario_columns,
    selectable_columns,
    term_pool,
)
from graphops.derailment.causes import compare_causes
from graphops.derailment.predict import predict
from graphops.regression.basis import MaximumLikelihood
from graphops.regression.columns import Columns, take
from graphops.regression.sample import Design, Sample
from graphops.regression.selection import ChosenTerms, select_terms
from graphops.schema.derail_fit import CAUSES, POOLED, DerailFit
from graphops.schema.derail_fit_result import CauseTest, DerailFitResult, Fouling, Severity

MOST_CAUSES = 500
_NO_TIME = "time ran out before this fit"


@dataclass(frozen=True)
class _Response:
    name: str
    response: str
    eligible: Callable[[Sample], Sample]
    estimate: Callable[[Design], MaximumLikelihood]
    evidence: Callable[[Sample], int]


_SEVERITY = _Response("severity", "derailed", severity.eligible, severity.estimate, len)
_FOULING = _Response("fouling", "fouled", fouling.eligible, fouling.estimate, fouling.evidence)


def solve(instance: DerailFit, control: Control) -> DerailFitResult:
    warnings: list[str] = []
    selectable = selectable_columns(instance)
    columns = accident_columns(instance, selectable, warnings)
    causes = _causes(instance, columns, warnings)
    models = [model for model in (_SEVERITY, _FOULING) if not np.isnan(columns[model.response]).all()]
    severities: dict[str, Severity] = {}
    foulings: dict[str, Fouling] = {}
    pooled: dict[str, ChosenTerms] = {}
    # The pooled fits come first: they can stand in for any cause that time does not reach.
    tasks = [(group, model) for group in (POOLED, *causes) for model in models]
    work = control.within(0.9 * control.remaining())
    rows_left = 2 * len(models) * len(instance.accidents)
    for done, (group, model) in enumerate(tasks):
        control.on_progress(Progress(f"fitting {model.name}, {group}", done=done, total=len(tasks)))
        rows = slice(None) if group == POOLED else columns["cause"] == group
        sample = Sample(take(columns, rows))
        # Selection is the slow part, so each group gets a share of the time by its size.
        share = work.within(work.remaining() * min(0.7, max(1.4 * len(sample) / rows_left, 0.1)))
        rows_left = max(1, rows_left - len(sample))
        choice = _choose(instance, model, model.eligible(sample), selectable, share)
        if group == POOLED:
            pooled[model.name] = choice
        if model is _SEVERITY:
            late = Severity(message=_NO_TIME) if work.expired() else None
            severities[group] = late or severity.fit_severity(choice, instance.solve, work)
        else:
            foulings[group] = (
                Fouling(message=_NO_TIME) if work.expired() else fouling.fit_fouling(choice, work)
            )
    result = DerailFitResult(
        status="ok",
        rows=len(instance.accidents),
        severity=severities,
        fouling=foulings,
        cause_tests=dict(_cause_tests(pooled, foulings.get(POOLED), causes, work)),
    )
    return _finish(instance, result, list(columns), warnings)


def _causes(instance: DerailFit, columns: Columns, warnings: list[str]) -> list[str]:
    labels = set(columns["cause"]) - {""}
    if len(labels) > MOST_CAUSES:
        message = f"cause has {len(labels):,} labels, and each is a group to fit; the limit is {MOST_CAUSES}"
        raise instance.error(("accidents",), message)
    if labels and (unlabelled := int((columns["cause"] == "").sum())):
        warnings.append(f'{unlabelled:,} accidents have no cause, and count only in "{POOLED}"')
    return [cause for cause in CAUSES if cause in labels] + sorted(labels - set(CAUSES))


def _choose(
    instance: DerailFit, model: _Response, sample: Sample, selectable: Sequence[str], control: Control
) -> ChosenTerms:
    terms = given_terms(instance, model.name)
    if terms is not None:
        return ChosenTerms(terms, sample.usable_by(terms), [], [])
    pool = term_pool(name for name in selectable if name != model.response)
    return select_terms(sample, pool, model.estimate, model.evidence, control)


def _cause_tests(
    pooled: dict[str, ChosenTerms], pooled_fouling: Fouling | None, causes: Sequence[str], control: Control
) -> Iterator[tuple[str, CauseTest]]:
    if len(causes) < 2:
        return
    control.on_progress(Progress("testing whether the causes differ"))
    if "severity" in pooled:
        yield "severity", compare_causes(pooled["severity"], causes, severity.estimate, control)
    if pooled_fouling:
        link = pooled_fouling.best or "logit"
        estimate = partial(fouling.estimate, link=link)
        yield "fouling", compare_causes(pooled["fouling"], causes, estimate, control, link)


def _finish(
    instance: DerailFit, result: DerailFitResult, names: list[str], warnings: list[str]
) -> DerailFitResult:
    groups: dict[str, Severity | Fouling] = {f"severity, {name}": g for name, g in result.severity.items()}
    groups |= {f"fouling, {name}": group for name, group in result.fouling.items()}
    if all(group.message == _NO_TIME for group in groups.values()):
        return DerailFitResult(status="timeout", reason="no model was fitted in time", warnings=warnings)
    for name, group in groups.items():
        if group.message:
            warnings.append(f"{name}: {'' if group.fitted else 'not fitted: '}{group.message}")
    predictions = []
    if instance.predict:
        predictions = predict(result, scenario_columns(instance, names), instance.quantiles)
    noted = [(row, prediction.message) for row, prediction in enumerate(predictions) if prediction.message]
    warnings += [str(instance.source.locate(("predict", row), message)) for row, message in noted[:5]]
    if len(noted) > 5:
        warnings.append(f"{len(noted) - 5:,} more predictions have a message")
    return result.model_copy(update={"predictions": predictions, "warnings": warnings})
