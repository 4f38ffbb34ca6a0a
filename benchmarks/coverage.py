"""How often a 95% interval for the GPD VaR covers the truth, for five kinds of losses."""

from common import in_parallel, show  # isort: skip

from operator import methodcaller

import numpy as np
from scipy.signal import lfilter

from evtcli import fit_gpd
from evtcli.core.uncertainty.intervals import IntervalRequest, estimate
from evtcli.core.volatility.garch import fit_one
from evtcli.core.volatility.histories import Histories

LEVELS, SERIES, SIZE, RESAMPLES, BURN_IN = (0.99, 0.999, 0.9999), 400, 5000, 500, 1000


def garch(shocks, b):
    variance, losses = 1.0, []
    for shock in shocks.tolist():
        losses.append(shock * variance**0.5)
        variance = 0.92 - b + 0.08 * losses[-1] ** 2 + b * variance
    return np.array(losses)


def stochastic(shocks, rng):
    """The log variance is an AR(1) with coefficient 0.98 and shocks of 0.15."""
    return shocks * np.exp(lfilter([0.15], [1, -0.98], rng.standard_normal(shocks.size)) / 2)


def regimes(shocks, rng):
    """Calm spells of 400 days on average, and spells of 100 at 2.5 times the volatility."""
    spells = rng.geometric([1 / 400, 1 / 100], (shocks.size // 100, 2)).ravel()
    return shocks * np.repeat(np.resize([1, 2.5], spells.size), spells)[: shocks.size]


WORLDS = {
    "independent": lambda shocks, rng: shocks,
    "GARCH, persistence 0.95": lambda shocks, rng: garch(shocks, 0.87),
    "GARCH, persistence 0.99": lambda shocks, rng: garch(shocks, 0.91),
    "stochastic volatility": stochastic,
    "regime switching": regimes,
}


def simulate(world, seed, size):
    rng = np.random.default_rng([2026, seed])
    return WORLDS[world](rng.standard_t(6, BURN_IN + size) / 1.5**0.5, rng)[BURN_IN:]


def intervals(case):
    losses, seed = simulate(*case, SIZE), case[1]
    fit, statistics = fit_gpd(losses), {level: methodcaller("var", level) for level in LEVELS}
    refits = Histories(losses, fit_one(losses), RESAMPLES, seed).refits(fit, losses_only=False)
    requests = (
        IntervalRequest("profile"),
        IntervalRequest("garch", 0.95, RESAMPLES, simulated=refits),
    )
    found = [estimate(fit, statistics, request).figures.values() for request in requests]
    return [[(e.lower, e.upper or np.inf) for e in figures] for figures in found]


if __name__ == "__main__":
    show("losses", "profile", "garch", heading=True)
    for world in WORLDS:
        truth = np.quantile(simulate(world, SERIES, 20_000_000), LEVELS)
        ends = np.array(in_parallel(intervals, [(world, seed) for seed in range(SERIES)]))
        covered = ((ends[..., 0] <= truth) & (truth <= ends[..., 1])).mean(axis=0)
        show(world, *(" / ".join(f"{100 * share:.0f}" for share in kind) for kind in covered))
