"""Fit the weights and the prior tail of adaptive-evt, and write evtcli/core/adaptive/trained.py.

The data are the training stocks and the development half of the markets, long and short, to the
end of 2020. The settings below were set by hand, not fitted.
"""

from common import halves, in_parallel, market, universe  # isort: skip

from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize

from evtcli.core.adaptive import forecast, tail, trained
from evtcli.core.adaptive.signals import compute_signals
from evtcli.core.history import Horizon

HORIZONS = (1, 10, 60)
LAST_DAY = np.datetime64("2020-12-31")
SEED = 0
WARM_UP = 100
"""Forecasts from this many first periods of each series are left out."""
STOCK_WEIGHT = 0.13
"""The weight of a stock's period against a market's, since the stocks are many and alike."""
STOCK_THINNING = 3
"""One in so many of a stock's periods is kept, with so many times the weight."""
SHORT_WEIGHT = 0.6
"""The weight of the short side against the long, since most positions are long."""
SMALL_OUTCOME = 0.9
SMALL_OUTCOME_THINNING = 12
"""Outcomes up to `SMALL_OUTCOME` are nearly alike to a tail quantile, so one in so many is kept."""
TARGET_QUANTILES = {0.05: 2.1, 0.025: 2.75, 0.01: 3.7}
"""For each tail probability, the quantile of the residuals at which the weights aim."""
SMOOTHING = 0.06
"""The width, in logs, over which the corner of the quantile loss is rounded."""
RIDGE_PENALTY = 0.01
MIN_OUTCOME = 1e-3
"""A floor that gives gains a logarithm. It lies far below every target quantile."""
STEP_SCALE = 0.3
"""The change in log volatility that a unit step of the optimiser makes."""

HEADER = '''"""The trained constants of adaptive-evt. benchmarks/train_adaptive.py writes this file.

Each row has one value for each of `HORIZONS`, in that order. `CLOSE_WEIGHTS` and `BAR_WEIGHTS`
hold the weights of the signals in the log volatility, without and with highs and lows.
`PRIOR_TAIL` is the residuals' tail in a typical market. docs/methods/adaptive-evt.md defines
every name.
"""
'''


class Case(NamedTuple):
    """One side of one series."""

    file: Path
    weight: float
    thinning: int
    side: str


class Sample(NamedTuple):
    """The periods that are kept from one case."""

    signals: dict[str, np.ndarray]
    outcomes: np.ndarray
    """The coming loss less its mean, in base volatilities, per square root of a period."""
    weights: np.ndarray


def cases():
    stocks = [(file, STOCK_WEIGHT, STOCK_THINNING) for file in universe("training").values()]
    markets = [(file, 1.0, 1) for file in halves()[0].values()]
    return [Case(*series, side) for series in stocks + markets for side in ("long", "short")]


def sample_of(job):
    """The thinned `Sample` of a case for a horizon."""
    case, periods = job
    series = market(case.file, case.side)
    losses = series.losses[None]
    bars = None if series.bars is None else series.bars[:, None]
    state = compute_signals(losses, bars, series.unit.side == "short")
    signals, mean = state.signals, state.mean[0]
    if periods > 1:
        signals = forecast.horizon_signals(losses, state, forecast.one_period_path(losses, state))
        mean = np.zeros_like(mean)

    origins = np.arange(WARM_UP, losses.size - periods)
    origins = origins[(series.days[origins + periods] <= LAST_DAY) & state.is_warmed_up[0, origins]]
    realised = Horizon(periods).totals(losses[0])[origins + 1]
    outcomes = (realised - mean[origins]) / state.base_volatility[0, origins] / periods**0.5

    thinning = case.thinning * np.where(outcomes > SMALL_OUTCOME, 1, SMALL_OUTCOME_THINNING)
    rng = np.random.default_rng([SEED, *case.file.name.encode()])
    is_kept = rng.random(origins.size) < 1 / thinning
    weights = thinning[is_kept] * case.weight * (SHORT_WEIGHT if case.side == "short" else 1)
    kept_signals = {name: values[0, origins[is_kept]] for name, values in signals.items()}
    return Sample(kept_signals, outcomes[is_kept], weights)


def smoothed_quantile_loss(exponent, log_outcomes):
    """The quantile loss of the logs, summed over the targets, and its slope by the exponent."""
    loss = slope = 0
    for probability, quantile in TARGET_QUANTILES.items():
        softplus = np.logaddexp(0, (log_outcomes - exponent - np.log(quantile)) / SMOOTHING)
        loss = loss + exponent + SMOOTHING * softplus / probability
        slope = slope + 1 + np.expm1(-softplus) / probability
    return loss, slope


def fit_weights(samples, names, has_fixed_effects):
    """The weights of the named signals, the residuals that they leave, and each one's weight.

    With `has_fixed_effects` each sample has an intercept of its own, and the constant is their
    weighted mean. That suits one period, where the running tail will learn each series' level.
    """
    x = np.vstack([np.column_stack([s.signals[name] for name in names]) for s in samples])
    outcomes = np.concatenate([sample.outcomes for sample in samples])
    log_outcomes = np.log(np.maximum(outcomes, MIN_OUTCOME))
    weights = np.concatenate([sample.weights for sample in samples])
    weights = weights / weights.sum()
    sizes = [sample.outcomes.size for sample in samples]
    groups = np.repeat(np.arange(len(samples)) * has_fixed_effects, sizes)
    group_weights = np.bincount(groups, weights)

    # The search needs few steps in whitened coordinates.
    second_moments = (x.T * weights) @ x + RIDGE_PENALTY * np.eye(len(names))
    whitening = STEP_SCALE * np.linalg.inv(np.linalg.cholesky(second_moments)).T
    intercept_scales = STEP_SCALE / np.sqrt(np.maximum(group_weights, 1e-9))

    def unpack(point):
        return whitening @ point[: len(names)], intercept_scales * point[len(names) :]

    def objective(point):
        coefficients, intercepts = unpack(point)
        loss, slope = smoothed_quantile_loss(x @ coefficients + intercepts[groups], log_outcomes)
        by_coefficients = whitening.T @ ((slope * weights) @ x + 2 * RIDGE_PENALTY * coefficients)
        by_intercepts = intercept_scales * np.bincount(groups, slope * weights)
        penalty = RIDGE_PENALTY * coefficients @ coefficients
        return loss @ weights + penalty, np.append(by_coefficients, by_intercepts)

    start = np.zeros(len(names) + group_weights.size)
    optimum = minimize(objective, start, jac=True, method="L-BFGS-B", tol=1e-7)
    coefficients, intercepts = unpack(optimum.x)
    constant = intercepts @ group_weights
    column = {"constant": constant, **dict(zip(names, coefficients, strict=True))}
    return column, outcomes / np.exp(x @ coefficients + constant), weights


def fit_prior_tail(residuals, weights):
    """The tail of the pooled residuals, whose weights sum to 1."""
    sums = tail.TailSums(*tail.summands(residuals, weights > 0) @ weights)
    prior = tail.PriorTail(
        lower_rate=sums.lower_exceedances,
        rate=sums.exceedances,
        mean_excess=sums.excess / sums.exceedances,
        xi=tail.moment_shape(sums),
    )
    return prior._asdict()


def fit_horizon(periods):
    """One horizon's column of the weights for closes, the weights for bars and the prior tail."""
    samples = in_parallel(sample_of, [(case, periods) for case in cases()])
    samples = [sample for sample in samples if sample.outcomes.size]
    with_bars = [sample for sample in samples if "close_location" in sample.signals]
    close_names = min((list(sample.signals) for sample in samples), key=len)
    close_column, residuals, weights = fit_weights(samples, close_names, periods == 1)
    bar_column, _, _ = fit_weights(with_bars, list(with_bars[0].signals), periods == 1)
    return close_column, bar_column, fit_prior_tail(residuals, weights)


def as_one_column_table(column):
    return {name: (round(value, 4),) for name, value in column.items()}


def module_source(columns_by_horizon):
    """The text of trained.py. A signal that a horizon lacks has the weight 0 there."""
    lines = [HEADER, f"HORIZONS = {HORIZONS}"]
    tables = zip(*columns_by_horizon, strict=True)
    for table, columns in zip(("CLOSE_WEIGHTS", "BAR_WEIGHTS", "PRIOR_TAIL"), tables, strict=True):
        lines.append(f"{table}: dict[str, tuple[float, ...]] = {{")
        for name in columns[-1]:
            values = ", ".join(f"{column.get(name, 0) + 0.0:.4f}" for column in columns)
            lines.append(f'    "{name}": ({values}),')
        lines.append("}")
    return "\n".join(lines) + "\n"


def main():
    one_period = fit_horizon(HORIZONS[0])
    # The signals of the longer horizons use the one-period forecast, so it takes effect first.
    trained.CLOSE_WEIGHTS, trained.BAR_WEIGHTS, trained.PRIOR_TAIL = map(
        as_one_column_table, one_period
    )
    longer = [fit_horizon(periods) for periods in HORIZONS[1:]]
    Path(trained.__file__).write_text(module_source([one_period, *longer]))


if __name__ == "__main__":
    main()
