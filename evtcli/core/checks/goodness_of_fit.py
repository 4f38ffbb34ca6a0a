"""The Anderson–Darling test, with a p-value from refitting samples of the fitted model."""

from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics.arrays import Array, Rng, ignoring_float_errors, row_chunks
from evtcli.core.tails.gev import GevFit
from evtcli.core.tails.gpd import GpdFit, excess_fitter
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.tails.ties import Rounding, rounding_of
from evtcli.errors import Notice

_RESAMPLES = 499
_POOR_FIT = 0.05
_LEAST_SHARE = 1e-12


@dataclass(frozen=True)
class AndersonDarling:
    """The null hypothesis: the values are independent draws from some member of the family."""

    statistic: float
    p_value: float
    resamples: int

    def notices(self, family: str, way_out: str) -> list[Notice]:
        if self.p_value >= _POOR_FIT:
            return []
        message = f"Anderson–Darling rejects the {family} (p = {self.p_value:.3f}); try {way_out}."
        return [Notice("poor_fit", message)]


@ignoring_float_errors
def statistic(residuals: Array) -> Array:
    """A² for rows that should be unit exponential."""
    above = np.clip(np.exp(-np.sort(residuals, axis=-1)), _LEAST_SHARE, 1 - _LEAST_SHARE)
    size = residuals.shape[-1]
    weights = np.arange(1, 2 * size, 2)
    return -size - (weights * (np.log1p(-above) + np.log(above[..., ::-1]))).mean(axis=-1)


def anderson_darling(fit: GevFit | GpdFit, seed: int) -> AndersonDarling:
    values = fit.sample if isinstance(fit, GevFit) else fit.excesses + fit.threshold
    observed, rng = float(statistic(fit.model.residuals(values))), np.random.default_rng(seed)
    parts = row_chunks(_RESAMPLES, values.size)
    rounded = rounding_of(values)
    drawn = np.concatenate([_redrawn(fit, rng, part.stop - part.start, rounded) for part in parts])
    drawn = drawn[np.isfinite(drawn)]
    return AndersonDarling(
        observed, float(1 + (drawn >= observed).sum()) / (1 + drawn.size), drawn.size
    )


def _redrawn(fit: GevFit | GpdFit, rng: Rng, rows: int, rounded: Rounding | None) -> Array:
    """Ties raise the statistic, so the samples are rounded as the data were."""
    if isinstance(fit, GevFit):
        maxima = fit.draw(rng, rows)
        maxima = rounded(maxima) if rounded else maxima
        return statistic(fit.refit(maxima).residuals(maxima.T).T)
    excesses = GpdTail(fit.xi, fit.beta).var(rng.random((rows, fit.exceedances)))
    if rounded:
        excesses = np.maximum(rounded(excesses + fit.threshold) - fit.threshold, fit.excesses.min())
    return statistic(GpdTail(*excess_fitter(fit.method)(excesses)).residuals(excesses.T).T)
