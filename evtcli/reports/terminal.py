"""Blocks of a document as text for a terminal or a log.

rich would do the tables, but loading it is a fourteenth of a whole `var`.
"""

import os
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator

from evtcli.reports.document import Block, Command, Facts, Paragraph, Table, Warnings
from evtcli.text import printable

_WIDEST_PROSE = 88
_BOLD, _DIM, _YELLOW, _PLAIN = "1", "2", "33", ""


def render(title: str, subtitle: str, blocks: Iterable[Block], width: int, colour: bool) -> str:
    """Prose wraps to `width`. A table never does, since a figure cut in two is a wrong one."""
    width = max(min(width, _WIDEST_PROSE), 40)
    colour = colour and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    colour = colour and (os.name != "nt" or "WT_SESSION" in os.environ)
    lines = [(printable(title), _BOLD), *_prose(subtitle, width, _DIM)]
    for block in blocks:
        lines += [("", _PLAIN), *_lines(block, width)]
    return "".join(
        f"\x1b[{style}m{line}\x1b[0m\n" if colour and style else f"{line}\n"
        for line, style in lines
    )


def _lines(block: Block, width: int) -> Iterator[tuple[str, str]]:
    match block:
        case Paragraph(words, role):
            yield from _prose(words, width, _BOLD if role else _PLAIN)
        case Command(words):
            yield from _prose(words, width)
        case Warnings(messages):
            for message in messages:
                yield from _prose(f"Warning: {message}", width, _YELLOW, indent=2)
        case Facts(title, pairs):
            yield from _prose(title, width, _BOLD)
            room = max(len(label) for label, _ in pairs) + 2
            for label, value in pairs:
                yield from _prose(f"{label:<{room}}{value}", width, indent=room)
        case Table():
            yield from _prose(block.title, width, _BOLD)
            yield from ((line, _PLAIN) for line in _grid(block))
            yield from _prose(block.note, width, _DIM)


def _prose(words: str, width: int, style: str = _PLAIN, indent: int = 0) -> list[tuple[str, str]]:
    lines = textwrap.wrap(
        printable(words),
        width,
        subsequent_indent=" " * indent,
        break_on_hyphens=False,
        break_long_words=False,
    )
    return [(line, style) for line in lines]


def _grid(table: Table) -> Iterator[str]:
    rows = [list(map(printable, row)) for row in (table.columns, *table.rows)]
    widths = [max(map(_columns_taken, column)) for column in zip(*rows, strict=True)]
    for number, row in enumerate(rows):
        padded = []
        for at, (cell, width) in enumerate(zip(row, widths, strict=True)):
            space = " " * (width - _columns_taken(cell))
            padded.append(cell + space if at in table.words else space + cell)
        yield "  ".join(padded).rstrip()
        if not number:
            yield "─" * (sum(widths) + 2 * len(widths) - 2)


def _columns_taken(cell: str) -> int:
    """Chinese letters are twice as wide, and accents of their own take no room."""
    if cell.isascii():
        return len(cell)
    shown = (char for char in cell if unicodedata.category(char) not in ("Mn", "Me", "Cf"))
    return sum(1 + (unicodedata.east_asian_width(char) in "WF") for char in shown)
