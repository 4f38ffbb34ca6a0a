"""The one loop over series, and what became of each."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain, islice
from pathlib import Path
from typing import TypeAlias

from evtcli.api.answers import Answer, Task
from evtcli.api.request import Request
from evtcli.batch import tasks
from evtcli.core.uncertainty.intervals import Progress, no_progress
from evtcli.data import sources
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.yahoo.tickers import Downloader
from evtcli.errors import SettingsError
from evtcli.files import Names, write_whole
from evtcli.reports import formats
from evtcli.reports.document import Block
from evtcli.text import printable

Bar: TypeAlias = Callable[[int, int | None], None]
"""Told how many steps are done, and of how many if that is known."""


class Run:
    def __init__(self, request: Request, bar: Bar | None = None) -> None:
        self.request, self._bar = request, bar
        self.answers: list[Answer] = []
        self.errors: list[Failure] = []
        self.written: list[Path] = []
        """The files and folders to tell the user of."""
        downloader = Downloader(request.settings, owns_process=request.format is not None)
        items = sources.load(
            request.sources, request.settings, downloader, for_export=request.command == "fetch"
        )
        head = list(islice(items, 2))
        self.is_batch = len(head) > 1
        self._items = chain(head, items)
        self._names = defaultdict[str, Names](Names)

    def each(self, task: Task, is_heavy: bool = False) -> Iterator[Answer]:
        """Each answer as it arrives. Its files are not kept, so write them then."""
        request, bar = self.request, self._bar
        is_here_alone = not (self.is_batch or request.scheduler)
        work = partial(_call, task, bar if bar and is_here_alone else no_progress)
        outcomes = tasks.run(work, self._items, request.jobs, request.scheduler, is_heavy)
        for done, outcome in enumerate(outcomes, 1):
            if bar and self.is_batch:
                bar(done, None)
            if isinstance(outcome, Failure):
                if outcome.kind is SettingsError:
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

    def wrote(self) -> str:
        return "".join(f"Wrote {printable(str(path))}\n" for path in self.written)

    def json(self) -> str:
        records = [answer.record for answer in self.answers]
        return formats.json_text(self.request.command, records, self.errors)

    def overview(self) -> "tuple[str, str, list[Block]] | None":
        """One table for all series, where the command has one."""
        if self.request.command != "var" or not (self.is_batch and self.answers):
            return None
        from evtcli.reports.sections import ranking

        return ranking.overview([answer.entry for answer in self.answers])

    def formatted(self) -> str:
        """The answers in the format asked for."""
        if self.request.format == "json":
            return self.json()
        if self.request.format == "csv":
            return formats.csv_text([row for answer in self.answers for row in answer.rows])
        if overview := self.overview():
            from evtcli.reports import terminal

            return terminal.render(*overview, *self.request.screen)
        return "\n".join(answer.text for answer in self.answers)


def _call(task: Task, progress: Progress, raw: RawSeries) -> Answer:
    return task(raw, progress)
