"""adaptive-evt on random books of eight markets, against garch-evt and a 250-day covariance.

The books are drawn from the markets that did not shape the method; give "shaping" for the others.
"""

from common import halves, in_parallel, show  # isort: skip

import sys
import tempfile
from pathlib import Path

import numpy as np

from evtcli.analysis import constituents as parts
from evtcli.analysis.backtest.run import run_backtests
from evtcli.analysis.context import Context
from evtcli.analysis.risk import methods
from evtcli.analysis.settings import Settings
from evtcli.core.adaptive.method import filtered_holdings
from evtcli.core.portfolio import contributions as shares
from evtcli.data import sources
from evtcli.data.series import to_series

BOOKS, SIZE = 25, 8
MARKETS = halves()["shaping" not in sys.argv]
NAMES = [name for name in MARKETS if not name.startswith(("yield", "crypto"))]


def context_of(seed, has_shorts):
    rng = np.random.default_rng([seed, has_shorts])
    names, weights = rng.choice(NAMES, SIZE, replace=False), rng.dirichlet(np.full(SIZE, 3))
    weights[: 3 * has_shorts] *= -1
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "book.csv")
        rows = (f"{name},{weight}\n" for name, weight in zip(names, weights, strict=True))
        path.write_text("Symbol,Weight\n" + "".join(rows))
        settings = Settings(holdings=str(path))
        (raw,) = sources.load([str(MARKETS[name]) for name in names], settings)
    # From the last listing on, as a stand-in knows the future.
    series = to_series(raw, settings)
    first = max((own.size for own in series.book.explained.values()), default=0)
    return Context(series.part(slice(first, None)), settings)


def split_errors(context, breach_days):
    """The mean squared miss of each forecast of the holdings' shares of a breach."""
    book, found = context.series.book, filtered_holdings(context.history)
    losses, misses = parts.exposures(book, context.series.unit)[:, None] * book.returns, []
    for day in breach_days:
        recent = found.residuals[:, max(day - shares.RECENT, 0) : day]
        scenarios = found.exposures[:, day - 1 : day] * recent
        ours = shares.split(scenarios, shares.recent_tail(scenarios.sum(axis=0), 0.975))[0]
        covariances = np.cov(losses[:, day - 250 : day]).sum(axis=1)
        real = losses[:, day] / losses[:, day].sum()
        misses.append(
            [np.mean((own - real) ** 2) for own in (ours, covariances / covariances.sum())]
        )
    return np.mean(misses, axis=0)


def record(case):
    context = context_of(*case)
    found = run_backtests(context, methods.chosen(["adaptive-evt", "garch-evt"]), [0.975, 0.99])
    wide, ours, _, theirs = found.backtests
    own, covariance = split_errors(context, wide.starts[wide.losses > wide.var])
    passes = (test.kupiec_p >= 0.05 for test in (ours, theirs))
    return ours.quantile_loss / theirs.quantile_loss, ours.ratio, *passes, own / covariance


if __name__ == "__main__":
    show(
        *("books", "quantile loss at 99% ÷ garch-evt's", "breaches ÷ expected", "pass Kupiec"),
        *("garch-evt passes", "miss of the shares ÷ a covariance's"),
        heading=True,
    )
    for has_shorts, name in enumerate(["long", "long and short"]):
        means = np.mean(in_parallel(record, [(seed, has_shorts) for seed in range(BOOKS)]), axis=0)
        show(name, *map(format, means, (".3f", ".2f", ".0%", ".0%", ".2f")))
