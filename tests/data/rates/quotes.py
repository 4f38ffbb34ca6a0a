"""Made-up exchange rates, as a sound vendor and as Yahoo would give them."""

from datetime import UTC, datetime

import numpy as np

from evtcli.data import sources
from evtcli.data.settings import DataSettings
from evtcli.data.yahoo import cache
from evtcli.data.yahoo.history import PriceHistory
from tests.support import business_days


def true_bars(size=400, seed=0, level=1.3):
    """The bars of a random walk that trades round the clock."""
    steps = np.random.default_rng(seed).normal(0, 0.001, (size, 25))
    steps[:, 0] /= 20
    paths = level * np.exp(np.cumsum(steps).reshape(steps.shape))
    return {"Open": paths[:, 0], "High": paths.max(1), "Low": paths.min(1), "Close": paths[:, -1]}


def as_yahoo(bars, first=0, stop=None):
    """The same bars, in which the rows from `first` to `stop` close where the day before did."""
    closes = bars["Close"].copy()
    closes[first:stop] = np.append(bars["Open"][0], bars["Close"][:-1])[first:stop]
    return bars | {"Close": closes}


def store(symbol, bars, currency=None, days=None):
    if not isinstance(bars, dict):
        bars = dict.fromkeys(["Open", "High", "Low"], np.nan * bars) | {"Close": bars}
    closes = bars["Close"]
    days = business_days(closes.size) if days is None else days
    fields = bars | {"Adj Close": closes, "Volume": np.zeros(closes.size)}
    cache.store(PriceHistory(symbol, datetime.now(UTC), days, fields, currency))


def read(source, **settings):
    (raw,) = sources.load([str(source)], DataSettings(offline=True, **settings))
    return raw


def message(result, code):
    found = [warning["message"] for warning in result["warnings"] if warning["code"] == code]
    assert len(found) == 1, found
    return found[0]
