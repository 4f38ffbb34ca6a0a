"""Prints the measured figures of docs/currencies.md: python benchmarks/currencies.py"""

import os
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import evtcli
from evtcli.core.portfolio.lead_lag import clearly_follows, dimson_regression
from evtcli.data import sources
from evtcli.data.rates.bad_ticks import find_bad_ticks
from evtcli.data.rates.start_of_day import starts_its_day
from evtcli.data.settings import DataSettings

FOLDER = Path(os.environ["EVTCLI_REFERENCE_DATA"])
NORTH_AMERICAN = ("smallcap", "credit", "govbond")


def read(*patterns):
    paths = [str(path) for pattern in patterns for path in sorted(FOLDER.glob(pattern))]
    return list(sources.load(paths, DataSettings(offline=True, uncorrected=("all",))))


def returns_of(series, first="1900", last="2100"):
    closes = pd.DataFrame({raw.name: pd.Series(raw.values, raw.days) for raw in series})
    closes = closes.sort_index().loc[first:last].dropna(how="all")
    returns = np.log(closes.ffill()).diff()
    return returns.fillna(0).to_numpy().T, (closes.notna() & returns.notna()).to_numpy().T


def rate_checks(sound):
    with_bars = [raw for raw in sound if raw.bars is not None]
    early = [r.name for r in with_bars if starts_its_day(r.values, r.bars, r.opens, True).any()]
    print(f"Early closes in {len(with_bars)} sound series with bars: {early}")
    rates = [raw for raw in sound if raw.name.startswith("fx__")]
    ticks = [raw.name for raw in rates if find_bad_ticks(raw.values, raw.bars).any()]
    print(f"Bad ticks in {len(rates)} sound series of currencies: {ticks}")
    for size in (20, 60, 250):
        found = [
            starts_its_day(raw.values[rows], raw.bars[:, rows], raw.opens[rows], True).all()
            for raw in read("yahoo-fx/*.gz")
            for rows in np.arange(-2500, 0)[: 2500 // size * size].reshape(-1, size)
        ]
        print(f"Early closes found in {np.mean(found):.0%} of Yahoo's stretches of {size} days")


def lags(sound):
    groups = {
        "US stocks": [raw for raw in sound if "__" not in raw.name],
        "US small caps and bond funds": [r for r in sound if r.name.startswith(NORTH_AMERICAN)],
    }
    for title, series in groups.items():
        returns, is_open = returns_of(series)
        pairs = np.argwhere(clearly_follows(returns, returns, is_open, is_open))
        named = [(series[row].name, series[column].name) for row, column in pairs]
        print(f"Lags among {len(series)} {title}: {named}")
    (market,) = read("data/sp500_2011_2026.csv")
    for raw in sound:
        if raw.name.startswith(("index", "smallcap__IWM")):
            returns, is_open = returns_of([raw, market], "2011-04", "2026-03")
            fit = dimson_regression(returns[0], returns[1:], is_open[0], is_open[1:])
            print(f"{raw.name}: same day {fit.same[0]:.2f}, day before {fit.previous[0]:.2f}")


def late_prices():
    """The error in the VaR when 90% of a book lacks the last date, on every 22nd day."""
    series = read("data/sp500_2011_2026.csv", "markets/*__VBR*", "markets/*__TLT*")
    histories = [pd.Series(raw.values, raw.days) for raw in series]
    closes = pd.DataFrame(dict(zip(("SP500", "VBR", "TLT"), histories, strict=True)))
    market, *others = closes
    for other in others:
        prices, errors = closes.loc["2016":"2020", [other, market]].dropna(), []

        def var(frame, holdings={other: 0.1, market: 0.9}):  # noqa: B006
            options = {"method": "adaptive-evt", "level": 0.99, "offline": True}
            return evtcli.var(frame, holdings=holdings, **options).var

        for count in range(700, len(prices), 22):
            complete, late = prices[:count], prices[:count].copy()
            late.iloc[-1, 1] = np.nan
            errors.append(np.log([var(late), var(complete[:-1])]) - np.log(var(complete)))
        estimated, earlier = np.sqrt(np.mean(np.square(errors), axis=0))
        print(f"Late beside {other}: error {estimated:.0%}, or {earlier:.0%} from the day before")


if __name__ == "__main__":
    sound_series = read("markets/*.gz", "training/*.gz")
    rate_checks(sound_series)
    lags(sound_series)
    with warnings.catch_warnings(action="ignore", category=evtcli.EvtWarning):
        late_prices()
