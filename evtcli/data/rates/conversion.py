"""Converts prices to a base currency, so that the moves of exchange rates count as losses."""

from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.currencies import ALL_CODES, Pair, major, parse_pair, unit_size
from evtcli.data.rates.lookup import MAX_RATE_SHORTFALL, RateFinder, as_of
from evtcli.data.raw import RawSeries, latest_dates
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, Notice


class ExchangeRates:
    """The exchange rates from any currency to one base currency.

    A rate comes from the sources if it can, and else from `download`, which takes a Yahoo ticker.
    """

    def __init__(
        self, base: str, settings: DataSettings, download: Callable[[str], RawSeries]
    ) -> None:
        self.base = base
        self.notices: list[Notice] = []
        """The distinct warnings about the rates, over the dates that `factors` was asked for."""
        self._settings = settings
        self._finder = RateFinder(settings, download)
        self._to_base: dict[str, RawSeries] = {}

    def add_if_rate(self, series: RawSeries) -> bool:
        """Keep a series of prices whose name is a currency pair, and tell whether it was one."""
        if self._settings.kind == "prices" and (pair := parse_pair(series.name)):
            self._finder.supplied[pair] = series
            return True
        if series.name in ALL_CODES:
            self._finder.unpaired.add(series.name)
        return False

    def rate_series(self, currency: str) -> RawSeries:
        """The price of one major unit of a currency in the base currency, on the rate's dates."""
        code = major(currency)
        if self._settings.kind != "prices":
            raise DataError(f"returns in {code} cannot be converted; give prices, or convert them")
        if code not in self._to_base:
            self._to_base[code] = self._finder.find(Pair(code, self.base))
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

        Each day uses the latest rate by then, and days before the first rate use that one. The
        warnings about the rate over those days are added to `notices`.
        """
        self.notices += [n for n in self._notices(currency, days) if n not in self.notices]
        return self._factors(currency, days)

    def convert(self, series: RawSeries, currency: str) -> RawSeries:
        """A raw series with all its prices in the base currency, and the warnings of its rate."""
        if series.days is None:
            raise DataError(f"{series.name} has no dates to convert it by; give --date-column")
        if major(currency) == self.base and self._settings.kind != "prices":
            return replace(series, currency=self.base)
        # The series has not been cleaned yet, so its rows may be empty or out of order.
        rows = np.flatnonzero(np.isfinite(series.values))
        if not rows.size:
            return series
        # Rows outside --start and --end will be dropped, and must not cause a warning.
        first, last = series.days[rows].min(), series.days[rows].max()
        start = np.datetime64(self._settings.start or first)
        end = np.datetime64(self._settings.end or last)
        factors = self._factors(currency, series.days)
        return replace(
            series,
            values=series.values * factors,
            bars=None if series.bars is None else series.bars * factors,
            opens=None if series.opens is None else series.opens * factors,
            currency=self.base,
            input_dates=self.input_dates([currency]),
        ).with_notes(*self._notices(currency, np.clip(np.array([first, last]), start, end)))

    def _factors(self, currency: str, days: Array) -> Array:
        if major(currency) == self.base:
            return np.full(days.size, unit_size(currency))
        return unit_size(currency) * as_of(self.rate_series(currency), days)

    def _notices(self, currency: str, days: Array) -> list[Notice]:
        """The rate's own warnings from the first of `days` on, and any that it falls short."""
        if major(currency) == self.base:
            return []
        rate = self.rate_series(currency)
        assert rate.days is not None
        notices = [n for n in rate.notices if not n.last_date or n.last_date >= str(days[0])]
        pair = Pair(major(currency), self.base)
        if days[0] < rate.days[0] - MAX_RATE_SHORTFALL:
            message = (
                f"{pair} begins on {rate.days[0]}; earlier losses leave out the moves of this "
                "exchange rate."
            )
            notices.append(Notice("short_rate", message, str(rate.days[0]), str(pair)))
        if days[-1] > rate.days[-1] + MAX_RATE_SHORTFALL:
            message = f"{pair} ends on {rate.days[-1]}, and that rate is used for later days."
            notices.append(Notice("short_rate", message, subject=str(pair)))
        elif np.busday_count(rate.days[-1], days[-1]) > 0:
            message = f"{pair} has no close after {rate.days[-1]} yet, so that one is used."
            notices.append(Notice("late_price", message, subject=str(pair)))
        return notices
