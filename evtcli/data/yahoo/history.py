"""A ticker's daily bars, as Yahoo gave them at one moment."""

from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta

FIELDS = ("Open", "High", "Low", "Close", "Adj Close", "Volume")
"""The fields of a daily bar, in the order of the columns that `fetch` writes."""


@dataclass(frozen=True)
class PriceHistory:
    """The whole daily price history of one ticker, which is what the cache stores."""

    symbol: str
    fetched: datetime
    """When it was downloaded, with a time zone."""
    dates: list[str]
    """The trading days at the exchange, as YYYY-MM-DD."""
    bars: dict[str, list[float | None]]
    """For each of `FIELDS`, one value for each date, or None where Yahoo has no finite one."""
    currency: str | None = None
    """The currency of the quotes, as Yahoo writes it: GBp is pence."""
    infinite: tuple[str, ...] = ()
    """The dates on which Yahoo's adjusted close was infinite, and is stored as None."""

    @property
    def priced_days(self) -> int:
        """The number of dates that have a close or an adjusted close."""
        closes = zip(self.bars["Close"], self.bars["Adj Close"], strict=True)
        return sum(close is not None or adjusted is not None for close, adjusted in closes)

    @property
    def age_in_days(self) -> float:
        """The time since the download. It is negative if the clock has been set back."""
        return (datetime.now(UTC) - self.fetched) / timedelta(days=1)

    def to_csv(self, start: date | None = None, end: date | None = None) -> str:
        """The bars from `start` to `end` inclusive, as CSV that reads back to the same floats."""
        first, last = str(start or date.min), str(end or date.max)
        columns = [self.bars[name] for name in FIELDS]
        lines = [",".join(["Date", *FIELDS])]
        for day, *bar in zip(self.dates, *columns, strict=True):
            if first <= day <= last:
                cells = ["" if value is None else repr(value).removesuffix(".0") for value in bar]
                lines.append(",".join([day, *cells]))
        return "\n".join(lines) + "\n"
