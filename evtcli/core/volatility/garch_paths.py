"""The loss over several periods, simulated from a GARCH model (McNeil and Frey, 2000)."""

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
    rng = np.random.default_rng(horizon.seed)
    # Drawing by rank makes the paths of refitted models alike, given the same seed.
    ordered = np.sort(residuals)
    totals = []
    for chunk in row_chunks(horizon.paths, horizon.periods, _CHUNK_ELEMENTS):
        shape = (horizon.periods, chunk.stop - chunk.start)
        if isinstance(innovation, Normal):
            draws = rng.standard_normal(shape)
        else:
            uniforms = rng.random(shape)
            draws = ordered[(uniforms * ordered.size).astype(int)]
            in_tail = uniforms > 1 - innovation.rate
            draws[in_tail] = innovation.var(uniforms[in_tail])
        total, *later_losses = model.simulate(draws, volatility**2)
        for loss in later_losses:
            total = horizon.combine(total, loss)
        totals.append(total)
    return np.sort(np.concatenate(totals))
