"""The values of one symbol as a source gave them, and the failure to get them."""

from dataclasses import dataclass, field, replace
from traceback import format_exception
from typing import Self

from evtcli.core.numerics.arrays import Array
from evtcli.errors import EvtError, Notice, unexpected


@dataclass(frozen=True, eq=False, kw_only=True)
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
        days, seconds = (None if part is None else part[rows] for part in (self.days, self.seconds))
        bars = None if self.bars is None else self.bars[:, rows]
        forecasts = {name: values[rows] for name, values in self.forecasts.items()}
        values = self.values[rows]
        return replace(
            self, values=values, days=days, seconds=seconds, bars=bars, forecasts=forecasts
        )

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
