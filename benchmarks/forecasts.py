"""adaptive-evt against garch-evt on the same days, on the markets that did not shape it.

Give "shaping" to see the other half, and "weekly" or "monthly" for longer periods.
"""

from common import data, halves, in_parallel, market, show  # isort: skip

import sys
from dataclasses import replace

import numpy as np

from evtcli.analysis.backtest import rolling
from evtcli.analysis.context import Context
from evtcli.analysis.risk import methods
from evtcli.analysis.settings import Settings
from evtcli.core.checks import forecast_tests as tests

LEVELS = (0.975, 0.99, 0.999)
PAIR = methods.chosen(["adaptive-evt", "garch-evt"])
HEADING = [
    *("series", "quantile loss, 99%", "99.9%", "lower FZ0, 97.5%"),
    *("breaches ÷ expected, 99%", "pass the joint test", "at 99.9%", "pass Kupiec"),
]


def forecasts(series, first=1000):
    """The losses, and for each method a row of VaR for each level and then one of ES."""
    figures = []
    for method in PAIR:
        context = Context(series, Settings(window=None if method.uses_full_history else first))
        windows = rolling.windows_of(context, first, 1, LEVELS)
        made = [t.forecasts for t in rolling.tracks(context, windows, [method], LEVELS).made]
        figures.append([own.var for own in made] + [own.es for own in made])
    return series.losses[first:], np.array(figures)


def scores(losses, figures):
    """For each method, the columns of the table."""
    known = np.isfinite(figures).all(axis=(0, 1))
    losses, rows = losses[known], []
    for var, high, rare, es, _, _ in figures[..., known]:
        joint = tests.kupiec(losses > high, 0.99) + tests.christoffersen(losses > high)
        rows.append(
            [
                tests.quantile_loss(losses, high, 0.99),
                tests.quantile_loss(losses, rare, 0.999),
                tests.fz0_losses(losses, var, es, 0.975).mean(),
                np.mean(losses > high) / 0.01,
                tests.chi_square_p(joint, 2) >= 0.05,
                np.mean(losses > rare) / 0.001,
                tests.chi_square_p(tests.kupiec(losses > rare, 0.999), 1) >= 0.05,
            ]
        )
    return rows


def views(path):
    series = market(path)
    losses, figures = forecasts(series)
    recent = series.days[1000:] >= np.datetime64("2021-01-01")
    found = {
        "with bars" if series.bars is not None else "closes only": scores(losses, figures),
        "all": scores(losses, figures),
        "short positions": scores(*forecasts(market(path, "short"))),
        f"class {path.name.partition('__')[0]}": scores(losses, figures),
    }
    if series.bars is not None:
        found["the same, bars withheld"] = scores(*forecasts(replace(series, bars=None)))
    if recent.sum() > 250:
        found["from 2021"] = scores(losses[recent], figures[..., recent])
    starts = range(0, series.losses.size - 750, 750)
    pieces = [forecasts(series.part(slice(at, at + 750)), 250) for at in starts]
    joined = (np.concatenate(part, axis=-1) for part in zip(*pieces, strict=True))
    return found | {"histories of 250 to 750 days": scores(*joined)}


def longer(case):
    path, frequency = case
    series, first = market(path, frequency=frequency), {"weekly": 250, "monthly": 100}[frequency]
    is_long = series.losses.size > first + 60
    return {frequency: scores(*forecasts(series, first))} if is_long else {}


def show_view(name, rows):
    ours, theirs = np.moveaxis(np.array(rows, float), 1, 0)
    ratios = (f"{ratio:.3f}" for ratio in (ours[:, :2] / theirs[:, :2]).mean(axis=0))
    pairs = zip(ours.mean(axis=0)[3:], theirs.mean(axis=0)[3:], (".2f", ".0%") * 2, strict=True)
    both = (f"{own:{form}} ({other:{form}})" for own, other, form in pairs)
    show(name, len(rows), *ratios, f"{np.mean(ours[:, 2] < theirs[:, 2]):.0%}", *both)


def published():
    index = market(data("sp500_1990_2016.csv"), percent=True)
    losses, figures = forecasts(index)
    later = index.days[1000:] >= np.datetime64("2000-01-01")
    ours, theirs = (row[2] for row in scores(losses[later], figures[..., later]))
    print(f"\nS&P 500, 2000 to 2016, FZ0 at 97.5%: {ours:.3f} against {theirs:.3f}")
    losses, figures = forecasts(market(data("nasdaq.csv"), end=np.datetime64("2001-06-22")))
    for method, breached in zip(PAIR, losses > figures[:, 1], strict=True):
        p = tests.chi_square_p(tests.kupiec(breached, 0.99) + tests.christoffersen(breached), 2)
        count = f"{breached.sum()} breaches against {breached.size / 100:.1f}"
        print(f"NASDAQ to 2001, {method.name} at 99%: {count}, joint p {p:.3f}")


if __name__ == "__main__":
    paths = list(halves()["shaping" not in sys.argv].values())
    frequencies = [word for word in sys.argv if word in ("weekly", "monthly")]
    if frequencies:
        found = in_parallel(longer, [(path, own) for own in frequencies for path in paths])
    else:
        found = in_parallel(views, paths)
    show("", *HEADING, heading=True)
    for name in sorted({name for own in found for name in own}, key=lambda n: ("class" in n, n)):
        show_view(name, [own[name] for own in found if name in own])
    if len(sys.argv) == 1:
        published()
