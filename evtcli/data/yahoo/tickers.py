"""Which words are tickers, and when their prices come from the cache or from Yahoo."""

import re
from typing import TYPE_CHECKING

from evtcli.data.settings import DataSettings
from evtcli.errors import DataError, Notice, YahooUnavailableError

if TYPE_CHECKING:
    from evtcli.data.yahoo.history import History

_SAFE_IN_URL = re.compile(r"\^?[A-Z0-9][A-Z0-9.&=_-]{0,31}")
_USUAL = re.compile(r"\^?[A-Z0-9&]{1,12}(-[A-Z0-9]{1,6}){0,2}(\.[A-Z]{1,3})?(=[XF])?")
_IN_LOWER_CASE = re.compile(
    r"\^?\w{1,5}(-\w{1,3})?(\.\w\w?)?|\w{1,6}=[xf]|[\w&-]{1,12}\.(ns|bo|ss|sz|ks|kq|sa|mx|nyb)"
)
_FILE_ENDINGS = (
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


def looks_like_ticker(word: str) -> bool:
    """BAC, ^GSPC, BRK-B, VOD.L and EURUSD=X do; so do aapl and btc-usd, but not prices.cvs."""
    upper = word.upper()
    if not word.isascii() or not _USUAL.fullmatch(upper) or upper.endswith(_FILE_ENDINGS):
        return False
    return word == upper or bool(_IN_LOWER_CASE.fullmatch(word.lower()))


class Downloader:
    """Gets histories for one run, and stops asking once Yahoo has refused or failed twice."""

    def __init__(self, settings: DataSettings, owns_process: bool = False) -> None:
        self._settings, self._owns_process = settings, owns_process
        self._failures = 0
        self._given_up: YahooUnavailableError | None = None

    def history(self, symbol: str) -> tuple["History", list[Notice]]:
        if not _SAFE_IN_URL.fullmatch(symbol) or ".." in symbol:
            raise DataError("this is no ticker; one has letters, digits and . - = ^ only")
        from evtcli.data.yahoo import cache

        cached = cache.load(symbol)
        if cached and 0 <= cached.age_in_days < self._settings.max_age:
            return cached, []
        if self._settings.offline:
            if cached is None:
                raise DataError("it is not in the cache; run once without --offline")
            return cached, [_stale(cached, "--offline is set")]
        try:
            history = self._download(symbol)
        except (YahooUnavailableError, DataError) as error:
            if cached is None:
                raise
            return cached, [_stale(cached, str(error).partition(";")[0])]
        if cached and history.priced_days < 0.9 * cached.priced_days:
            sent = f"Yahoo sent only {history.priced_days:,} of its {cached.priced_days:,} days"
            return cached, [
                _stale(
                    cached,
                    f"{sent}; if that is right, delete {cache.path_of(symbol).name} from the cache",
                )
            ]
        cache.store(history)
        return history, []

    def _download(self, symbol: str) -> "History":
        from evtcli.data.yahoo.download import FinalError, download

        if self._given_up:
            raise self._given_up
        try:
            history = download(symbol, self._owns_process)
        except YahooUnavailableError as error:
            self._failures += 1
            if isinstance(error, FinalError) or self._failures > 1:
                self._given_up = error
            raise
        self._failures = 0
        return history


def _stale(cached: "History", reason: str) -> Notice:
    age = cached.age_in_days
    amount = f"{age:.1f} days" if age >= 1 else f"{max(age, 0) * 24:.1f} hours"
    return Notice("stale_cache", f"These prices are a cached copy, {amount} old: {reason}.")
