"""The values of one symbol as a source gave them, and the failure to get them."""

from dataclasses import dataclass, field, replace
from traceback import format_exception
from typing import Any, Self

from evtcli.core.numerics.arrays import Array
from evtcli.data.book import Book
from evtcli.errors import EvtError, Notice, unexpected


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RawSeries:
    name: str
    source: str
    column: str
    sha256: str
    values: Array
    """NaN where a value is missing."""
    days: Array | None = None
    seconds: Array | None = None
    bars: Array | None = None
    """Two rows, the highs and the lows, scaled as the values are adjusted."""
    forecasts: dict[str, Array] = field(default_factory=dict)
    """The columns of VaR and ES that were asked for, by the names given."""
    unadjusted: Array | None = None
    """The closes as they were quoted, where the values are adjusted and a book needs them."""
    currency: str | None = None
    book: Book | None = None
    benchmark: "RawSeries | None" = None
    symbol: str = ""
    choices: dict[str, str] = field(default_factory=dict)
    """What the reader decided, by subject."""
    notices: tuple[Notice, ...] = ()
    export: str = ""
    """For `fetch`: a ticker's bars as CSV."""

    @property
    def label(self) -> str:
        """How an error names this series."""
        return label_of(self.source, self.symbol)

    def take(self, rows: Array) -> Self:
        parts: dict[str, Any] = {
            name: part[..., rows]
            for name in ("values", "days", "seconds", "bars", "unadjusted")
            if (part := getattr(self, name)) is not None
        }
        forecasts = {name: values[rows] for name, values in self.forecasts.items()}
        return replace(self, forecasts=forecasts, **parts)

    def noting(self, *notices: Notice, **choices: str) -> Self:
        return replace(self, choices=self.choices | choices, notices=self.notices + notices)


@dataclass(frozen=True)
class Failure:
    source: str
    message: str
    kind: type[EvtError] = EvtError
    traceback: str = field(default="", compare=False)

    @classmethod
    def of(cls, source: str, error: EvtError) -> "Failure":
        return cls(source, str(error), type(error), "".join(format_exception(error)))

    @classmethod
    def unexpected(cls, source: str, error: Exception) -> "Failure":
        return cls(source, unexpected(error), EvtError, "".join(format_exception(error)))


def label_of(source: str, symbol: str) -> str:
    return (
        source
        if source.upper().removeprefix("YAHOO:") == symbol or not symbol
        else f"{source}:{symbol}"
    )
