"""Which currency a price is in, and what it is worth in another."""

import re
from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.cleaning import observe
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, EvtError, Notice
from evtcli.text import listed

CODES = frozenset(
    """USD EUR GBP JPY CHF CAD AUD NZD SEK NOK DKK PLN CZK HUF RON TRY RUB CNY CNH HKD TWD KRW SGD
    INR IDR MYR THB PHP ZAR BRL MXN CLP COP ILS SAR AED""".split()  # noqa: SIM905
)
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}
SIGNS = {
    "€": "EUR",
    "£": "GBP",
    "$": "USD",
    "US$": "USD",
    "p": "GBp",
    "PENCE": "GBp",
    "EURO": "EUR",
}
_EXCHANGES = {
    **dict.fromkeys(["DE", "F", "PA", "AS", "BR", "MI", "MC", "LS", "VI", "HE", "IR", "AT"], "EUR"),
    **{"L": "GBp", "SW": "CHF", "T": "JPY", "HK": "HKD", "TO": "CAD", "V": "CAD", "AX": "AUD"},
    **{"ST": "SEK", "OL": "NOK", "CO": "DKK", "WA": "PLN", "PR": "CZK", "NS": "INR", "BO": "INR"},
    **{"SS": "CNY", "SZ": "CNY", "KS": "KRW", "TW": "TWD", "SI": "SGD", "SA": "BRL", "MX": "MXN"},
    **{"JO": "ZAc", "TA": "ILA", "NZ": "NZD", "IS": "TRY"},
}
_PAIR = re.compile(r"(?:.*[\W_])?([A-Z]{3})[/_ .-]?([A-Z]{3})(?:=X)?")
_STALE_DAYS = 7


def code_of(written: str) -> str | None:
    """GBp is pence, and gbp or GBP pounds."""
    known = SIGNS.get(written) or SIGNS.get(written.upper())
    if known or written in _HUNDREDTHS:
        return known or written
    return written.upper() if re.fullmatch("[A-Za-z]{3}", written) else None


def major(currency: str) -> str:
    return _HUNDREDTHS.get(currency, currency)


def share(currency: str | None) -> float:
    """What one unit of a price is in its major currency."""
    return 0.01 if currency in _HUNDREDTHS else 1.0


def of_ticker(symbol: str) -> str | None:
    """What Yahoo's suffix tells, as in SAP.DE and BTC-USD."""
    stem, dot, exchange = symbol.upper().rpartition(".")
    quote = symbol.upper().rpartition("-")
    if dot and stem:
        return _EXCHANGES.get(exchange)
    return quote[2] if quote[0] and quote[2] in CODES else None


class Groups(dict[str, list[str]]):
    @property
    def described(self) -> str:
        return "; ".join(f"{listed(names, 2)} in {code}" for code, names in self.items())


def groups(by_name: Mapping[str, str | None]) -> Groups:
    found = Groups()
    for name, currency in by_name.items():
        if currency:
            found.setdefault(major(currency), []).append(name)
    return found


def pair_of(name: str) -> tuple[str, str] | None:
    """EURUSD, EUR/USD and EURUSD=X are the dollars that a euro costs."""
    match = _PAIR.fullmatch(name.upper())
    return (match[1], match[2]) if match and {match[1], match[2]} <= CODES else None


class Rates:
    """Rates to the base currency: from the sources, across two of them, or else from Yahoo."""

    def __init__(
        self, base: str, settings: DataSettings, download: Callable[[str], RawSeries]
    ) -> None:
        self.base, self._settings, self._download = base, settings, download
        self._offered: dict[tuple[str, str], RawSeries] = {}
        self._found: dict[str, RawSeries] = {}
        self.notices: dict[Notice, None] = {}

    def offer(self, series: RawSeries) -> bool:
        if self._settings.kind == "prices" and (pair := pair_of(series.name)):
            self._offered[pair] = series
            return True
        return False

    def of(self, currency: str) -> RawSeries:
        """What one major unit costs in the base currency."""
        code = major(currency)
        if self._settings.kind != "prices":
            raise DataError(f"returns in {code} cannot be converted; give prices, or convert them")
        if code not in self._found:
            self._found[code] = self._direct(code, self.base) or self._crossed(code)
        return self._found[code]

    def on(self, currency: str, days: Array) -> Array:
        """The latest rate on each day, for a price as it is quoted."""
        if major(currency) == self.base:
            return np.full(days.size, share(currency))
        rate = self.of(currency)
        assert rate.days is not None
        pair = f"{major(currency)}/{self.base}"
        if days[0] < rate.days[0] - _STALE_DAYS:
            message = f"{pair} begins on {rate.days[0]}; earlier losses hold no move of it."
            self.notices[Notice("short_rate", message)] = None
        if days[-1] > rate.days[-1] + _STALE_DAYS:
            message = f"{pair} ends on {rate.days[-1]}, and that rate is used for later days."
            self.notices[Notice("short_rate", message)] = None
        return share(currency) * _as_of(rate, days)

    def converted(self, series: RawSeries, currency: str) -> RawSeries:
        if series.days is None:
            raise DataError(f"{series.name} has no dates to convert it by; give --date-column")
        if major(currency) == self.base and self._settings.kind != "prices":
            return series
        known = np.isfinite(series.values)
        order = np.flatnonzero(known)[np.argsort(series.days[known], kind="stable")]
        end, start = self._settings.end or series.days.max(), self._settings.start
        days = np.clip(
            series.days[order], np.datetime64(start or series.days.min()), np.datetime64(end)
        )
        rates = np.ones(series.values.size)
        rates[order] = self.on(currency, days) if order.size else 1
        bars = None if series.bars is None else series.bars * rates
        return replace(series, values=series.values * rates, bars=bars, currency=self.base)

    def _direct(self, code: str, quote: str) -> RawSeries | None:
        if series := self._offered.get((code, quote)):
            return self._clean(series)
        if series := self._offered.get((quote, code)):
            inverse = self._clean(series)
            return replace(inverse, values=1 / inverse.values, bars=None)
        return None

    def _crossed(self, code: str) -> RawSeries:
        for middle in sorted({name for pair in self._offered for name in pair}):
            first, second = self._direct(code, middle), self._direct(middle, self.base)
            if first and second:
                assert first.days is not None
                return replace(first, values=first.values * _as_of(second, first.days), bars=None)
        try:
            return self._clean(self._download(f"{code}{self.base}=X"))
        except EvtError as error:
            cause = str(error).partition(";")[0]
            raise type(error)(
                f"no rate converts {code} to {self.base} (from Yahoo: {cause}); add a SOURCE "
                f"with a series named {code}{self.base}"
            ) from None

    def _clean(self, series: RawSeries) -> RawSeries:
        rate, _ = observe(series, DataSettings(end=self._settings.end))
        if rate.days is None or rate.values.min() <= 0:
            raise DataError(f"{series.name} is no series of dated rates above 0; check it")
        return rate


def _as_of(rate: RawSeries, days: Array) -> Array:
    assert rate.days is not None
    return rate.values[np.maximum(np.searchsorted(rate.days, days, "right") - 1, 0)]
