"""A portfolio's volatility from those of its holdings, each filtered on its own trading days.

The constants here were set by hand, not fitted. benchmarks/portfolios.py measures the result.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from evtcli.core.adaptive.forecast import one_period_path
from evtcli.core.adaptive.signals import compute_signals
from evtcli.core.adaptive.tail import AdaptiveTail
from evtcli.core.history import Constituent
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.numerics.ewm import lagged

_MAX_RESIDUAL = 25.0
"""The cap on the size of a holding's standardised loss."""
_MAX_COMOVEMENT_RESIDUAL = 6.0
"""A tighter cap for measuring how the holdings move together, so that no one period decides."""
_HALF_LIFE = 60
"""The half-life, in periods, of that measurement."""
_MAX_AGE = 300
"""Periods older than this have no weight in it."""
_BLOCK_SIZE = 200
"""How many periods share one matrix product. It affects only speed and memory."""

# The final 0 serves both the ages above the maximum and, at index −1, the future.
_WEIGHT_BY_AGE = np.append(0.5 ** (np.arange(_MAX_AGE + 1) / _HALF_LIFE), 0).astype(np.float32)


@dataclass(frozen=True, eq=False)
class FilteredHoldings:
    """The filter's results for each holding. Arrays are (holdings, periods), in float32."""

    exposures: Array
    """Each holding's absolute weight times its volatility after each period."""
    residuals: Array
    """Each holding's loss over the volatility forecast for it; 0 when closed or warming up."""
    standalone_tails: list[AdaptiveTail]
    """Each holding's forecast for the next period, as if it were held alone."""

    @ignoring_float_errors
    def portfolio_volatility(self) -> Array:
        """The portfolio's volatility after each period, from the holdings' volatilities.

        With that period's exposures e_i and the residuals z_is,
        σ = sum(e) · E|sum(e_i z_is)| / E sum(e_i |z_is|),
        where E is an exponentially weighted mean over the periods s so far. The ratio is the
        inverse of a diversification ratio, in mean absolute deviations. It is NaN until a
        holding has a residual.
        """
        count = self.exposures.shape[1]
        ratios = []
        for start in range(0, count, _BLOCK_SIZE):
            stop = min(start + _BLOCK_SIZE, count)
            oldest = max(start - _MAX_AGE, 0)
            ages = np.arange(start, stop)[:, None] - np.arange(oldest, stop)
            weights = _WEIGHT_BY_AGE[np.clip(ages, -1, _MAX_AGE + 1)]
            exposures = self.exposures[:, start:stop].T
            residuals = np.clip(
                self.residuals[:, oldest:stop], -_MAX_COMOVEMENT_RESIDUAL, _MAX_COMOVEMENT_RESIDUAL
            )
            net = np.einsum("ij,ij->i", np.abs(exposures @ residuals), weights)
            gross = np.einsum("ij,ij->i", exposures @ np.abs(residuals), weights)
            ratios.append(net / gross)
        return np.concatenate(ratios) * self.exposures.sum(axis=0)


@ignoring_float_errors
def filter_holdings(constituents: Iterable[Constituent]) -> FilteredHoldings:
    """Run the one-period filter on each holding, over the periods in which it traded."""
    exposures, residuals, tails = [], [], []
    for holding in constituents:
        is_open = holding.is_open.copy()
        if not is_open.any():
            # A holding that has not traded yet still needs a row.
            is_open[0] = True
        losses = holding.losses[None, is_open]
        bars = None if holding.bars is None else holding.bars[:, None, is_open]
        state = compute_signals(losses, bars, holding.is_short)
        path = one_period_path(losses, state)

        forecast_sigma = np.where(lagged(state.is_warmed_up), lagged(path.volatility), np.inf)
        standardised = np.zeros(is_open.size, np.float32)
        standardised[is_open] = np.clip(losses / forecast_sigma, -_MAX_RESIDUAL, _MAX_RESIDUAL)[0]
        # A closed market keeps its last volatility, which is 0 before its first trade.
        latest_sigma = np.append(0, path.volatility[0])[np.cumsum(is_open)]

        exposures.append((holding.weight * latest_sigma).astype(np.float32))
        residuals.append(standardised)
        tails.append(path.loss_tail.latest().single())
    return FilteredHoldings(np.array(exposures), np.array(residuals), tails)
