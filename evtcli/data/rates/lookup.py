"""Finds the rate between two currencies among the sources or at Yahoo, directly or as a cross."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import quality
from evtcli.data.cleaning import clean
from evtcli.data.currencies import Pair, without_download_words
from evtcli.data.rates.direction import inverse_of, the_right_way_round
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, EvtError, Notice

MAX_RATE_SHORTFALL = np.timedelta64(7, "D")
"""A rate may begin or end this far inside the dates it serves without a warning. Set by hand."""
NO_RATE = "no rate converts"
"""How the error for a missing rate begins."""

_RATE_WARNINGS = ("unit_change", "spike", "gap")
"""The checks of prices that apply to a rate too. A peg is not stale, nor a devaluation a split."""
_FIRST_EARLY_CLOSE = np.datetime64("2010-08-04")
"""Since this day, the close of a rate at Yahoo has been a quote from the start of its day."""
_MIN_DOWNLOADED_DAYS = 20
"""A cross with a shorter history at Yahoo is built from its legs, if they exist. Set by hand."""


class RateFinder:
    """The rates that the sources hold, and those that `download` gets for a Yahoo ticker.

    Each rate that it returns is clean, and its warnings name the series that they are about.
    """

    def __init__(self, settings: DataSettings, download: Callable[[str], RawSeries]) -> None:
        self.supplied: dict[Pair, RawSeries] = {}
        self.unpaired: set[str] = set()
        """The series that are named after one currency, which does not say what they are per."""
        self._settings = settings
        self._download = download
        self._downloads: dict[str, RawSeries | EvtError] = {}

    def find(self, pair: Pair) -> RawSeries:
        """The rate of a pair, from the first of these that has it.

        They are a source, either way round; a cross of two sources; Yahoo; and a cross through
        the dollar, whose legs may each come from a source or from Yahoo.
        """
        if rate := self._from_sources(pair) or self._cross_of_sources(pair):
            return rate
        advice = ""
        if unpaired := [code for code in pair if code in self.unpaired]:
            advice = (
                f"the series {unpaired[0]} is not used as a rate, since its name does not give "
                "both currencies"
            )
        rate = self._downloaded(pair, advice)
        if advice:
            message = f"{pair} comes from Yahoo, and {advice}; name it as EURUSD is named."
            rate = rate.with_notes(Notice("rate_direction", message, subject=str(pair)))
        return rate

    def _downloaded(self, pair: Pair, remark: str) -> RawSeries:
        try:
            direct = self._from_yahoo(pair)
        except EvtError as error:
            if cross := self._cross_through_dollar(pair):
                return cross
            cause, _, _advice = str(error).partition(";")
            base, quote = pair
            raise type(error)(
                f"{NO_RATE} {base} to {quote} (from Yahoo: {cause}){remark and f', and {remark}'}; "
                "add a SOURCE with a "
                f"series named {base}{quote} if it is the price of one {base} in {quote}, or "
                f"{quote}{base} if it is the price of one {quote} in {base}"
            ) from None
        if direct.values.size < _MIN_DOWNLOADED_DAYS:
            return self._cross_through_dollar(pair) or direct
        return direct

    def _from_sources(self, pair: Pair) -> RawSeries | None:
        if series := self.supplied.get(pair):
            return self._checked(series, pair)
        if series := self.supplied.get(pair.inverse):
            return inverse_of(self._checked(series, pair.inverse))
        return None

    def _cross_of_sources(self, pair: Pair) -> RawSeries | None:
        for via in sorted({code for supplied in self.supplied for code in supplied}):
            legs = Pair(pair.base, via), Pair(via, pair.quote)
            if all(leg in self.supplied or leg.inverse in self.supplied for leg in legs):
                first, second = map(self._from_sources, legs)
                assert first and second
                return _product(first, second)
        return None

    def _cross_through_dollar(self, pair: Pair) -> RawSeries | None:
        if "USD" in pair:
            return None
        # Per dollar is the way round that Yahoo has for every currency, and with the most digits.
        legs = [Pair("USD", code) for code in pair]
        supplied = [self._from_sources(leg) for leg in legs]
        with suppress(EvtError):
            first, second = (
                rate or self._from_yahoo(leg) for rate, leg in zip(supplied, legs, strict=True)
            )
            return _product(inverse_of(first), second)
        return None

    def _from_yahoo(self, pair: Pair) -> RawSeries:
        """Try each ticker that Yahoo may have for a pair, and raise the error of the first."""
        tickers = {f"{base}{quote}=X": Pair(base, quote) for base, quote in (pair, pair.inverse)}
        if "USD" in pair:
            per_dollar = pair if pair.base == "USD" else pair.inverse
            tickers[f"{per_dollar.quote}=X"] = per_dollar
        errors = []
        for ticker, quoted_pair in tickers.items():
            if ticker not in self._downloads:
                try:
                    self._downloads[ticker] = self._checked(self._download(ticker), quoted_pair)
                except EvtError as error:
                    self._downloads[ticker] = error
            rate = self._downloads[ticker]
            if isinstance(rate, RawSeries):
                return rate if quoted_pair == pair else inverse_of(rate)
            errors.append(rate)
        raise errors[0]

    def _checked(self, series: RawSeries, pair: Pair) -> RawSeries:
        # --start is not applied, because the rate in force on that day may be an earlier one.
        settings = DataSettings(end=self._settings.end)
        try:
            rate, _ = clean(series, settings)
        except DataError as error:
            raise DataError(f"{series.name}: {error}") from None
        if rate.days is None or rate.values.min() <= 0:
            raise DataError(f"{series.name} is not a series of dated rates above 0; check it")
        warnings = [n for n in quality.data_warnings(rate, settings) if n.code in _RATE_WARNINGS]
        rate = the_right_way_round(rate, pair).with_notes(*warnings, *unchecked_timing(rate))
        return replace(rate, notices=tuple(notice.about(series.name) for notice in rate.notices))


def unchecked_timing(rate: RawSeries) -> list[Notice]:
    """A warning if a rate has one of Yahoo's names, but no bars to tell when its closes are."""
    is_yahoo_name = without_download_words(rate.name).endswith(("=X", "_X"))
    if not is_yahoo_name or rate.bars is not None or rate.days is None:
        return []
    if rate.days.max() < _FIRST_EARLY_CLOSE:
        return []
    message = (
        "Yahoo's closes of exchange rates are a day late, and without highs and lows these cannot "
        "be checked; give the whole download or the ticker, or drop the =X if they are true "
        "closes."
    )
    return [Notice("rate_timing", message)]


def as_of(rate: RawSeries, days: Array) -> Array:
    """The latest value of a rate on or before each day, or its first value if there is none."""
    assert rate.days is not None
    latest_rows = np.searchsorted(rate.days, days, "right") - 1
    return rate.values[np.maximum(latest_rows, 0)]


def _product(first: RawSeries, second: RawSeries) -> RawSeries:
    """The cross of two rates, on the dates of the first within the span of the second."""
    assert first.days is not None and second.days is not None
    last_day = second.days[-1] + MAX_RATE_SHORTFALL
    days = first.days[(first.days >= second.days[0]) & (first.days <= last_day)]
    if not days.size:
        raise DataError(f"{first.name} and {second.name} share no dates; give rates that overlap")
    return RawSeries(
        name=f"{first.name} and {second.name}",
        source=first.source,
        column=first.column,
        sha256=first.sha256,
        values=as_of(first, days) * as_of(second, days),
        days=days,
        seconds=np.zeros(days.size),
        notices=first.notices + second.notices,
    )
