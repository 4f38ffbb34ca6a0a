"""Finds smoothed prices, whose moves follow one another because news reaches them late.

Appraised and thinly traded assets have them (Getmansky, Lo and Makarov, 2004). Their moves are
taken as a first-order autoregression with the coefficient ρ. The thresholds were set by hand, above
every training stock's ρ, and benchmarks/data_checks.py judges them on other markets.
"""

from collections.abc import Iterator

import numpy as np

from evtcli.core.numerics.arrays import Array, quantile
from evtcli.data import periods
from evtcli.data.quality.moves import Moves
from evtcli.errors import Notice

_MIN_MOVES = 36
_RECENT_MOVES = 500
_MIN_STANDARD_ERRORS = 3.5
_CLIP_QUANTILE = 0.95
"""Moves are clipped at this quantile of their sizes, so that one crash does not decide ρ."""
SMOOTHED_AUTOCORRELATION = 0.3


def significant_autocorrelation(moves: Array) -> float:
    """The lag-1 autocorrelation of all the moves or, if it is higher, of the latest 500.

    It is 0 unless it is positive by 3.5 standard errors, each of which is 1/√n.
    """
    highest = 0.0
    for sample in (moves, moves[-_RECENT_MOVES:]):
        if sample.size < _MIN_MOVES:
            continue
        centred = sample - quantile(sample, 0.5)
        limit = quantile(np.abs(centred), _CLIP_QUANTILE)
        if not 0 < limit < np.inf:
            continue
        clipped = np.clip(centred / limit, -1, 1)
        clipped -= clipped.mean()
        autocorrelation = float(clipped[1:] @ clipped[:-1] / (clipped @ clipped))
        if autocorrelation > _MIN_STANDARD_ERRORS / np.sqrt(sample.size):
            highest = max(highest, autocorrelation)
    return highest


def horizon_factor(autocorrelation: float, horizon: int) -> float:
    """The standard deviation of a sum of h moves, as a multiple of that of independent moves.

    Its square is the variance ratio 1 + 2 Σ (1 − k/h) ρ^k, for k from 1 to h − 1.
    """
    lags = np.arange(1, horizon)
    return float(np.sqrt(1 + 2 * np.sum((1 - lags / horizon) * autocorrelation**lags)))


def smoothing_notices(moves: Moves) -> Iterator[Notice]:
    """Yield a warning if the moves are strongly autocorrelated.

    Unsmoothing them as (r − ρ r₋₁) / (1 − ρ) multiplies their volatility by √((1 + ρ) / (1 − ρ)).
    """
    autocorrelation = significant_autocorrelation(moves.changes)
    if autocorrelation >= SMOOTHED_AUTOCORRELATION:
        factor = np.sqrt((1 + autocorrelation) / (1 - autocorrelation))
        days = moves.observed.days
        is_short = days is not None and periods.is_longer("month", periods.infer_period(days))
        advice = "--frequency monthly captures more of that risk" if is_short else "allow for that"
        message = (
            "The values look smoothed, as their moves have an autocorrelation of "
            f"{autocorrelation:.2f}. The underlying assets may be {factor:.1f} times as volatile; "
            f"{advice}."
        )
        yield Notice("smoothed_prices", message)
