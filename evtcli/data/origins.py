"""Reads a source into raw series. A source is a file, standard input, a ticker or a `Frame`."""

import errno
import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from evtcli.data.folders import FolderFile
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables import reader
from evtcli.data.tables.formats import decode
from evtcli.data.tables.layout.currency_columns import may_be_rate
from evtcli.data.yahoo.tickers import Downloader, looks_like_ticker
from evtcli.errors import DataError

if TYPE_CHECKING:
    from evtcli.data.frames import Frame

_YAHOO_PREFIX = "yahoo:"
_ARCHIVE_SUFFIXES = (".gz", ".zip")


class InlineTable(str):
    """A table that a library caller passed in place of a path. The string is only its name."""

    content: bytes
    """The table as the bytes of a file."""


def ticker_of(source: str) -> str | None:
    """The Yahoo ticker that a source stands for, in capitals, or None if it is a path.

    "yahoo:SYMBOL" is always a ticker. Any other word is one if it looks like a ticker and no file
    has that name.
    """
    if source.lower().startswith(_YAHOO_PREFIX):
        return source[len(_YAHOO_PREFIX) :].upper()
    # A folder of reports may be named BAC without hiding the ticker, but one named data is a path.
    is_folder_in_capitals = source.isupper() and os.path.isdir(source)  # noqa: PTH112
    is_path = os.path.lexists(source) and not is_folder_in_capitals
    return source.upper() if not is_path and looks_like_ticker(source) else None


def read_sources(
    sources: "Iterable[str | Frame]",
    settings: DataSettings,
    downloader: Downloader,
    for_export: bool,
) -> Iterator[RawSeries | Failure]:
    """Yield the series of each distinct source in turn, with a `Failure` in place of any error.

    A --symbol that no source has is a failure too, unless something else failed that may hold it.
    """
    unseen_symbols = {symbol.casefold(): symbol for symbol in settings.symbol}
    has_failed = False
    distinct_sources = list(dict.fromkeys(sources))
    if settings.kind == "prices":
        words = [source for source in distinct_sources if isinstance(source, str)]
        downloader.prefetch(filter(None, map(ticker_of, words)))
    for source in distinct_sources:
        try:
            for item in read_source(source, settings, downloader, for_export):
                if isinstance(item, RawSeries):
                    unseen_symbols.pop(item.symbol.casefold(), None)
                else:
                    has_failed = True
                yield item
        except Exception as error:
            has_failed = True
            yield Failure.from_error(str(source), error)
    if not has_failed:
        for symbol in unseen_symbols.values():
            yield Failure(symbol, "no source has this symbol; `evtcli describe` lists them")


def read_source(
    source: "str | Frame", settings: DataSettings, downloader: Downloader, for_export: bool
) -> Iterator[RawSeries | Failure]:
    """Yield each series of one source.

    A fault in one symbol gives a `Failure`, and a fault of the whole source raises. With
    `for_export`, a ticker's series also carries its daily bars as CSV.
    """
    items: Iterable[RawSeries | Failure]
    if not isinstance(source, str):
        items = source.read(settings)
    elif (ticker := ticker_of(source)) is None:
        items = reader.read(read_bytes(source), series_name(source), source, settings)
    else:
        items = [_read_ticker(ticker, source, settings, downloader, for_export)]
    if settings.base_currency and settings.kind == "prices":
        from evtcli.data.rates.rate_tables import name_rate_columns

        items = name_rate_columns(list(items))
    for item in items:
        is_undated = isinstance(item, RawSeries) and item.days is None
        if is_undated and isinstance(source, FolderFile) and settings.kind == "prices":
            # A list of holdings or trades would otherwise pass for a history of prices.
            raise DataError(
                "it has no dates, so it may not hold prices; move it out of the folder, or name "
                "the files one by one"
            )
        if isinstance(item, RawSeries) and may_be_rate(item.name, item.last_bar):
            from evtcli.data.rates.repair import repair_if_rate

            item = repair_if_rate(item, settings)
        yield item


def _read_ticker(
    ticker: str, source: str, settings: DataSettings, downloader: Downloader, for_export: bool
) -> RawSeries:
    from evtcli.data.ticker_series import to_raw_series

    if settings.kind != "prices":
        raise DataError("Yahoo gives prices; drop --kind")
    history, notices = downloader.history(ticker)
    series = to_raw_series(history, source, settings)
    export = ""
    if for_export and not settings.column:
        export = history.to_csv(settings.start, settings.end)
    return replace(series, export_csv=export).with_notes(*notices)


def read_bytes(source: str) -> bytes:
    """The content of a file, of standard input for "-", or of an `InlineTable` table."""
    if isinstance(source, InlineTable):
        return source.content
    try:
        if source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise DataError("nothing is piped to standard input; pipe a file in, or name it")
            return decode.read_limited(sys.stdin.buffer)
        with Path(source).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            decode.check_size(size)
            # A pipe reports no size, so the limit must be checked as it is read.
            return file.read() if size else decode.read_limited(file)
    except OSError as error:
        messages = {
            errno.ENOENT: "no such file; check the path, or write yahoo:SYMBOL for a ticker",
            errno.EISDIR: "it is a folder; name one of its files, or write yahoo:SYMBOL",
        }
        fallback = f"it cannot be read ({error.strerror}); check the path and its permissions"
        raise DataError(messages.get(error.errno or 0, fallback)) from None


def series_name(source: str) -> str:
    """The name that a series takes from its file: data/BAC.csv.gz gives BAC."""
    if source == "-":
        return "stdin"
    # A name that is not UTF-8 arrives with surrogates, which no output can encode.
    path = Path(os.fsencode(source).decode(errors="replace"))
    if path.suffix.lower() in _ARCHIVE_SUFFIXES:
        path = Path(path.stem)
    return path.stem
