"""Fits the constants of adaptive-evt, and writes evtcli/core/adaptive/trained.py.

It sees the training stocks and one half of the markets, long and short, to the end of 2020.
"""

from common import halves, in_parallel, market, universe  # isort: skip

from pathlib import Path

import numpy as np
from scipy.optimize import minimize

from evtcli.core.adaptive import path, signals, tail, trained
from evtcli.core.history import Horizon

HORIZONS, LAST_DAY, WARM_UP, SEED = (1, 10, 60), np.datetime64("2020-12-31"), 100, 0
# The stocks are many and alike, and most positions are long.
STOCK_WEIGHT, SHORT_WEIGHT = 0.13, 0.6
QUANTILES = {0.05: 2.1, 0.025: 2.75, 0.01: 3.7}
"""For each chance, the quantile in volatilities that the weights aim at."""
SMOOTHING, RIDGE = 0.06, 0.01
SMALL, THINNING = 0.9, 12


def cases():
    stocks = [(file, STOCK_WEIGHT, 3) for file in universe("training").values()]
    markets = [(file, 1.0, 1) for file in halves()[0].values()]
    return [(*case, side) for case in stocks + markets for side in ("long", "short")]


def sample(job):
    """The signals, the outcomes in units of the base, and their weights, for one series."""
    (file, weight, sparseness, side), periods = job
    series = market(file, side)
    losses, bars = series.losses[None], None if series.bars is None else series.bars[:, None]
    found = signals.read(losses, bars, series.unit.side == "short")
    named, mean = found.named, found.mean[0]
    if periods > 1:
        named, mean = path.horizon_signals(losses, found, path.one_period(losses, found)), 0 * mean
    at = np.arange(WARM_UP, losses.size - periods)
    at = at[(series.days[at + periods] <= LAST_DAY) & found.is_ready[0, at]]
    totals = Horizon(periods).totals(losses[0])[at + 1]
    outcomes = (totals - mean[at]) / found.base[0, at] / periods**0.5
    # Small outcomes are nearly all alike to a tail quantile, so a few stand for the rest.
    stands_for = sparseness * np.where(outcomes > SMALL, 1, THINNING)
    kept = np.random.default_rng([SEED, *file.name.encode()]).random(at.size) < 1 / stands_for
    weights = stands_for[kept] * weight * (SHORT_WEIGHT if side == "short" else 1)
    return {k: v[0, at[kept]] for k, v in named.items()}, outcomes[kept], weights


def score(swing, log_outcomes):
    """The quantile loss of the logs, with its corner rounded, and its slope."""
    loss = slope = 0
    for chance, quantile in QUANTILES.items():
        beyond = np.logaddexp(0, (log_outcomes - swing - np.log(quantile)) / SMOOTHING)
        loss, slope = (
            loss + swing + SMOOTHING * beyond / chance,
            slope + 1 + np.expm1(-beyond) / chance,
        )
    return loss, slope


def fit(samples, names, has_own_levels):
    """The weights, and the residuals that they leave.

    For one period each series has a level of its own, as its tail will learn one.
    """
    x = np.vstack([np.column_stack([named[name] for name in names]) for named, _, _ in samples])
    outcomes, weights = (np.concatenate([own[at] for own in samples]) for at in (1, 2))
    weights, logs = weights / weights.sum(), np.log(np.maximum(outcomes, 1e-3))
    groups = np.repeat(np.arange(len(samples)) * has_own_levels, [own[1].size for own in samples])
    shares = np.bincount(groups, weights)
    # Whitened, the search needs few steps.
    turn = (
        0.3 * np.linalg.inv(np.linalg.cholesky((x.T * weights) @ x + RIDGE * np.eye(len(names)))).T
    )
    stretch = 0.3 / np.sqrt(np.maximum(shares, 1e-9))

    def unpacked(point):
        return turn @ point[: len(names)], stretch * point[len(names) :]

    def objective(point):
        own, levels = unpacked(point)
        loss, slope = score(x @ own + levels[groups], logs)
        by_weights = turn.T @ ((slope * weights) @ x + 2 * RIDGE * own)
        by_levels = stretch * np.bincount(groups, slope * weights)
        return loss @ weights + RIDGE * own @ own, np.append(by_weights, by_levels)

    start = np.zeros(len(names) + shares.size)
    own, levels = unpacked(minimize(objective, start, jac=True, method="L-BFGS-B", tol=1e-7).x)
    constant = levels @ shares
    found = {"constant": constant, **dict(zip(names, own, strict=True))}
    return found, outcomes / np.exp(x @ own + constant), weights


def typical(residuals, weights):
    tally = tail.Tally(*tail.terms(residuals, weights > 0) @ weights)
    figures = tally.above_shoulder, tally.above, tally.excess / tally.above, tail.shape_of(tally)
    return dict(zip(tail.Typical._fields, figures, strict=True))


def written(name, tables):
    rows = [
        f'    "{key}": ({", ".join(f"{table.get(key, 0) + 0.0:.4f}" for table in tables)}),\n'
        for key in tables[-1]
    ]
    return f"{name}: dict[str, tuple[float, ...]] = {{\n{''.join(rows)}}}\n"


if __name__ == "__main__":
    found = {"CLOSES": [], "BARS": [], "TYPICAL": []}
    for periods in HORIZONS:
        samples = in_parallel(sample, [(case, periods) for case in cases()])
        samples = [own for own in samples if own[1].size]
        with_bars = [own for own in samples if "finish" in own[0]]
        closes = min((list(own[0]) for own in samples), key=len)
        weights, *left = fit(samples, closes, periods == 1)
        found["CLOSES"].append(weights)
        found["BARS"].append(fit(with_bars, list(with_bars[0][0]), periods == 1)[0])
        found["TYPICAL"].append(typical(*left))
        # Longer horizons build on the one-period forecast.
        for name, tables in found.items():
            setattr(trained, name, {key: (round(value, 4),) for key, value in tables[0].items()})
    Path(trained.__file__).write_text(
        '"""Written by benchmarks/train_adaptive.py. Each row has a value for each horizon."""\n\n'
        f"HORIZONS = {HORIZONS}\n" + "".join(written(*item) for item in found.items())
    )
