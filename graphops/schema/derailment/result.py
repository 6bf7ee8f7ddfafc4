"""The result of `derail-fit`. It is also the stored model that `risk` reads, so keys are only ever added."""

from typing import Annotated, Literal

from pydantic import Field

from graphops.schema.derailment.instance import POOLED
from graphops.schema.regression import Fit, Link, TermCandidate
from graphops.schema.result import Record, Result

Family = Literal["negative-binomial", "truncated", "hurdle"]
LINKS: tuple[Link, ...] = ("logit", "probit", "cauchit")


class CountCell(Record):
    """How many accidents had one count, against how many the model expects."""

    derailed: int
    """Units derailed."""
    or_more: bool = False
    """Whether this cell, the last, holds all larger counts too."""
    observed: int
    """Accidents with that count."""
    expected: float
    """Accidents that the model expects with that count."""


class CrossValidation(Record):
    """The model's error on rows that it was not fitted to."""

    folds: int
    """Parts into which the rows were split, at random by the seed."""
    n: int
    """Rows predicted. A fold is skipped if the other rows cannot be fitted."""
    rmse: float
    """Root mean square error of the predicted mean, in units derailed."""
    constant_rmse: float
    """The same for the mean of the training rows."""
    mae: float
    """Mean absolute error of the predicted mean."""
    constant_mae: float
    """The same for the mean of the training rows."""
    log_score: float | None = None
    """Mean natural logarithm of the probability given to the count seen; nearer 0 is better."""


class Severity(Fit):
    """Before any truncation, `derailed` − 1 has mean g = exp(linear predictor) and variance g + θg²."""

    family: Family | Literal["poisson"] | None = None
    """`poisson` where the θ of `negative-binomial` goes to 0."""
    hurdle: Fit | None = None
    """For the hurdle family: the logit of `derailed` = 1. `log_likelihood` and `aic` include it."""
    borrowed: bool = False
    """Whether the estimates are drawn towards those of the other causes."""
    dispersion: float | None = Field(default=None, ge=0, allow_inf_nan=False)
    """θ."""
    dispersion_standard_error: float | None = None
    """Of θ."""
    dispersion_interval: tuple[float, float] | None = None
    """95% Wald interval, taken on the scale of ln θ."""
    dispersion_covariance: list[float] = []
    """Of ln θ with each coefficient."""
    first_derailed: list[Annotated[float, Field(ge=0, le=1)]] = []
    """The share of derailments that start in each of so many equal parts of the train, from the head."""
    left_out: dict[str, int] = {}
    """Rows of the group that were not used, by reason."""
    candidates: list[TermCandidate] = []
    """The sets of terms tried by selection, best first."""
    hurdle_candidates: list[TermCandidate] = []
    """The same for the hurdle's logit."""
    counts: list[CountCell] = []
    """Observed against expected counts."""
    cross_validation: CrossValidation | None = None
    """Error on rows held out, beside that of a constant."""

    @property
    def is_truncated(self) -> bool:
        """Whether the count is given to be within the residual length, and not cut off at it."""
        return self.family in ("truncated", "hurdle")

    @property
    def parts(self) -> list[Fit]:
        """The regressions that make up the model."""
        return [self, self.hurdle] if self.hurdle else [self]

    def defect(self) -> str | None:
        if self.dispersion is None:
            return "it has no dispersion"
        if (self.family == "hurdle") != (self.hurdle is not None):
            return "the family hurdle and the key hurdle go together"
        if self.first_derailed and abs(sum(self.first_derailed) - 1) > 1e-6:
            return "the shares of first_derailed do not sum to 1"
        return super().defect() or (self.hurdle.defect() if self.hurdle else None)


class FamilyScore(Record):
    """How one family did under `family: auto`."""

    family: Family
    """The family."""
    log_score: float | None = None
    """Mean log score on rows held out; nearer 0 is better."""
    message: str | None = None
    """Why there is no score."""


class Coverage(Record):
    """How often one predicted quantile held."""

    level: float
    """The level of the quantile."""
    observed: float
    """The share of accidents with no more derailed than their quantile."""
    expected: float
    """The share that the model expects, which is above the level since counts are whole."""


class SpeedBand(Record):
    """Seen against predicted, for the accidents in one band of speed."""

    above: float
    """The band starts above this speed, in km/h; the first takes 0 too."""
    up_to: float | None
    """It ends at this one; the last has no end."""
    n: int
    """Accidents."""
    observed_mean: float
    """Mean units derailed."""
    predicted_mean: float
    """What the model expects of that mean."""
    observed_large: int
    """Accidents with `large` or more units derailed."""
    predicted_large: float
    """How many of those the model expects."""


class Holdout(Record):
    """How the severity models do on accidents that they were not fitted to."""

    n: int
    """Accidents scored, each by the model of its cause."""
    left_out: dict[str, int] = {}
    """Those that could not be scored, by reason."""
    log_score: float | None = None
    """Mean natural logarithm of the probability given to the count seen; nearer 0 is better."""
    constant_log_score: float | None = None
    """The same for one model of the same family for all causes, with no terms."""
    coverage: list[Coverage] = []
    """For each level of `quantiles`."""
    large: int
    """From this many units, a derailment counts as large."""
    by_speed: list[SpeedBand] = []
    """The bands that hold an accident."""


class Curve(Record):
    """Fouling probability along one column, with other numbers at their median and factors at their base."""

    column: str
    """The column that varies."""
    values: list[float]
    """Its values, over the fitted range."""
    probabilities: dict[str, list[float]]
    """By link."""


class CalibrationCell(Record):
    """Accidents with a like probability of fouling."""

    n: int
    """Accidents in this band of predicted probability."""
    predicted: float
    """Their mean predicted probability."""
    observed: float
    """The share of them that fouled."""


class Fouling(Record):
    """The probability of `fouled` on `multi_track` rows, under three links with the same terms."""

    n: int = 0
    """Rows used."""
    message: str | None = None
    """Why there is no fit, or what to know about it."""
    best: Link | None = None
    """The link with the least AIC."""
    logit: Fit | None = None
    """1 / (1 + exp(−η))."""
    probit: Fit | None = None
    """Φ(η)."""
    cauchit: Fit | None = None
    """½ + arctan(η) / π."""
    left_out: dict[str, int] = {}
    """Rows of the group that were not used, by reason."""
    candidates: list[TermCandidate] = []
    """The sets of terms tried by selection, best first."""
    curves: list[Curve] = []
    """One for each numeric column in the terms."""
    calibration: list[CalibrationCell] = []
    """Observed against predicted share under the best link, in bands of equal size."""

    @property
    def best_fit(self) -> Fit | None:
        """The fit of the best link."""
        fit: Fit | None = getattr(self, self.best) if self.best else None
        return fit if fit and fit.fitted else None

    @property
    def fitted(self) -> bool:
        """Whether some link was fitted."""
        return self.best_fit is not None


class CauseTest(Record):
    """The likelihood-ratio test of one fit for each cause against one fit for all, on the same rows."""

    causes: list[str] = []
    """The causes compared: those that the pooled terms could be fitted to."""
    link: Link | None = None
    """For fouling, the link used: the best of the pooled fit."""
    statistic: float | None = None
    """2 × (Σ log-likelihood by cause − pooled log-likelihood)."""
    degrees_of_freedom: int | None = None
    """The parameters that separate fits add."""
    p_value: float | None = None
    """Small if the causes differ."""
    message: str | None = None
    """Why there is no test."""


class Prediction(Record):
    """What the models say of one row of `predict`."""

    id: str
    """The row's id, or its number."""
    severity_group: str | None = None
    """The severity model used: the row's cause if that was fitted, else `all`."""
    mean: float | None = None
    """Mean units derailed. Under `negative-binomial` it is 1 + g, which ignores the end of the train."""
    mean_interval: tuple[float, float] | None = None
    """95% interval of that mean."""
    quantiles: dict[str, int] = {}
    """Units derailed, by level."""
    capped_mean: float | None = None
    """The mean once the count is cut at the residual length, as `risk` does."""
    capped_quantiles: dict[str, int] = {}
    """The quantiles, cut likewise."""
    probabilities: list[float] = []
    """Of 1, 2, ... units derailed, up to the residual length, which takes any excess."""
    fouling_group: str | None = None
    """The fouling model used."""
    fouling_probability: float | None = None
    """From the best link; 0 on single track."""
    message: str | None = None
    """Why a figure is missing, or which values lie outside the fitted range."""


class DerailFitResult(Result):
    """The fitted models, with their diagnostics."""

    kind: Literal["derail-fit"] = "derail-fit"
    """The kind of the instance."""
    rows: int = 0
    """Rows in the accidents table."""
    severity: dict[str, Severity] = {}
    """By cause, and `all`."""
    fouling: dict[str, Fouling] = {}
    """By cause, and `all`."""
    cause_tests: dict[str, CauseTest] = {}
    """Whether the causes differ, for `severity` and for `fouling`."""
    predictions: list[Prediction] = []
    """One for each row of `predict`."""
    families: list[FamilyScore] = []
    """Under `family: auto`: the families tried, the chosen one first."""
    holdout: Holdout | None = None
    """The score on the `holdout` table."""

    @property
    def falls_short(self) -> bool:
        groups: list[Severity | Fouling] = [*self.severity.values(), *self.fouling.values()]
        return not all(group.fitted for group in groups)

    def severity_group(self, cause: str | None) -> str | None:
        """Name the group whose severity fit serves a cause: its own if fitted, else the pooled one."""
        return next((g for g in (cause, POOLED) if g in self.severity and self.severity[g].fitted), None)

    def fouling_group(self, cause: str | None) -> str | None:
        """Name the group whose fouling fit serves a cause: its own if fitted, else the pooled one."""
        return next((g for g in (cause, POOLED) if g in self.fouling and self.fouling[g].fitted), None)
