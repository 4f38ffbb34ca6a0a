"""What results have in common, and how they become JSON and rows of CSV."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries
from evtcli.errors import Notice

JsonObject: TypeAlias = dict[str, Any]
_ADDED_KEYS = (
    *("readings", "holdings", "contributions", "group_contributions", "crash_together"),
    *("benchmark", "stress", "outlook"),
)
"""The keys of a result that came after the first release, and so follow its keys."""


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result:
    """Fields with repr=False serve plots and sentences, and JSON leaves them out."""

    notices: tuple[Notice, ...] = field(repr=False, default=())
    failures: tuple[str, ...] = field(repr=False, default=())
    """What was asked for by name and could not be computed."""
    limits_breached: tuple[str, ...] = field(repr=False, default=())
    """The --fail limits that were passed."""
    limits_held: tuple[str, ...] = field(repr=False, default=())
    """And those that were not."""
    limit_warnings: tuple[Notice, ...] = field(repr=False, default=())
    """The warnings that undermine a figure which such a limit judges."""

    key: ClassVar[str | None] = None
    """Where the fields stand in the JSON result; at its top without one."""
    rows_key: ClassVar[str | None] = None
    """The list that gives CSV its rows."""

    def to_json(self) -> JsonObject:
        return {self.key: json_value(self)} if self.key else json_value(self)

    def csv_rows(self) -> list[JsonObject]:
        record = json_value(self)
        shared = dict(flattened(record))
        return [shared | dict(flattened(row)) for row in record.get(self.rows_key) or [{}]]

    def forecast_rows(self, series: LossSeries) -> Iterator[JsonObject]:
        """A row for each period that was forecast; only a backtest has any."""
        yield from ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HasIntervals:
    ci: str = "none"
    confidence: float
    resamples: int | None = None
    failed_resamples: int | None = None


def json_value(value: Any) -> Any:
    """Strict JSON data: what is not finite becomes None."""
    if is_dataclass(value):
        return {
            item.name: json_value(getattr(value, item.name)) for item in fields(value) if item.repr
        }
    if isinstance(value, Mapping):
        return {key: json_value(item) for key, item in value.items()}
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return json_value(value.tolist())
    if isinstance(value, list | tuple):
        return [json_value(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def flattened(record: JsonObject, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Columns for a record's single values: an estimate xi gives xi, xi_se, xi_lower, xi_upper."""
    for key, value in record.items():
        name = prefix if key == "value" else f"{prefix}_{key}".lstrip("_")
        if isinstance(value, dict):
            yield from flattened(value, name)
        elif not isinstance(value, list):
            yield name, value


def in_released_order(record: JsonObject) -> JsonObject:
    added = {key: record[key] for key in _ADDED_KEYS if key in record}
    return {key: value for key, value in record.items() if key not in added} | added


def distinct(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(notices))


def observations_json(observed: RawSeries) -> JsonObject:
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
