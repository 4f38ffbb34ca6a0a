"""What every command does: answer for each series, deliver the answers, and set the exit status."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import Any, Generic, TypeAlias, TypeVar

from evtcli.analysis.context import Context
from evtcli.analysis.gates import staleness
from evtcli.analysis.results import Record, Result, distinct, plain, series_record
from evtcli.batch import tasks
from evtcli.cli import output
from evtcli.cli.request import Request
from evtcli.core.uncertainty.intervals import Progress, no_progress
from evtcli.data import sources
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.series import LossSeries, to_series
from evtcli.errors import Notice, SettingsError
from evtcli.files import Names, write_whole
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, warnings_of

R = TypeVar("R", bound=Result)
BREACHED = 3
_PRECEDENCE = (2, 1, 4, BREACHED)
_CSV_FACTS = ("name", "source", "first", "last", "n", "unit", "side", "counts")


@dataclass(frozen=True, kw_only=True)
class Answer:
    """All that is kept of one series: small, and fit to send between processes."""

    name: str
    label: str
    record: Record = field(default_factory=dict)
    rows: Sequence[Record] = ()
    text: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    failures: tuple[str, ...] = ()
    breaches: tuple[str, ...] = ()


Task: TypeAlias = Callable[[RawSeries, Progress], Answer]


@dataclass(frozen=True)
class Job(Generic[R]):
    """A command's work on one series."""

    request: Request
    compute: Callable[[Context], R]
    tables: Callable[[LossSeries, R], Sequence[Block]]
    panels: Callable[[LossSeries, R], Sequence[Panel]]
    exports: Callable[[LossSeries, R], dict[str, bytes]] | None = None
    screen: tuple[int, bool] = field(default_factory=output.screen)

    def __call__(self, raw: RawSeries, progress: Progress) -> Answer:
        series = to_series(raw, self.request.settings)
        return self.answer(series, self.compute(Context(series, self.request.settings, progress)))

    def answer(
        self, series: LossSeries, result: R, shown: Sequence[Notice] | None = None
    ) -> Answer:
        request, notices = self.request, distinct([*series.notices, *result.notices])
        facts = series_record(series)
        unchecked, stale = staleness(series.observed, request.settings.stale_after)
        text, files = "", self.exports(series, result) if self.exports else {}
        if request.format == "table":
            from evtcli.reports import terminal

            blocks = [
                *self.tables(series, result),
                *warnings_of(notices if shown is None else shown),
            ]
            text = terminal.render(series.name, cells.scope(series), blocks, *self.screen)
        if request.plot:
            from evtcli.plots.render import sheet_bytes

            heading, kind = [series.name, cells.scope(series)], request.plot.suffix[1:].lower()
            files["plot"] = sheet_bytes(self.panels(series, result), heading, kind)
        shared = {key: facts[key] for key in _CSV_FACTS}
        return Answer(
            name=series.name,
            label=series.observed.label,
            record={"series": facts, **result.record(), "warnings": plain(notices)},
            rows=[shared | row for row in result.rows()] if request.format == "csv" else (),
            text=text,
            files=files,
            notices=notices,
            failures=(*result.failures, *unchecked),
            breaches=(*result.breaches, *stale),
        )


class Run:
    """The series of one request, and what became of them."""

    def __init__(
        self, request: Request, items: Iterable[RawSeries | Failure] | None = None
    ) -> None:
        self.request = request
        self.answers: list[Answer] = []
        self.errors: list[Failure] = []
        items = iter(sources.load(request.sources, request.settings) if items is None else items)
        head = list(islice(items, 2))
        self.is_batch = len(head) > 1
        self._items = chain(head, items)
        self._names = defaultdict[str, Names](Names)

    def each(self, task: Task, is_heavy: bool = False) -> Iterator[Answer]:
        """Each answer as it arrives. Its files are not kept, so write them then."""
        request = self.request
        with output.progress_bar(not request.quiet) as bar:
            is_here_alone = not (self.is_batch or request.scheduler)
            work = partial(_call, task, bar if is_here_alone else no_progress)
            outcomes = tasks.run(work, self._items, request.jobs, request.scheduler, is_heavy)
            for done, outcome in enumerate(outcomes, 1):
                if self.is_batch:
                    bar(done, None)
                if isinstance(outcome, Failure):
                    if outcome.exit_code == SettingsError.exit_code:
                        raise SettingsError(outcome.message)
                    self.errors.append(outcome)
                    continue
                self.errors += [Failure(outcome.label, message) for message in outcome.failures]
                self.answers.append(replace(outcome, files={}))
                yield outcome

    def file_of(self, answer: Answer, key: str, path: Path | None) -> dict[Path, bytes]:
        """In a batch each series gets its own file, with its name added to the path's."""
        if path is None:
            return {}
        if self.is_batch:
            path = path.with_stem(f"{path.stem}-{self._names[key].claim(answer.name)}")
        return {path: answer.files[key]}

    def write(self, files: dict[Path, bytes]) -> None:
        self.request.refuse_overwriting(*files)
        write_whole(files)

    def json(self) -> str:
        return output.json_text(self.request.command, [a.record for a in self.answers], self.errors)

    def result(self) -> str:
        if self.request.format == "json":
            return self.json()
        if self.request.format == "csv":
            return output.csv_text([row for answer in self.answers for row in answer.rows])
        return "\n".join(answer.text for answer in self.answers)

    def _is_for_standard_error(self, notice: Notice) -> bool:
        if self.request.quiet:
            # Old prices after a failed download are no clean success.
            return notice.code == "stale_cache" and not self.request.settings.offline
        return self.request.format == "csv"

    def finish(self, shown: str) -> int:
        """Print the result and whatever went wrong, and give the exit status."""
        request, codes = self.request, {error.exit_code for error in self.errors}
        try:
            if not request.quiet:
                output.emit(shown)
        finally:
            for answer in self.answers:
                for notice in filter(self._is_for_standard_error, answer.notices):
                    output.complain(f"{answer.label}: warning: {notice.message}")
                for breach in answer.breaches:
                    codes.add(BREACHED)
                    output.complain(f"{answer.label}: {breach}")
            for error in self.errors:
                if request.debug:
                    output.trace(error.traceback)
                output.complain(f"{error.source}: {error.message}")
        return next((code for code in _PRECEDENCE if code in codes), 0)


def deliver(job: Job[Any], destination: str | None, export: Path | None = None) -> int:
    """Run a job over every series; the result goes to `destination` or to standard output."""
    path = Path(destination) if destination else None
    job.request.refuse_overwriting(path, job.request.plot, export)
    run = Run(job.request)
    for answer in run.each(replace(job, screen=(88, False)) if path else job):
        run.write(
            run.file_of(answer, "plot", job.request.plot) | run.file_of(answer, "export", export)
        )
    if path and run.answers:
        run.write({path: run.result().encode(errors="replace")})
    return run.finish("" if path else run.result())


def _call(task: Task, progress: Progress, raw: RawSeries) -> Answer:
    return task(raw, progress)
