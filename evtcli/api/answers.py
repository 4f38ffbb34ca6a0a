"""A question put to one series, and what is kept of the answer."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeAlias, TypeVar

from evtcli.analysis.context import Context
from evtcli.analysis.limits import staleness
from evtcli.analysis.results import (
    JsonObject,
    Result,
    distinct,
    in_released_order,
    json_value,
    series_json,
)
from evtcli.api.request import Request
from evtcli.core.uncertainty.intervals import Progress
from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries, to_series
from evtcli.errors import Notice
from evtcli.plots import fonts
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, warnings_of
from evtcli.reports.formats import csv_text

R = TypeVar("R", bound=Result)
_CSV_FACTS = ("name", "source", "first", "last", "n", "unit", "side", "counts")


@dataclass(frozen=True, eq=False, repr=False)
class Question(Generic[R]):
    compute: Callable[[Context], R]
    tables: Callable[[LossSeries, R], Sequence[Block]]
    panels: Callable[[LossSeries, R], Sequence[Panel]]
    is_ranked: bool = False
    """Whether several series make one table, as those of `var` do."""


@dataclass(frozen=True, eq=False, repr=False)
class View(Generic[R]):
    """A result with all that it takes to show it."""

    question: Question[R]
    series: LossSeries
    result: R
    warnings: Sequence[Notice]

    @property
    def heading(self) -> tuple[str, str]:
        return self.series.name, cells.scope(self.series)

    def blocks(self) -> list[Block]:
        return [*self.question.tables(self.series, self.result), *warnings_of(self.warnings)]

    def panels(self) -> Sequence[Panel]:
        return self.question.panels(self.series, self.result)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Answer:
    """All that is kept of one series; fit to send between processes, and small without a view."""

    name: str
    label: str
    record: JsonObject = field(default_factory=dict)
    rows: Sequence[JsonObject] = ()
    text: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    failures: tuple[str, ...] = ()
    breaches: tuple[str, ...] = ()
    doubts: tuple[Notice, ...] = ()
    view: View[Any] | None = None
    entry: Any = None
    """Its line in the overview of a batch."""


Task: TypeAlias = Callable[[RawSeries, Progress], Answer]


@dataclass(frozen=True, eq=False, repr=False)
class Job(Generic[R]):
    """A command's work on one series."""

    request: Request
    question: Question[R]
    is_batch: bool = False

    def __call__(self, raw: RawSeries, progress: Progress) -> Answer:
        settings = self.request.settings
        series = to_series(raw, settings)
        return self.answer(series, self.question.compute(Context.of(series, settings, progress)))

    def answer(
        self,
        series: LossSeries,
        result: R,
        shown: Sequence[Notice] | None = None,
        is_drawn: bool = False,
    ) -> Answer:
        request, notices = self.request, distinct([*series.notices, *result.notices])
        boxes = list(fonts.notices(_words(series, request))) if request.plot or is_drawn else []
        notices += tuple(boxes)
        view = View(self.question, series, result, notices if shown is None else [*shown, *boxes])
        facts = series_json(series)
        unchecked, stale = staleness(series.observed, request.settings.stale_after)
        text, files, entry = "", {}, None
        if self.is_batch and self.question.is_ranked and request.format in ("table", None):
            from evtcli.reports.sections import ranking

            entry = ranking.entry(series, result, notices)  # type: ignore[arg-type]
        elif request.format == "table":
            from evtcli.reports import terminal

            text = terminal.render(*view.heading, view.blocks(), *request.screen)
        if request.plot:
            from evtcli.plots.render import sheet_bytes

            files["plot"] = sheet_bytes(
                view.panels(), view.heading, request.plot.suffix[1:].lower()
            )
        if request.forecasts:
            files["forecasts"] = csv_text(list(result.forecast_rows(series))).encode()
        shared = {key: facts[key] for key in _CSV_FACTS}
        return Answer(
            name=series.name,
            label=series.observed.label,
            record=in_released_order(
                {"series": facts, **result.to_json(), "warnings": json_value(notices)}
            ),
            rows=[shared | row for row in result.csv_rows()]
            if request.format in ("csv", None)
            else (),
            text=text,
            entry=entry,
            files=files,
            notices=notices,
            failures=(*result.failures, *unchecked),
            breaches=(*result.limits_breached, *stale),
            doubts=distinct(result.limit_warnings),
            view=None if request.format else view,
        )


def _words(series: LossSeries, request: Request) -> list[str]:
    """The user's text that a plot or a page may show."""
    settings, holdings = request.settings, series.book.holdings if series.book else ()
    labels = [f"{holding.symbol}{holding.group or ''}" for holding in holdings]
    return [
        series.name,
        series.observed.column,
        settings.title or "",
        *settings.var_column,
        *labels,
    ]
