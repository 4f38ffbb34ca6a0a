"""Peaks over threshold: the generalised Pareto distribution (GPD)."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from evtcli import text
from evtcli.core.history import Windows
from evtcli.core.models import (
    MIN_EXTREMES,
    RESAMPLING,
    ConfidenceRegion,
    Estimator,
    Fit,
    check_count,
    check_method,
    delta_method_steps,
    shape_notices,
)
from evtcli.core.numerics import jackknife
from evtcli.core.numerics.arrays import Array, Rng, as_sample, ignoring_float_errors, largest
from evtcli.core.plausibility import warn_if_prices
from evtcli.core.tails import gpd_likelihood
from evtcli.core.tails import ties as lumps
from evtcli.core.tails.gpd_likelihood import GpdLikelihood, GpdTail
from evtcli.core.tails.sweep import sensitivity
from evtcli.core.tails.thresholds import (
    TIED,
    CountRule,
    Fixed,
    ThresholdRule,
    TopCount,
    TopFraction,
    excesses_over,
    is_above,
)
from evtcli.errors import FitError, Notice, SettingsError

_REACH_BELOW_THRESHOLD = 1.5
_BATCH = 32


def check_reach(chance: float, rate: float, lump: str = "") -> Notice | None:
    """A tail model may be stretched a little below its threshold, but not far."""
    where = (
        f"loss passed with chance {chance * 100:.3g}% lies below the threshold, "
        f"which only {rate * 100:.3g}% pass"
    )
    if chance > _REACH_BELOW_THRESHOLD * rate * (1 + 1e-9):
        way_out = f"{lump}, so use var --method historical" if lump else "raise --tail-fraction"
        raise FitError(f"the {where}; {way_out}, or ask for a rarer loss")
    if chance > rate * (1 + 1e-9):
        return Notice("below_threshold", f"The {where}; the tail model is stretched there.")
    return None


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class TailFit(Fit[GpdTail]):
    """A fit to the losses above a threshold, which says nothing of those below."""

    lump: str = ""
    """Words for the ties that keep the tail small."""

    @property
    def xi(self) -> float:
        return self.model.xi

    @property
    def threshold(self) -> float:
        return self.model.threshold

    @property
    def exceedances(self) -> int:
        return round(self.model.rate * self.sample.size)

    def draw(self, rng: Rng, rows: int) -> Array:
        """The body is resampled and the tail drawn from the model."""
        samples = self.resample(rng, rows)
        above = samples > self.threshold
        samples[above] = self.model.inverse_survival(
            self.model.rate * (1 - rng.random(above.sum()))
        )
        return samples

    def details(self) -> dict[str, Any]:
        return super().details() | {"threshold": self.threshold, "exceedances": self.exceedances}

    def check_probability(self, probability: float) -> Notice | None:
        return check_reach(probability, self.model.rate, self.lump)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GpdFit(TailFit):
    method: str
    peak: Array | None = None
    """Where the likelihood search ended."""
    has_ties: bool = False

    parameters = ("xi", "beta")

    @property
    def beta(self) -> float:
        return self.model.beta

    @property
    def excesses(self) -> Array:
        return self.sample[self.sample > self.threshold] - self.threshold

    def refit(self, samples: Array) -> GpdTail:
        """A resample repeats values by its nature, which is no rounding of the losses."""
        assert isinstance(self.estimator, GpdEstimator)
        return replace(self.estimator, minds_lumps=self.has_ties).fit_many(samples)

    def perturbed_models(self) -> GpdTail | None:
        if self.xi <= -0.5:
            return None
        if self.peak is not None:
            return self._placed(GpdLikelihood(self.excesses[None]).neighbours(self.peak))
        steps = delta_method_steps(jackknife.covariance(self.excesses, gpd_likelihood.fit_pwm))
        return self._placed(GpdTail(self.xi + steps[:, 0], self.beta + steps[:, 1]))

    def confidence_region(self, confidence: float) -> ConfidenceRegion[GpdTail] | None:
        if self.xi <= -0.5 or self.peak is None:
            return None
        region = GpdLikelihood(self.excesses[None]).region(self.peak, confidence)
        return replace(region, boundary=self._placed(region.boundary))

    def caveats(self, level: float, is_clustered: bool) -> list[Notice]:
        return list(sensitivity(self.sample, self.exceedances, level))

    def interval_caveats(self, level: float, kind: str) -> list[Notice]:
        if kind not in ("profile", "wald") or 1 - level <= self.model.rate / 2:
            return []
        message = (
            f"The {text.level(level)} VaR is so near the threshold, which the interval takes "
            "as known, that the interval is too narrow; --ci percentile allows for it."
        )
        return [Notice("near_threshold", message)]

    def _placed(self, excess: GpdTail) -> GpdTail:
        return replace(self.model, xi=excess.xi, beta=excess.beta)


@dataclass(frozen=True)
class GpdEstimator(Estimator[GpdTail]):
    rule: ThresholdRule
    method: str = "mle"
    minds_lumps: bool = True

    @property
    def intervals(self) -> tuple[str, ...]:
        default = "profile" if self.method == "mle" else "percentile"
        return (default, "wald", *RESAMPLING, "parametric", "garch", "jackknife")

    @property
    def is_slow(self) -> bool:
        return self.rule.slow

    def fit(self, sample: Array) -> GpdFit:
        chosen, notices = self.rule.choose(sample)
        chosen = float(sample[~is_above(sample, chosen)].max(initial=chosen))
        threshold = float(self.fit_above(sample[None], np.array([chosen])).threshold[0])
        exceedances = sample[sample > threshold]
        way_out = f"{self.rule.to_widen} or use a longer history"
        lump = lumps.described(sample, chosen, threshold)
        if lump and exceedances.size < MIN_EXTREMES <= (~is_above(-sample, -chosen)).sum():
            way_out = f"{lump}, so use var --method historical, or finer data"
        notices += check_count(exceedances.size, f"losses above {threshold:.4g}", way_out)
        if np.ptp(exceedances) <= TIED * (exceedances.max() - threshold):
            raise FitError(f"the losses above {threshold:.4g} are all equal; {way_out}")
        if (sample > chosen).sum() > exceedances.size:
            message = f"The threshold was raised from {chosen:.4g} to {threshold:.4g}: {lump}."
            notices.append(Notice("tied_losses", message))
        notices += lumps.rounding_notices(sample, threshold)
        excesses, peak = exceedances[None] - threshold, None
        if self.method == "mle":
            tail, (peak,) = GpdLikelihood(excesses).estimate(thorough=True)
        else:
            tail = GpdTail(*gpd_likelihood.fit_pwm(excesses))
        model = replace(tail.single(), threshold=threshold, rate=exceedances.size / sample.size)
        if not model.beta > 0:
            raise FitError(
                "the GPD likelihood has no maximum; try another threshold or --method pwm"
            )
        loglik = model.loglik(exceedances)
        notices += shape_notices("GPD", model.xi, self.method, loglik)
        return GpdFit(
            estimator=self,
            sample=sample,
            model=model,
            loglik=loglik,
            notices=tuple(notices),
            method=self.method,
            peak=peak,
            has_ties=threshold != chosen or bool(lump),
            lump=lump
            if (sample <= threshold).sum() - (sample < chosen).sum() > exceedances.size
            else "",
        )

    def fit_many(self, samples: Array) -> GpdTail:
        return self.fit_above(samples, self.rule.thresholds(samples))

    def fit_windows(self, windows: Windows) -> Iterator[GpdTail]:
        """Growing windows differ in length, but their largest losses can make one batch."""
        if not (windows.is_expanding and isinstance(self.rule, CountRule)):
            yield from super().fit_windows(windows)
            return
        for start in range(0, windows.ends.size, _BATCH):
            ends = windows.ends[start : start + _BATCH]
            counts = np.array([self.rule.k_for(end) for end in ends.tolist()])
            kept = min(int(ends[0]), 5 * max(int(counts.max()), MIN_EXTREMES))
            if counts.min() < 3 * MIN_EXTREMES or kept <= 2 * counts.max():
                yield from (self.fit_many(windows.losses[None, :end]) for end in ends.tolist())
                continue
            tops = np.array([largest(windows.losses[:end], kept) for end in ends.tolist()])
            tails = self.fit_above(tops, tops[np.arange(ends.size), counts])
            yield replace(tails, rate=tails.rate * kept / ends)

    @ignoring_float_errors
    def fit_above(self, samples: Array, thresholds: Array) -> GpdTail:
        """Each row's tail above its threshold, or above the lump that the threshold lies in."""
        may_unround = self.minds_lumps and not self.rule.is_given
        if may_unround:
            thresholds = lumps.below_ties(samples, thresholds)
        if self.minds_lumps:
            thresholds, excesses = lumps.past_gaps(samples, thresholds, may_unround)
        else:
            excesses = excesses_over(samples, thresholds)
        counts, top = np.count_nonzero(excesses, axis=1), excesses.max(axis=1, keepdims=True)
        usable = (counts >= MIN_EXTREMES) & ((excesses > 0) & (excesses < top * (1 - TIED))).any(
            axis=1
        )
        xi, beta = np.full((2, len(samples)), np.nan)
        if usable.any():
            xi[usable], beta[usable] = excess_fitter(self.method)(excesses[usable])
        tails = GpdTail(xi, beta, thresholds, counts / samples.shape[1])
        return (
            lumps.past_smears(samples, tails)
            if self.minds_lumps and self.method == "mle"
            else tails
        )


def excess_fitter(method: str) -> Callable[[Array], tuple[Array, Array]]:
    return gpd_likelihood.fit_mle if method == "mle" else gpd_likelihood.fit_pwm


def fit_gpd(
    losses: ArrayLike,
    threshold: float | None = None,
    *,
    k: int | None = None,
    tail_fraction: float | None = None,
    method: str = "mle",
) -> GpdFit:
    """Fit a GPD above `threshold`, to the `k` largest losses, or to the top 5% by default."""
    check_method(method)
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
    return replace(fit, notices=(*notices, *fit.notices))
