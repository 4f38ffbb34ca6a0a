"""Recognises tickers, and decides whether their prices come from the cache or from Yahoo.

Every command loads this module. The cache and the download are imported only when they are needed,
to keep start-up short: the download brings in yfinance and pandas.
"""

import re
from typing import TYPE_CHECKING

from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, Notice, YahooUnavailableError

if TYPE_CHECKING:
    from evtcli.data.yahoo.history import PriceHistory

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

# These two limits were set by hand.
_MAX_FAILURES_IN_A_ROW = 2
"""After so many tickers have failed for want of Yahoo, no more are requested."""
_MIN_SHARE_OF_CACHED_DAYS = 0.9
"""A download with a smaller share of the cached days is taken to be cut short."""


def looks_like_ticker(word: str) -> bool:
    """Whether a word has the form of a Yahoo ticker.

    BAC, ^GSPC, BRK-B, VOD.L and EURUSD=X have it. So do aapl and btc-usd, but not prices.cvs.
    """
    upper = word.upper()
    if not word.isascii() or not _USUAL_TICKER.fullmatch(upper) or upper.endswith(_FILE_SUFFIXES):
        return False
    return word == upper or bool(_LOWER_CASE_TICKER.fullmatch(word.lower()))


class Downloader:
    """Gets price histories for one run, and stops asking once Yahoo has refused or failed twice.

    `owns_process` is true on the command line, where yfinance's global settings may be changed for
    good, and false in a library call.
    """

    def __init__(self, settings: DataSettings, owns_process: bool = False) -> None:
        self._settings = settings
        self._owns_process = owns_process
        self._failures_in_a_row = 0
        self._final_error: YahooUnavailableError | None = None

    def history(self, symbol: str) -> tuple["PriceHistory", list[Notice]]:
        """A ticker's history, with a warning if it is an old copy.

        A cached copy that is younger than --max-age is used as it is. An older one is used, with
        the warning, under --offline and when the download fails or is much shorter than the copy.
        """
        if not _SAFE_IN_URL.fullmatch(symbol) or ".." in symbol:
            raise DataError("this is no ticker; one has letters, digits and . - = ^ only")
        from evtcli.data.yahoo import cache

        cached = cache.load(symbol)
        if cached and 0 <= cached.age_in_days < self._settings.max_age:
            return cached, []
        if self._settings.offline:
            if cached is None:
                raise DataError("it is not in the cache; run once without --offline")
            return cached, [_stale_cache_notice(cached, "--offline is set")]
        try:
            history = self._download(symbol)
        except (YahooUnavailableError, DataError) as error:
            if cached is None:
                raise
            cause, _, _advice = str(error).partition(";")
            return cached, [_stale_cache_notice(cached, cause)]
        if cached and history.priced_days < _MIN_SHARE_OF_CACHED_DAYS * cached.priced_days:
            reason = (
                f"Yahoo sent only {history.priced_days:,} of its {cached.priced_days:,} days; if "
                f"that is right, delete {cache.path_of(symbol).name} from the cache"
            )
            return cached, [_stale_cache_notice(cached, reason)]
        cache.store(history)
        return history, []

    def _download(self, symbol: str) -> "PriceHistory":
        from evtcli.data.yahoo.download import NoRetryError, download

        if self._final_error:
            raise self._final_error
        try:
            history = download(symbol, self._owns_process)
        except YahooUnavailableError as error:
            self._failures_in_a_row += 1
            if isinstance(error, NoRetryError) or self._failures_in_a_row >= _MAX_FAILURES_IN_A_ROW:
                self._final_error = error
            raise
        self._failures_in_a_row = 0
        return history


def _stale_cache_notice(cached: "PriceHistory", reason: str) -> Notice:
    days = cached.age_in_days
    age = f"{days:.1f} days" if days >= 1 else f"{max(days, 0) * 24:.1f} hours"
    return Notice("stale_cache", f"These prices are a cached copy, {age} old: {reason}.")
