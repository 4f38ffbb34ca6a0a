"""The loss over several periods, simulated from a GARCH model (McNeil and Frey, 2000)."""

from collections.abc import Iterator

import numpy as np

from evtcli.core.history import Horizon
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, row_chunks
from evtcli.core.tails.baselines import Normal
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.residuals import Innovation

_CHUNK_ELEMENTS = 1 << 18
"""How many residuals are drawn at once. A change gives a seed other paths."""


@ignoring_float_errors
def simulate_horizon(
    model: Garch, volatility: float, innovation: Innovation, residuals: Array, horizon: Horizon
) -> Array:
    """The loss over the horizon on each simulated path, in rising order.

    `model` is a batch of one, and every path starts from the next period's `volatility`. With a
    GPD tail, a draw comes from the `residuals` below the threshold and from the GPD above it.
    """
    ordered = np.sort(residuals)
    totals = []
    for draws in random_numbers(innovation, horizon):
        if not isinstance(innovation, Normal):
            in_tail = np.flatnonzero(draws > 1 - innovation.rate)
            extremes = innovation.var(draws.take(in_tail))
            # Drawing by rank makes the paths of refitted models alike, given the same seed.
            draws = ordered.take((draws * ordered.size).astype(int))
            draws.put(in_tail, extremes)
        total, *later_losses = model.simulate(draws, volatility**2)
        for loss in later_losses:
            total = horizon.combine(total, loss)
        totals.append(total)
    return np.sort(np.concatenate(totals))


def random_numbers(innovation: Innovation, horizon: Horizon) -> Iterator[Array]:
    """Chunks of shape (periods, paths): standard normal for normal residuals, or else uniform."""
    rng = np.random.default_rng(horizon.seed)
    draw = rng.standard_normal if isinstance(innovation, Normal) else rng.random
    for chunk in row_chunks(horizon.paths, horizon.periods, _CHUNK_ELEMENTS):
        yield draw((horizon.periods, chunk.stop - chunk.start))
