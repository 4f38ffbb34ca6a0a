"""Currency codes, and the conversion of prices to a base currency.

Some exchanges quote in a minor unit, which is a hundredth of the major currency. Such a unit has a
code too: GBp and GBX are pence, ZAc and ZAC are South African cents, and ILA is Israeli agorot.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.cleaning import clean
from evtcli.data.raw import RawSeries, latest_dates
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, EvtError, Notice
from evtcli.text import short_list

CODES = frozenset(
    """USD EUR GBP JPY CHF CAD AUD NZD SEK NOK DKK PLN CZK HUF RON TRY RUB CNY CNH HKD TWD KRW SGD
    INR IDR MYR THB PHP ZAR BRL MXN CLP COP ILS SAR AED""".split()  # noqa: SIM905
)
"""The codes that are recognised inside a symbol or a header. A Currency cell may hold any code."""

_MAJOR_OF_MINOR_UNIT = {"GBp": "GBP", "GBX": "GBP", "ZAc": "ZAR", "ZAC": "ZAR", "ILA": "ILS"}
_CODE_OF_SIGN = {
    "€": "EUR",
    "£": "GBP",
    "$": "USD",
    "US$": "USD",
    "p": "GBp",
    "PENCE": "GBp",
    "EURO": "EUR",
}
_CODE_OF_EXCHANGE = {
    **dict.fromkeys(["DE", "F", "PA", "AS", "BR", "MI", "MC", "LS", "VI", "HE", "IR", "AT"], "EUR"),
    **{"L": "GBp", "SW": "CHF", "T": "JPY", "HK": "HKD", "TO": "CAD", "V": "CAD", "AX": "AUD"},
    **{"ST": "SEK", "OL": "NOK", "CO": "DKK", "WA": "PLN", "PR": "CZK", "NS": "INR", "BO": "INR"},
    **{"SS": "CNY", "SZ": "CNY", "KS": "KRW", "TW": "TWD", "SI": "SGD", "SA": "BRL", "MX": "MXN"},
    **{"JO": "ZAc", "TA": "ILA", "NZ": "NZD", "IS": "TRY"},
}
"""The usual quote currency for each exchange suffix of Yahoo's tickers."""
_PAIR_NAME = re.compile(r"(?:.*[\W_])?([A-Z]{3})[/_ .-]?([A-Z]{3})(?:=X)?")
"""Two codes at the end of a name, which may have a prefix as in FX_EURUSD."""

_MAX_RATE_SHORTFALL = np.timedelta64(7, "D")
"""A rate may begin or end this far inside the prices' dates without a warning. Set by hand."""


def parse_code(written: str) -> str | None:
    """The code for a currency as a user wrote it, or None if it is no currency.

    Case matters only for minor units: GBp is pence, while gbp and GBP are pounds.
    """
    if code := _CODE_OF_SIGN.get(written) or _CODE_OF_SIGN.get(written.upper()):
        return code
    if is_minor_unit(written):
        return written
    return written.upper() if re.fullmatch("[A-Za-z]{3}", written) else None


def is_minor_unit(currency: str | None) -> bool:
    """Whether a code stands for hundredths of a currency, as GBp does."""
    return currency in _MAJOR_OF_MINOR_UNIT


def major(currency: str) -> str:
    """The major currency of a minor unit, such as GBP for GBp. Any other code is unchanged."""
    return _MAJOR_OF_MINOR_UNIT.get(currency, currency)


def unit_size(currency: str | None) -> float:
    """What one quoted unit is worth in its major currency: 0.01 for a minor unit, and else 1."""
    return 0.01 if is_minor_unit(currency) else 1.0


def infer_from_ticker(symbol: str) -> str | None:
    """The currency that a Yahoo suffix implies, such as EUR for SAP.DE and USD for BTC-USD."""
    stem, _, exchange = symbol.upper().rpartition(".")
    if stem:
        return _CODE_OF_EXCHANGE.get(exchange)
    stem, _, quote_currency = symbol.upper().rpartition("-")
    return quote_currency if stem and quote_currency in CODES else None


def group_by_currency(currency_of_name: Mapping[str, str | None]) -> dict[str, list[str]]:
    """The names in each major currency. Those whose currency is unknown are left out."""
    groups: dict[str, list[str]] = {}
    for name, currency in currency_of_name.items():
        if currency:
            groups.setdefault(major(currency), []).append(name)
    return groups


def describe_groups(groups: Mapping[str, list[str]]) -> str:
    """Names by currency, for a message: "BAC, IBM in USD; SAP.DE in EUR"."""
    return "; ".join(f"{short_list(names, 2)} in {code}" for code, names in groups.items())


def _parse_pair(name: str) -> tuple[str, str] | None:
    """The two currencies in a name such as EURUSD, EUR/USD or EURUSD=X: dollars for one euro."""
    match = _PAIR_NAME.fullmatch(name.upper())
    if match and match[1] in CODES and match[2] in CODES:
        return match[1], match[2]
    return None


class ExchangeRates:
    """The exchange rates from any currency to one base currency.

    A rate is a series among the sources, or the inverse of one, or else a cross of two such. Only
    if there is none is it fetched with `download`, which takes a Yahoo ticker.
    """

    def __init__(
        self, base: str, settings: DataSettings, download: Callable[[str], RawSeries]
    ) -> None:
        self.base = base
        self.notices: list[Notice] = []
        """The distinct warnings so far about rates that do not cover the dates asked for."""
        self._settings = settings
        self._download = download
        self._supplied: dict[tuple[str, str], RawSeries] = {}
        self._to_base: dict[str, RawSeries] = {}

    def add_if_rate(self, series: RawSeries) -> bool:
        """Keep a series of prices whose name is a currency pair, and tell whether it was one."""
        if self._settings.kind == "prices" and (pair := _parse_pair(series.name)):
            self._supplied[pair] = series
            return True
        return False

    def rate_series(self, currency: str) -> RawSeries:
        """The price of one major unit of a currency in the base currency, on the rate's dates."""
        code = major(currency)
        if self._settings.kind != "prices":
            raise DataError(f"returns in {code} cannot be converted; give prices, or convert them")
        if code not in self._to_base:
            self._to_base[code] = (
                self._supplied_rate(code, self.base)
                or self._cross_rate(code)
                or self._downloaded_rate(code)
            )
        return self._to_base[code]

    def input_dates(self, currencies: Iterable[str | None]) -> dict[str, Array]:
        """The latest dates of the rates that convert these currencies, for `RawSeries`."""
        codes = sorted({major(currency) for currency in currencies if currency} - {self.base})
        return {
            f"the rate {code}/{self.base}": latest_dates(days)
            for code in codes
            if (days := self.rate_series(code).days) is not None
        }

    def factors(self, currency: str, days: Array) -> Array:
        """What turns a price quoted in `currency` into the base currency on each of sorted `days`.

        Each day uses the latest rate by then, and days before the first rate use that one. A
        warning is recorded if the rate begins much later or ends much earlier than the days.
        """
        if major(currency) == self.base:
            return np.full(days.size, unit_size(currency))
        rate = self.rate_series(currency)
        assert rate.days is not None
        pair = f"{major(currency)}/{self.base}"
        if days[0] < rate.days[0] - _MAX_RATE_SHORTFALL:
            self._warn(f"{pair} begins on {rate.days[0]}; earlier losses hold no move of it.")
        if days[-1] > rate.days[-1] + _MAX_RATE_SHORTFALL:
            self._warn(f"{pair} ends on {rate.days[-1]}, and that rate is used for later days.")
        return unit_size(currency) * _as_of(rate, days)

    def convert(self, series: RawSeries, currency: str) -> RawSeries:
        """A raw series with its prices, highs and lows converted to the base currency."""
        if series.days is None:
            raise DataError(f"{series.name} has no dates to convert it by; give --date-column")
        if major(currency) == self.base and self._settings.kind != "prices":
            return series
        # The series has not been cleaned yet, so its rows may be empty or out of order.
        rows = np.flatnonzero(np.isfinite(series.values))
        rows = rows[np.argsort(series.days[rows], kind="stable")]
        # Rows outside --start and --end will be dropped, and must not cause a warning.
        start = np.datetime64(self._settings.start or series.days.min())
        end = np.datetime64(self._settings.end or series.days.max())
        factors = np.ones(series.values.size)
        if rows.size:
            factors[rows] = self.factors(currency, np.clip(series.days[rows], start, end))
        bars = None if series.bars is None else series.bars * factors
        return replace(
            series,
            values=series.values * factors,
            bars=bars,
            currency=self.base,
            input_dates=self.input_dates([currency]),
        )

    def _warn(self, message: str) -> None:
        notice = Notice("short_rate", message)
        if notice not in self.notices:
            self.notices.append(notice)

    def _supplied_rate(self, code: str, quote: str) -> RawSeries | None:
        """The price of `code` in `quote`, if the sources have that pair either way round."""
        if series := self._supplied.get((code, quote)):
            return self._clean(series)
        if series := self._supplied.get((quote, code)):
            inverse = self._clean(series)
            return replace(inverse, values=1 / inverse.values, bars=None)
        return None

    def _cross_rate(self, code: str) -> RawSeries | None:
        """The product of two supplied rates through a third currency, on the dates of the first."""
        for via in sorted({currency for pair in self._supplied for currency in pair}):
            first = self._supplied_rate(code, via)
            second = self._supplied_rate(via, self.base)
            if first and second:
                assert first.days is not None
                return replace(first, values=first.values * _as_of(second, first.days), bars=None)
        return None

    def _downloaded_rate(self, code: str) -> RawSeries:
        try:
            return self._clean(self._download(f"{code}{self.base}=X"))
        except EvtError as error:
            cause, _, _advice = str(error).partition(";")
            raise type(error)(
                f"no rate converts {code} to {self.base} (from Yahoo: {cause}); add a SOURCE "
                f"with a series named {code}{self.base}"
            ) from None

    def _clean(self, series: RawSeries) -> RawSeries:
        # --start is not applied, because the rate in force on that day may be an earlier one.
        rate, _ = clean(series, DataSettings(end=self._settings.end))
        if rate.days is None or rate.values.min() <= 0:
            raise DataError(f"{series.name} is no series of dated rates above 0; check it")
        return rate


def _as_of(rate: RawSeries, days: Array) -> Array:
    """The latest value of a rate on or before each day, or its first value if there is none."""
    assert rate.days is not None
    latest_rows = np.searchsorted(rate.days, days, "right") - 1
    return rate.values[np.maximum(latest_rows, 0)]
