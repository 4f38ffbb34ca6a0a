"""The dynamic mixture as a tail model: fitted to the positive losses, answering for all."""

import math
from collections.abc import Callable, Iterator
from dataclasses import astuple, dataclass, fields
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from evtcli.core.mixture.distribution import DynamicMixture
from evtcli.core.mixture.search import LOCATION, WIDTH, XI, MixtureSearch
from evtcli.core.models import (
    MIN_EXTREMES,
    RESAMPLING,
    Estimator,
    Fit,
    TailModel,
    delta_method_steps,
)
from evtcli.core.numerics.arrays import Array, Rng, Values, as_sample
from evtcli.core.tails.thresholds import ThresholdRule
from evtcli.errors import FitError, Notice

PARAMETERS = tuple(field.name for field in fields(DynamicMixture))
FEWEST_POSITIVE = 50
TELLING_LEVEL = 0.9999
"""Where rival peaks are compared."""
_FEW_POSITIVE = 500
_RIVAL_WITHIN = 4.0
_RIVAL_XI, _RIVAL_RATIO = 0.1, 1.2
_DUE, _TOO_MANY = 5, 12
"""A Poisson count with mean 5 reaches 12 once in 180 times."""
_HARD_WIDTH = math.log(2e-3)


@dataclass(frozen=True)
class MixtureTail(TailModel):
    weibull_shape: Values
    weibull_rate: Values
    location: Values
    width: Values
    xi: Values
    sigma: Values
    share: Values = 1.0
    """Of periods with a positive loss."""

    def inverse_survival(self, probability: Values) -> Values:
        return self._each(lambda mixture, share: mixture.isf(np.minimum(probability / share, 1)))

    def tail_probability(self, loss: Values) -> Values:
        return self._each(lambda mixture, share: share * mixture.sf(loss))

    def expected_shortfall(self, level: float) -> Values:
        return self._each(lambda mixture, share: mixture.mean_beyond(min((1 - level) / share, 1)))

    def has_exponential_mean(self) -> Values:
        return np.zeros(np.shape(self.xi), dtype=bool)

    def is_fitted(self) -> Array:
        return np.isfinite(self.xi)

    def _each(self, answer: Callable[[DynamicMixture, float], Values]) -> Values:
        answers = [answer(*member) if member else np.nan for member in self._members]
        return np.array(answers) if np.ndim(self.xi) else answers[0]

    @cached_property
    def _members(self) -> list[tuple[DynamicMixture, float] | None]:
        rows = np.column_stack(np.broadcast_arrays(*astuple(self))).tolist()
        return [None if math.isnan(row[XI]) else (DynamicMixture(*row[:6]), row[6]) for row in rows]


@dataclass(frozen=True)
class MixturePeak:
    distribution: DynamicMixture
    loglik: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixtureFit(Fit[MixtureTail]):
    peaks: tuple[MixturePeak, ...]
    """The fit itself, then the lower peaks of the likelihood."""
    held: tuple[str, ...]
    """Parameters on a boundary, which have no standard error."""
    near: MixtureTail | None

    parameters = PARAMETERS
    has_power_law_quantiles = True

    @property
    def distribution(self) -> DynamicMixture:
        return self.peaks[0].distribution

    @property
    def standard_errors(self) -> dict[str, float | None]:
        return super().standard_errors | dict.fromkeys(self.held)

    def perturbed_models(self) -> MixtureTail | None:
        return self.near

    def draw(self, rng: Rng, rows: int) -> Array:
        samples = self.resample(rng, rows)
        samples[samples > 0] = self.distribution.rvs(int((samples > 0).sum()), rng)
        return samples

    def refit(self, samples: Array) -> MixtureTail:
        return _fit_rows(samples, [peak.distribution for peak in self.peaks])

    def check_probability(self, probability: float) -> Notice | None:
        if probability >= self.model.share:
            raise FitError(
                f"the mixture covers only the {self.model.share:.0%} of periods with a loss; "
                "ask for a rarer loss"
            )
        return None


@dataclass(frozen=True)
class MixtureEstimator(Estimator[MixtureTail]):
    intervals = ("wald", *RESAMPLING, "parametric", "garch", "jackknife")
    is_slow = True

    def fit(self, sample: Array) -> MixtureFit:
        positive = sample[sample > 0]
        search = _search(positive)
        found = search.peaks()
        if not found.value.size:
            raise FitError("the mixture's likelihood has no maximum that was found; use the GPD")
        mixtures = [DynamicMixture(*map(float, search.in_units(row))) for row in found.params]
        peaks = tuple(MixturePeak(mixture, mixture.loglik(positive)) for mixture in mixtures)
        best, share = found.params[0], positive.size / sample.size
        on_boundary = (best <= search.lower) | (best >= search.upper)
        is_hard = best[WIDTH] < _HARD_WIDTH
        held = on_boundary.copy()
        held[[LOCATION, WIDTH]] |= is_hard

        near = None
        information = -found.hessian[0][np.ix_(~held, ~held)] * positive.size
        if held.all() or np.linalg.eigvalsh(information).min() > 0:
            covariance = np.zeros((7, 7))
            free = np.flatnonzero(~held)
            covariance[np.ix_(free, free)] = np.linalg.inv(information)
            covariance[6, 6] = share * (1 - share) / sample.size
            steps = delta_method_steps(covariance)
            near = MixtureTail(*search.in_units(best + steps[:, :6]), share + steps[:, 6])  # type: ignore[call-arg]
        on_boundary[WIDTH] &= not is_hard
        return MixtureFit(
            estimator=self,
            sample=sample,
            model=MixtureTail(*astuple(mixtures[0]), share),  # type: ignore[call-arg]
            loglik=peaks[0].loglik,
            notices=(
                *_notices(peaks, positive.size, _named(on_boundary), is_hard),
                *_tail_check(mixtures[0], positive),
            ),
            peaks=peaks,
            held=_named(held),
            near=near,
        )

    def fit_many(self, samples: Array) -> MixtureTail:
        return _fit_rows(samples, [])


@dataclass(frozen=True)
class MixtureThreshold(ThresholdRule):
    """Where the fitted mixture has become a GPD for all purposes."""

    slow = True

    def threshold(self, sample: Array) -> float:
        return self.choose(sample)[0]

    def choose(self, sample: Array) -> tuple[float, list[Notice]]:
        fit = MixtureEstimator().fit(sample)
        notices = [notice for notice in fit.notices if notice.code == "rival_peaks"]
        for peak in fit.peaks:
            threshold = peak.distribution.implied_threshold()
            if (sample > threshold).sum() < MIN_EXTREMES:
                continue
            if peak is not fit.peaks[0]:
                message = (
                    "The best mixture implies no threshold with enough losses above it, so this "
                    f"one is from a peak of the likelihood {fit.loglik - peak.loglik:.1f} lower."
                )
                notices.append(Notice("rival_threshold", message))
            return threshold, notices
        raise FitError(
            "in the fitted mixture the GPD does not take over within the data, so it implies "
            "no threshold; use --tail-fraction or --threshold eqd"
        )


def fit_mixture(positive_losses: ArrayLike) -> MixtureFit:
    """Fit the dynamic mixture by maximum likelihood. Read `.notices` for its caveats."""
    sample = as_sample(positive_losses)
    if (sample <= 0).any():
        raise FitError("the mixture is for positive losses; pass losses[losses > 0]")
    return MixtureEstimator().fit(sample)


def _search(positive: Array) -> MixtureSearch:
    if positive.size < FEWEST_POSITIVE:
        raise FitError(
            f"too few positive losses: there are {positive.size} and the mixture's six "
            f"parameters need {FEWEST_POSITIVE}; use a longer history or the GPD"
        )
    if np.unique(positive).size < 10:
        raise FitError("the losses take too few distinct values for the mixture; check --column")
    return MixtureSearch(positive)


def _fit_rows(samples: Array, starts: list[DynamicMixture]) -> MixtureTail:
    params = np.full((len(samples), 7), np.nan)
    for row, sample in zip(params, samples, strict=True):
        try:
            search = _search(sample[sample > 0])
        except FitError:
            continue
        found = search.peaks(np.array([search.from_units(m) for m in starts]) if starts else None)
        if found.value.size:
            row[:] = *search.in_units(found.params[0]), np.mean(sample > 0)
    return MixtureTail(*params.T)


def _named(flags: Array) -> tuple[str, ...]:
    return tuple(name for name, flag in zip(PARAMETERS, flags, strict=True) if flag)


def _tail_check(mixture: DynamicMixture, positive: Array) -> Iterator[Notice]:
    """The body outweighs the tail in the likelihood, so a good fit can still miss the tail."""
    seen = int((positive > mixture.isf(_DUE / positive.size)).sum())
    if seen >= _TOO_MANY:
        yield Notice(
            "poor_fit",
            f"The mixture's tail is too thin: {seen} losses pass a level that it expects {_DUE} "
            "to pass. Prefer the GPD.",
        )


def _notices(
    peaks: tuple[MixturePeak, ...], size: int, on_boundary: tuple[str, ...], is_hard: bool
) -> Iterator[Notice]:
    if size < _FEW_POSITIVE:
        message = f"The mixture has six parameters and only {size} losses; take it as rough."
        yield Notice("small_sample", message)
    if is_hard:
        yield Notice(
            "boundary",
            "The mixture's width has run to its boundary near 0, a hard threshold, so location "
            "and width have no standard errors.",
        )
    if on_boundary:
        names = " and ".join(on_boundary).replace("weibull_", "Weibull ").replace("xi", "ξ")
        yield Notice(
            "boundary",
            f"The mixture sits on the boundary of its range in {names}; "
            "standard errors take that as given, and the model may not suit these losses.",
        )
    best = peaks[0].distribution
    for peak in peaks[1:]:
        rival, gap = peak.distribution, peaks[0].loglik - peak.loglik
        ratio = rival.ppf(TELLING_LEVEL) / best.ppf(TELLING_LEVEL)
        differs = abs(rival.xi - best.xi) > _RIVAL_XI or max(ratio, 1 / ratio) > _RIVAL_RATIO
        if gap < _RIVAL_WITHIN and differs:
            yield Notice(
                "rival_peaks",
                f"A rival peak of the mixture's likelihood, only {gap:.1f} lower, disagrees about "
                f"the tail: ξ is {rival.xi:.2f} against {best.xi:.2f}, and the 1-in-10,000 loss "
                f"is {ratio:.2f} times as large. Compare with the GPD.",
            )
            return
