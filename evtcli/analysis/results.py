"""What results have in common, and how they become JSON and rows of CSV."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np

from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries
from evtcli.errors import Notice

Record: TypeAlias = dict[str, Any]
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
    breaches: tuple[str, ...] = field(repr=False, default=())
    """The --fail limits that were passed."""
    held: tuple[str, ...] = field(repr=False, default=())
    """And those that were not."""
    doubts: tuple[Notice, ...] = field(repr=False, default=())
    """The warnings that undermine a figure which such a limit judges."""

    key: ClassVar[str | None] = None
    """Where the fields stand in the JSON result; at its top without one."""
    rows_key: ClassVar[str | None] = None
    """The list that gives CSV its rows."""

    def record(self) -> Record:
        return {self.key: plain(self)} if self.key else plain(self)

    def rows(self) -> list[Record]:
        record = plain(self)
        shared = dict(flattened(record))
        return [shared | dict(flattened(row)) for row in record.get(self.rows_key) or [{}]]

    def forecast_rows(self, series: LossSeries) -> Iterator[Record]:
        """A row for each period that was forecast; only a backtest has any."""
        yield from ()


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class HasIntervals:
    ci: str = "none"
    confidence: float
    resamples: int | None = None
    failed_resamples: int | None = None


def plain(value: Any) -> Any:
    """Strict JSON data: what is not finite becomes None."""
    if is_dataclass(value):
        return {item.name: plain(getattr(value, item.name)) for item in fields(value) if item.repr}
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, np.datetime64):
        return str(value)
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def flattened(record: Record, prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Columns for a record's single values: an estimate xi gives xi, xi_se, xi_lower, xi_upper."""
    for key, value in record.items():
        name = prefix if key == "value" else f"{prefix}_{key}".lstrip("_")
        if isinstance(value, dict):
            yield from flattened(value, name)
        elif not isinstance(value, list):
            yield name, value


def in_released_order(record: Record) -> Record:
    added = {key: record[key] for key in _ADDED_KEYS if key in record}
    return {key: value for key, value in record.items() if key not in added} | added


def distinct(notices: Iterable[Notice]) -> tuple[Notice, ...]:
    return tuple(dict.fromkeys(notices))


def observed_record(observed: RawSeries) -> Record:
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


def series_record(series: LossSeries) -> Record:
    return observed_record(series.observed) | {
        "n": series.losses.size,
        "unit": str(series.unit),
        "missing": series.missing,
        "side": series.unit.side,
        "period": series.period,
        "counts": f"losing {series.period}s" if series.losses_only else f"all {series.period}s",
        "losses_only": series.losses_only,
        "periods_per_year": float(series.per_year),
    }
