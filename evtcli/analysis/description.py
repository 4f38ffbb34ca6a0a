"""The result of `describe`: how the data were read, moments, worst periods and record losses."""

from dataclasses import dataclass, field

import numpy as np

from evtcli.analysis.context import Context
from evtcli.analysis.results import NOT_IN_JSON, JsonObject, Result, json_value
from evtcli.core.checks import diagnostics
from evtcli.core.checks.diagnostics import Moments
from evtcli.core.numerics.arrays import Array
from evtcli.data.book import Holding
from evtcli.data.row_account import RowAccount
from evtcli.data.series import LossSeries

_WORST_LOSSES_LISTED = 10


@dataclass(frozen=True)
class LossEvent:
    """One loss of the series and when it happened."""

    position: int
    """Its place among the analysed losses, counted from 1."""
    date: str | None
    loss: float


@dataclass(frozen=True)
class Records:
    """The record losses, each of which exceeded all earlier ones.

    Among n independent, identically distributed losses, the number of records has the mean Σ 1/i
    and the variance Σ (1/i − 1/i²), for i from 1 to n. These give `expected` and `sd`.
    """

    count: int
    expected: float
    sd: float
    positions: list[int]
    events: list[LossEvent]


@dataclass(frozen=True, eq=False, kw_only=True)
class Description(Result):
    """Descriptive statistics of a loss series, for which no model is fitted."""

    summary: Moments
    choices: dict[str, str]
    """The choices that were made in reading the source, in words, by subject."""
    worst: list[LossEvent]
    """The largest losses, in descending order."""
    records: Records
    confidence: float = field(repr=NOT_IN_JSON)
    """The confidence level of the bands in the plots."""
    holdings: tuple[Holding, ...] = field(repr=NOT_IN_JSON)
    """The holdings of a book. `to_json` adds this key only if there are any."""

    account: RowAccount | None = field(default=None, repr=NOT_IN_JSON)
    """The rows of a holdings file, which `to_json` gives as `rows` and `reconciliations`."""

    def to_json(self) -> JsonObject:
        document = json_value(self)
        if self.holdings:
            document["holdings"] = json_value(self.holdings)
        if self.account:
            document |= json_value(self.account)
        return document

    def csv_rows(self) -> list[JsonObject]:
        """Return a single row with the moments and the date of the largest loss."""
        return [json_value(self.summary) | {"worst_date": self.worst[0].date}]


def describe(context: Context) -> Description:
    """Compute the moments of the losses, and find the largest losses and the records."""
    series = context.series
    losses = series.losses
    largest_first = np.argsort(-losses, kind="stable")
    records = _events_at(series, diagnostics.record_positions(losses))
    expected_records, records_sd = diagnostics.record_moments(losses.size)
    return Description(
        summary=diagnostics.moments(losses),
        confidence=context.settings.confidence,
        holdings=series.book.holdings if series.book else (),
        account=getattr(series.book and series.book.priced, "account", None),
        choices=series.observed.choices,
        worst=_events_at(series, largest_first[:_WORST_LOSSES_LISTED]),
        records=Records(
            count=len(records),
            expected=float(expected_records[-1]),
            sd=float(records_sd[-1]),
            positions=[record.position for record in records],
            events=records,
        ),
    )


def _events_at(series: LossSeries, indices: Array) -> list[LossEvent]:
    losses, days = series.losses, series.days
    return [
        LossEvent(index + 1, None if days is None else str(days[index]), float(losses[index]))
        for index in indices.tolist()
    ]
