"""A ticker's daily bars, as Yahoo gave them at one moment."""

import hashlib
import math
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

import numpy as np

from evtcli.core.numerics.arrays import Array

FIELDS = ("Open", "High", "Low", "Close", "Adj Close", "Volume")
"""The fields of a daily bar, in the order of the columns that `fetch` writes."""


@dataclass(eq=False)
class PriceHistory:
    """The whole daily price history of one ticker, which is what the cache stores.

    The dates and the bars may be given as lists, with None for a missing value.
    """

    symbol: str
    fetched: datetime
    """When it was downloaded, with a time zone."""
    dates: Array
    """The trading days at the exchange, as datetime64[D]."""
    bars: dict[str, Array]
    """For each of `FIELDS`, one value for each date: NaN where Yahoo has none, and infinite where
    Yahoo's is."""
    currency: str | None = None
    """The currency of the quotes, as Yahoo writes it: GBp is pence."""
    sha256: str = ""
    """The hash of `to_csv()`, and so of the file that `fetch` writes. The cache keeps it, because
    computing it takes many times as long as loading the bars."""

    def __post_init__(self) -> None:
        self.dates = np.asarray(self.dates, "datetime64[D]")
        self.bars = {name: np.asarray(self.bars[name], float) for name in FIELDS}
        if any(values.shape != self.dates.shape for values in self.bars.values()):
            raise ValueError("every field needs one value for each date")
        self.sha256 = self.sha256 or hashlib.sha256(self.to_csv().encode()).hexdigest()

    @property
    def priced_days(self) -> int:
        """The number of dates that have a close or an adjusted close."""
        return int(np.sum(np.isfinite(self.bars["Close"]) | np.isfinite(self.bars["Adj Close"])))

    @property
    def infinite_dates(self) -> list[str]:
        """The dates on which Yahoo's adjusted close is infinite."""
        return [str(day) for day in self.dates[np.isinf(self.bars["Adj Close"])]]

    def to_csv(self, start: date | None = None, end: date | None = None) -> str:
        """The bars from `start` to `end` inclusive, as CSV that reads back to the same floats."""
        first, last = np.datetime64(start or date.min), np.datetime64(end or date.max)
        rows = (first <= self.dates) & (self.dates <= last)
        columns = {"Date": np.datetime_as_string(self.dates[rows]).tolist()}
        columns |= {name: _as_cells(self.bars[name][rows]) for name in FIELDS}
        # The code is written unquoted, so anything but letters is left out.
        if self.currency and self.currency.isalpha():
            columns["Currency"] = [self.currency] * int(rows.sum())
        lines = [",".join(columns), *map(",".join, zip(*columns.values(), strict=True))]
        return "\n".join(lines) + "\n"


def age_in_days(fetched: datetime) -> float:
    """The time since a download. It is negative if the clock has been set back."""
    return (datetime.now(UTC) - fetched) / timedelta(days=1)


def _as_cells(values: Array) -> list[str]:
    return [
        repr(value).removesuffix(".0") if math.isfinite(value) else "" for value in values.tolist()
    ]
