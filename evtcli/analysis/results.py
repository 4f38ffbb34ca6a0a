"""The base classes of results, and their conversion to JSON and to rows of CSV.

The field names of a result dataclass are its JSON keys, in the same order. Released keys are part
of the compatibility promise, so such a field cannot be renamed.
"""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import TYPE_CHECKING, Any, ClassVar, Final, TypeAlias

import numpy as np

from evtcli.analysis.limit_check import LimitCheck
from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries
from evtcli.errors import Notice

if TYPE_CHECKING:
    from evtcli.data.book import Book

JsonObject: TypeAlias = dict[str, Any]

NOT_IN_JSON: Final = False
"""Marks a field that only plots and prose use, as in `fit: GevFit = field(repr=NOT_IN_JSON)`.

There is one rule: the JSON of a dataclass holds exactly the fields that its repr shows. The marker
is a value of `repr` so that it also keeps large arrays out of the repr, and so that a dataclass of
a lower package, which cannot import it, can follow the same rule with `repr=False`.
"""

_KEYS_ADDED_AFTER_FIRST_RELEASE = (
    "readings",
    "holdings",
    "contributions",
    "group_contributions",
    "crash_together",
    "benchmark",
    "stress",
    "outlook",
    "comparison",
    "diversification_benefit",
    "book",
    "unpriced",
    "rows",
    "reconciliations",
    "limits",
    "limit_figures",
    "shapes",
    "change",
    *("trades", "before_trades", "trade_effects"),
    *("hedges", "unhedged", "hedge_targets", "hedge_note"),
    "factors",
    "currencies",
    "active",
    "tracking_error",
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """What a command computed for one series, with its warnings and the state of its limits."""

    notices: tuple[Notice, ...] = field(repr=NOT_IN_JSON, default=())
    failures: tuple[str, ...] = field(repr=NOT_IN_JSON, default=())
    """A message for each thing that was asked for by name and could not be computed."""
    limits: tuple[LimitCheck, ...] = field(repr=NOT_IN_JSON, default=())
    """The outcome of each limit."""
    limit_figures: "tuple[Result, ...]" = field(repr=NOT_IN_JSON, default=())
    """The results that were computed only because a limit needs them."""
    limit_warnings: tuple[Notice, ...] = field(repr=NOT_IN_JSON, default=())
    """The warnings that undermine a figure which a limit was checked against."""
    trade_effects: "Result | None" = field(repr=NOT_IN_JSON, default=None)
    """With --trade or --trades, the comparison with the figures before them."""

    json_key: ClassVar[str | None] = None
    """The JSON key under which the fields are nested. Without one they are at the top level."""
    csv_rows_key: ClassVar[str | None] = None
    """The name of the list field whose items become the rows of CSV."""

    def to_json(self) -> JsonObject:
        """Return the keys that this result adds to the JSON object of its series."""
        return {self.json_key: json_value(self)} if self.json_key else json_value(self)

    def csv_rows(self) -> list[JsonObject]:
        """Return a row for each item under `rows_key`, with the scalar fields repeated in each."""
        document = json_value(self)
        shared_columns = dict(scalar_columns(document))
        items = document.get(self.csv_rows_key) or [{}]
        return [shared_columns | dict(scalar_columns(item)) for item in items]

    def forecast_rows(self, series: LossSeries) -> Iterator[JsonObject]:
        """Yield a row for each period that was forecast. Only a backtest has any."""
        yield from ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HasIntervals:
    """The fields that say how the confidence intervals of a result were computed."""

    ci: str = "none"
    """The kind of interval, as --ci names it."""
    confidence: float
    resamples: int | None = None
    """The number of resamples, or None for an interval that uses none."""
    failed_resamples: int | None = None


def json_value(value: Any) -> Any:
    """Convert dataclasses, arrays and containers, recursively, to data that strict JSON can hold.

    NaN and the infinities become None, dates become ISO strings, and fields that are marked
    `NOT_IN_JSON` are left out.
    """
    if is_dataclass(value):
        names = [item.name for item in fields(value) if item.repr is not NOT_IN_JSON]
        return {name: json_value(getattr(value, name)) for name in names}
    if isinstance(value, Mapping):
        return {key: json_value(item) for key, item in value.items()}
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return json_value(value.tolist())
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value


def scalar_columns(document: JsonObject, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Flatten nested objects into named columns, and skip lists.

    An estimate called xi gives the columns xi, xi_se, xi_lower and xi_upper.
    """
    for key, value in document.items():
        column = prefix if key == "value" else f"{prefix}_{key}".lstrip("_")
        if isinstance(value, dict):
            yield from scalar_columns(value, column)
        elif not isinstance(value, list):
            yield column, value


def in_released_order(document: JsonObject) -> JsonObject:
    """Move the keys that were added after the first release to the end, in a fixed order."""
    added = {key: document[key] for key in _KEYS_ADDED_AFTER_FIRST_RELEASE if key in document}
    original = {key: value for key, value in document.items() if key not in added}
    return original | added


def merged_json(results: Iterable[Result]) -> JsonObject:
    """Return the JSON of several results as one object, in which their lists of rows are joined."""
    merged: JsonObject = {}
    for result in results:
        for key, value in result.to_json().items():
            if key not in merged:
                merged[key] = value
            elif isinstance(value, list) and value != merged[key]:
                merged[key] = merged[key] + value
    return merged


def unique_notices(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    """Drop repeated warnings, keeping the first of each in its place."""
    return tuple(dict.fromkeys(notices))


def observations_json(observed: RawSeries) -> JsonObject:
    """Return the `series` object of the JSON output for values that were not turned into losses.

    The keys `n` and `unit` describe losses, so they are null here.
    """
    return {
        "name": observed.name,
        "source": observed.source,
        "column": observed.column,
        "first": None if observed.days is None else str(observed.days[0]),
        "last": None if observed.days is None else str(observed.days[-1]),
        "observations": observed.values.size,
        "first_value": float(observed.values[0]),
        "last_value": float(observed.values[-1]),
        "n": None,
        "unit": None,
        "sha256": observed.sha256,
    }


def series_json(series: LossSeries) -> JsonObject:
    """Return the `series` object of the JSON output: what was read, and how losses were formed."""
    return observations_json(series.observed) | {
        "n": series.losses.size,
        "unit": str(series.unit),
        "missing": series.missing,
        "side": series.unit.side,
        "period": series.period,
        "counts": f"losing {series.period}s" if series.losses_only else f"all {series.period}s",
        "losses_only": series.losses_only,
        "periods_per_year": float(series.per_year),
    }


def book_json(book: "Book | None") -> JsonObject:
    """Return the keys `book` and `unpriced` of the JSON output, or none for a single series.

    The amounts are null for a book that is given in weights, and the coverage is null if the size
    of a line that was left out is unknown.
    """
    if book is None:
        return {}
    totals = {
        "as_of": book.as_of,
        "currency": book.currency,
        "net": book.net,
        "gross": book.gross,
        "long": book.long,
        "short": book.short,
        "coverage": book.coverage if book.is_coverage_known else None,
    }
    return {"book": totals, "unpriced": json_value(book.unpriced)}


def book_columns(book: "Book | None") -> JsonObject:
    """Return the columns that end each CSV row of a book."""
    totals = book_json(book).get("book")
    return {f"book_{key}": totals[key] for key in ("net", "gross", "coverage")} if totals else {}
