"""A ticker's daily bars, as Yahoo gave them at one moment."""

from dataclasses import dataclass
from datetime import UTC, date, datetime

FIELDS = ("Open", "High", "Low", "Close", "Adj Close", "Volume")


@dataclass(frozen=True)
class History:
    symbol: str
    fetched: datetime
    dates: list[str]
    bars: dict[str, list[float | None]]
    currency: str | None = None
    infinite: tuple[str, ...] = ()
    """The dates on which the adjusted close was infinite, and is left out."""

    @property
    def priced_days(self) -> int:
        closes = zip(self.bars["Close"], self.bars["Adj Close"], strict=True)
        return sum(pair != (None, None) for pair in closes)

    @property
    def age_in_days(self) -> float:
        return (datetime.now(UTC) - self.fetched).total_seconds() / 86_400

    def csv(self, start: date | None = None, end: date | None = None) -> str:
        first, last = str(start or date.min), str(end or date.max)
        lines = [",".join(["Date", *FIELDS])]
        for day, *bar in zip(self.dates, *(self.bars[name] for name in FIELDS), strict=True):
            if first <= day <= last:
                cells = ["" if value is None else repr(value).removesuffix(".0") for value in bar]
                lines.append(",".join([day, *cells]))
        return "\n".join(lines) + "\n"
