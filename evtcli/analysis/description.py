"""What was read and how; summary statistics, the worst periods and the records."""

from dataclasses import dataclass, field

import numpy as np

from evtcli.analysis.context import Context
from evtcli.analysis.results import JsonObject, Result, json_value
from evtcli.core.checks import diagnostics
from evtcli.core.checks.diagnostics import Moments
from evtcli.core.numerics.arrays import Array
from evtcli.data.book import Holding
from evtcli.data.series import LossSeries

_WORST = 10


@dataclass(frozen=True)
class Event:
    position: int
    """Among the losses analysed, counted from 1."""
    date: str | None
    loss: float


@dataclass(frozen=True)
class Records:
    count: int
    expected: float
    """For independent losses."""
    sd: float
    positions: list[int]
    events: list[Event]


@dataclass(frozen=True, eq=False, kw_only=True)
class Description(Result):
    summary: Moments
    choices: dict[str, str]
    worst: list[Event]
    records: Records
    confidence: float = field(repr=False)
    """Of the bands in its plots."""

    holdings: tuple[Holding, ...] = field(repr=False)

    def to_json(self) -> JsonObject:
        return json_value(self) | ({"holdings": json_value(self.holdings)} if self.holdings else {})

    def csv_rows(self) -> list[JsonObject]:
        return [json_value(self.summary) | {"worst_date": self.worst[0].date}]


def describe(context: Context) -> Description:
    series = context.series
    losses = series.losses
    records = _events(series, diagnostics.record_positions(losses))
    expected, sd = diagnostics.record_moments(losses.size)
    return Description(
        summary=diagnostics.moments(losses),
        confidence=context.settings.confidence,
        holdings=series.book.holdings if series.book else (),
        choices=series.observed.choices,
        worst=_events(series, np.argsort(-losses, kind="stable")[:_WORST]),
        records=Records(
            count=len(records),
            expected=float(expected[-1]),
            sd=float(sd[-1]),
            positions=[record.position for record in records],
            events=records,
        ),
    )


def _events(series: LossSeries, places: Array) -> list[Event]:
    losses, days = series.losses, series.days
    return [
        Event(at + 1, None if days is None else str(days[at]), float(losses[at]))
        for at in places.tolist()
    ]
