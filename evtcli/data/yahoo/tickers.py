"""Recognises tickers, and decides whether their prices come from the cache or from Yahoo.

Every command loads this module. The cache and the download are imported only when they are needed,
to keep start-up short: the download brings in yfinance and pandas.
"""

import re
from collections.abc import Iterable
from functools import cached_property
from typing import TYPE_CHECKING

from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, EvtError, Notice
from evtcli.progress import ProgressBar

if TYPE_CHECKING:
    from evtcli.data.yahoo.history import PriceHistory
    from evtcli.data.yahoo.session import Session

_SAFE_IN_URL = re.compile(r"\^?[A-Z0-9][A-Z0-9.&=_-]{0,31}")
"""Anything that may be sent to Yahoo as a ticker."""
_USUAL_TICKER = re.compile(
    r"""\^?                    # an index, as in ^GSPC
    [A-Z0-9&]{1,12}
    (-[A-Z0-9]{1,6}){0,2}      # a share class or a quote currency, as in BRK-B and BTC-USD
    (\.[A-Z]{1,3})?            # an exchange, as in VOD.L
    (=[XF])?                   # an exchange rate or a future, as in EURUSD=X and GC=F
    """,
    re.VERBOSE,
)
_LOWER_CASE_TICKER = re.compile(
    r"""\^?\w{1,5}(-\w{1,3})?(\.\w\w?)?                # a short symbol
    | \w{1,6}=[xf]                                     # an exchange rate or a future
    | [\w&-]{1,12}\.(ns|bo|ss|sz|ks|kq|sa|mx|nyb)      # an exchange that has long symbols
    """,
    re.VERBOSE,
)
"""A stricter pattern for a word that is not in capitals, and so may be a mistyped file name."""
_FILE_SUFFIXES = (
    ".CSV",
    ".CVS",
    ".TSV",
    ".TXT",
    ".XLS",
    ".ODS",
    ".GZ",
    ".ZIP",
    ".DAT",
    ".PRN",
    ".HTM",
    ".XML",
)

_MIN_SHARE_OF_CACHED_DAYS = 0.9
"""A download with a smaller share of the cached days is taken to be cut short. It was set by
hand."""


def looks_like_ticker(word: str) -> bool:
    """Whether a word has the form of a Yahoo ticker.

    BAC, ^GSPC, BRK-B, VOD.L and EURUSD=X have it. So do aapl and btc-usd, but not prices.cvs.
    """
    upper = word.upper()
    if not word.isascii() or not _USUAL_TICKER.fullmatch(upper) or upper.endswith(_FILE_SUFFIXES):
        return False
    return word == upper or bool(_LOWER_CASE_TICKER.fullmatch(word.lower()))


def _is_safe_in_url(symbol: str) -> bool:
    return bool(_SAFE_IN_URL.fullmatch(symbol)) and ".." not in symbol


class Downloader:
    """Gets price histories for one run, which asks Yahoo for each ticker at most once.

    `owns_process` is true on the command line, where yfinance's global settings may be changed for
    good, and false in a library call.
    """

    def __init__(
        self,
        settings: DataSettings,
        owns_process: bool = False,
        progress_bar: ProgressBar | None = None,
    ) -> None:
        self._settings = settings
        self._owns_process = owns_process
        self._progress_bar = progress_bar
        self._stored: set[str] = set()
        """The downloads that are in the cache. A fund's worth is too large to hold in memory."""
        self._unstored: dict[str, PriceHistory] = {}
        """The downloads that the cache could not take."""
        self._errors: dict[str, EvtError] = {}

    @cached_property
    def session(self) -> "Session":
        """The session through which every request of the run goes."""
        from evtcli.data.yahoo.session import Session

        return Session(self._owns_process, self._progress_bar)

    def prefetch(self, tickers: Iterable[str]) -> None:
        """Download, a few at a time, the tickers that `history` would download one by one.

        Failures are kept for `history` to raise. Tickers that are not cached go first, then the
        oldest copies, so that runs which a rate limit cuts short get through them all in turn.
        """
        symbols = [
            symbol
            for symbol in dict.fromkeys(tickers)
            if _is_safe_in_url(symbol) and not self._has_asked_for(symbol)
        ]
        if self._settings.offline or not symbols:
            return
        from evtcli.data.yahoo import cache
        from evtcli.data.yahoo.history import age_in_days

        ages = {}
        for symbol in symbols:
            fetched = cache.fetched_at(symbol)
            ages[symbol] = age_in_days(fetched) if fetched else float("inf")
        if due := [symbol for symbol in symbols if not self._is_fresh(ages[symbol])]:
            self._download(sorted(due, key=ages.__getitem__, reverse=True))

    def history(self, symbol: str) -> tuple["PriceHistory", list[Notice]]:
        """A ticker's history, with a warning if it is an old copy.

        A cached copy that is younger than --max-age is used as it is. An older one is used, with
        the warning, under --offline and when the download fails or is much shorter than the copy.
        """
        if not _is_safe_in_url(symbol):
            raise DataError("this is not a ticker; a ticker has only letters, digits and . - = ^")
        from evtcli.data.yahoo import cache
        from evtcli.data.yahoo.history import age_in_days

        if symbol in self._unstored:
            return self._unstored[symbol], []
        cached = cache.load(symbol)
        age = age_in_days(cached.fetched) if cached else float("inf")
        if cached and (symbol in self._stored or self._is_fresh(age)):
            return cached, []
        if self._settings.offline:
            if cached is None:
                raise DataError("it is not in the cache; run once without --offline")
            return cached, [_stale_cache_notice(age, "--offline is set")]
        if symbol not in self._errors and (downloaded := self._download([symbol])):
            return downloaded, []
        error = self._errors[symbol]
        if cached is None:
            raise error
        reason = str(error) if isinstance(error, _ShortReplyError) else str(error).partition(";")[0]
        return cached, [_stale_cache_notice(age, reason)]

    def _is_fresh(self, age_in_days: float) -> bool:
        return 0 <= age_in_days < self._settings.max_age

    def _has_asked_for(self, symbol: str) -> bool:
        return symbol in self._stored or symbol in self._unstored or symbol in self._errors

    def _download(self, symbols: list[str]) -> "PriceHistory | None":
        """Cache each history as it arrives, or note its error. Return the last that was sound."""
        from evtcli.data.yahoo import cache
        from evtcli.data.yahoo.download import request_history

        history = None
        for symbol, outcome in self.session.map(request_history, symbols):
            if isinstance(outcome, EvtError):
                self._errors[symbol] = outcome
            elif error := _check_length(outcome):
                self._errors[symbol] = error
            else:
                history = outcome
                if cache.store(history):
                    self._stored.add(symbol)
                else:
                    self._unstored[symbol] = history
        return history


class _ShortReplyError(DataError):
    """A download has far fewer days than the cached copy, which it therefore does not replace."""


def _check_length(history: "PriceHistory") -> _ShortReplyError | None:
    from evtcli.data.yahoo import cache

    cached = cache.load(history.symbol)
    if cached is None or history.priced_days >= _MIN_SHARE_OF_CACHED_DAYS * cached.priced_days:
        return None
    names = " and ".join(path.name for path in cache.files_of(history.symbol))
    return _ShortReplyError(
        f"Yahoo sent only {history.priced_days:,} of its {cached.priced_days:,} days; if that is "
        f"right, delete {names} from the cache"
    )


def _stale_cache_notice(days: float, reason: str) -> Notice:
    age = f"{days:.1f} days" if days >= 1 else f"{max(days, 0) * 24:.1f} hours"
    return Notice("stale_cache", f"These prices are a cached copy, {age} old: {reason}.")
