"""The three base classes of every method: `TailModel`, `Estimator` and `Fit`.

An estimator turns losses into a fit, which holds a model of the loss distribution's upper tail.
VaR tables, intervals, backtests and plots are written against these classes alone.
"""

import warnings
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import Any, ClassVar, Generic, Self, TypeAlias, TypeVar, overload

import numpy as np
from numpy.typing import ArrayLike

from evtcli.core.history import Forecasts, History, Horizon, Windows, last_successful_fit
from evtcli.core.numerics.arrays import Array, Rng, Values, ignoring_float_errors
from evtcli.errors import EvtWarning, FitError, Notice, SettingsError

MIN_EXTREMES = 10
"""The fewest exceedances or block maxima that are fitted. It is set by hand."""
SMALL_SAMPLE_SIZE = 30
"""A fit to fewer values than this carries a warning. It is set by hand."""
DELTA_STEP = 1e-3
"""The step of the delta method's central differences, in standard errors. It is set by hand."""

BOOTSTRAP_INTERVALS = ("normal", "basic", "percentile", "bca")
"""The kinds of interval that come from the nonparametric bootstrap."""

Cost: TypeAlias = Callable[[Values], Values]
"""A function of the loss, such as what it costs in money."""
Statistic: TypeAlias = Callable[[Any], Values]
"""A function of a model, such as its VaR: one value, or one for each model of a batch."""


@cache
def _gauss_laguerre() -> tuple[Array, Array]:
    """Return the first 32 nodes and weights of the 64-point rule; the rest are lost in rounding.

    The nodes are the eigenvalues of the Laguerre polynomials' Jacobi matrix, and the weights are
    the squared first entries of its eigenvectors (Golub and Welsch, 1969). numpy's `laggauss`
    gives the same, but importing it would add 2% to a plain `var`.
    """
    degrees = np.arange(64.0)
    nodes, vectors = np.linalg.eigh(np.diag(2 * degrees + 1) + np.diag(degrees[1:], -1))
    return nodes[:32], vectors[0, :32] ** 2


@dataclass(frozen=True)
class TailModel(ABC):
    """The upper tail of the distribution of one period's loss, X.

    With arrays for parameters it is a batch of models, in which a failed fit is NaN.
    """

    @abstractmethod
    def inverse_survival(self, probability: Values) -> Values:
        """Return the loss x at which P(X > x) equals `probability`."""

    @abstractmethod
    def tail_probability(self, loss: Values) -> Values:
        """Return the survival function, P(X > `loss`)."""

    @abstractmethod
    def expected_shortfall(self, level: float) -> Values:
        """Return E[X | X > VaR], which is infinite where the tail has no mean."""

    def var(self, level: Values) -> Values:
        """Return the value at risk: the loss that is exceeded with probability 1 − `level`."""
        return self.inverse_survival(1 - level)

    @ignoring_float_errors
    def tail_mean(self, level: float, cost: Cost) -> Values:
        """Return E[cost(X) | X > VaR], by Gauss–Laguerre quadrature.

        With S the survival function and q the level, it is ∫ cost(S⁻¹((1 − q)e⁻ᵗ)) e⁻ᵗ dt over
        t > 0.
        """
        nodes, weights = _gauss_laguerre()
        probabilities = (1 - level) * np.exp(-nodes)
        costs = [cost(self.inverse_survival(probability)) for probability in probabilities]
        return np.tensordot(weights, costs, axes=1)

    def has_exponential_mean(self) -> Values:
        """Whether exp(X) has a finite mean, which the ES of a short position in money needs."""
        return True

    def is_fitted(self) -> Array:
        """Whether each model of a batch is a successful fit, and not NaN."""
        return np.isfinite(self.var(0.99))

    def var_and_es(self, levels: Sequence[float]) -> Array:
        """Return a row for each level's VaR, then one for each ES, with NaN for a failed fit."""
        var = [self.var(level) for level in levels]
        es = [self.expected_shortfall(level) for level in levels]
        return np.where(self.is_fitted(), var + es, np.nan)

    @classmethod
    def stacked(cls, models: Sequence[Self]) -> Self:
        """Combine single models into one batch."""
        names = [field.name for field in fields(models[0])]
        columns = {name: np.array([getattr(model, name) for model in models]) for name in names}
        return replace(models[0], **columns)

    def single(self, row: int = 0) -> Self:
        """Return one model of a batch, with Python floats for its scalar parameters."""
        parameters = {}
        for field in fields(self):
            column = getattr(self, field.name)
            if np.ndim(column):
                value = column[row]
                parameters[field.name] = value if np.ndim(value) else value.item()
        return replace(self, **parameters)


M = TypeVar("M", bound=TailModel)


class Estimator(ABC, Generic[M]):
    """The whole procedure from losses to a model, which a bootstrap or a backtest repeats."""

    updates_between_refits: ClassVar[bool] = False
    """Whether its `forecasts` take in each new loss without a refit, as a GARCH filter does."""

    @property
    @abstractmethod
    def intervals(self) -> tuple[str, ...]:
        """The kinds of confidence interval that apply, the default first."""

    @property
    def is_slow(self) -> bool:
        """Whether one fit costs enough to warrant fewer resamples by default."""
        return False

    def sample_of(self, losses: Array) -> Array:
        """Turn losses, in time order on the last axis, into what is fitted, such as maxima."""
        return losses

    def for_first(self, count: int) -> Self:
        """Return the estimator as it would be built for the first `count` losses alone."""
        return self

    @abstractmethod
    def fit(self, sample: Array) -> "Fit[M]":
        """Fit one sample, or raise `FitError`."""

    @abstractmethod
    def fit_many(self, samples: Array) -> M:
        """Fit each row, and return a batch of models in which a failed row is NaN."""

    def fit_latest(self, history: History) -> "Fit[M]":
        """Return the fit that forecasts the period after the end of the history."""
        return self.fit(self.sample_of(history.fitted_losses))

    def check_level(self, level: float, window: Array) -> None:
        """Raise `FitError` if a fit to a window like this one gives no VaR at the level."""
        try:
            fit = self.fit(self.sample_of(window))
        except FitError:
            return
        fit.check_probability(1 - level)

    def fit_windows(self, windows: Windows) -> Iterator[M]:
        """Fit every window of a backtest, and yield the models in order, in batches."""
        for chunk in windows.chunks():
            rows = np.array(windows.rows(chunk))
            estimator = self.for_first(rows.shape[1]) if windows.is_expanding else self
            yield estimator.fit_many(estimator.sample_of(rows))

    @ignoring_float_errors
    def forecasts(self, windows: Windows, levels: Sequence[float]) -> Forecasts:
        """Forecast VaR and ES at each origin of a backtest, from earlier periods alone.

        A window whose fit fails keeps the last model that fitted. The scale of a forecast is the
        standard deviation of the window that it comes from.
        """
        var_and_es = np.hstack([batch.var_and_es(levels) for batch in self.fit_windows(windows)])
        scale = np.concatenate([windows.rows(chunk).std(axis=1) for chunk in windows.chunks()])
        is_fitted = np.isfinite(var_and_es[0])
        window_used = windows.per_forecast(last_successful_fit(is_fitted))
        var, es = np.split(var_and_es[:, window_used], 2)
        return Forecasts(var, es, scale[window_used], ~is_fitted)


@dataclass(frozen=True, eq=False, repr=False)
class ConfidenceRegion(Generic[M]):
    """A likelihood-ratio confidence region for the parameters of a model.

    The extremes of a statistic over the boundary are the ends of its profile-likelihood interval.
    """

    boundary: M
    """A batch of models along the boundary. The last axis is a closed loop."""
    is_open: bool = False
    """Whether the likelihood never falls far enough towards heavy tails to close the region."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Generic[M]):
    """A model fitted to a sample, with what is needed to compute its intervals.

    A subclass is declared with `repr=False`, so that it inherits the short `repr` of this class
    and does not print its whole sample.

    Attributes
    ----------
    estimator : Estimator
        The procedure that made the fit, which a bootstrap repeats.
    sample : numpy.ndarray
        The values that were given to the estimator.
    model : TailModel
        The fitted distribution.
    loglik : float
        The log-likelihood at the estimate, or NaN for a method that has none.
    notices : tuple of Notice
        Warnings about the fit, each with a `code` and a `message`.
    """

    estimator: Estimator[M]
    sample: Array
    model: M
    loglik: float = float("nan")
    notices: tuple[Notice, ...] = ()

    parameters: ClassVar[tuple[str, ...]] = ()
    """The names of the model's attributes that are reported as its parameters."""
    is_conditional: ClassVar[bool] = False
    """Whether it models changing volatility, so that its standard errors allow for clustering."""
    has_power_law_quantiles: ClassVar[bool] = False
    """Whether the log of a quantile is linear in ξ, so that Wald intervals use the log scale."""

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self.model}, loglik={self.loglik})"

    def perturbed_models(self) -> M | None:
        """Return the estimate moved by `delta_method_steps`, or None without standard errors."""
        return None

    def confidence_region(self, confidence: float) -> ConfidenceRegion[M] | None:
        """Return the region that gives profile-likelihood intervals, or None if there is none."""
        return None

    def resample(self, rng: Rng, count: int) -> Array:
        """Draw bootstrap samples with replacement, as an array of shape (`count`, sample size)."""
        return self.sample[rng.integers(self.sample.size, size=(count, self.sample.size))]

    def draw(self, rng: Rng, count: int) -> Array:
        """Draw samples from the fitted model, as an array of shape (`count`, sample size)."""
        return self.model.inverse_survival(1 - rng.random((count, self.sample.size)))

    def refit(self, samples: Array) -> M:
        """Fit each row of `samples` in the way that this sample was fitted."""
        return self.estimator.fit_many(samples)

    def model_based_replicates(
        self, history: History, total: int, seed: int
    ) -> Iterable[TailModel] | None:
        """Return batches of `total` refits in all, for a method that has a bootstrap of its own.

        They then serve every kind of interval. None means that resampled losses will do.
        """
        return None

    def at_horizon(self, horizon: Horizon) -> "Fit[Any]":
        """Return the fit for the loss over several periods, for a method that has one."""
        raise NotImplementedError

    @property
    def far_tail(self) -> TailModel:
        """The model that says how heavy the tail is beyond any simulated loss."""
        return self.model

    def constituent_models(self) -> TailModel | None:
        """Return a batch with each holding's standalone model, if the method has fitted them."""
        return None

    def details(self) -> dict[str, Any]:
        """Return the values that a result reports about the model, by name."""
        return {name: getattr(self.model, name) for name in self.parameters}

    def caveats(self, level: float, is_clustered: bool) -> list[Notice]:
        """Return the warnings for VaR up to this level that are too costly to make in every fit."""
        return []

    def interval_caveats(self, level: float, kind: str) -> list[Notice]:
        """Return the warnings about this kind of interval for the VaR at this level."""
        return []

    def check_probability(self, probability: float) -> Notice | None:
        """Return a warning if the model says little of the loss exceeded with this probability.

        Raise `FitError` if it says nothing of that loss.
        """
        return None

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """The standard error of each parameter by name, or None where it has none."""
        perturbed = self.perturbed_models()
        if perturbed is None:
            return dict.fromkeys(self.parameters)
        return {name: standard_error(getattr(perturbed, name)) for name in self.parameters}

    @overload
    def var(self, level: float) -> float: ...
    @overload
    def var(self, level: Sequence[float] | Array) -> Array: ...
    def var(self, level: ArrayLike) -> float | Array:
        """Return the value at risk: the loss that is exceeded with probability 1 − `level`.

        Parameters
        ----------
        level : float or sequence of float
            One or more probabilities strictly between 0 and 1, such as 0.99 (not 99).

        Returns
        -------
        float or numpy.ndarray
            The VaR in the unit of the sample, positive for a loss: a float for one level, and an
            array for a sequence. It refers to one value of the sample, so after `fit_gev` it is a
            quantile of the block maximum and not of one day's loss.

        Raises
        ------
        EvtError
            If a level is not between 0 and 1, or its VaR lies far below the threshold of a GPD.

        Warns
        -----
        EvtWarning
            If the VaR lies a little below the threshold of a GPD.

        References
        ----------
        McNeil, A. J. and Frey, R. (2000). Estimation of tail-related risk measures for
        heteroscedastic financial time series: an extreme value approach. Journal of Empirical
        Finance, 7, 271–300.

        Examples
        --------
        >>> import evtcli, numpy as np
        >>> fit = evtcli.fit_gpd(0.01 * np.random.default_rng(0).standard_t(4, 5000))
        >>> round(fit.var(0.99), 3)
        0.037
        >>> fit.var([0.99, 0.999]).round(3)
        array([0.037, 0.082])
        """
        return evaluate_each(self.model.var, checked_levels(level, self.check_probability))

    @overload
    def expected_shortfall(self, level: float) -> float: ...
    @overload
    def expected_shortfall(self, level: Sequence[float] | Array) -> Array: ...
    def expected_shortfall(self, level: ArrayLike) -> float | Array:
        """Return the expected shortfall (ES, or CVaR): the mean loss beyond `var(level)`.

        Parameters
        ----------
        level : float or sequence of float
            One or more probabilities strictly between 0 and 1, such as 0.975 (not 97.5).

        Returns
        -------
        float or numpy.ndarray
            The ES in the unit of the sample, positive for a loss: a float for one level, and an
            array for a sequence. It is infinite for ξ ≥ 1, where the tail has no mean.

        See Also
        --------
        var : The quantile beyond which the mean is taken. Its errors, warnings and reference
            apply here too.

        Examples
        --------
        >>> import evtcli, numpy as np
        >>> fit = evtcli.fit_gpd(0.01 * np.random.default_rng(0).standard_t(4, 5000))
        >>> fit.expected_shortfall([0.975, 0.99]).round(3)
        array([0.041, 0.056])
        """
        return evaluate_each(
            self.model.expected_shortfall, checked_levels(level, self.check_probability)
        )


def checked_levels(level: ArrayLike, check_probability: Callable[[float], Notice | None]) -> Array:
    """Return a user's levels as an array, after any error or warning about each."""
    levels = as_numbers(level, "a level")
    for value in levels.ravel().tolist():
        if not 0 < value < 1:
            raise SettingsError(f"a level must lie between 0 and 1, such as 0.99; got {value:.15g}")
        if caveat := check_probability(1 - value):
            warnings.warn(caveat.message, EvtWarning, stacklevel=3)
    return levels


def as_return_periods(blocks: ArrayLike) -> Array:
    """Return a user's return periods, which count blocks, as an array."""
    periods = as_numbers(blocks, "a return period")
    for period in periods.ravel().tolist():
        if not period > 1:
            raise SettingsError(f"a return period must be longer than one block; got {period:.15g}")
    return periods


def as_numbers(values: ArrayLike, description: str) -> Array:
    """Convert a user's number or sequence of numbers to an array, or raise `SettingsError`."""
    try:
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        message = f"{description} must be a number or a list of numbers; got {values!r}"
        raise SettingsError(message) from None


def evaluate_each(function: Callable[[float], Values], arguments: Array) -> float | Array:
    """Apply a scalar function to each entry, keeping the shape; a 0-d array gives a float."""
    values = [float(function(argument)) for argument in arguments.ravel().tolist()]
    return np.reshape(values, arguments.shape) if arguments.ndim else values[0]


def delta_method_steps(covariance: Array) -> Array:
    """Return the parameter steps at which the delta method evaluates a statistic.

    For p parameters the shape is (2p, p). The first p rows are `DELTA_STEP` standard errors along
    each principal axis of the correlation matrix, and the last p are their negatives. Correlations
    are used because the parameters can differ in size by many orders of magnitude.
    """
    errors = np.sqrt(np.diag(covariance))
    errors[errors == 0] = 1
    variances, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    steps = DELTA_STEP * (axes * np.sqrt(np.maximum(variances, 0))).T * errors
    return np.concatenate([steps, -steps])


@ignoring_float_errors
def standard_error(perturbed_values: Array) -> float:
    """Return a statistic's delta-method standard error, from its values at `perturbed_models`.

    This is √(gᵀΣg), for the parameters' covariance Σ and a gradient g by central differences.
    """
    stepped_up, stepped_down = np.split(perturbed_values, 2)
    return float(np.linalg.norm(stepped_up - stepped_down) / (2 * DELTA_STEP))


def check_count(count: int, description: str, advice: str) -> list[Notice]:
    """Raise `FitError` if there are too few values to fit, and return a warning if there are few.

    `description` names the values, such as "block maxima", and `advice` says how to get more.
    """
    if count < MIN_EXTREMES:
        raise FitError(
            f"too few {description}: it has {count} and a fit needs {MIN_EXTREMES}; {advice}"
        )
    if count < SMALL_SAMPLE_SIZE:
        message = (
            f"The fit rests on only {count} {description}; take its figures and intervals as rough."
        )
        return [Notice("small_sample", message)]
    return []
