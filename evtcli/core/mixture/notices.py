"""The warnings that come with a fitted mixture. Their limits were set by hand, not fitted."""

from collections.abc import Iterator, Sequence

from evtcli.core.mixture.distribution import DynamicMixture
from evtcli.core.mixture.search import MixturePeak
from evtcli.core.numerics.arrays import Array
from evtcli.errors import Notice

_SMALL_SAMPLE_SIZE = 500
"""With fewer positive losses, six parameters are only roughly determined."""

RIVAL_LOGLIK_GAP = 4.0
"""A peak whose log-likelihood is within this of the best is a rival."""
_RIVAL_XI_GAP = 0.1
"""A rival disagrees about the tail if its ξ differs by more than this."""
_RIVAL_QUANTILE_RATIO = 1.2
"""It also disagrees if the ratio of the two far quantiles, either way round, is above this."""

_EXPECTED_EXCEEDANCES = 5
"""The tail is checked at the loss that the fit expects this many observations to exceed."""
_TOO_MANY_EXCEEDANCES = 12
"""A Poisson count with mean 5 reaches 12 once in 180 times."""


def small_sample(size: int) -> Iterator[Notice]:
    """Warn if `size` positive losses are few for six parameters."""
    if size < _SMALL_SAMPLE_SIZE:
        message = f"The mixture has six parameters and only {size} losses; take it as rough."
        yield Notice("small_sample", message)


def boundaries(on_boundary: Sequence[str], is_hard_threshold: bool) -> Iterator[Notice]:
    """Warn of a width near 0, and of the named parameters that sit on a bound of the search."""
    if is_hard_threshold:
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


def rival_peak(peaks: Sequence[MixturePeak], level: float) -> Iterator[Notice]:
    """Warn of the highest rival that disagrees with `peaks[0]` on ξ or on the `level` quantile."""
    best = peaks[0].distribution
    for peak in peaks[1:]:
        rival = peak.distribution
        loglik_gap = peaks[0].loglik - peak.loglik
        ratio = rival.ppf(level) / best.ppf(level)
        xi_differs = abs(rival.xi - best.xi) > _RIVAL_XI_GAP
        quantile_differs = max(ratio, 1 / ratio) > _RIVAL_QUANTILE_RATIO
        if loglik_gap < RIVAL_LOGLIK_GAP and (xi_differs or quantile_differs):
            yield Notice(
                "rival_peaks",
                f"Another local maximum of the mixture's log-likelihood, only {loglik_gap:.1f} "
                f"lower, disagrees about the tail: ξ is {rival.xi:.2f} against {best.xi:.2f}, and "
                f"the 1-in-{1 / (1 - level):,.0f} loss is {ratio:.2f} times as large. Compare "
                "with the GPD.",
            )
            return


def thin_tail(mixture: DynamicMixture, positive_losses: Array) -> Iterator[Notice]:
    """Warn if far too many losses exceed one of the fit's highest quantiles.

    The body outweighs the tail in the likelihood, so a good fit can still miss the tail.
    """
    quantile = mixture.isf(_EXPECTED_EXCEEDANCES / positive_losses.size)
    exceedances = int((positive_losses > quantile).sum())
    if exceedances >= _TOO_MANY_EXCEEDANCES:
        yield Notice(
            "poor_fit",
            f"The mixture's tail is too thin: {exceedances} losses exceed a level that it expects "
            f"{_EXPECTED_EXCEEDANCES} to exceed. Prefer the GPD.",
        )
