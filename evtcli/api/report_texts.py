"""Reports as Markdown, LaTeX or plain text, and the files of their figures."""

import re
from collections.abc import Iterable
from pathlib import Path

from evtcli.api.outcomes import Outcome
from evtcli.api.request import PLAIN_SCREEN
from evtcli.api.run import Run
from evtcli.files import UniqueFileNames
from evtcli.options import output_formats
from evtcli.reports import rendering
from evtcli.reports.document import Document, Figure

TEXT_FORMATS = ("table", *output_formats.MARKUP)
_IMAGE_KINDS = {"markdown": "png", "latex": "pdf"}


def drawn_figures(document: Document, formats: Iterable[str], is_brief: bool) -> dict[str, bytes]:
    """Draw each figure for each format that shows it, as files of an `Outcome`."""
    files = {}
    for output_format in formats:
        if output_format in _IMAGE_KINDS and not (is_brief and output_format == "markdown"):
            from evtcli.plots.render import sheet_bytes

            for number, figure in enumerate(document.figures, 1):
                if figure.panels:
                    image = sheet_bytes(figure.panels, [], _IMAGE_KINDS[output_format])
                    files[f"{output_format}:{number}"] = image
    return files


class TextReport:
    """One file that holds the report on every series, with its figures in a folder beside it."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._format = str(output_formats.of_path(path))
        self._figure_paths: dict[Figure, str] = {}
        self._names = UniqueFileNames()

    def figure_files(self, outcome: Outcome, is_batch: bool) -> dict[Path, bytes]:
        """Place the figures of one series, and remember where the text must look for them."""
        folder = f"{_plain_name(self.path.stem)}-figures"
        if is_batch:
            folder += f"/{self._names.claim(_plain_name(outcome.name))}"
        files = {}
        for number, figure in enumerate(outcome.document.figures if outcome.document else (), 1):
            if image := outcome.files.get(f"{self._format}:{number}"):
                name = f"{number:02}-{_plain_name(figure.name)}.{_IMAGE_KINDS[self._format]}"
                self._figure_paths[figure] = f"{folder}/{name}"
                files[self.path.parent / folder / name] = image
        return files

    def content(self, run: Run) -> bytes:
        """Return the file, once every series has been analysed."""
        documents = run.documents(self._format)
        text = rendering.as_text(documents, self._format, PLAIN_SCREEN, self._figure_paths)
        return text.encode(errors="replace")


def _plain_name(name: str) -> str:
    """Spell a name with characters that TeX can have in a path, and keep different ones apart."""
    return re.sub(r"[^A-Za-z0-9_-]", lambda match: f"_{ord(match[0]):x}", name)
