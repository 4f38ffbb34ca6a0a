"""A folder of reports, which knows what each page was made from so that none passes for current."""

import csv
import json
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from evtcli.errors import OutputError
from evtcli.reports import formats, index

OUTDATED_FOLDER = "outdated"
_PAGE_LIST = ".evtcli-pages.json"
_PAGE_SUFFIXES = (".html", ".pdf", ".json")
_UNFINISHED = (
    "This run",
    "it is under way or was stopped, so the pages in this folder may be from different runs",
)


class ReportFolder:
    """The pages of one folder, from earlier runs and from this one. Read it under its lock."""

    def __init__(self, path: Path, title: str | None) -> None:
        self.path = path
        self._title = title
        self._inputs_by_page = {
            page: inputs
            for page, inputs in (_pages_in_summary(path) | _listed_pages(path)).items()
            if _is_page_name(page) and (path / page).is_file()
        }
        self._earlier_pages = set(self._inputs_by_page)
        self._analysed_names: set[str] = set()

    def has_pages_from(self, inputs: Collection[str]) -> bool:
        """Tell whether an earlier run made a page here from any of these files or tickers."""
        return bool(self._earlier_pages_from(inputs))

    def add_pages(self, pages: Iterable[str], inputs: Sequence[str]) -> None:
        """Record the file names of pages of this run, and what they are made from."""
        for page in pages:
            self._inputs_by_page[page] = list(inputs)
            self._earlier_pages.discard(page)

    def keep_in_place(self, name: str) -> None:
        """Exempt a series that was analysed from `set_aside`, even if its page is not written."""
        self._analysed_names.add(name)

    def set_aside(self, inputs: Collection[str]) -> list[str]:
        """Move the earlier pages of these inputs to `OUTDATED_FOLDER`, and return their names."""
        earlier_pages = self._earlier_pages_from(inputs)
        pages = [page for page in earlier_pages if Path(page).stem not in self._analysed_names]
        for page in pages:
            try:
                (self.path / OUTDATED_FOLDER).mkdir(exist_ok=True)
                (self.path / page).replace(self.path / OUTDATED_FOLDER / page)
            except OSError as error:
                raise OutputError(
                    f"{self.path / page} is out of date and cannot be moved to {OUTDATED_FOLDER}/ "
                    f"({error.strerror}); remove it"
                ) from None
            self._earlier_pages.remove(page)
            del self._inputs_by_page[page]
        return pages

    def index_files(
        self,
        lines: Sequence[index.IndexLine],
        failures: Sequence[tuple[str, str]],
        set_aside: Sequence[str] = (),
    ) -> dict[Path, bytes]:
        """Return index.html, summary.csv and the list of pages, for a run's lines and failures."""
        notes = []
        if set_aside:
            notes.append(f"Out of date, and moved to {OUTDATED_FOLDER}/: {', '.join(set_aside)}.")
        if earlier := sorted(self._earlier_pages):
            notes.append(f"Left from earlier runs, and not updated: {', '.join(earlier)}.")
        return self._files(lines, failures, notes)

    def _files(
        self,
        lines: Sequence[index.IndexLine],
        failures: Sequence[tuple[str, str]],
        notes: Sequence[str],
    ) -> dict[Path, bytes]:
        contents = {
            "index.html": index.index_html(lines, failures, self._title, notes),
            "summary.csv": formats.format_csv(index.summary_csv_rows(lines, failures)),
            _PAGE_LIST: json.dumps(self._inputs_by_page, indent=1, sort_keys=True),
        }
        return {self.path / name: content.encode() for name, content in contents.items()}

    def unfinished_index_files(self) -> dict[Path, bytes]:
        """Return the index that stands while a batch replaces the pages one by one."""
        return self._files([], [_UNFINISHED], [])

    def _earlier_pages_from(self, inputs: Collection[str]) -> list[str]:
        # A ticker may be typed in either case.
        folded = {name.casefold() for name in inputs}
        return sorted(
            page
            for page in self._earlier_pages
            if folded & {name.casefold() for name in self._inputs_by_page[page]}
        )


def _listed_pages(folder: Path) -> dict[str, list[str]]:
    """Read the inputs of each page. A list that is absent or damaged gives none."""
    with suppress(OSError, ValueError, AttributeError, TypeError):
        listed = json.loads((folder / _PAGE_LIST).read_bytes())
        return {page: list(map(str, inputs)) for page, inputs in listed.items()}
    return {}


def _pages_in_summary(folder: Path) -> dict[str, list[str]]:
    """Read the source of each page from summary.csv, since version 0.2.0 kept no other list."""
    with (
        suppress(OSError, ValueError, KeyError, csv.Error),
        (folder / "summary.csv").open(encoding="utf-8", newline="") as file,
    ):
        return {
            Path(row["report"]).stem + suffix: [row["source"]]
            for row in csv.DictReader(file)
            if row["report"] and row["source"]
            for suffix in _PAGE_SUFFIXES
        }
    return {}


def _is_page_name(name: str) -> bool:
    """Tell whether evtcli could have given a page this name. No other file is ever moved."""
    stem, suffix = Path(name).stem, Path(name).suffix
    is_in_folder = Path(name).name == name and not name.startswith(".")
    return is_in_folder and suffix in _PAGE_SUFFIXES and stem.casefold() not in ("index", "summary")
