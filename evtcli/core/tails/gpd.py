"""The peaks-over-threshold method: a generalised Pareto distribution (GPD) fitted to excesses."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from evtcli import text
from evtcli.core.history import Windows
from evtcli.core.models import (
    BOOTSTRAP_INTERVALS,
    MIN_EXTREMES,
    ConfidenceRegion,
    Estimator,
    Fit,
    check_count,
    delta_method_steps,
)
from evtcli.core.numerics import jackknife
from evtcli.core.numerics.arrays import Array, Rng, as_sample, ignoring_float_errors, largest
from evtcli.core.plausibility import warn_if_prices
from evtcli.core.tails import gpd_likelihood, pwm, ties
from evtcli.core.tails.fit_checks import MIN_REGULAR_XI, check_in_tail, check_method, shape_notices
from evtcli.core.tails.gpd_likelihood import GpdLikelihood, GpdTail
from evtcli.core.tails.sweep import sensitivity
from evtcli.core.tails.thresholds import (
    TIE_TOLERANCE,
    CountRule,
    Fixed,
    ThresholdRule,
    TopCount,
    TopFraction,
    excesses_over,
    is_above,
    is_below,
)
from evtcli.errors import FitError, Notice, SettingsError

if TYPE_CHECKING:
    from evtcli.core.tails.regression.gpd import GpdRegressionFit

# These constants are set by hand, not fitted.
_WINDOWS_PER_BATCH = 32
"""The number of expanding windows that are fitted together."""
_TAILS_KEPT = 5
"""Such a batch keeps this many times the tail's size from each window, to leave room for ties."""
_MIN_BATCHED_TAIL = 3 * MIN_EXTREMES
"""A smaller tail is fitted alone, since ties may lower its threshold, which needs every loss."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TailFit(Fit[GpdTail]):
    """A fit to the losses above a threshold, which says nothing of those below it."""

    limiting_ties: str = ""
    """A description of the ties at the threshold, if they outnumber the exceedances."""

    @property
    def xi(self) -> float:
        """The shape ξ, which is positive for a heavy tail."""
        return self.model.xi

    @property
    def threshold(self) -> float:
        """The threshold u that was used, in the unit of the losses."""
        return self.model.threshold

    @property
    def exceedances(self) -> int:
        """The number of losses above the threshold."""
        return round(self.model.rate * self.sample.size)

    def draw(self, rng: Rng, count: int) -> Array:
        """Resample the losses, and replace those above the threshold by draws from the model."""
        samples = self.resample(rng, count)
        in_tail = samples > self.threshold
        probabilities = self.model.rate * (1 - rng.random(in_tail.sum()))
        samples[in_tail] = self.model.inverse_survival(probabilities)
        return samples

    def details(self) -> dict[str, Any]:
        """Return the parameters, the threshold and the number of exceedances."""
        return super().details() | {"threshold": self.threshold, "exceedances": self.exceedances}

    def check_probability(self, probability: float) -> Notice | None:
        """Return a warning for a loss just below the threshold, and refuse one far below it."""
        return check_in_tail(probability, self.model.rate, self.limiting_ties)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GpdFit(TailFit):
    """A GPD fitted to the losses above a threshold, as `evtcli.fit_gpd` returns it.

    If Nᵤ of the n losses exceed the threshold u, then at the level q

        VaR = u + (β/ξ)((n(1 − q)/Nᵤ)^(−ξ) − 1)  and  ES = (VaR + β − ξu)/(1 − ξ).

    Attributes
    ----------
    xi : float
        The shape ξ, which is positive for a heavy tail, as c is in scipy's `genpareto`.
    beta : float
        The scale β, in the unit of the losses.
    threshold : float
        The threshold u that was used. Ties can move it from the one that was asked for.
    exceedances : int
        Nᵤ, the number of losses above the threshold.
    excesses : numpy.ndarray
        The amounts by which those losses exceed it, in the order of the sample.
    standard_errors : dict
        The standard errors of "xi" and "beta", from the observed information, or from the
        jackknife for PWM. They assume independent losses, and are None for ξ ≤ −0.5.
    loglik : float
        The log-likelihood of the excesses. It is −inf if a PWM fit rules one of them out.
    method : str
        "mle" or "pwm".
    sample : numpy.ndarray
        All n losses.
    notices : tuple of Notice
        Warnings about the fit, each with a `code` and a `message`.

    See Also
    --------
    evtcli.fit_gpd : Makes the fit, and has an example and the references.
    var, expected_shortfall : The VaR and ES at one level or several.
    """

    method: str
    optimum: Array | None = None
    """The parameters of `GpdLikelihood` at which the search ended, or None for PWM."""
    has_ties: bool = False
    """Whether losses are tied at the threshold, or ties moved it."""

    parameters = ("xi", "beta")

    @property
    def beta(self) -> float:
        """The scale β, in the unit of the losses."""
        return self.model.beta

    @property
    def excesses(self) -> Array:
        """The amounts by which losses exceed the threshold, in the order of the sample."""
        return self.sample[self.sample > self.threshold] - self.threshold

    def refit(self, samples: Array) -> GpdTail:
        """Fit each resample, adjusting for ties only if the original sample had them.

        Resampling repeats values by its nature, which is no sign that the losses are rounded.
        """
        assert isinstance(self.estimator, GpdEstimator)
        return replace(self.estimator, adjusts_for_ties=self.has_ties).fit_many(samples)

    def perturbed_models(self) -> GpdTail | None:
        """Perturb ξ and β by the observed information, or for PWM by the jackknife."""
        if self.xi <= MIN_REGULAR_XI:
            return None
        if self.optimum is not None:
            likelihood = GpdLikelihood(self.excesses[None])
            return self._at_threshold(likelihood.perturbed_models(self.optimum))
        steps = delta_method_steps(jackknife.covariance(self.excesses, pwm.gpd_parameters))
        return self._at_threshold(GpdTail(self.xi + steps[:, 0], self.beta + steps[:, 1]))

    def confidence_region(self, confidence: float) -> ConfidenceRegion[GpdTail] | None:
        """Return the likelihood region of (ξ, β), or None for PWM or for ξ ≤ −0.5."""
        if self.xi <= MIN_REGULAR_XI or self.optimum is None:
            return None
        region = GpdLikelihood(self.excesses[None]).confidence_region(self.optimum, confidence)
        return replace(region, boundary=self._at_threshold(region.boundary))

    def caveats(self, level: float, is_clustered: bool) -> list[Notice]:
        """Return a warning if the VaR depends strongly on the threshold."""
        return list(sensitivity(self.sample, self.exceedances, level))

    def interval_caveats(self, level: float, kind: str) -> list[Notice]:
        """Return a warning if an interval that fixes the threshold is for a VaR close to it."""
        if kind not in ("profile", "wald") or 1 - level <= self.model.rate / 2:
            return []
        message = (
            f"The {text.level(level)} VaR is so near the threshold, which the interval takes "
            "as known, that the interval is too narrow; --ci percentile allows for it."
        )
        return [Notice("near_threshold", message)]

    def _at_threshold(self, excess_models: GpdTail) -> GpdTail:
        """Give models of the excesses this fit's threshold and rate."""
        return replace(self.model, xi=excess_models.xi, beta=excess_models.beta)


@dataclass(frozen=True)
class GpdEstimator(Estimator[GpdTail]):
    """Chooses a threshold by a rule, and fits a GPD above it by maximum likelihood or by PWM."""

    rule: ThresholdRule
    method: str = "mle"
    adjusts_for_ties: bool = True
    """Whether the threshold is moved clear of tied losses, as `ties` describes."""

    @property
    def intervals(self) -> tuple[str, ...]:
        """The profile likelihood is the default, or for PWM the percentile bootstrap."""
        default = "profile" if self.method == "mle" else "percentile"
        return (default, "wald", *BOOTSTRAP_INTERVALS, "parametric", "garch", "jackknife")

    @property
    def is_slow(self) -> bool:
        """Whether the threshold rule is a costly search."""
        return self.rule.is_slow

    def fit(self, sample: Array) -> GpdFit:
        """Fit the tail of one sample of losses, or raise `FitError`."""
        chosen, notices = self.rule.choose(sample)
        # Move above any loss that exceeds the rule's choice only by floating-point rounding.
        chosen = float(sample[~is_above(sample, chosen)].max(initial=chosen))
        threshold = float(self.fit_above(sample[None], np.array([chosen])).threshold[0])
        tie_description = ties.describe_ties(sample, chosen, threshold)
        notices += self._check_tail(sample, chosen, threshold, tie_description)

        tail_losses = sample[sample > threshold]
        excesses = tail_losses[None] - threshold
        optimum = None
        if self.method == "mle":
            batch, (optimum,) = GpdLikelihood(excesses).estimate(thorough=True)
        else:
            batch = GpdTail(*pwm.gpd_parameters(excesses))
        model = replace(batch.single(), threshold=threshold, rate=tail_losses.size / sample.size)
        if not model.beta > 0:
            raise FitError(
                "the GPD likelihood has no maximum; try another threshold or --method pwm"
            )
        loglik = model.loglik(tail_losses)
        notices += shape_notices("GPD", model.xi, self.method, loglik)
        tied_count = (sample <= threshold).sum() - (sample < chosen).sum()
        return GpdFit(
            estimator=self,
            sample=sample,
            model=model,
            loglik=loglik,
            notices=tuple(notices),
            method=self.method,
            optimum=optimum,
            has_ties=threshold != chosen or bool(tie_description),
            limiting_ties=tie_description if tied_count > tail_losses.size else "",
        )

    def _check_tail(
        self, sample: Array, chosen: float, threshold: float, tie_description: str
    ) -> list[Notice]:
        """Refuse a tail that cannot be fitted, and return warnings about its size and its ties.

        `chosen` is the rule's threshold, and `threshold` is that after the adjustment for ties.
        """
        tail_losses = sample[sample > threshold]
        count_with_ties = (~is_below(sample, chosen)).sum()
        advice = f"{self.rule.advice} or use a longer history"
        if tie_description and tail_losses.size < MIN_EXTREMES <= count_with_ties:
            advice = f"{tie_description}, so use var --method historical, or finer data"
        notices = check_count(tail_losses.size, f"losses above {threshold:.4g}", advice)
        if np.ptp(tail_losses) <= TIE_TOLERANCE * (tail_losses.max() - threshold):
            raise FitError(f"the losses above {threshold:.4g} are all equal; {advice}")
        if (sample > chosen).sum() > tail_losses.size:
            message = (
                f"The threshold was raised from {chosen:.4g} to {threshold:.4g}: {tie_description}."
            )
            notices.append(Notice("tied_losses", message))
        return notices + ties.rounding_notices(sample, threshold)

    def fit_many(self, samples: Array) -> GpdTail:
        """Fit the tail of each row of losses, above the threshold that the rule gives that row."""
        return self.fit_above(samples, self.rule.thresholds(samples))

    def fit_windows(self, windows: Windows) -> Iterator[GpdTail]:
        """Fit every window of a backtest, in batches.

        Expanding windows differ in length, but equally many of their largest losses make a batch.
        """
        if not (windows.is_expanding and isinstance(self.rule, CountRule)):
            yield from super().fit_windows(windows)
            return
        for start in range(0, windows.ends.size, _WINDOWS_PER_BATCH):
            ends = windows.ends[start : start + _WINDOWS_PER_BATCH]
            tail_sizes = np.array([self.rule.k_for(end) for end in ends.tolist()])
            kept = min(int(ends[0]), _TAILS_KEPT * max(int(tail_sizes.max()), MIN_EXTREMES))
            if tail_sizes.min() < _MIN_BATCHED_TAIL or kept <= 2 * tail_sizes.max():
                yield from (self.fit_many(windows.losses[None, :end]) for end in ends.tolist())
                continue
            top_losses = np.array([largest(windows.losses[:end], kept) for end in ends.tolist()])
            tails = self.fit_above(top_losses, top_losses[np.arange(ends.size), tail_sizes])
            # Each rate is a share of the kept losses, and must be one of the whole window.
            yield replace(tails, rate=tails.rate * kept / ends)

    @ignoring_float_errors
    def fit_above(self, samples: Array, thresholds: Array) -> GpdTail:
        """Fit each row's tail above its threshold, after any adjustment of that for ties.

        A row with too few excesses, or with all of them equal, gets NaN for ξ and β.
        """
        corrects_rounding = self.adjusts_for_ties and not self.rule.is_user_value
        if corrects_rounding:
            thresholds = ties.lower_below_ties(samples, thresholds)
        if self.adjusts_for_ties:
            thresholds, excesses = ties.raise_above_ties(samples, thresholds, corrects_rounding)
        else:
            excesses = excesses_over(samples, thresholds)
        counts = np.count_nonzero(excesses, axis=1)
        largest_excess = excesses.max(axis=1, keepdims=True)
        is_smaller = (excesses > 0) & (excesses < largest_excess * (1 - TIE_TOLERANCE))
        can_fit = (counts >= MIN_EXTREMES) & is_smaller.any(axis=1)
        xi, beta = np.full((2, len(samples)), np.nan)
        if can_fit.any():
            xi[can_fit], beta[can_fit] = excess_fitter(self.method)(excesses[can_fit])
        tails = GpdTail(xi, beta, thresholds, counts / samples.shape[1])
        if self.adjusts_for_ties and self.method == "mle":
            return ties.raise_until_stable(samples, tails)
        return tails


def excess_fitter(method: str) -> Callable[[Array], tuple[Array, Array]]:
    """Return the function that estimates ξ and β for rows of excesses by "mle" or by "pwm"."""
    return gpd_likelihood.fit_mle if method == "mle" else pwm.gpd_parameters


@overload
def fit_gpd(
    losses: ArrayLike,
    threshold: float | None = None,
    *,
    k: int | None = None,
    tail_fraction: float | None = None,
    method: str = "mle",
) -> GpdFit: ...
@overload
def fit_gpd(
    losses: ArrayLike,
    threshold: float | None = None,
    *,
    k: int | None = None,
    tail_fraction: float | None = None,
    method: str = "mle",
    scale_covariates: Any = None,
    rate_covariates: Any = None,
) -> "GpdRegressionFit": ...
def fit_gpd(
    losses: ArrayLike,
    threshold: float | None = None,
    *,
    k: int | None = None,
    tail_fraction: float | None = None,
    method: str = "mle",
    scale_covariates: Any = None,
    rate_covariates: Any = None,
) -> "GpdFit | GpdRegressionFit":
    """Fit a generalised Pareto distribution (GPD) to the losses above a threshold.

    An excess y over the threshold has the distribution function 1 − (1 + ξy/β)^(−1/ξ), with
    ξ ≥ −1. A heavy tail has ξ > 0. Give at most one of `threshold`, `k` and `tail_fraction`; with
    none of them, the largest 5% of the losses are fitted. The tail needs at least 10 losses, and a
    threshold that falls among tied losses is moved clear of them.

    Parameters
    ----------
    losses : array_like
        The loss of every period: finite numbers in one dimension, in any unit. A loss is positive
        and a gain negative, so pass `-returns`. To start from prices, use `evtcli.gpd`.
    threshold : float, optional
        Fit the losses strictly above this value, which is in their unit.
    k : int, optional
        Fit the `k` largest losses. The threshold is the next largest.
    tail_fraction : float, optional
        Fit this share of the losses, between 0 and 1, with their number rounded up. It is 0.05
        if neither `threshold` nor `k` is given.
    method : {"mle", "pwm"}, default "mle"
        Maximum likelihood, or probability-weighted moments.
    scale_covariates, rate_covariates : array_like, dict or DataFrame, optional
        Covariates in which ln β, and the log-odds of exceeding the threshold, are linear. Each
        has a row for every loss, matched by position, and a column for each covariate. Nothing is
        lagged, so pass the values that were known before each loss.

    Returns
    -------
    GpdFit
        The parameters `xi` and `beta`, with `threshold`, `exceedances`, `standard_errors`,
        `loglik` and `notices`, and the methods `var` and `expected_shortfall`.
    GpdRegressionFit
        With covariates: the slopes in `terms`, with `intercepts`, `xi`, `loglik`,
        `stationary_loglik`, `lr_p` and `comparisons`. Its `var` takes values of the covariates.

    Raises
    ------
    EvtError
        If the losses are not finite, too few lie above the threshold, no GPD fits them, or the
        options contradict each other.

    Warns
    -----
    EvtWarning
        If the values look like prices. The fit then has the notice `looks_like_prices`.

    References
    ----------
    Pickands, J. (1975). Statistical inference using extreme order statistics. Annals of
    Statistics, 3, 119–131.

    Hosking, J. R. M. and Wallis, J. R. (1987). Parameter and quantile estimation for the
    generalized Pareto distribution. Technometrics, 29, 339–349.

    Examples
    --------
    >>> import evtcli, numpy as np
    >>> losses = 0.01 * np.random.default_rng(0).standard_t(4, 5000)
    >>> fit = evtcli.fit_gpd(losses)
    >>> fit.exceedances, round(fit.xi, 2)
    (250, 0.34)
    >>> fit.var([0.99, 0.999]).round(3)
    array([0.037, 0.082])
    """
    has_covariates = scale_covariates is not None or rate_covariates is not None
    check_method(method, has_covariates)
    rules: list[ThresholdRule] = []
    if threshold is not None:
        rules.append(Fixed(threshold))
    if k is not None:
        rules.append(TopCount(k))
    if tail_fraction is not None:
        rules.append(TopFraction(tail_fraction))
    if len(rules) > 1:
        raise SettingsError("give only one of threshold, k and tail_fraction")
    sample = as_sample(losses)
    notices = warn_if_prices(sample, "fit_gpd")
    fit = GpdEstimator(rules[0] if rules else TopFraction(), method).fit(sample)
    if has_covariates:
        from evtcli.core.tails.regression.gpd import fit_arrays

        regression = fit_arrays(sample, fit.threshold, scale_covariates, rate_covariates)
        notices += [
            notice for notice in fit.notices if notice.code not in ("small_sample", "boundary")
        ]
        return replace(regression, notices=(*notices, *regression.notices))
    return replace(fit, notices=(*notices, *fit.notices))
