"""The document model from which the terminal, Markdown, LaTeX, HTML and PDF are all rendered.

Every string in it is plain text and never markup, so escaping is left to each renderer. The
templates read the fields by name, and tell blocks apart by their class names in lower case.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from evtcli.errors import Notice
from evtcli.plots.style import Panel

ALERT, WATCH, GOOD = "alert", "watch", "good"
"""Red is for what must be acted on today, amber for what bears watching, and green for a pass."""


@dataclass(frozen=True, eq=False, repr=False)
class Paragraph:
    """Prose, which a renderer may wrap to its width."""

    text: str
    role: str = ""
    """The emphasis: "lead" for the answer, `ALERT`, `WATCH`, "note" for small print, or none."""


@dataclass(frozen=True, eq=False, repr=False)
class Command:
    """A command line or Python call that the reader can copy and run."""

    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Warnings:
    """Warning messages that are shown together, without their codes."""

    messages: Sequence[str]


@dataclass(frozen=True, eq=False, repr=False)
class Facts:
    """A titled list of (label, value) pairs."""

    title: str
    pairs: Sequence[tuple[str, str]]
    is_key: bool = False
    """Whether the values are main findings, which are set in full size."""


class AlertCell(str):
    """The text of a table's cell that is shown in red, such as a test that failed."""


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Rows of cells that are already formatted, with column headings and a note below them."""

    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: Sequence[int] = (0,)
    """The indices of the text columns, which align left. All other columns align right."""
    is_key: bool = False
    """Whether it takes the page's whole width, and a phone shows it without scrolling sideways."""
    alert_rows: Sequence[int] = ()
    """The indices of the rows that call for action, whose last cell is shown in red."""
    summary_rows: int = 0
    """How many of the last rows are totals or the like, which stay last when a page sorts."""
    keeps_order: bool = False
    """Whether the rows are unlike figures, so that a page must not offer to sort them."""
    watch_rows: Sequence[int] = ()
    """The indices of the rows whose last cell is shown in amber, where a format has that colour."""
    bars: Sequence[float | None] = ()
    """For each row, a fraction that HTML and PDF draw as a bar in its last cell but one."""

    def is_alert(self, row: int, column: int) -> bool:
        """Whether a cell is shown in red. What its text says has no bearing on that."""
        ends_alert_row = row in self.alert_rows and column == len(self.columns) - 1
        return ends_alert_row or isinstance(self.rows[row][column], AlertCell)


@dataclass(frozen=True, eq=False, repr=False)
class KeyFigure:
    """One number or verdict that is set in large type."""

    label: str
    value: str
    detail: str = ""
    """A few words that qualify the value."""
    status: str = ""
    """`ALERT`, `WATCH`, `GOOD` or none. The value says the same, so colour is never needed."""


@dataclass(frozen=True, eq=False, repr=False)
class KeyFigures:
    """The few figures with which a report opens, side by side."""

    figures: Sequence[KeyFigure]

    def as_table(self) -> Table:
        """Return a table with a row for each, for the formats that have one size of type."""
        rows = [
            [item.label, AlertCell(item.value) if item.status == ALERT else item.value, item.detail]
            for item in self.figures
        ]
        return Table("", ["Key figure", "Value", "Detail"], rows, words=(0, 2))


@dataclass(frozen=True, eq=False, repr=False)
class Figure:
    """One or more plots under a common caption. The terminal leaves figures out."""

    name: str
    """The name in the file to which `--figures` saves it."""
    caption: str
    panels: Sequence[Panel]


Block: TypeAlias = Paragraph | Command | Warnings | Facts | Table | KeyFigures | Figure


@dataclass(frozen=True, eq=False, repr=False)
class Section:
    """A run of blocks under one heading."""

    anchor: str
    """The identifier to which the table of contents links."""
    title: str
    blocks: Sequence[Block]
    page: int = 0
    """1 or 2 for a section on the opening pages, and 0 for one that follows them."""


@dataclass(frozen=True, eq=False, repr=False)
class Document:
    """A whole report on one series, or the result of another command."""

    title: str
    subtitle: str
    sections: Sequence[Section] = field(default_factory=list)

    @property
    def figures(self) -> list[Figure]:
        """The figures of all sections, in reading order."""
        blocks = (block for section in self.sections for block in section.blocks)
        return [block for block in blocks if isinstance(block, Figure)]


def warning_blocks(notices: Iterable[Notice]) -> list[Block]:
    """Return one block with each distinct message, or no block if there are no messages."""
    messages = list(dict.fromkeys(notice.message for notice in notices))
    return [Warnings(messages)] if messages else []
