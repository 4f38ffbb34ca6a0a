"""Blocks of a document as text for a terminal or a log."""

import io
import textwrap
from collections.abc import Iterable, Iterator

from rich import box
from rich.console import Console, RenderableType
from rich.table import Table as RichTable
from rich.text import Text

from evtcli.reports.document import Block, Command, Facts, Paragraph, Table, Warnings
from evtcli.text import printable

_WIDEST_PROSE = 88


def render(title: str, subtitle: str, blocks: Iterable[Block], width: int, colour: bool) -> str:
    """Prose wraps to `width`. A table never does, since a figure cut in two is a wrong one."""
    buffer, width = io.StringIO(), max(min(width, _WIDEST_PROSE), 40)
    console = Console(file=buffer, width=10_000, force_terminal=colour, highlight=False)
    console.print(Text(printable(title), "bold"))
    console.print(_prose(subtitle, width, "dim"))
    for block in blocks:
        console.print()
        for part in _parts(block, width):
            console.print(part)
    return "".join(f"{line.rstrip()}\n" for line in buffer.getvalue().splitlines())


def _parts(block: Block, width: int) -> Iterator[RenderableType]:
    match block:
        case Paragraph(words) | Command(words):
            yield _prose(words, width)
        case Warnings(messages):
            for message in messages:
                yield _prose(f"Warning: {message}", width, "yellow", indent=2)
        case Facts(title, pairs):
            yield _prose(title, width, "bold")
            room = max(len(label) for label, _ in pairs) + 2
            for label, value in pairs:
                yield _prose(f"{label:<{room}}{value}", width, indent=room)
        case Table():
            yield _prose(block.title, width, "bold")
            yield _grid(block)
            if block.note.strip():
                yield _prose(block.note, width, "dim")


def _prose(words: str, width: int, style: str = "", indent: int = 0) -> Text:
    lines = textwrap.wrap(
        printable(words),
        width,
        subsequent_indent=" " * indent,
        break_on_hyphens=False,
        break_long_words=False,
    )
    return Text("\n".join(lines), style)


def _grid(table: Table) -> RichTable:
    grid = RichTable(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 0, 0, 1), header_style=""
    )
    for at, column in enumerate(table.columns):
        grid.add_column(Text(column), justify="left" if at in table.words else "right")
    for row in table.rows:
        grid.add_row(*(Text(printable(cell)) for cell in row))
    return grid
