"""What every tail model, estimator and fit has in common.

VaR tables, intervals, backtests and plots are written against these three classes alone.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, ClassVar, Generic, Self, TypeAlias, TypeVar

import numpy as np

from evtcli.core.history import Forecasts, History, Horizon, Windows, last_successful_fit
from evtcli.core.numerics.arrays import Array, Rng, Values, ignoring_float_errors
from evtcli.errors import FitError, Notice, SettingsError

MIN_EXTREMES = 10
SMALL_SAMPLE_SIZE = 30
DELTA_STEP = 1e-3
"""The step, in standard errors, at which a statistic is differentiated."""

RESAMPLING = ("normal", "basic", "percentile", "bca")

Cost: TypeAlias = Callable[[Values], Values]
Statistic: TypeAlias = Callable[[Any], Values]
"""A figure read off a model: one value, or one for each model of a batch."""


@cache
def _laguerre() -> list[Array]:
    """Gauss–Laguerre nodes and weights, less those whose weight is lost in rounding."""
    # Golub and Welsch's matrix, as numpy.polynomial is slow to load.
    nodes, vectors = np.linalg.eigh(
        np.diag(2.0 * np.arange(64) + 1) + np.diag(np.arange(1.0, 64), -1)
    )
    return [nodes[:32], vectors[0, :32] ** 2]


@dataclass(frozen=True)
class TailModel(ABC):
    """The upper tail of one period's loss.

    With arrays for parameters it is a batch of models, in which a failed fit is NaN.
    """

    @abstractmethod
    def inverse_survival(self, probability: Values) -> Values:
        """The loss that is passed with this chance."""

    @abstractmethod
    def tail_probability(self, loss: Values) -> Values:
        """The chance of a larger loss."""

    @abstractmethod
    def expected_shortfall(self, level: float) -> Values:
        """The mean loss beyond the VaR; infinite where the tail has no mean."""

    def var(self, level: Values) -> Values:
        return self.inverse_survival(1 - level)

    @ignoring_float_errors
    def tail_mean(self, level: float, cost: Cost) -> Values:
        """The mean of `cost(loss)` beyond the VaR."""
        nodes, weights = _laguerre()
        chances = (1 - level) * np.exp(-nodes)
        costs = [cost(self.inverse_survival(chance)) for chance in chances]
        return np.tensordot(weights, costs, axes=1)

    def has_exponential_mean(self) -> Values:
        """Whether exp(loss) has a finite mean, as the cost of a short position needs."""
        return True

    def is_fitted(self) -> Array:
        return np.isfinite(self.var(0.99))

    def var_and_es(self, levels: Sequence[float]) -> Array:
        """A row for each level's VaR, then for each ES; NaN where the fit failed."""
        rows = [self.var(q) for q in levels] + [self.expected_shortfall(q) for q in levels]
        return np.where(self.is_fitted(), rows, np.nan)

    @classmethod
    def stacked(cls, models: Sequence[Self]) -> Self:
        """Single models as one batch."""
        first = models[0]
        columns = {f.name: np.array([getattr(m, f.name) for m in models]) for f in fields(first)}
        return replace(first, **columns)

    def single(self, row: int = 0) -> Self:
        """One model of a batch, with floats for parameters."""
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        picked = {name: value[row] for name, value in values.items() if np.ndim(value)}
        return replace(self, **{n: v if np.ndim(v) else v.item() for n, v in picked.items()})


M = TypeVar("M", bound=TailModel)


class Estimator(ABC, Generic[M]):
    """The whole procedure from losses to a model, which a bootstrap or backtest repeats."""

    updates_between_refits: ClassVar[bool] = False
    """Whether its own `forecasts` take in each new loss without a refit."""

    @property
    @abstractmethod
    def intervals(self) -> tuple[str, ...]:
        """The kinds of interval that apply, the default first."""

    @property
    def is_slow(self) -> bool:
        """Whether one fit costs enough to warrant fewer resamples by default."""
        return False

    def sample_of(self, losses: Array) -> Array:
        """What is fitted and resampled, from losses in time order along the last axis."""
        return losses

    def for_first(self, count: int) -> Self:
        """The estimator as it would be built for a series that ended after so many losses."""
        return self

    @abstractmethod
    def fit(self, sample: Array) -> "Fit[M]":
        """Fit one sample, or raise `FitError`."""

    @abstractmethod
    def fit_many(self, samples: Array) -> M:
        """Fit each row; a row that fails has NaN for parameters."""

    def fit_latest(self, history: History) -> "Fit[M]":
        """The fit that answers for the period after the last."""
        return self.fit(self.sample_of(history.fitted_losses))

    def check_level(self, level: float, window: Array) -> None:
        """Raise `FitError` if a fit to a window like this one cannot reach the level."""
        try:
            fit = self.fit(self.sample_of(window))
        except FitError:
            return
        fit.check_probability(1 - level)

    def fit_windows(self, windows: Windows) -> Iterator[M]:
        for chunk in windows.chunks():
            rows = np.array(windows.rows(chunk))
            estimator = self.for_first(rows.shape[1]) if windows.is_expanding else self
            yield estimator.fit_many(estimator.sample_of(rows))

    @ignoring_float_errors
    def forecasts(self, windows: Windows, levels: Sequence[float]) -> Forecasts:
        """Each period's VaR and ES from earlier periods alone."""
        found = np.hstack([models.var_and_es(levels) for models in self.fit_windows(windows)])
        spreads = [windows.rows(chunk).std(axis=1) for chunk in windows.chunks()]
        figures = np.vstack([found, np.concatenate(spreads)])
        fitted = np.isfinite(figures[0])
        daily = windows.per_forecast(figures[:, last_successful_fit(fitted)])
        var, es = np.split(daily[:-1], 2)
        return Forecasts(var, es, daily[-1], ~fitted)


@dataclass(frozen=True, eq=False)
class ConfidenceRegion(Generic[M]):
    """Models along the rim of a likelihood confidence region; the last axis is a closed loop."""

    boundary: M
    is_open: bool = False
    """The likelihood never falls far enough towards heavy tails, so the rim is cut short."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Generic[M]):
    """A model that fitted, with what its intervals need."""

    estimator: Estimator[M]
    sample: Array
    model: M
    loglik: float = float("nan")
    notices: tuple[Notice, ...] = ()

    parameters: ClassVar[tuple[str, ...]] = ()
    is_conditional: ClassVar[bool] = False
    """Whether its own standard errors allow for clustering."""
    has_power_law_quantiles: ClassVar[bool] = False
    """The log of such a quantile is linear in ξ, so it is the log that is near normal."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.model}, loglik={self.loglik})"

    def perturbed_models(self) -> M | None:
        """The models at `delta_method_steps` of the estimate; None without standard errors."""
        return None

    def confidence_region(self, confidence: float) -> ConfidenceRegion[M] | None:
        return None

    def resample(self, rng: Rng, rows: int) -> Array:
        return self.sample[rng.integers(self.sample.size, size=(rows, self.sample.size))]

    def draw(self, rng: Rng, rows: int) -> Array:
        """Samples like this one from the fitted model."""
        return self.model.inverse_survival(1 - rng.random((rows, self.sample.size)))

    def refit(self, samples: Array) -> M:
        return self.estimator.fit_many(samples)

    def model_based_replicates(
        self, history: History, total: int, seed: int
    ) -> Iterable[TailModel] | None:
        """Batches of refits for every kind of interval, where resampled losses would not do."""
        return None

    def at_horizon(self, horizon: Horizon) -> "Fit[Any]":
        """The loss over several periods, for a method that has one."""
        raise NotImplementedError

    @property
    def far_tail(self) -> TailModel:
        """The model that says how heavy the tail is beyond anything simulated."""
        return self.model

    def constituent_models(self) -> TailModel | None:
        """A batch of each holding's own model, for a method that has fitted them already."""
        return None

    def details(self) -> dict[str, Any]:
        """What a result tells of the model."""
        return {name: getattr(self.model, name) for name in self.parameters}

    def caveats(self, level: float, is_clustered: bool) -> list[Notice]:
        """Doubts about figures up to this level that take more work than the fit did."""
        return []

    def interval_caveats(self, level: float, kind: str) -> list[Notice]:
        return []

    def check_probability(self, probability: float) -> Notice | None:
        """A caveat about the loss passed with this chance; `FitError` if it is out of reach."""
        return None

    @property
    def standard_errors(self) -> dict[str, float | None]:
        near = self.perturbed_models()
        return {
            name: None if near is None else standard_error(getattr(near, name))
            for name in self.parameters
        }

    def var(self, level: float) -> float:
        """The loss that one period stays below with probability `level`."""
        self._check_level(level)
        return float(self.model.var(level))

    def expected_shortfall(self, level: float) -> float:
        """The mean loss beyond `var(level)`; infinite for ξ ≥ 1."""
        self._check_level(level)
        return float(self.model.expected_shortfall(level))

    def _check_level(self, level: float) -> None:
        if not 0 < level < 1:
            raise SettingsError(f"a level must lie between 0 and 1, such as 0.99; got {level}")
        if caveat := self.check_probability(1 - level):
            warnings.warn(caveat.message, stacklevel=3)


def delta_method_steps(covariance: Array) -> Array:
    """Small steps up, then down, along each independent direction of an estimate's error."""
    spread = np.sqrt(np.diag(covariance))
    spread[spread == 0] = 1
    variances, axes = np.linalg.eigh(covariance / np.outer(spread, spread))
    steps = DELTA_STEP * (axes * np.sqrt(np.maximum(variances, 0))).T * spread
    return np.concatenate([steps, -steps])


@ignoring_float_errors
def standard_error(at_neighbours: Array) -> float:
    """The delta method, from a statistic's values at `Fit.neighbours`."""
    up, down = np.split(at_neighbours, 2)
    return float(np.linalg.norm(up - down) / (2 * DELTA_STEP))


def check_count(count: int, what: str, way_out: str) -> list[Notice]:
    if count < MIN_EXTREMES:
        raise FitError(f"too few {what}: it has {count} and a fit needs {MIN_EXTREMES}; {way_out}")
    if count < SMALL_SAMPLE_SIZE:
        message = f"The fit rests on only {count} {what}; take its figures and intervals as rough."
        return [Notice("small_sample", message)]
    return []


def check_method(method: str) -> None:
    if method not in ("mle", "pwm"):
        raise SettingsError(f"the fitting method must be 'mle' or 'pwm', not {method!r}")


def shape_notices(model: str, xi: float, method: str, loglik: float) -> list[Notice]:
    """Caveats that follow from the estimate of ξ."""
    notices = []
    if xi <= -1:
        message = (
            f"The {model} fit sits on the boundary ξ = −1: it ends at or near the largest value."
        )
        notices.append(Notice("boundary", message))
    if method == "pwm" and xi > 0.5:
        message = f"With ξ = {xi:.2f}, above 0.5, PWM understates the tail; prefer --method mle."
        notices.append(Notice("pwm_heavy_tail", message))
    if not np.isfinite(loglik):
        message = (
            f"The fitted {model} rules out a value that was observed, so it has no "
            "log-likelihood; prefer --method mle."
        )
        notices.append(Notice("outside_support", message))
    return notices
