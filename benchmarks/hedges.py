"""The realised ES of hedged books over the next month, against a 250-day least-variance hedge.

Each case is a random book of five markets on a random date, with one candidate that it does not
hold. The amounts come from earlier prices only, and are then kept for 21 days. Losses are divided
by the unhedged book's volatility of the past year, so that all cases can be pooled.

The development cases lie before 2018, and the held-out cases are other books from 2018 on.
"""

from common import in_parallel, market, show, universe  # isort: skip

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from evtcli.analysis.context import Context
from evtcli.analysis.decisions.hedges import hedge
from evtcli.analysis.settings import Settings
from evtcli.data.book import Holding
from evtcli.data.portfolios.alignment import Calendar, price_path
from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.series import to_loss_series

SETTINGS = Settings()
HELD_KINDS = ("index", "intlstock", "smallcap", "credit", "commodity")
CANDIDATES = ("smallcap__IWM", "smallcap__VBR", "index__DAX", "index__FTSE", "index__FCHI")
CANDIDATES += ("index__N225", "credit__HYG", "commodity__DBC")
SETS = {"development": (0, "2008-01-01", "2017-11-30"), "held out": (1, "2018-01-01", "2026-01-31")}
HISTORY, MONTH, WEEK, YEAR = 1250, 21, 5, 250
LEVEL = 0.975
CASES = 400


class Case(NamedTuple):
    amounts: dict
    has_lag: bool
    profits: np.ndarray
    """The unhedged book's, on each day of the month, in units of its past volatility."""
    returns: np.ndarray
    """The candidate's, in the same unit for each unit of money."""


@cache
def path_of(name):
    return price_path(market(universe("markets")[name]).observed, SETTINGS)


def past_of(path, day):
    """The path's last `HISTORY` days up to a day."""
    stop = int(np.searchsorted(path.days, day, "right"))
    days = slice(max(stop - HISTORY, 0), stop)
    log_values = np.append(0, path.log_values[1:][days] - path.log_values[1:][days][0])
    bars = None if path.bars is None else path.bars[:, days]
    return replace(path, days=path.days[days], log_values=log_values, bars=bars)


def draw(rng, first, last):
    """A date, a candidate and five other markets, all with two years of prices and a month more."""
    names = [name for name in universe("markets") if name.startswith(HELD_KINDS)]
    day = rng.choice(np.arange(first, last, dtype="datetime64[D]"))
    listed = [
        name
        for name in names
        if 2 * YEAR < np.searchsorted(path_of(name).days, day) < path_of(name).days.size - 2 * MONTH
    ]
    candidate = rng.choice([name for name in CANDIDATES if name in listed])
    held = rng.choice([name for name in listed if name != candidate], 5, replace=False)
    return day, [*held, candidate]


def run_case(rng, first, last):
    day, names = draw(rng, first, last)
    values = np.append(1e6 * rng.dirichlet(np.full(5, 3)) * rng.choice([1, -1], 5, p=[0.9, 0.1]), 0)
    paths = [path_of(name) for name in names]
    holdings = [
        Holding(symbol=name, weight=0, value=value)
        for name, value in zip(names, values.tolist(), strict=True)
    ]
    priced = PricedBook(
        name="book",
        holdings=tuple(holdings),
        paths=tuple(past_of(path, day) for path in paths),
        settings=SETTINGS,
        candidates=(names[-1],),
    )
    series = to_loss_series(priced.portfolio(), SETTINGS)
    (ours,) = hedge(Context.for_series(series, SETTINGS, lambda *_: None)).hedges

    past_profits, past_returns = (
        values @ series.book.returns[:, -YEAR:],
        series.book.returns[-1, -YEAR:],
    )
    least_variance = -np.cov(past_profits, past_returns)[0, 1] / past_returns.var(ddof=1)
    days = np.append(day, np.busday_offset(day, np.arange(1, MONTH + 1), roll="backward"))
    returns = Calendar(days, "prices").align(holdings, paths).returns / past_profits.std()
    amounts = {"unhedged": 0, "least variance": least_variance, "ours": ours.amount}
    amounts["same day"] = ours.same_day_amount
    return Case(amounts, ours.allows_for_lag, values @ returns, returns[-1])


def realised_es(cases, rule, span):
    """The mean of the worst 2.5% of all cases' losses over `span` days."""
    daily = np.array([-(case.profits + case.amounts[rule] * case.returns) for case in cases])
    losses = np.lib.stride_tricks.sliding_window_view(daily, span, axis=1).sum(axis=2).ravel()
    return np.sort(losses)[-round((1 - LEVEL) * losses.size) :].mean()


def compared(cases, span, ours="ours"):
    """Each rule's ES, and ours against least variance with a 95% bootstrap interval over cases."""
    rng = np.random.default_rng(0)
    samples = ([cases[i] for i in rng.integers(len(cases), size=len(cases))] for _ in range(300))
    ratios = [realised_es(s, ours, span) / realised_es(s, "least variance", span) for s in samples]
    es = {rule: realised_es(cases, rule, span) for rule in ("unhedged", "least variance", ours)}
    lower, upper = np.quantile(ratios, [0.025, 0.975])
    ratio = f"{es[ours] / es['least variance']:.3f} ({lower:.3f} to {upper:.3f})"
    return [*(f"{value:.2f}" for value in es.values()), ratio]


def cases_of(name):
    seed, first, last = SETS[name]
    rng = np.random.default_rng(seed)
    return [run_case(rng, first, last) for _ in range(CASES)]


if __name__ == "__main__":
    rules = ("unhedged", "least variance", "ours", "ours ÷ least variance")
    show("set", "cases", "loss over", *rules, heading=True)
    for name, cases in zip(SETS, in_parallel(cases_of, SETS), strict=True):
        groups = {
            "in all": cases,
            "without a lag": [case for case in cases if not case.has_lag],
            "with a lag": [case for case in cases if case.has_lag],
        }
        for label, chosen in groups.items():
            for span, period in {1: "a day", WEEK: "a week"}.items():
                show(name, f"{len(chosen)} {label}", period, *compared(chosen, span))
        show(name, f"{len(cases)}, `same_day_amount`", "a day", *compared(cases, 1, "same day"))
