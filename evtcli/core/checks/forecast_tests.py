"""Tests of a record of VaR and ES forecasts. A small p-value speaks against the forecasts."""

import math

import numpy as np

from evtcli.core.numerics.arrays import Array, quietly, row_chunks

BASEL_PERIODS = 250
FEWEST_FOR_ES = 5
_ES_RESAMPLES = 4999


def kupiec(breached: Array, level: float) -> float:
    """The likelihood ratio against: breaches happen with chance 1 − level. χ² with 1 degree."""
    count, rest = int(breached.sum()), int((~breached).sum())
    promised = count * math.log1p(-level) + rest * math.log(level)
    return max(2 * (_best_loglik(count, rest) - promised), 0.0)


def christoffersen(breached: Array) -> float:
    """The likelihood ratio against: a breach does not make the next likelier. χ² with 1 degree."""
    calm, onset, end, repeat = np.bincount(2 * breached[:-1] + breached[1:], minlength=4).tolist()
    apart = _best_loglik(onset, calm) + _best_loglik(repeat, end)
    return max(2 * (apart - _best_loglik(onset + repeat, calm + end)), 0.0)


def chi_square_p(ratio: float, degrees: int) -> float:
    return {1: math.erfc(math.sqrt(ratio / 2)), 2: math.exp(-ratio / 2)}[degrees]


@quietly
def shortfall_p(overshoots: Array, seed: int) -> float | None:
    """McNeil and Frey's one-sided test that (loss − ES)/volatility averages 0 over the breaches."""
    size = overshoots.size
    if size < FEWEST_FOR_ES or np.ptp(overshoots) == 0:
        return None

    def t_ratio(values: Array) -> Array:
        return values.mean(axis=-1) / values.std(axis=-1)

    rng, centred, as_high = np.random.default_rng(seed), overshoots - overshoots.mean(), 0
    for part in row_chunks(_ES_RESAMPLES, size):
        resamples = rng.choice(centred, (part.stop - part.start, size))
        as_high += int((t_ratio(resamples) >= t_ratio(overshoots)).sum())
    return (1 + as_high) / (1 + _ES_RESAMPLES)


def basel_zone(breached: Array, level: float) -> str:
    """The traffic light of the Basel Committee for the last 250 periods."""
    recent = breached[-BASEL_PERIODS:]
    at_most = sum(
        math.comb(recent.size, count) * (1 - level) ** count * level ** (recent.size - count)
        for count in range(int(recent.sum()) + 1)
    )
    # At a very high level even a clean record has a cumulative probability above 95%.
    if at_most < 0.95 or not recent.any():
        return "green"
    return "yellow" if at_most < 0.9999 else "red"


def quantile_loss(losses: Array, var: Array, level: float) -> float:
    """The mean pinball loss, which the true VaR makes smallest."""
    return float(np.mean((level - (losses <= var)) * (losses - var)))


@quietly
def fz0_losses(losses: Array, var: Array, es: Array, level: float) -> Array:
    """Patton, Ziegel and Chen's loss, which the true VaR and ES make smallest on average."""
    return (np.maximum(losses - var, 0) / (1 - level) + var) / es + np.log(es) - 1


def _best_loglik(*counts: int) -> float:
    return sum(count * math.log(count / sum(counts)) for count in counts if count)
