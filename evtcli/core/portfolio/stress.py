"""The worst window and the deepest drawdowns of a history, and how a shock spreads to holdings."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from evtcli.core.numerics.arrays import Array, row_chunks
from evtcli.core.portfolio.lead_lag import clearly_follows, fit_lead_lag
from evtcli.core.tails.baselines import Empirical

# These two constants were set by hand, not fitted.
_TIE_BREAK_LEVEL = 0.9
"""Windows with the same ES are ranked by their ES at this level."""
_EXTREME_FRACTION = 0.05
"""The fraction of a shocked holding's periods on which the other holdings are regressed."""


class DrawdownEpisode(NamedTuple):
    """One fall from a running maximum. The first three fields are indices into the path."""

    peak: int
    trough: int
    recovery: int | None
    """Where the peak is first regained, or None if it has not been."""
    depth: float
    """The path at the peak less the path at the trough."""


def worst_window(losses: Array, size: int, level: float) -> int:
    """The first index of the `size` consecutive losses that have the largest historical ES.

    Many windows share their few worst days, so the mean of the worst tenth breaks a tie. Of
    windows that are still tied, the latest is taken.
    """
    windows = sliding_window_view(losses, size)
    sort_keys = []
    for chunk in row_chunks(len(windows), size):
        model = Empirical(np.sort(windows[chunk], axis=1))
        # lexsort ranks by its last key first.
        sort_keys.append(
            [model.expected_shortfall(_TIE_BREAK_LEVEL), model.expected_shortfall(level)]
        )
    return int(np.lexsort(np.hstack(sort_keys))[-1])


def deepest_drawdowns(path: Array, count: int) -> Iterator[DrawdownEpisode]:
    """Up to `count` drawdowns of a path of log values or cumulative profits, deepest first.

    Each runs from a running maximum to the lowest point before that maximum is regained, so no
    two overlap.
    """
    drawdown = np.maximum.accumulate(path) - path
    # A path that is a cumulative sum returns to an earlier high only up to rounding.
    peaks = np.flatnonzero(drawdown <= 1e-12 * np.abs(path).max())
    depths = np.maximum.reduceat(drawdown, peaks)
    for episode in np.argsort(-depths, kind="stable")[:count].tolist():
        peak = int(peaks[episode])
        recovery = int(peaks[episode + 1]) if episode + 1 < peaks.size else None
        trough = peak + int(drawdown[peak:recovery].argmax())
        if trough > peak:
            yield DrawdownEpisode(peak, trough, recovery, float(depths[episode]))


def propagate_shocks(
    returns: Array,
    shocked_rows: Sequence[int],
    log_shocks: Array,
    is_observed: Array,
    is_open: Array | None = None,
) -> Array:
    """Every holding's log return in a scenario that gives `log_shocks` to the shocked holdings.

    `returns` holds simple returns, with a row for each holding and a column for each period.
    Each holding's log returns are regressed on those of the shocked ones, without an intercept.
    The regression uses the periods in which any shocked holding was in its most extreme 5% in the
    direction of its shock; a shock of 0 counts as a fall. Only periods marked in `is_observed`
    count, which lets the caller leave out closed markets and proxy returns.

    For daily returns, `is_open` marks the periods in which each holding traded. A holding that
    clearly follows or leads a shocked one then moves by its Dimson beta, from the same periods.
    """
    is_extreme = np.zeros(returns.shape[1], bool)
    for row, shock in zip(shocked_rows, log_shocks, strict=True):
        along_shock = returns[row] if shock > 0 else -returns[row]
        cutoff = np.quantile(along_shock[is_observed], 1 - _EXTREME_FRACTION)
        is_extreme |= is_observed & (along_shock >= cutoff)
    log_returns = np.log1p(returns[:, is_extreme])
    betas = np.linalg.lstsq(log_returns[list(shocked_rows)].T, log_returns.T, rcond=1e-6)[0]
    log_moves = log_shocks @ betas
    if is_open is not None:
        all_returns, shocked = np.log1p(returns), list(shocked_rows)
        factors, factors_are_open = all_returns[shocked], is_open[shocked] & is_observed
        follows = clearly_follows(all_returns, factors, is_open, factors_are_open)
        leads = clearly_follows(factors, all_returns, factors_are_open, is_open).T
        for row in np.flatnonzero((follows | leads).any(axis=1)).tolist():
            is_shared = is_open[row] & is_observed
            fit = fit_lead_lag(
                all_returns[row], factors, is_shared, follows[row], leads[row], is_extreme
            )
            log_moves[row] = log_shocks @ fit.betas
    log_moves[list(shocked_rows)] = log_shocks
    return log_moves
