"""The one loop over series, and what became of each."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path

from evtcli.analysis.context import Context
from evtcli.analysis.limit_check import UNCHECKED
from evtcli.analysis.results import JsonObject
from evtcli.api import unused_options
from evtcli.api.folder_sources import expand_folders
from evtcli.api.outcomes import Analysis, AnalysisTask, Outcome, R, Task
from evtcli.api.request import Request
from evtcli.batch import tasks
from evtcli.core.uncertainty.intervals import Progress, no_progress
from evtcli.data import sources
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.series import LossSeries
from evtcli.data.yahoo.tickers import Downloader
from evtcli.errors import SettingsError
from evtcli.files import UniqueFileNames, write_atomically
from evtcli.options import output_formats
from evtcli.plots.style import Panel
from evtcli.progress import ProgressBar
from evtcli.reports import formats, rendering
from evtcli.reports.document import Block, Document
from evtcli.text import printable, short_list

_PREFIXES_OF_ADDED_COLUMNS = (
    "book_",
    "limit_",
    "change_",
    "trade_",
    "factor_",
    "currency_",
    "active_",
)


class Run:
    """One request as it is carried out: its series, their outcomes and the errors."""

    def __init__(self, request: Request, progress_bar: ProgressBar | None = None) -> None:
        self.request, self.skipped_files, self.errors = expand_folders(request)
        """`skipped_files` has a message for each folder of which some files are not read."""
        self.outcomes: list[Outcome] = []
        self.written: list[Path] = []
        """The files and folders to tell the user of."""
        self.is_batch = False
        """Whether there are several series. It is known after `open_sources`."""
        self._progress_bar = progress_bar
        self._series: Iterator[RawSeries | Failure] = iter(())
        self._file_names = defaultdict[str, UniqueFileNames](UniqueFileNames)

    def open_sources(self) -> None:
        """Read as far as the second series, which shows whether this is a batch."""
        request, settings = self.request, self.request.settings
        if self.errors and not request.sources:
            # A book whose folder of prices failed must not be priced from Yahoo instead.
            return
        downloader = Downloader(settings, request.format is not None, self._progress_bar)
        series = sources.load(request.sources, settings, downloader, request.command == "fetch")
        first_two = list(islice(series, 2))
        self.is_batch = len(first_two) > 1
        self._series = chain(first_two, series)
        unused = unused_options.before_analysis(request, self.is_batch)
        self.request = replace(request, option_warnings=(*request.option_warnings, *unused))

    def analyse(
        self,
        compute: Callable[[Context], R],
        tables: Callable[[LossSeries, R], Sequence[Block]],
        panels: Callable[[LossSeries, R], Sequence[Panel]],
        is_ranked: bool = False,
    ) -> str:
        """Run an `Analysis` on every series, write its files, and return what is left to print."""
        request = self.request
        output = Path(request.output[0]) if request.output else None
        forecasts = Path(request.forecasts) if request.forecasts else None
        request.refuse_overwriting(output, request.plot, forecasts)
        self.open_sources()
        analysis = Analysis(compute, tables, panels, is_ranked)
        task = AnalysisTask(self.request.without_data(), analysis, self.is_batch)
        for outcome in self.each_outcome(task):
            plot = self.file_of(outcome, "plot", request.plot)
            self.write(plot | self.file_of(outcome, "forecasts", forecasts))
        if output and self.outcomes:
            self.write({output: self.file_content(str(request.format))})
        return "" if output else self.formatted()

    def each_outcome(self, task: Task, is_heavy: bool = False) -> Iterator[Outcome]:
        """Yield each outcome as it arrives. Its files are not kept, so write them then."""
        request, bar = self.request, self._progress_bar
        reports_own_progress = not (self.is_batch or request.scheduler)
        work = partial(_call, task, bar if bar and reports_own_progress else no_progress)
        outcomes = tasks.run(work, self._series, request.jobs, request.scheduler, is_heavy)
        # Series are read only as they are needed, so their number is taken to be that of the
        # sources until a file proves to hold several.
        source_names = set(request.source_names)
        expected = len(source_names) if len(source_names) > 1 else None
        if bar and self.is_batch:
            bar(0, expected, "Series analysed")
        for done, outcome in enumerate(outcomes, 1):
            if bar and self.is_batch:
                label = outcome.label if isinstance(outcome, Outcome) else outcome.source
                expected = expected if label in source_names else None
                bar(done, expected, "Series analysed")
            if isinstance(outcome, Failure):
                if outcome.kind is SettingsError:
                    raise SettingsError(outcome.message)
                self.errors.append(outcome)
                continue
            failures = (*outcome.failures, *outcome.limit_messages(UNCHECKED))
            self.errors += [Failure(outcome.label, message) for message in failures]
            self.outcomes.append(replace(outcome, files={}))
            yield outcome
        self.errors += self._limits_without_series()

    def _limits_without_series(self) -> Iterator[Failure]:
        """Yield an error for each named limit whose series has no result."""
        settings = self.request.settings
        names = [outcome.name for outcome in self.outcomes]
        for limit in settings.named_limits:
            if limit.series and not any(map(limit.applies_to, names)):
                advice = f"; choose from {short_list(names)}" if names else ""
                yield Failure(
                    ", ".join(settings.limits),
                    f"the limit {limit.name!r} cannot be checked: there is no result for a series "
                    f"{limit.series!r}{advice}",
                )

    def file_of(self, outcome: Outcome, key: str, path: Path | None) -> dict[Path, bytes]:
        """Place one of an outcome's files. In a batch the series' name is added to the path."""
        if path is None:
            return {}
        if self.is_batch:
            path = path.with_stem(f"{path.stem}-{self._file_names[key].claim(outcome.name)}")
        # Several panels of a plot have the keys plot-NAME, and their names go into the path too.
        return {
            path.with_stem(path.stem + name.removeprefix(key)): content
            for name, content in outcome.files.items()
            if name.partition("-")[0] == key
        }

    def write(self, files: dict[Path, bytes]) -> None:
        """Write the files whole, or none of them."""
        self.request.refuse_overwriting(*files)
        write_atomically(files)

    def written_lines(self) -> str:
        """Return a line for each file that the user should be told of."""
        return "".join(f"Wrote {printable(str(path))}\n" for path in self.written)

    def json(self) -> str:
        """Return what `--format json` prints."""
        results = [outcome.json for outcome in self.outcomes]
        return formats.format_json(self.request.command, results, self.errors)

    def csv_rows(self) -> list[JsonObject]:
        """Return the rows of all series, with the released columns in their released places."""
        rows = [row for outcome in self.outcomes for row in outcome.csv_rows]
        # Methods differ in their columns, so a later row may bring one that was released.
        columns = list(dict.fromkeys(column for row in rows for column in row))
        columns.sort(key=lambda column: column.startswith(_PREFIXES_OF_ADDED_COLUMNS))
        return [{column: row.get(column) for column in columns} for row in rows]

    def overview(self) -> "tuple[str, str, list[Block]] | None":
        """Return the title, scope and blocks of one table for all series; only `var` has one."""
        is_ranked = self.request.command == "var" and not self.request.settings.explains_var
        if not (is_ranked and self.is_batch and self.outcomes):
            return None
        from evtcli.reports.sections import ranking

        return ranking.overview([outcome.overview_entry for outcome in self.outcomes])

    def documents(self, output_format: str) -> list[Document]:
        """Return a document of what failed, if anything did, and then those of the series."""
        errors = rendering.of_errors([f"{error.source}: {error.message}" for error in self.errors])
        if overview := self.overview():
            return [*errors, rendering.of_blocks(*overview)]
        documents = [o.view.document() if o.view else o.document for o in self.outcomes]
        shown = [document for document in documents if document]
        if self.request.command != "report":
            return errors + shown
        if self.request.settings.brief and output_format == "markdown":
            shown = list(map(rendering.first_page, shown))
        if len(self.outcomes) > 1:
            from evtcli.reports import index

            lines = [outcome.overview_entry for outcome in self.outcomes]
            shown.insert(0, rendering.of_blocks(*index.terminal_overview(lines)))
        return errors + shown

    def formatted(self, output_format: str | None = None) -> str:
        """Return the outcomes as text, by default in the format that was asked for."""
        output_format, screen = output_format or self.request.format, self.request.screen
        if output_format == "json":
            return self.json()
        if output_format == "csv":
            return formats.format_csv(self.csv_rows())
        if output_format in output_formats.MARKUP:
            return rendering.as_text(self.documents(output_format), output_format, screen)
        if overview := self.overview():
            return rendering.as_text([rendering.of_blocks(*overview)], "table", screen)
        return "\n".join(outcome.text for outcome in self.outcomes)

    def file_content(self, output_format: str) -> bytes:
        """Return the outcomes as a file of any format."""
        if output_format in output_formats.PAGES:
            title = f"evtcli {self.request.command}"
            return rendering.as_pages(self.documents(output_format), output_format, title)
        return self.formatted(output_format).encode(errors="replace")


def _call(task: Task, progress: Progress, raw: RawSeries) -> Outcome:
    return task(raw, progress)
