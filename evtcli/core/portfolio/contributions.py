"""Each holding's contribution to a portfolio's expected shortfall, by Euler allocation.

An ES is a weighted sum of the portfolio's losses over scenarios. A holding's contribution is the
same weighted sum of its own losses (Tasche, 2008), so the contributions add up to the ES.

Each weighting scheme takes the portfolio's loss in every scenario, oldest first, and the level.
It returns one weight for each scenario, and the weights sum to 1.
"""

import math

import numpy as np

from evtcli.core.numerics.arrays import (
    Array,
    ignoring_float_errors,
    normal_density,
    normal_quantile,
)

# These constants were set by hand. benchmarks/portfolios.py scores the conditional shares.
RECENT_PERIODS = 1500
"""The number of latest periods that serve as scenarios for a conditional method."""
_HALF_LIFE = 250
"""The age, in periods, at which such a scenario has half the weight."""
_RECENT_TAIL_DIVISOR = 5
"""A conditional method uses the worst fifth of them."""
_LEVEL_SHRINKAGE = 1 / 3
"""How far their mean loss is moved towards the ES at the level.

On the development markets of benchmarks/portfolios.py, 1/4 and 1/2 both forecast the shares at
97.5% and 99% at least as well as 0, and 1 was worse than 0 in five of six cases.
"""
_MIN_TAIL_SCENARIOS = 50
"""An unconditional tail is widened to this many scenarios."""
_MAX_WIDENED_FRACTION = 0.1
"""It is not widened beyond this fraction of all scenarios."""
_BLOCK_LENGTH = 20
"""For standard errors, this many consecutive periods count as one observation."""
_MIN_LEVERAGE_DIVISOR = 0.1
"""A block's residual is inflated at most tenfold."""
_ROUNDING = 1e-6
"""Scenarios are in single precision, so losses that differ by less than this fraction are tied."""


def historical_weights(portfolio_losses: Array, level: float) -> Array:
    """Equal weights on the scenarios that rank above the VaR, as in the historical ES."""
    last_rank = portfolio_losses.size - 1
    # The rounding keeps a whole number from falling just short of itself in floating point.
    var_rank = min(int(round(level * last_rank, 9)), last_rank - 1)
    return _equal_weights_on_largest(portfolio_losses, last_rank - var_rank)


def tail_weights(portfolio_losses: Array, level: float) -> Array:
    """Equal weights on the worst 1 − level of the scenarios, widened so that no one day decides."""
    size = portfolio_losses.size
    min_count = min(_MIN_TAIL_SCENARIOS, _MAX_WIDENED_FRACTION * size)
    count = round(max((1 - level) * size, min_count))
    return _equal_weights_on_largest(portfolio_losses, max(count, 1))


def age_weights(size: int) -> Array:
    """A weight for each of `size` scenarios, oldest first, which decays exponentially with age."""
    return 0.5 ** (np.arange(size)[::-1] / _HALF_LIFE)


def conditional_weights(portfolio_losses: Array, level: float) -> Array:
    """Weights on the worst fifth that decay exponentially with age, tilted towards the level.

    They are for a conditional method, whose scenarios are rescaled to today's volatilities. Too few
    recent scenarios lie beyond a high level to average them. Each holding's loss is therefore
    regressed on the portfolio's over the worst fifth, and the line is read at a loss x between
    their mean m and the ES. With their variance v, that multiplies the weight of a scenario with
    the loss L by 1 + (L − m)(x − m)/v, which may be negative.
    """
    size = portfolio_losses.size
    in_the_tail = _equal_weights_on_largest(
        portfolio_losses, math.ceil(size / _RECENT_TAIL_DIVISOR)
    )
    weights = age_weights(size) * in_the_tail
    weights /= weights.sum()
    mean = weights @ portfolio_losses
    deviations = portfolio_losses - mean
    variance = weights @ deviations**2
    if not variance > (_ROUNDING * mean) ** 2:
        return weights
    es = historical_weights(portfolio_losses, level) @ portfolio_losses
    return weights * (1 + deviations * _LEVEL_SHRINKAGE * (es - mean) / variance)


def normal_weights(portfolio_losses: Array, level: float) -> Array:
    """Weights under which the portfolio's loss is the normal ES, mean + k·sd.

    Here k = φ(Φ⁻¹(level))/(1 − level). Applied to a holding's losses, they give its mean plus
    k·cov(holding, portfolio)/sd. Some of them are negative.
    """
    size = portfolio_losses.size
    k = normal_density(normal_quantile(level)) / (1 - level)
    deviations = portfolio_losses - portfolio_losses.mean()
    return 1 / size + k * deviations / ((size - 1) * portfolio_losses.std(ddof=1))


@ignoring_float_errors
def es_shares(losses: Array, weights: Array) -> tuple[Array, Array]:
    """Each holding's share of the ES, and the standard error of that share.

    `losses` has a row for each holding and a column for each scenario. The shares sum to 1.
    A share is a ratio of two sums. Its standard error is cluster-robust over blocks of consecutive
    periods, so that one volatile spell counts once, and is NaN if only one block has any weight.
    """
    used = np.flatnonzero(weights)
    block_starts = np.flatnonzero(np.diff(used // _BLOCK_LENGTH, prepend=-1))
    holding_by_block = np.add.reduceat(losses[:, used] * weights[used], block_starts, axis=1)
    portfolio_by_block = holding_by_block.sum(axis=0)
    es = portfolio_by_block.sum()
    shares = holding_by_block.sum(axis=1) / es
    if block_starts.size < 2:
        return shares, np.full_like(shares, np.nan)
    residuals = holding_by_block - shares[:, None] * portfolio_by_block
    # A block with much of the ES pulls the share towards itself, so its residual is too small.
    leverages = portfolio_by_block / es
    residuals /= np.maximum(1 - leverages, _MIN_LEVERAGE_DIVISOR)
    return shares, np.linalg.norm(residuals, axis=1) / abs(es)


def _equal_weights_on_largest(portfolio_losses: Array, count: int) -> Array:
    weights = np.zeros(portfolio_losses.size)
    weights[np.argsort(portfolio_losses, kind="stable")[-count:]] = 1 / count
    return weights
