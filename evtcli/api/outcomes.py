"""A command's work on one series, and what is kept of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Generic, TypeAlias, TypeVar

from evtcli.analysis import limit_check
from evtcli.analysis.context import Context
from evtcli.analysis.limit_check import LimitCheck
from evtcli.analysis.limits.results import with_staleness
from evtcli.analysis.results import (
    JsonObject,
    Result,
    book_columns,
    book_json,
    in_released_order,
    json_value,
    merged_json,
    series_json,
    unique_notices,
)
from evtcli.api import unused_options
from evtcli.api.request import Request
from evtcli.core.uncertainty.intervals import Progress
from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries, to_loss_series
from evtcli.errors import Notice
from evtcli.options import output_formats
from evtcli.plots.panel import chosen
from evtcli.plots.style import Panel
from evtcli.reports import cells, rendering
from evtcli.reports.document import Block, Document, Figure, warning_blocks
from evtcli.reports.formats import format_csv

R = TypeVar("R", bound=Result)
_LEADING_CSV_COLUMNS = ("name", "source", "first", "last", "n", "unit", "side", "counts")


@dataclass(frozen=True, eq=False, repr=False)
class Analysis(Generic[R]):
    """How a command computes its result, and how that result is shown."""

    compute: Callable[[Context], R]
    tables: Callable[[LossSeries, R], Sequence[Block]]
    panels: Callable[[LossSeries, R], Sequence[Panel]]
    is_ranked: bool = False
    """Whether several series make one table, as those of `var` do."""
    shows_limits: bool = False
    """Whether its own tables and JSON hold the limits and their figures, as a report's do."""
    compose: Callable[[R], Document] | None = None
    """What makes its document, if that is more than its tables."""
    subtitle: Callable[[R], str] | None = None
    """What makes the line under the series' name, if that is not the usual one."""


@dataclass(frozen=True, eq=False, repr=False)
class ResultView(Generic[R]):
    """A result with all that it takes to show it."""

    analysis: Analysis[R]
    series: LossSeries
    result: R
    warnings: Sequence[Notice]

    @property
    def heading(self) -> tuple[str, str]:
        """The series' name, and a line with its dates and unit."""
        if self.analysis.subtitle:
            return self.series.name, self.analysis.subtitle(self.result)
        return self.series.name, cells.series_subtitle(self.series)

    def blocks(self) -> list[Block]:
        """Return the effect of any trades, the result's tables, its limits and its warnings."""
        blocks = list(self.analysis.tables(self.series, self.result))
        if self.result.limits and not self.analysis.shows_limits:
            from evtcli.reports.sections import limits

            blocks += limits.blocks(self.series, self.result)
        if self.result.trade_effects and not self.analysis.shows_limits:
            from evtcli.reports.sections import trades

            blocks[:0] = trades.tables(self.series, self.result.trade_effects)
        return blocks + warning_blocks(self.warnings)

    def document(self, with_figure: bool = False) -> Document:
        """Return what Markdown, LaTeX, HTML and PDF show of the result."""
        if self.analysis.compose:
            return self.analysis.compose(self.result)
        blocks = self.blocks()
        if with_figure and (panels := self.panels()):
            blocks.append(Figure("plot", f"{'; '.join(panel.title for panel in panels)}.", panels))
        return rendering.of_blocks(*self.heading, blocks)

    def panels(self) -> Sequence[Panel]:
        """Return the panels of the result's figure."""
        return self.analysis.panels(self.series, self.result)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Outcome:
    """All that is kept of one series. Without a view, it is small enough to leave a worker."""

    name: str
    label: str
    """How messages refer to the series: its source, with its symbol if the source has several."""
    json: JsonObject = field(default_factory=dict)
    csv_rows: Sequence[JsonObject] = ()
    text: str = ""
    document: Document | None = None
    """It is kept only for a format that is rendered from it."""
    files: dict[str, bytes] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    failures: tuple[str, ...] = ()
    limits: tuple[LimitCheck, ...] = ()
    limit_warnings: tuple[Notice, ...] = ()
    """The warnings that undermine a figure which a limit judges."""
    view: ResultView[Any] | None = None
    """Only the library keeps it."""
    overview_entry: Any = None
    """The series' line in the overview of a batch."""

    def limit_messages(self, *statuses: str) -> tuple[str, ...]:
        """Return the messages of the limits that have one of the statuses."""
        return limit_check.messages(self.limits, *statuses)

    @property
    def option_warnings(self) -> list[Notice]:
        """The notices about options that were repeated or had no effect."""
        return [n for n in self.notices if n.code in ("unused_option", "repeated_option")]


Task: TypeAlias = Callable[[RawSeries, Progress], Outcome]


@dataclass(frozen=True, eq=False, repr=False)
class AnalysisTask(Generic[R]):
    """The task that analyses one series and prepares every output that the request asks for."""

    request: Request
    analysis: Analysis[R]
    is_batch: bool = False

    def __call__(self, raw: RawSeries, progress: Progress) -> Outcome:
        """Turn observations into losses, and analyse them."""
        settings = self.request.settings
        series = to_loss_series(raw, settings)
        result = self.analysis.compute(Context.for_series(series, settings, progress))
        return self.outcome(series, with_staleness(result, series.observed, settings))

    def outcome(
        self,
        series: LossSeries,
        result: R,
        shown_notices: Sequence[Notice] | None = None,
        draws_text: bool = False,
    ) -> Outcome:
        """Format a result.

        `shown_notices` limits the warnings that are printed, as a report's summary does. With
        `draws_text` the user's text will be drawn in a font, which may lack some of its letters.
        """
        request = self.request
        further = () if self.analysis.shows_limits else result.limit_figures
        if result.trade_effects:
            further += (result.trade_effects,)
        result_json = merged_json([result, *further]) | {"limits": json_value(result.limits)}
        about_run = [
            *request.option_warnings,
            *unused_options.after_reading(request, series.observed),
            *unused_options.after_analysis(request, result_json),
        ]
        if request.plot or draws_text or request.format == "pdf":
            from evtcli.plots import fonts

            about_run += fonts.notices(_user_text(series, request))
        notices = unique_notices([*series.notices, *result.notices, *about_run])
        shown = notices if shown_notices is None else [*shown_notices, *about_run]
        view = ResultView(self.analysis, series, result, shown)

        text, document, overview_entry = "", None, None
        if self.is_batch and self.analysis.is_ranked and request.format not in ("json", "csv"):
            from evtcli.reports.sections import ranking

            overview_entry = ranking.ranking_entry(series, result, notices)  # type: ignore[arg-type]
        elif request.format == "table":
            from evtcli.reports import terminal

            text = terminal.render(*view.heading, view.blocks(), *request.screen)
        elif request.format not in ("json", "csv", None) and not self.analysis.compose:
            document = view.document(request.format in output_formats.PAGES and not self.is_batch)

        facts = series_json(series)
        leading = {key: facts[key] for key in _LEADING_CSV_COLUMNS}
        rows = _csv_rows(result) if request.format in ("csv", None) else []
        return Outcome(
            name=series.name,
            label=series.observed.label,
            json=in_released_order(
                {"series": facts, **result_json, "warnings": json_value(notices)}
                | book_json(series.book)
            ),
            csv_rows=[leading | row | book_columns(series.book) for row in rows],
            text=text,
            document=document,
            overview_entry=overview_entry,
            files=self._files(view),
            notices=notices,
            failures=result.failures,
            limits=result.limits,
            limit_warnings=unique_notices(result.limit_warnings),
            view=None if request.format else view,
        )

    def _files(self, view: ResultView[R]) -> dict[str, bytes]:
        files = {}
        if plot := self.request.plot:
            from evtcli.plots.render import panel_bytes, sheet_bytes

            kind, names = plot.suffix[1:].lower(), self.request.panel
            if not names or self.request.figures:
                files["plot"] = sheet_bytes(view.panels(), view.heading, kind)
            else:
                is_single = len(set(names)) == 1 and "all" not in names
                for name, panel in chosen(view.panels(), names).items():
                    files["plot" if is_single else f"plot-{name}"] = panel_bytes(panel, kind)
        if self.request.forecasts:
            files["forecasts"] = format_csv(list(view.result.forecast_rows(view.series))).encode()
        return files


def _csv_rows(result: Result) -> list[JsonObject]:
    """Return the result's rows with its limits.

    A flag must add no row, so each row gets the columns of the most severe flag that judged it or
    its data. Each named limit has a row of its own.
    """
    rows = result.csv_rows()
    flags = [check for check in result.limits if not check.is_named]
    for index, row in enumerate(rows):
        if judged := limit_check.worst(check for check in flags if check.row in (index, None)):
            row |= judged.csv_columns()
    rows += [check.csv_columns() for check in result.limits if check.is_named]
    return rows + (result.trade_effects.csv_rows() if result.trade_effects else [])


def _user_text(series: LossSeries, request: Request) -> list[str]:
    """Return the user's text that a plot or a page may show."""
    settings, holdings = request.settings, series.book.holdings if series.book else ()
    return [
        series.name,
        series.observed.column,
        settings.title or "",
        *settings.var_column,
        *(covariate.name for covariate in series.observed.covariates),
        *(limit.name for limit in settings.named_limits),
        *(f"{holding.symbol}{holding.group or ''}" for holding in holdings),
    ]
