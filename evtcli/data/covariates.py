"""Reads the series of --covariate, and attaches them to each series that is analysed.

A covariate is the first of these that exists: a file, FILE:COLUMN, a column of the series' own
source, another series or a column among the sources, and a Yahoo ticker. Its values are taken as
they are written, and are never turned into returns.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from evtcli.data import origins, periods
from evtcli.data.cleaning import clean
from evtcli.data.raw import Failure, RawSeries, change_each
from evtcli.data.settings import DataSettings
from evtcli.data.yahoo.tickers import Downloader
from evtcli.errors import DataError, EvtError, Notice
from evtcli.options.value_types import split_file_and_column

if TYPE_CHECKING:
    from evtcli.data.frames import Frame

_ANY_NUMBERS = DataSettings(loss="diff", wants_bars=False)
"""These settings prefer a close to other columns, and keep zeros and negative values."""


class InlineCovariate(str):
    """A covariate that a library caller passed as data. The string is only its name."""

    frame: "Frame"


class CovariateLoader:
    """Two stages of `sources.load`: `read_sources` before all others, and `attach` after them."""

    def __init__(self, settings: DataSettings, downloader: Downloader) -> None:
        self.settings, self.downloader = settings, downloader
        self._in_sources = defaultdict[str, list[RawSeries | Failure]](list)
        """For each covariate, the columns and series of that name that the sources hold."""
        self._read_alone: dict[str, RawSeries] = {}

    def read_sources(self, sources: "Iterable[str | Frame]") -> Iterator[RawSeries | Failure]:
        """Yield the series of the sources, without those that are only there as covariates."""
        sources = [_rereadable(source) for source in dict.fromkeys(sources)]
        items = list(origins.read_sources(sources, self.settings, self.downloader, False))
        items = [_without_content(item) for item in items]
        names = [name for name in self.settings.covariate if _may_be_in_a_source(name)]
        for name in names:
            columns = [column for source in sources for column in self._column_of(source, name)]
            self._in_sources[name] = columns or [item for item in items if _is_named(item, name)]
        others = [item for item in items if not any(_is_named(item, name) for name in names)]
        is_portfolio = self.settings.holdings or self.settings.weights
        yield from others if others and not is_portfolio else items

    def attach(self, items: Iterable[RawSeries | Failure]) -> Iterator[RawSeries | Failure]:
        """Give each series its covariates. One that cannot be read is a failure of that series."""
        return change_each(items, self._with_covariates)

    def _with_covariates(self, series: RawSeries) -> RawSeries:
        covariates = tuple(self._load(name, series) for name in self.settings.covariate)
        return replace(series, covariates=covariates)

    def _load(self, name: str, series: RawSeries) -> RawSeries:
        try:
            covariate = self._find(name, series)
            if series.days is None or covariate.days is None:
                covariate = _matched_by_row(covariate, series)
            else:
                covariate = _one_value_a_day(covariate, self.settings)
        except EvtError as error:
            raise type(error)(f"--covariate {name}: {error}") from None
        if np.isinf(covariate.values).any():
            raise DataError(f"--covariate {name} has an infinite value; remove it")
        notices = [Notice(n.code, f"Covariate {name}: {n.message}") for n in covariate.notices]
        return replace(covariate, notices=tuple(notices))

    def _find(self, name: str, series: RawSeries) -> RawSeries:
        if isinstance(name, InlineCovariate):
            items = list(name.frame.read(replace(_ANY_NUMBERS, column="1")))
            return replace(_only(items), name=str(name))
        candidates = self._in_sources[name]
        if not candidates:
            _check_is_no_misspelt_column(name, series)
            if name not in self._read_alone:
                self._read_alone[name] = self._read(name)
            return self._read_alone[name]
        readable = [each for each in candidates if isinstance(each, RawSeries)]
        in_same_source = [each for each in readable if each.source == series.source]
        of_same_symbol = [each for each in in_same_source if each.symbol == series.symbol]
        chosen = _only(of_same_symbol or in_same_source or candidates)
        is_column = chosen.choices.get("column", "").endswith("--column")
        return replace(chosen, name=name if is_column else chosen.name)

    def _column_of(self, source: "str | Frame", name: str) -> list[RawSeries | Failure]:
        """Read one column of a source, for each symbol. The list is empty if there is none."""
        settings = self.settings.for_column(name)
        try:
            items = list(origins.read_source(source, settings, self.downloader, False))
        except EvtError as error:
            # If the source itself is at fault, reading its series has reported that.
            is_ambiguous = str(error).startswith("several columns are named")
            return [Failure(str(source), "two columns have that name")] if is_ambiguous else []
        return [
            _without_content(item)
            for item in items
            if not (isinstance(item, Failure) and "has no column" in item.message)
        ]

    def _read(self, name: str) -> RawSeries:
        """Read a covariate that is a source of its own."""
        source, column = split_file_and_column(name)
        try:
            settings = replace(_ANY_NUMBERS, column=column)
            covariate = _only(list(origins.read_source(source, settings, self.downloader, False)))
        except EvtError as error:
            message = str(error).replace("give --column one of", "write FILE:COLUMN with one of")
            if _may_be_in_a_source(name):
                message = f"no source has such a column; {message}"
            raise type(error)(message) from None
        return replace(covariate, name=column or covariate.name)


def _may_be_in_a_source(name: str) -> bool:
    if isinstance(name, InlineCovariate) or name.lower().startswith("yahoo:") or name == "-":
        return False
    path = Path(split_file_and_column(name)[0])
    return not path.exists() or path.is_dir()


def _check_is_no_misspelt_column(name: str, series: RawSeries) -> None:
    """Refuse a word that was meant as a column, so that it is not downloaded as a ticker."""
    if not _may_be_in_a_source(name):
        return
    if series.choices.get("dates", "").casefold().startswith(f"{name.casefold()},"):
        raise DataError("that column holds the dates; for a change over time, use --trend")
    if name.isalpha() and not name.isupper():
        raise DataError(
            "no source has such a column, and there is no such file; check the name, or write "
            "yahoo:SYMBOL for a ticker"
        )


def _is_named(item: RawSeries | Failure, name: str) -> bool:
    return isinstance(item, RawSeries) and item.symbol.casefold() == name.casefold()


def _only(items: Sequence[RawSeries | Failure]) -> RawSeries:
    first, *others = items
    if isinstance(first, Failure):
        raise first.kind(first.message)
    if others:
        raise DataError("it could be any of several series; name one as FILE:COLUMN")
    return first


def _rereadable(source: "str | Frame") -> "str | Frame":
    """Keep the content of a pipe, which is read once for its series and once for each column."""
    if not isinstance(source, str) or not (source == "-" or Path(source).is_fifo()):
        return source
    table = origins.InlineTable(source)
    table.content = origins.read_bytes(source)
    return table


def _without_content(item: RawSeries | Failure) -> RawSeries | Failure:
    return replace(item, source=str(item.source))


def _matched_by_row(covariate: RawSeries, series: RawSeries) -> RawSeries:
    """Return an undated covariate's value, or NaN, for each row at which the series has a value."""
    if series.days is not None:
        raise DataError("it has no dates, and the series has; give it a column or index of dates")
    if covariate.days is not None:
        raise DataError("it has dates, and the series has none to match; give --date-column")
    if covariate.values.size != series.values.size:
        raise DataError(
            f"without dates it is matched row by row, but it has {covariate.values.size:,} rows "
            f"and the series has {series.values.size:,}; give both dates, or the same rows"
        )
    return covariate.take(~np.isnan(series.values))


def _one_value_a_day(covariate: RawSeries, settings: DataSettings) -> RawSeries:
    """Return the last value of each day up to --end. Those before --start serve the first lag."""
    try:
        covariate, _ = clean(covariate, DataSettings(end=settings.end, kind="returns"))
    except DataError as error:
        if " has two returns" not in str(error):
            raise
        cause = str(error).partition(";")[0].replace("returns", "values")
        raise DataError(f"{cause}; a covariate is matched by date, so keep one a day") from None
    assert covariate.days is not None
    return covariate.take(periods.period_ends(covariate.days, "day"))
