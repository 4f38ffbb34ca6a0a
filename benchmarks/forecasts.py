"""Backtest adaptive-evt against garch-evt on the same days, on the held-out markets.

Give "development" to see the other half, and "weekly" or "monthly" for longer periods.
docs/accuracy.md says how far the held-out markets are out of sample.
"""

from common import data, halves, in_parallel, market, show  # isort: skip

import sys
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from evtcli.analysis.backtest import rolling
from evtcli.analysis.context import Context
from evtcli.analysis.risk import methods
from evtcli.analysis.settings import Settings
from evtcli.core.checks import forecast_tests as tests

LEVELS = (0.975, 0.99, 0.999)
METHODS = methods.chosen(["adaptive-evt", "garch-evt"])
WINDOW = 1000
"""The window of garch-evt, which is also how many days precede the first forecast."""
SHORT_WINDOW = 250
SHORT_HISTORY = 750
WINDOW_BY_FREQUENCY = {"weekly": 250, "monthly": 100}
HEADING = [
    *("series", "quantile loss, 99%", "99.9%", "lower FZ0, 97.5%"),
    *("exceptions ÷ expected, 99%", "pass the joint test", "at 99.9%", "pass Kupiec"),
]


class Scores(NamedTuple):
    """One method's results on one series. A test is passed at the 5% level."""

    quantile_loss_99: float
    quantile_loss_999: float
    fz0_loss: float
    exception_ratio_99: float
    passes_joint_test_99: bool
    exception_ratio_999: float
    passes_kupiec_999: bool


def forecasts(series, window=WINDOW):
    """The realised losses, and for each method a row of VaR for each level and then of ES."""
    figures = []
    for method in METHODS:
        context = Context(series, Settings(window=None if method.uses_full_history else window))
        windows = rolling.backtest_windows(context, window, 1, LEVELS)
        tracks = rolling.rolling_forecasts(context, windows, [method], LEVELS).forecast_series
        by_level = [track.forecasts for track in tracks]
        figures.append([level.var for level in by_level] + [level.es for level in by_level])
    return series.losses[window:], np.array(figures)


def conditional_coverage_p(is_exception):
    """The p-value of the joint test of a 99% VaR's exception rate and independence."""
    statistic = tests.kupiec(is_exception, 0.99) + tests.christoffersen(is_exception)
    return tests.chi_square_p(statistic, 2)


def scores(losses, figures):
    """Each method's `Scores`, over the periods that both methods forecast."""
    is_forecast = np.isfinite(figures).all(axis=(0, 1))
    losses = losses[is_forecast]
    return [
        Scores(
            tests.quantile_loss(losses, var_99, 0.99),
            tests.quantile_loss(losses, var_999, 0.999),
            tests.fz0_losses(losses, var_975, es_975, 0.975).mean(),
            np.mean(losses > var_99) / 0.01,
            conditional_coverage_p(losses > var_99) >= 0.05,
            np.mean(losses > var_999) / 0.001,
            tests.chi_square_p(tests.kupiec(losses > var_999, 0.999), 1) >= 0.05,
        )
        for var_975, var_99, var_999, es_975, _, _ in figures[..., is_forecast]
    ]


def daily_scores(path):
    """One market's scores, under the name of each row of the table to which they belong."""
    series = market(path)
    losses, figures = forecasts(series)
    overall = scores(losses, figures)
    by_row = {
        "with bars" if series.bars is not None else "closes only": overall,
        "all": overall,
        "short positions": scores(*forecasts(market(path, "short"))),
        f"class {path.name.partition('__')[0]}": overall,
    }
    if series.bars is not None:
        by_row["the same, bars withheld"] = scores(*forecasts(replace(series, bars=None)))
    is_recent = series.days[WINDOW:] >= np.datetime64("2021-01-01")
    if is_recent.sum() > 250:
        by_row["from 2021"] = scores(losses[is_recent], figures[..., is_recent])

    pieces = [
        forecasts(series.select_periods(slice(start, start + SHORT_HISTORY)), SHORT_WINDOW)
        for start in range(0, series.losses.size - SHORT_HISTORY, SHORT_HISTORY)
    ]
    pooled = (np.concatenate(arrays, axis=-1) for arrays in zip(*pieces, strict=True))
    by_row[f"histories of {SHORT_WINDOW} to {SHORT_HISTORY} days"] = scores(*pooled)
    return by_row


def scores_at_frequency(case):
    """The same for weekly or monthly losses; empty if the market has too few."""
    path, frequency = case
    series = market(path, frequency=frequency)
    window = WINDOW_BY_FREQUENCY[frequency]
    if series.losses.size <= window + 60:
        return {}
    return {frequency: scores(*forecasts(series, window))}


def show_row(name, scores_by_market):
    """Print the means over the markets, with the figures of garch-evt in brackets."""
    adaptive, garch = (
        Scores(*table) for table in np.array(scores_by_market, float).transpose(1, 2, 0)
    )

    def both(adaptive_values, garch_values, style):
        return f"{adaptive_values.mean():{style}} ({garch_values.mean():{style}})"

    show(
        name,
        len(scores_by_market),
        f"{np.mean(adaptive.quantile_loss_99 / garch.quantile_loss_99):.3f}",
        f"{np.mean(adaptive.quantile_loss_999 / garch.quantile_loss_999):.3f}",
        f"{np.mean(adaptive.fz0_loss < garch.fz0_loss):.0%}",
        both(adaptive.exception_ratio_99, garch.exception_ratio_99, ".2f"),
        both(adaptive.passes_joint_test_99, garch.passes_joint_test_99, ".0%"),
        both(adaptive.exception_ratio_999, garch.exception_ratio_999, ".2f"),
        both(adaptive.passes_kupiec_999, garch.passes_kupiec_999, ".0%"),
    )


def show_published_samples():
    """The samples of Patton, Ziegel and Chen (2019) and of Kuester, Mittnik and Paolella (2006)."""
    sp500 = market(data("sp500_1990_2016.csv"), percent=True)
    losses, figures = forecasts(sp500)
    is_scored = sp500.days[WINDOW:] >= np.datetime64("2000-01-01")
    adaptive, garch = scores(losses[is_scored], figures[..., is_scored])
    comparison = f"{adaptive.fz0_loss:.3f} against {garch.fz0_loss:.3f}"
    print(f"\nS&P 500, 2000 to 2016, FZ0 at 97.5%: {comparison}")

    losses, figures = forecasts(market(data("nasdaq.csv"), end=np.datetime64("2001-06-22")))
    for method, is_exception in zip(METHODS, losses > figures[:, LEVELS.index(0.99)], strict=True):
        count = f"{is_exception.sum()} exceptions against {is_exception.size / 100:.1f}"
        p_value = conditional_coverage_p(is_exception)
        print(f"NASDAQ to 2001, {method.name} at 99%: {count}, joint p {p_value:.3f}")


def main():
    paths = list(halves()[0 if "development" in sys.argv else 1].values())
    frequencies = [word for word in sys.argv if word in WINDOW_BY_FREQUENCY]
    if frequencies:
        cases = [(path, frequency) for frequency in frequencies for path in paths]
        results = in_parallel(scores_at_frequency, cases)
    else:
        results = in_parallel(daily_scores, paths)
    show("", *HEADING, heading=True)
    names = {name for by_row in results for name in by_row}
    for name in sorted(names, key=lambda name: ("class" in name, name)):
        show_row(name, [by_row[name] for by_row in results if name in by_row])
    if len(sys.argv) == 1:
        show_published_samples()


if __name__ == "__main__":
    main()
