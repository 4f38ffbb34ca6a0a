"""A SOURCE, which is a file, standard input, a ticker or a caller's data, becomes raw series."""

import errno
import os
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from evtcli.data.portfolios import currencies
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.settings import DataSettings
from evtcli.data.tables import reader
from evtcli.data.tables.formats import decode
from evtcli.data.yahoo.tickers import Downloader, looks_like_ticker
from evtcli.errors import DataError, EvtError, Notice
from evtcli.text import listed

if TYPE_CHECKING:
    from evtcli.data.frames import Frame

_PACKING = (".gz", ".zip")


class Inline(str):
    """The name of a table that a Python caller passed, with its content."""

    content: bytes


def ticker_of(source: str) -> str | None:
    if source.lower().startswith("yahoo:"):
        return source[len("yahoo:") :].upper()
    # A folder of reports may be named BAC, but one named data is no ticker.
    is_path = os.path.lexists(source) and not (os.path.isdir(source) and source.isupper())  # noqa: PTH112
    return source.upper() if not is_path and looks_like_ticker(source) else None


def each(
    sources: "Iterable[str | Frame]",
    settings: DataSettings,
    downloader: Downloader,
    for_export: bool,
) -> Iterator[RawSeries | Failure]:
    unseen = {symbol.casefold(): symbol for symbol in settings.symbol}
    has_failed = False
    for source in dict.fromkeys(sources):
        try:
            for item in one(source, settings, downloader, for_export):
                if isinstance(item, RawSeries):
                    unseen.pop(item.symbol.casefold(), None)
                else:
                    has_failed = True
                yield item
        except EvtError as error:
            has_failed = True
            yield Failure.of(str(source), error)
        except Exception as error:
            has_failed = True
            yield Failure.unexpected(str(source), error)
    if not has_failed:
        for symbol in unseen.values():
            yield Failure(symbol, "no source has this symbol; `evtcli describe` lists them")


def one(
    source: "str | Frame", settings: DataSettings, downloader: Downloader, for_export: bool
) -> Iterator[RawSeries | Failure]:
    if not isinstance(source, str):
        yield from source.read(settings)
        return
    ticker = ticker_of(source)
    if ticker is None:
        yield from reader.read(bytes_of(source), name_of(source), source, settings)
        return
    if settings.kind != "prices":
        raise DataError("Yahoo gives prices; drop --kind")
    history, notices = downloader.history(ticker)
    if history.infinite:
        days = listed(list(history.infinite), 3)
        message = f"Yahoo's adjusted close is infinite on {days}, so those days are left out."
        notices.append(Notice("missing_values", message))
    export = history.csv(settings.start, settings.end) if for_export and not settings.column else ""
    as_fetched = replace(settings.for_other_source(), column=settings.column)
    for item in reader.read(history.csv().encode(), ticker, source, as_fetched):
        if isinstance(item, RawSeries):
            choices = {"origin": "Yahoo Finance", "column": item.choices["column"]}
            currency = history.currency or currencies.of_ticker(ticker)
            item = replace(item, symbol=ticker, choices=choices, export=export, currency=currency)
            item = item.noting(*notices)
        yield item


def bytes_of(source: str) -> bytes:
    try:
        if isinstance(source, Inline):
            return source.content
        if source == "-":
            if sys.stdin is None or sys.stdin.isatty():
                raise DataError("nothing is piped to standard input; pipe a file in, or name it")
            return decode.read_limited(sys.stdin.buffer)
        with Path(source).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            decode.check_size(size)
            # A pipe has no size, and must be watched as it is read.
            return file.read() if size else decode.read_limited(file)
    except OSError as error:
        reasons = {
            errno.ENOENT: "no such file; check the path, or write yahoo:SYMBOL for a ticker",
            errno.EISDIR: "it is a folder; name its files, as in folder/*.csv, or write yahoo:SYM",
        }
        fallback = f"it cannot be read ({error.strerror}); check the path and its permissions"
        raise DataError(reasons.get(error.errno or 0, fallback)) from None


def name_of(source: str) -> str:
    if source == "-":
        return "stdin"
    # A name that is not UTF-8 arrives with surrogates, which no output can encode.
    path = Path(os.fsencode(source).decode(errors="replace"))
    return Path(path.stem).stem if path.suffix.lower() in _PACKING else path.stem
