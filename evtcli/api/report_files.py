"""The work of `report`: a study of each series, the files it goes to, and the index of a batch."""

import os
from contextlib import ExitStack
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

from evtcli.analysis.context import Context
from evtcli.analysis.results import in_released_order
from evtcli.analysis.study.study import Study, study
from evtcli.analysis.study.summary import Summary, summarise
from evtcli.api.outcomes import Analysis, AnalysisTask, Outcome
from evtcli.api.report_folder import ReportFolder
from evtcli.api.report_texts import TEXT_FORMATS, TextReport, drawn_figures
from evtcli.api.request import Request, is_folder
from evtcli.api.run import Run
from evtcli.core.uncertainty.intervals import Progress
from evtcli.data.raw import Failure, RawSeries
from evtcli.data.series import LossSeries, to_loss_series
from evtcli.errors import DataError, OutputError, SettingsError
from evtcli.files import UniqueFileNames, safe_file_name
from evtcli.folder_lock import locked
from evtcli.options import output_formats
from evtcli.plots.style import Panel
from evtcli.reports import formats, index, rendering
from evtcli.reports.compose import compose
from evtcli.reports.document import Block
from evtcli.reports.pages import Pages
from evtcli.reports.sections import data, findings, hedges, page_one, page_two, provenance, trades
from evtcli.reports.sections.summary import warnings

_BATCH_FOLDER = Path("evtcli-report")


@dataclass(frozen=True)
class Targets:
    """The files and folders that a report goes to."""

    files: tuple[Path, ...]
    folders: tuple[Path, ...]
    folder_formats: tuple[str, ...]
    figures: Path | None
    figure_format: str

    @classmethod
    def of(cls, request: Request) -> "Targets":
        """Sort the values of -o into files and folders."""
        named = dict.fromkeys(request.output)
        # A folder that is named in two ways must be locked only once.
        by_real_path = {os.path.realpath(name): Path(name) for name in named if is_folder(name)}
        folders = tuple(by_real_path.values())
        files = tuple(Path(name) for name in named if os.path.realpath(name) not in by_real_path)
        for path in files:
            if output_formats.of_path(path) is None:
                raise SettingsError(
                    f"-o {path} names no format; end it in .html, .pdf, .md, .tex, .txt, .json, "
                    ".csv or, for a folder, /"
                )
        figures = Path(request.figures) if request.figures else None
        return cls(files, folders, request.folder_formats, figures, request.figure_format)


@dataclass(frozen=True)
class _ReportTask:
    """The task that studies one series and renders its pages and figures."""

    analysis_task: AnalysisTask[Any]
    page_formats: frozenset[str]
    figure_format: str | None
    text_formats: frozenset[str]
    """The formats of the files among `TEXT_FORMATS`."""

    def __call__(self, raw: RawSeries, progress: Progress) -> Outcome:
        request = self.analysis_task.request
        settings = request.settings
        series = to_loss_series(raw, settings)
        context = Context.for_series(series, settings, progress)
        page_formats = sorted(self.page_formats - {"json"})
        step_count = 1 + len(page_formats) + bool(self.text_formats or self.figure_format)
        progress(0, step_count, "Steps of the report: analysis")
        result = (
            summarise(context)
            if settings.brief
            else study(context, _series_before_split(raw, request))
        )
        summary = _summary_of(result)
        draws_text = "pdf" in self.page_formats or self.figure_format in ("png", "pdf")
        outcome = self.analysis_task.outcome(
            series, result, warnings.all_notices(summary), draws_text
        )
        result_json, has_split = outcome.json, isinstance(result, Study) and result.split
        result_json["command"] = provenance.command(series, settings, request.source_names)
        result_json["sentences"] = page_one.sentences(summary)
        result_json["sentences"] += (
            findings.json_sentences(result) if isinstance(result, Study) else []
        )
        # A folder's name would make the same report differ from place to place.
        for period in [result_json, *([result_json["split"]["before"]] if has_split else [])]:
            period["series"]["source"] = provenance.source_name(raw.source)
        files = dict(outcome.files)
        keeps_document = bool(self.text_formats) or request.format in output_formats.MARKUP
        if page_formats or self.figure_format or keeps_document:
            document = compose(result, settings, request.source_names)
            if keeps_document:
                outcome = replace(outcome, document=rendering.without_panels(document))
            pages = Pages(document)
            for done, kind in enumerate(page_formats, 1):
                progress(done, step_count, f"Steps of the report: {kind.upper()}")
                files[kind] = getattr(pages, kind)()
            if self.text_formats or self.figure_format:
                progress(step_count - 1, step_count, "Steps of the report: figures")
            files |= drawn_figures(document, self.text_formats, settings.brief)
            if self.figure_format:
                from evtcli.reports.figure_files import figure_files

                files |= figure_files(document, self.figure_format, request.panel)
        line, result_json = index.index_line(summary), in_released_order(result_json)
        rows = [line.row, *({"name": series.name} | row for row in line.named_limit_rows)]
        return replace(outcome, json=result_json, files=files, csv_rows=rows, overview_entry=line)


def write_reports(run: Run) -> str:
    """Write each series' report and each folder's index, and return what is left to print."""
    targets = Targets.of(run.request)
    run.request.refuse_overwriting(*targets.files, run.request.plot)
    run.open_sources()
    request = run.request
    is_default = not (targets.files or targets.folders) and request.format == "table"
    if is_default and run.is_batch:
        targets, is_default = replace(targets, folders=(_BATCH_FOLDER,)), False
    pages = [path for path in targets.files if _format_of(path) in output_formats.PAGES]
    if pages and run.is_batch:
        raise SettingsError(f"{pages[0]} holds one series, and there are several; give -o a folder")
    page_formats = {*map(_format_of, pages), *(targets.folder_formats if targets.folders else ())}
    analysis = Analysis[Any](
        summarise,
        _sentences,
        _key_panels,
        shows_limits=True,
        compose=partial(compose, settings=request.settings, sources=request.source_names),
        subtitle=_subtitle,
    )
    task = _ReportTask(
        AnalysisTask(request.without_data(), analysis),
        frozenset({"html", "pdf"} if is_default else page_formats),
        targets.figure_format if targets.figures else None,
        frozenset(map(_format_of, targets.files)) & frozenset(TEXT_FORMATS),
    )

    with ExitStack() as locks:
        folders = [_open_folder(path, request, locks) for path in targets.folders]
        rows = _write_files(run, task, targets, folders, None if is_default else pages)
    if is_default and not run.outcomes:
        _mark_default_folder(run)
    if request.format != "table":
        return run.formatted()
    if run.is_batch and run.outcomes:
        from evtcli.reports import terminal

        overview = terminal.render(*index.terminal_overview(rows), *request.screen)
        return f"{overview}\n{run.written_lines()}"
    return f"{run.formatted()}\n{run.written_lines()}" if run.outcomes else run.written_lines()


def _write_files(
    run: Run,
    task: _ReportTask,
    targets: Targets,
    folders: list[ReportFolder],
    named_pages: list[Path] | None,
) -> list[index.IndexLine]:
    """Run the task and write its files, and return the line of each series in the index.

    A single report is written together with its JSON and index, or not at all. A batch is written
    series by series. Without `named_pages`, a report goes to files named after its series.
    """
    names = UniqueFileNames("index", "summary")
    texts = [TextReport(path) for path in targets.files if _format_of(path) in TEXT_FORMATS]
    lines = []
    final_files: dict[Path, bytes] = {}
    for folder in folders if run.is_batch else ():
        run.write(folder.unfinished_index_files())
    for outcome in run.each_outcome(task, is_heavy=True):
        name = names.claim(outcome.name)
        pages = named_pages
        if pages is None:
            stem = safe_file_name(outcome.name)
            pages = [Path(f"{stem}-report.{kind}") for kind in ("html", "pdf")]
        files = {path: outcome.files[_format_of(path)] for path in pages}
        files |= run.file_of(outcome, "plot", run.request.plot)
        files |= _folder_files(outcome, name, targets, run.is_batch)
        for text in texts:
            files |= text.figure_files(outcome, run.is_batch)
        for folder in folders:
            folder.keep_in_place(name)
        if not run.is_batch:
            final_files = files
        elif not _write_one_of_batch(run, outcome, files):
            continue
        page_names = [f"{name}.{kind}" for kind in targets.folder_formats]
        for folder in folders:
            folder.add_pages(page_names, _inputs(run.request, outcome))
        lines.append(replace(outcome.overview_entry, report=page_names[0]))
        run.written += pages
    if run.outcomes:
        data_files = [path for path in targets.files if _format_of(path) in ("json", "csv")]
        of_all_series = {path: run.file_content(_format_of(path)) for path in data_files}
        of_all_series |= {text.path: text.content(run) for text in texts}
        final_files |= of_all_series
        run.written += of_all_series
    for folder in folders:
        final_files |= _index_files(folder, lines, run)
        run.written.append(folder.path / "index.html")
    run.write(final_files)
    run.written += [targets.figures] if targets.figures and run.outcomes else []
    return lines


def _write_one_of_batch(run: Run, outcome: Outcome, files: dict[Path, bytes]) -> bool:
    """Write one series' files and tell whether that worked. A failure does not stop the others."""
    try:
        run.write(files)
    except OutputError as error:
        run.errors.append(Failure.from_error(outcome.label, error))
        return False
    return True


def _format_of(path: Path) -> str:
    return str(output_formats.of_path(path))


def _series_before_split(raw: RawSeries, request: Request) -> LossSeries | None:
    settings = request.settings
    if settings.split is None:
        return None
    if raw.days is None:
        raise DataError("it has no dates; drop --split, or give --date-column")
    try:
        return to_loss_series(
            raw,
            replace(settings, end=settings.split, split=None, before_k=(), before_threshold=None),
        )
    except DataError as error:
        cause = str(error).partition(";")[0]
        raise DataError(f"up to --split {settings.split}, {cause}; choose a later date") from None


def _summary_of(result: Summary | Study) -> Summary:
    return result.summary if isinstance(result, Study) else result


def _subtitle(result: Summary | Study) -> str:
    return page_one.subtitle(_summary_of(result))


def _sentences(series: LossSeries, result: Summary | Study) -> list[Block]:
    summary = _summary_of(result)
    blocks = [*page_one.text_blocks(summary), *trades.tables(series, summary.trade_effects)]
    if summary.hedges:
        blocks.append(hedges.hedge_table(series, summary.hedges, summary.hedges.hedges))
    return blocks


def _key_panels(series: LossSeries, result: Summary | Study) -> list[Panel]:
    summary = _summary_of(result)
    figures = list(filter(None, [page_one.key_figure_plot(summary), page_two.tail_figure(summary)]))
    return [panel for figure in figures or [data.history_figure(series)] for panel in figure.panels]


def _folder_files(
    outcome: Outcome, name: str, targets: Targets, is_batch: bool
) -> dict[Path, bytes]:
    contents = outcome.files | {"json": formats.format_json("report", [outcome.json], []).encode()}
    files = {
        f / f"{name}.{kind}": contents[kind]
        for f in targets.folders
        for kind in targets.folder_formats
    }
    if targets.figures:
        folder = targets.figures / name if is_batch else targets.figures
        files |= {folder / key: content for key, content in outcome.files.items() if "." in key}
    return files


def _open_folder(path: Path, request: Request, locks: ExitStack) -> ReportFolder:
    locks.enter_context(locked(path))
    return ReportFolder(path, request.settings.title)


def _mark_default_folder(run: Run) -> None:
    """Report the failure in the default folder, if the source that failed had pages there.

    A file of several series that cannot be read does not show that it is a batch.
    """
    if not ReportFolder(_BATCH_FOLDER, None).has_pages_from(_inputs(run.request)):
        return
    with ExitStack() as locks:
        folder = _open_folder(_BATCH_FOLDER, run.request, locks)
        run.write(_index_files(folder, [], run))
    run.written.append(_BATCH_FOLDER / "index.html")


def _inputs(request: Request, outcome: Outcome | None = None) -> list[str]:
    """Name the sources of a run, or of one of its pages. A book is known by its holdings file."""
    holdings = request.settings.holdings
    names = list(map(provenance.source_name, [holdings] if holdings else request.source_names))
    source = outcome.json["series"]["source"] if outcome else None
    return [source] if source in names else names


def _index_files(folder: ReportFolder, lines: list[index.IndexLine], run: Run) -> dict[Path, bytes]:
    """Return a folder's index. After a failure, first set aside the pages that were not renewed."""
    failures = sorted((provenance.source_name(e.source), e.message) for e in run.errors)
    set_aside = folder.set_aside(_inputs(run.request)) if failures else []
    return folder.index_files(lines, failures, set_aside)
