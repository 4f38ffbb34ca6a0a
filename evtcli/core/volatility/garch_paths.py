"""The loss over several periods, simulated from a GARCH filter."""

import numpy as np

from evtcli.core.history import Horizon
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, row_chunks
from evtcli.core.tails.baselines import Normal
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.residuals import Innovation


@ignoring_float_errors
def simulated(
    fitted: Garch, volatility: float, innovation: Innovation, residuals: Array, horizon: Horizon
) -> Array:
    """Losses over the horizon in rising order. Sorted residuals keep refits' paths alike."""
    rng, ordered, losses = np.random.default_rng(horizon.seed), np.sort(residuals), []
    for part in row_chunks(horizon.paths, horizon.periods, 1 << 18):
        shape = (horizon.periods, part.stop - part.start)
        if isinstance(innovation, Normal):
            shocks = rng.standard_normal(shape)
        else:
            shares = rng.random(shape)
            shocks = ordered[(shares * ordered.size).astype(int)]
            in_tail = shares > 1 - innovation.rate
            shocks[in_tail] = innovation.var(shares[in_tail])
        total, *later = fitted.run(shocks, volatility**2)
        for period in later:
            total = horizon.combine(total, period)
        losses.append(total)
    return np.sort(np.concatenate(losses))
