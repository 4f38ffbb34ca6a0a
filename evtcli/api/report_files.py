"""The work of `report`: a study of each series, the files it goes to, and the index of a batch."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from evtcli.analysis.context import Context
from evtcli.analysis.results import in_released_order
from evtcli.analysis.study.study import Study, study
from evtcli.analysis.study.summary import Summary, summarise
from evtcli.api.answers import Answer, Job, Question
from evtcli.api.loop import Bar, Run
from evtcli.api.request import Request, is_folder
from evtcli.core.uncertainty.intervals import Progress
from evtcli.data.raw import RawSeries
from evtcli.data.series import LossSeries, to_series
from evtcli.errors import DataError, SettingsError
from evtcli.files import Names, safe_name
from evtcli.plots.style import Panel
from evtcli.reports import formats, index
from evtcli.reports.compose import compose
from evtcli.reports.document import Block, Paragraph
from evtcli.reports.pages import Pages
from evtcli.reports.sections import background, data, decision, findings, provenance

_SUFFIXES = (".html", ".htm", ".pdf", ".json")
_BATCH_FOLDER = Path("evtcli-report")


@dataclass(frozen=True)
class Targets:
    files: tuple[Path, ...]
    folders: tuple[Path, ...]
    folder_kinds: tuple[str, ...]
    figures: Path | None
    figure_kind: str

    @classmethod
    def of(cls, request: Request) -> "Targets":
        named = dict.fromkeys(request.output)
        folders = tuple(Path(name) for name in named if is_folder(name))
        files = tuple(Path(name) for name in named if Path(name) not in folders)
        for path in files:
            if path.suffix.lower() not in _SUFFIXES:
                raise SettingsError(
                    f"-o {path} names no format; end it in .html, .pdf, .json or, for a folder, /"
                )
        figures = Path(request.figures) if request.figures else None
        return cls(files, folders, request.folder_kinds, figures, request.figure_format)


@dataclass(frozen=True)
class _Task:
    job: Job[Any]
    kinds: frozenset[str]
    figure_kind: str | None

    def __call__(self, raw: RawSeries, progress: Progress) -> Answer:
        request = self.job.request
        settings = request.settings
        series = to_series(raw, settings)
        context = Context.of(series, settings, progress)
        found = summarise(context) if settings.brief else study(context, _before(raw, request))
        first = _opening_of(found)
        is_drawn = "pdf" in self.kinds or self.figure_kind in ("png", "pdf")
        answer = self.job.answer(series, found, decision.notices(first), is_drawn)
        record, has_split = answer.record, isinstance(found, Study) and found.split
        record["command"] = provenance.command(series, settings, request.source_names)
        record["sentences"] = [
            b.text for b in decision.paragraphs(first) if isinstance(b, Paragraph)
        ]
        record["sentences"] += findings.sentences(found) if isinstance(found, Study) else []
        # A folder's name would make the same report differ from place to place.
        for period in [record, *([record["split"]["before"]] if has_split else [])]:
            period["series"]["source"] = provenance.source_name(raw.source)
        files = dict(answer.files)
        if self.kinds - {"json"} or self.figure_kind:
            document = compose(found, settings, request.source_names)
            pages = Pages(document)
            files |= {kind: getattr(pages, kind)() for kind in self.kinds - {"json"}}
            for at, figure in enumerate(document.figures if self.figure_kind else [], 1):
                from evtcli.plots.render import sheet_bytes

                heading, kind = [document.title, document.subtitle], str(self.figure_kind)
                files[f"{at:02}-{figure.name}.{kind}"] = sheet_bytes(figure.panels, heading, kind)
        line, record = index.line(first), in_released_order(record)
        return replace(answer, record=record, files=files, rows=[line.row], entry=line)


def report(request: Request, bar: Bar | None) -> tuple[Run, str]:
    targets = Targets.of(request)
    request.refuse_overwriting(*targets.files, request.plot)
    run = Run(request, bar)
    is_default = not (targets.files or targets.folders) and request.format == "table"
    if is_default and run.is_batch:
        targets, is_default = replace(targets, folders=(_BATCH_FOLDER,)), False
    pages = [path for path in targets.files if _kind(path) != "json"]
    if pages and run.is_batch:
        raise SettingsError(f"{pages[0]} holds one series, and there are several; give -o a folder")
    kinds = {*map(_kind, pages), *(targets.folder_kinds if targets.folders else ())}
    job = Job(request.without_data(), Question(summarise, _sentences, _key_panels))
    figure_kind = targets.figure_kind if targets.figures else None
    task = _Task(job, frozenset({"html", "pdf"} if is_default else kinds), figure_kind)

    names, rows, written, last = Names("index", "summary"), [], run.written, dict[Path, bytes]()
    for answer in run.each(task, is_heavy=True):
        name = names.claim(answer.name)
        if is_default:
            pages = [Path(f"{safe_name(answer.name)}-report.{kind}") for kind in ("html", "pdf")]
        files = {path: answer.files[_kind(path)] for path in pages} | run.file_of(
            answer, "plot", request.plot
        )
        files |= _folder_files(answer, name, targets, run.is_batch)
        rows.append(replace(answer.entry, report=f"{name}.{targets.folder_kinds[0]}"))
        if run.is_batch:
            run.write(files)
        else:
            last = files
        written += pages
    for path in targets.files:
        if _kind(path) == "json" and run.answers:
            last[path] = run.json().encode()
            written.append(path)
    for folder in targets.folders if run.answers or run.is_batch else ():
        last |= _index_files(folder, rows, run)
        written.append(folder / "index.html")
    run.write(last)
    written += [targets.figures] if targets.figures and run.answers else []
    if request.format != "table":
        return run, run.formatted()
    if run.is_batch and run.answers:
        from evtcli.reports import terminal

        return run, f"{terminal.render(*index.overview(rows), *request.screen)}\n{run.wrote()}"
    return run, f"{run.formatted()}\n{run.wrote()}" if run.answers else run.wrote()


def _kind(path: Path) -> str:
    return {".htm": "html"}.get(path.suffix.lower(), path.suffix.lower()[1:])


def _before(raw: RawSeries, request: Request) -> LossSeries | None:
    settings = request.settings
    if settings.split is None:
        return None
    if raw.days is None:
        raise DataError("it has no dates; drop --split, or give --date-column")
    try:
        return to_series(
            raw,
            replace(settings, end=settings.split, split=None, before_k=(), before_threshold=None),
        )
    except DataError as error:
        cause = str(error).partition(";")[0]
        raise DataError(f"up to --split {settings.split}, {cause}; choose a later date") from None


def _opening_of(found: Summary | Study) -> Summary:
    return found.summary if isinstance(found, Study) else found


def _sentences(series: LossSeries, found: Summary | Study) -> list[Block]:
    return list(decision.paragraphs(_opening_of(found)))


def _key_panels(series: LossSeries, found: Summary | Study) -> list[Panel]:
    first = _opening_of(found)
    figures = list(filter(None, [decision.key_figure(first), background.tail_figure(first)]))
    return [panel for figure in figures or [data.history(series)] for panel in figure.panels]


def _folder_files(answer: Answer, name: str, targets: Targets, is_batch: bool) -> dict[Path, bytes]:
    own = answer.files | {"json": formats.json_text("report", [answer.record], []).encode()}
    files = {
        f / f"{name}.{kind}": own[kind] for f in targets.folders for kind in targets.folder_kinds
    }
    if targets.figures:
        folder = targets.figures / name if is_batch else targets.figures
        files |= {folder / key: content for key, content in answer.files.items() if "." in key}
    return files


def _index_files(folder: Path, lines: list[index.Line], run: Run) -> dict[Path, bytes]:
    failed = sorted((provenance.source_name(e.source), e.message) for e in run.errors)
    return {
        folder / "index.html": index.page(lines, failed, run.request.settings.title).encode(),
        folder / "summary.csv": formats.csv_text(index.summary(lines, failed)).encode(),
    }
