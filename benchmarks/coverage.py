"""How often a 95% interval for the GPD VaR covers the truth, for seven kinds of losses."""

from common import in_parallel, show  # isort: skip

from operator import methodcaller

import numpy as np
from scipy.signal import lfilter

from evtcli import fit_gpd
from evtcli.core.uncertainty.intervals import IntervalRequest, allow_for_clustering, estimate
from evtcli.core.volatility.filtered_bootstrap import SimulatedHistories
from evtcli.core.volatility.garch import fit_one

SERIES = 400
SIZE = 5000
RESAMPLES = 200
BURN_IN = 1000
MEASURES = {
    "99% VaR": methodcaller("var", 0.99),
    "99.9% VaR": methodcaller("var", 0.999),
    "99% ES": methodcaller("expected_shortfall", 0.99),
}
KINDS = ("profile", "garch", "jackknife")


def garch(shocks, beta):
    """GARCH(1,1) losses with alpha 0.08 and unit variance, so the persistence is 0.08 + beta."""
    variance, losses = 1.0, []
    for shock in shocks.tolist():
        losses.append(shock * variance**0.5)
        variance = 0.92 - beta + 0.08 * losses[-1] ** 2 + beta * variance
    return np.array(losses)


def stochastic(shocks, rng):
    """The log variance is an AR(1) with coefficient 0.98 and shocks of 0.15."""
    return shocks * np.exp(lfilter([0.15], [1, -0.98], rng.standard_normal(shocks.size)) / 2)


def regimes(shocks, rng):
    """Calm spells of 400 days on average, and spells of 100 at 2.5 times the volatility."""
    spells = rng.geometric([1 / 400, 1 / 100], (shocks.size // 100, 2)).ravel()
    return shocks * np.repeat(np.resize([1, 2.5], spells.size), spells)[: shocks.size]


def long_memory(shocks, rng):
    """The log variance is a sum of three AR(1)s, with time constants of 10, 50 and 250 days."""
    parts = [
        lfilter([0.4 * (1 - b * b) ** 0.5], [1, -b], rng.standard_normal(shocks.size))
        for b in (0.9, 0.98, 0.996)
    ]
    return shocks * np.exp(sum(parts) / 2)


def aftershocks(shocks, rng):
    """Once in 500 days volatility leaps by an exponential amount, and then decays by 3% a day."""
    leaps = (rng.random(shocks.size) < 1 / 500) * rng.exponential(1.5, shocks.size)
    return shocks * (1 + lfilter([1], [1, -0.97], leaps))


# The jackknife interval was tuned on the first five of these, with other seeds.
PROCESSES = {
    "independent": lambda shocks, rng: shocks,
    "GARCH, persistence 0.95": lambda shocks, rng: garch(shocks, 0.87),
    "GARCH, persistence 0.99": lambda shocks, rng: garch(shocks, 0.91),
    "stochastic volatility": stochastic,
    "regime switching": regimes,
    "long memory (not tuned on)": long_memory,
    "aftershocks (not tuned on)": aftershocks,
}


def simulate(process, seed, size):
    """Losses from the named process, with unit-variance Student-t(6) shocks."""
    rng = np.random.default_rng([2026, seed])
    return PROCESSES[process](rng.standard_t(6, BURN_IN + size) / 1.5**0.5, rng)[BURN_IN:]


def intervals(case):
    """The ends of each interval for one simulated series, of shape (kinds, measures, 2)."""
    losses, seed = simulate(*case, SIZE), case[1]
    fit = fit_gpd(losses)
    refits = SimulatedHistories(losses, fit_one(losses), RESAMPLES, seed).refits(
        fit, losses_only=False
    )
    profile = estimate(fit, MEASURES, IntervalRequest("profile"))
    simulated = estimate(fit, MEASURES, IntervalRequest("garch", 0.95, RESAMPLES, simulated=refits))
    by_kind = [profile, simulated, allow_for_clustering(fit, MEASURES, profile, 0.95)]
    return [[(e.lower, e.upper or np.inf) for e in kind.figures.values()] for kind in by_kind]


def interval_score(lower, upper):
    """Gneiting and Raftery's interval score, for ends that are divided by the true value.

    It is the width plus 2 / 0.05 = 40 times the distance by which the interval misses.
    """
    return upper - lower + 40 * (np.maximum(lower - 1, 0) + np.maximum(1 - upper, 0))


if __name__ == "__main__":
    show("losses", *KINDS, "score at 99%: garch", "jackknife", heading=True)
    scores = []
    for process in PROCESSES:
        losses = simulate(process, SERIES, 20_000_000)
        var = np.quantile(losses, [0.99, 0.999])
        truth = np.array([*var, losses[losses > var[0]].mean()])
        ends = np.array(in_parallel(intervals, [(process, seed) for seed in range(SERIES)]))
        lower, upper = np.moveaxis(ends / truth[:, None], -1, 0)
        covered = ((lower <= 1) & (upper >= 1)).mean(axis=0)
        scores.append(interval_score(lower, upper)[:, 1:, 0].mean(axis=0))
        shares = (" / ".join(f"{100 * share:.0f}" for share in kind) for kind in covered)
        show(process, *shares, *(f"{score:.2f}" for score in scores[-1]))
    show("mean of the first five", "", "", "", *(f"{s:.2f}" for s in np.mean(scores[:5], axis=0)))
