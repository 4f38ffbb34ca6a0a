"""Maximum-likelihood fits of the dynamic mixture, and the threshold that a fit implies."""

import math
from collections.abc import Sequence
from dataclasses import astuple, dataclass, fields, replace

import numpy as np
from numpy.typing import ArrayLike

from evtcli.core.mixture import notices as mixture_notices
from evtcli.core.mixture.distribution import DynamicMixture
from evtcli.core.mixture.search import LOCATION, WIDTH, MixturePeak, MixtureSearch
from evtcli.core.mixture.tail import MixtureTail
from evtcli.core.models import BOOTSTRAP_INTERVALS, MIN_EXTREMES, Estimator, Fit, delta_method_steps
from evtcli.core.numerics.arrays import Array, Rng, as_sample
from evtcli.core.plausibility import warn_if_prices
from evtcli.core.tails.thresholds import ThresholdRule
from evtcli.errors import FitError, Notice

PARAMETERS = tuple(field.name for field in fields(DynamicMixture))

# These four constants were set by hand, not fitted.
PEAK_COMPARISON_LEVEL = 0.9999
"""The level of the quantile by which the peaks of the likelihood are compared."""
_MIN_POSITIVE_LOSSES = 50
"""A smaller sample is refused."""
_MIN_DISTINCT_LOSSES = 10
"""So is one that takes fewer values."""
_HARD_THRESHOLD_LOG_WIDTH = math.log(2e-3)
"""A width below 0.002 times the median loss counts as a hard threshold."""


# The generated repr would print the whole sample, so the short one of `Fit` is kept.
@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class MixtureFit(Fit[MixtureTail]):
    """A fitted dynamic mixture, as `fit_mixture` returns it.

    ``var(level)`` and ``expected_shortfall(level)`` give positive losses in the unit of the
    sample. After `fit_mixture`, a level refers to the positive losses alone.

    Attributes
    ----------
    distribution : DynamicMixture
        The fitted distribution, with the six parameters as attributes.
    loglik : float
        The maximised log-likelihood of the positive losses.
    standard_errors : dict of str to float or None
        The standard error of each parameter.
    notices : tuple of Notice
        Warnings about the fit, each with a ``code`` and a ``message``.
    peaks : tuple of MixturePeak
        Up to five local maxima of the likelihood, highest first. The first is the fit itself.
    held : tuple of str
        The parameters that are on a boundary, and are held fixed for the standard errors.

    See Also
    --------
    fit_mixture : Examples and references.
    """

    peaks: tuple[MixturePeak, ...]
    fixed_parameters: tuple[str, ...]
    perturbed: MixtureTail | None

    parameters = PARAMETERS
    has_power_law_quantiles = True

    @property
    def distribution(self) -> DynamicMixture:
        """The distribution of the positive losses at the highest peak of the likelihood."""
        return self.peaks[0].distribution

    @property
    def standard_errors(self) -> dict[str, float | None]:
        """Each parameter's standard error in its own unit, from the observed information.

        It is None for a parameter on a boundary, and for all of them if the information matrix
        is not positive definite.
        """
        return super().standard_errors | dict.fromkeys(self.fixed_parameters)

    def perturbed_models(self) -> MixtureTail | None:
        """Return the models a small step from the estimate, which the delta method compares.

        Returns
        -------
        MixtureTail or None
            A batch of models, or None if there are no standard errors.
        """
        return self.perturbed

    def draw(self, rng: Rng, count: int) -> Array:
        """Simulate samples from the fit, for a parametric bootstrap.

        Parameters
        ----------
        rng : numpy.random.Generator
            The source of randomness.
        rows : int
            The number of samples.

        Returns
        -------
        ndarray
            One sample in each row: a resample of the data whose positive losses are replaced by
            draws from the mixture.
        """
        samples = self.resample(rng, count)
        is_positive = samples > 0
        samples[is_positive] = self.distribution.rvs(int(is_positive.sum()), rng)
        return samples

    def refit(self, samples: Array) -> MixtureTail:
        """Fit similar samples, starting from this fit's peaks instead of searching anew.

        Parameters
        ----------
        samples : ndarray
            One sample of losses in each row.

        Returns
        -------
        MixtureTail
            A batch of models, whose parameters are NaN where a fit failed.
        """
        return _fit_rows(samples, [peak.distribution for peak in self.peaks])

    def check_probability(self, probability: float) -> Notice | None:
        """Check that the loss exceeded with this probability is a positive one.

        Parameters
        ----------
        probability : float
            A tail probability for one period, such as 0.01.

        Raises
        ------
        EvtError
            If it is not below the fraction of periods that have a loss.
        """
        if probability >= self.model.positive_share:
            raise FitError(
                f"the mixture covers only the {self.model.positive_share:.0%} of periods with a "
                "loss; ask for a rarer loss"
            )
        return None


@dataclass(frozen=True)
class MixtureEstimator(Estimator[MixtureTail]):
    """Fits the mixture to a sample's positive losses, and counts how often a loss is positive."""

    intervals = ("wald", *BOOTSTRAP_INTERVALS, "parametric", "garch", "jackknife")
    is_slow = True

    def fit(self, sample: Array) -> MixtureFit:
        """The highest peak of the likelihood, with its rivals and warnings, or `FitError`."""
        positive_losses = sample[sample > 0]
        search = _search_of(positive_losses)
        maxima = search.find_peaks()
        if not maxima.value.size:
            raise FitError("no maximum of the mixture's likelihood was found; use the GPD")
        mixtures = [DynamicMixture(*map(float, search.to_loss_units(p))) for p in maxima.params]
        peaks = tuple(MixturePeak(mixture, mixture.loglik(positive_losses)) for mixture in mixtures)

        best = maxima.params[0]
        is_on_boundary = (best <= search.lower) | (best >= search.upper)
        is_hard_threshold = best[WIDTH] < _HARD_THRESHOLD_LOG_WIDTH
        is_fixed = is_on_boundary.copy()
        is_fixed[[LOCATION, WIDTH]] |= is_hard_threshold
        # A hard threshold has a warning of its own.
        is_on_boundary[WIDTH] &= not is_hard_threshold

        share = positive_losses.size / sample.size
        information = -maxima.hessian[0] * positive_losses.size
        covariance = _covariance(information, is_fixed, share * (1 - share) / sample.size)
        perturbed = None
        if covariance is not None:
            steps = delta_method_steps(covariance)
            perturbed = _tail(search.to_loss_units(best + steps[:, :-1]), share + steps[:, -1])
        return MixtureFit(
            estimator=self,
            sample=sample,
            model=_tail(astuple(mixtures[0]), share),
            loglik=peaks[0].loglik,
            notices=(
                *mixture_notices.small_sample(positive_losses.size),
                *mixture_notices.boundaries(_parameter_names(is_on_boundary), is_hard_threshold),
                *mixture_notices.rival_peak(peaks, PEAK_COMPARISON_LEVEL),
                *mixture_notices.thin_tail(mixtures[0], positive_losses),
            ),
            peaks=peaks,
            fixed_parameters=_parameter_names(is_fixed),
            perturbed=perturbed,
        )

    def fit_many(self, samples: Array) -> MixtureTail:
        """A full search for each row; a row that fails has NaN for parameters."""
        return _fit_rows(samples, [])


@dataclass(frozen=True)
class MixtureThreshold(ThresholdRule):
    """The threshold above which the Weibull has under 0.1% of the fitted mixture's density."""

    is_slow = True

    def threshold(self, sample: Array) -> float:
        """The threshold of `choose`, without its warnings."""
        return self.choose(sample)[0]

    def choose(self, sample: Array) -> tuple[float, list[Notice]]:
        """The threshold implied by the highest peak that leaves enough exceedances for a GPD."""
        fit = MixtureEstimator().fit(sample)
        notices = [notice for notice in fit.notices if notice.code == "rival_peaks"]
        for peak in fit.peaks:
            threshold = peak.distribution.implied_threshold()
            if (sample > threshold).sum() < MIN_EXTREMES:
                continue
            if peak is not fit.peaks[0]:
                message = (
                    "The best mixture implies no threshold with enough losses above it, so the "
                    "threshold comes from another local maximum, whose log-likelihood is "
                    f"{fit.loglik - peak.loglik:.1f} lower."
                )
                notices.append(Notice("rival_threshold", message))
            return threshold, notices
        raise FitError(
            "in the fitted mixture the GPD does not take over within the data, so it implies "
            "no threshold; use --tail-fraction or --threshold eqd"
        )


def fit_mixture(positive_losses: ArrayLike) -> MixtureFit:
    """Fit the dynamic Weibull-GPD mixture to positive losses by maximum likelihood.

    The mixture describes body and tail together, so no threshold is needed. Its likelihood has
    several peaks: a deterministic search returns the highest that it finds, with ``xi`` between
    0 and 4. Read the fit's ``notices``, which tell of a rival peak that disagrees about the tail,
    a parameter on a boundary, a tail that is too thin, or fewer than 500 losses.

    Parameters
    ----------
    positive_losses : array_like
        At least 50 losses in one dimension, all above 0, in any unit. They are not prices, and
        gains must be left out: pass ``losses[losses > 0]``.

    Returns
    -------
    MixtureFit
        The fit, with ``distribution``, ``loglik``, ``standard_errors``, ``peaks`` and ``notices``.
        Its ``var(0.99)`` is exceeded by 1% of the positive losses, not on 1% of all periods.

    Raises
    ------
    EvtError
        If a value is not a finite positive number, if there are too few losses or fewer than 10
        distinct ones, or if no maximum is found.

    Warns
    -----
    EvtWarning
        If the values look like prices. The fit then has the notice ``looks_like_prices``.

    See Also
    --------
    DynamicMixture : The density and its parameters.

    References
    ----------
    Frigessi, A., Haug, O. and Rue, H. (2002). A dynamic mixture model for unsupervised tail
    estimation without threshold selection. Extremes, 5(3), 219-235.

    Examples
    --------
    >>> import evtcli
    >>> truth = evtcli.DynamicMixture(2, 0.886, location=1, width=1, xi=0.5, sigma=1)
    >>> fit = evtcli.fit_mixture(truth.rvs(10_000, seed=0))
    >>> print(f"xi {fit.distribution.xi:.1f}, standard error {fit.standard_errors['xi']:.2f}")
    xi 0.5, standard error 0.03
    >>> print(f"VaR {fit.var(0.95):.0f}, true VaR {truth.ppf(0.95):.0f}")
    VaR 7, true VaR 7
    """
    sample = as_sample(positive_losses)
    if (sample <= 0).any():
        raise FitError("the mixture is for positive losses; pass losses[losses > 0]")
    notices = warn_if_prices(sample, "fit_mixture")
    fit = MixtureEstimator().fit(sample)
    return replace(fit, notices=(*notices, *fit.notices))


def _search_of(positive_losses: Array) -> MixtureSearch:
    """The search on these losses, or `FitError` if they cannot determine six parameters."""
    if positive_losses.size < _MIN_POSITIVE_LOSSES:
        raise FitError(
            f"too few positive losses: there are {positive_losses.size} and the mixture's six "
            f"parameters need {_MIN_POSITIVE_LOSSES}; use a longer history or the GPD"
        )
    if np.unique(positive_losses).size < _MIN_DISTINCT_LOSSES:
        raise FitError("the losses take too few distinct values for the mixture; check --column")
    return MixtureSearch(positive_losses)


def _fit_rows(samples: Array, start_mixtures: Sequence[DynamicMixture]) -> MixtureTail:
    """Fit each row from the given mixtures, or by a full search if there are none."""
    estimates = np.full((len(samples), len(PARAMETERS) + 1), np.nan)
    for estimate, sample in zip(estimates, samples, strict=True):
        try:
            search = _search_of(sample[sample > 0])
        except FitError:
            continue
        starts = [search.to_search_parameters(mixture) for mixture in start_mixtures]
        maxima = search.find_peaks(np.array(starts) if starts else None)
        if maxima.value.size:
            estimate[:] = *search.to_loss_units(maxima.params[0]), np.mean(sample > 0)
    return MixtureTail(*estimates.T)


def _covariance(information: Array, is_fixed: Array, share_variance: float) -> Array | None:
    """The covariance of the six search parameters and, last, the share of positive losses.

    A fixed parameter has no variance, and the share is independent of the rest. The result is
    None if the information in the free parameters is not positive definite.
    """
    free = np.flatnonzero(~is_fixed)
    free_information = information[np.ix_(free, free)]
    if free.size and not np.linalg.eigvalsh(free_information).min() > 0:
        return None
    covariance = np.zeros((is_fixed.size + 1, is_fixed.size + 1))
    covariance[np.ix_(free, free)] = np.linalg.inv(free_information)
    covariance[-1, -1] = share_variance
    return covariance


def _tail(params: Sequence[ArrayLike], share: ArrayLike) -> MixtureTail:
    return MixtureTail(**dict(zip(PARAMETERS, params, strict=True)), positive_share=share)


def _parameter_names(is_named: Array) -> tuple[str, ...]:
    return tuple(name for name, flag in zip(PARAMETERS, is_named, strict=True) if flag)
