"""The renderer that turns a document's blocks into text for a terminal or a log.

The rich package could draw the tables, but importing it takes a fourteenth as long as a whole
`var` command.
"""

import os
import textwrap
import unicodedata
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from evtcli.reports.document import Block, Command, Facts, Paragraph, Table, Warnings
from evtcli.text import printable

# The range of widths to which prose is wrapped, in characters. Both are set by hand.
_MIN_PROSE_WIDTH = 40
_MAX_PROSE_WIDTH = 88
_COLUMN_GAP = "  "

# The styles are the parameters of the ANSI escape sequence "select graphic rendition".
_PLAIN = ""
_BOLD = "1"
_DIM = "2"
_YELLOW = "33"

_ZERO_WIDTH_CATEGORIES = ("Mn", "Me", "Cf")
"""Unicode's non-spacing marks, enclosing marks and format characters."""
_DOUBLE_WIDTH_CLASSES = ("W", "F")
"""Unicode's East Asian wide and full-width characters."""

_StyledLine: TypeAlias = tuple[str, str]
"""The text of one line and its style."""


def render(title: str, subtitle: str, blocks: Iterable[Block], width: int, colour: bool) -> str:
    """Return the heading and the blocks as text, with a blank line before each block.

    Prose wraps to `width` characters. A table never wraps, since a number cut in two would be
    misread. Styles are used only if `colour` is true and the environment allows them.
    """
    width = max(min(width, _MAX_PROSE_WIDTH), _MIN_PROSE_WIDTH)
    use_styles = colour and _environment_allows_styles()
    lines = [(printable(title), _BOLD), *_wrap(subtitle, width, _DIM)]
    for block in blocks:
        lines.append(("", _PLAIN))
        lines.extend(_block_lines(block, width))
    return "".join(
        f"\x1b[{style}m{line}\x1b[0m\n" if use_styles and style else f"{line}\n"
        for line, style in lines
    )


def _environment_allows_styles() -> bool:
    if os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return False
    # On Windows, only Windows Terminal is trusted to understand escape sequences.
    return os.name != "nt" or "WT_SESSION" in os.environ


def _block_lines(block: Block, width: int) -> Iterator[_StyledLine]:
    match block:
        case Paragraph(prose, role):
            yield from _wrap(prose, width, _BOLD if role else _PLAIN)
        case Command(command_line):
            yield from _wrap(command_line, width)
        case Warnings(messages):
            for message in messages:
                yield from _wrap(f"Warning: {message}", width, _YELLOW, indent=2)
        case Facts(title, pairs):
            yield from _wrap(title, width, _BOLD)
            label_width = max(len(label) for label, _ in pairs) + len(_COLUMN_GAP)
            for label, value in pairs:
                yield from _wrap(f"{label:<{label_width}}{value}", width, indent=label_width)
        case Table():
            yield from _wrap(block.title, width, _BOLD)
            yield from ((line, _PLAIN) for line in _table_lines(block))
            yield from _wrap(block.note, width, _DIM)


def _wrap(prose: str, width: int, style: str = _PLAIN, indent: int = 0) -> list[_StyledLine]:
    """Break prose at spaces only, and indent every line after the first."""
    lines = textwrap.wrap(
        printable(prose),
        width,
        subsequent_indent=" " * indent,
        break_on_hyphens=False,
        break_long_words=False,
    )
    return [(line, style) for line in lines]


def _table_lines(table: Table) -> list[str]:
    """Return the column headings, a rule and the rows, with the columns aligned."""
    rows = [[printable(cell) for cell in row] for row in (table.columns, *table.rows)]
    widths = [max(map(_display_width, column)) for column in zip(*rows, strict=True)]
    lines = []
    for row in rows:
        padded = []
        for index, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - _display_width(cell))
            padded.append(cell + padding if index in table.words else padding + cell)
        lines.append(_COLUMN_GAP.join(padded).rstrip())
    rule = "─" * (sum(widths) + len(_COLUMN_GAP) * (len(widths) - 1))
    return [lines[0], rule, *lines[1:]]


def _display_width(cell: str) -> int:
    """Count terminal columns: two for a Chinese character, and none for a combining accent."""
    if cell.isascii():
        return len(cell)
    return sum(
        2 if unicodedata.east_asian_width(character) in _DOUBLE_WIDTH_CLASSES else 1
        for character in cell
        if unicodedata.category(character) not in _ZERO_WIDTH_CATEGORIES
    )
