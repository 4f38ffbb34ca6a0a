"""Measures the betas of --factor: how well they hedge, and how often their intervals cover.

Run it with EVTCLI_REFERENCE_DATA set. It prints the tables of docs/methods/portfolios.md.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from evtcli.core.adaptive.portfolio_volatility import filter_holdings
from evtcli.core.history import Constituent
from evtcli.core.numerics.arrays import Array
from evtcli.core.portfolio.contributions import RECENT_PERIODS, age_weights
from evtcli.core.portfolio.factor_model import fit_factors

BOOKS, HOLDINGS, MONTH = 12, 4, 20
SAMPLES, DAYS = 1000, 1500


def hedged_variance_ratio(prices: pd.DataFrame) -> float:
    """Next month's variance after a hedge by plain betas, over that by rescaled scenarios' betas.

    The last column is the factor, and the books hold equal weights in some of the others.
    """
    returns = prices.dropna().pct_change().dropna().to_numpy().T
    count = returns.shape[1]
    filtered = filter_holdings(
        Constituent(1.0, -np.log1p(row), np.ones(count, bool), None, False) for row in returns
    )
    rng, ages, totals = np.random.default_rng(0), age_weights(RECENT_PERIODS), np.zeros(2)
    for _ in range(BOOKS):
        weights = np.zeros(len(returns))
        weights[rng.choice(len(returns) - 1, HOLDINGS, replace=False)] = 1 / HOLDINGS
        for today in range(RECENT_PERIODS, count - MONTH, 10):
            past = slice(today + 1 - RECENT_PERIODS, today + 1)
            rescaled = filtered.exposures[:, today, None] * filtered.residuals[:, past]
            later = returns[:, today + 1 : today + 1 + MONTH]
            for index, history in enumerate([returns[:, past], rescaled]):
                beta = (ages * history[-1]) @ (weights @ history) / (ages @ history[-1] ** 2)
                totals[index] += np.mean((weights @ later - beta * later[-1]) ** 2)
    return float(totals[0] / totals[1])


def garch_volatility(rng: np.random.Generator) -> Array:
    """Paths of a GARCH(1, 1) volatility with the persistence of a stock index."""
    variance = np.ones((SAMPLES, DAYS))
    for day in range(1, DAYS):
        shocks = rng.standard_normal(SAMPLES) ** 2
        variance[:, day] = 0.01 + (0.09 * shocks + 0.9) * variance[:, day - 1]
    return np.sqrt(variance)


def coverage() -> dict[str, float]:
    """How often 95% intervals hold a beta of 1, if factor and residual share their volatility."""
    rng = np.random.default_rng(0)
    factors, residuals = garch_volatility(rng) * rng.standard_t(5, (2, SAMPLES, DAYS))
    none, every = np.zeros(1, bool), np.ones(DAYS, bool)
    hits: dict[str, list[bool]] = {"equal weights": [], "age weights": [], "textbook": []}
    for x, y in zip(factors, factors + residuals, strict=True):
        for name, weights in [("equal weights", np.ones(DAYS)), ("age weights", age_weights(DAYS))]:
            fit = fit_factors(y, x[None], every, none, none, weights)
            margin = stats.t.ppf(0.975, fit.degrees_of_freedom) * fit.standard_errors[0]
            hits[name].append(abs(fit.slopes.betas[0] - 1) < margin)
        plain = stats.linregress(x, y)
        hits["textbook"].append(abs(plain.slope - 1) < 1.96 * plain.stderr)
    return {name: float(np.mean(values)) for name, values in hits.items()}


def main() -> None:
    """Print both tables."""
    markets = Path(os.environ["EVTCLI_REFERENCE_DATA"]) / "markets"
    small_caps = {}
    for name in ["ACCO", "CPF", "ETD", "HSTM", "HVT", "NPK", "OSUR", "WNC", "IWM"]:
        table = pd.read_csv(markets / f"smallcap__{name}.csv.gz", index_col=0)
        small_caps[name] = table.filter(regex="(?i)close").iloc[:, -1]
    sample = pd.read_csv(Path(__file__).parents[1] / "sample_data/book/prices.csv", index_col=0)
    for name, prices in [("large stocks", sample), ("small stocks", pd.DataFrame(small_caps))]:
        print(f"Hedged variance, {name}: {hedged_variance_ratio(prices):.2f}")
    for name, share in coverage().items():
        print(f"Coverage, {name}: {share:.1%}")


if __name__ == "__main__":
    main()
