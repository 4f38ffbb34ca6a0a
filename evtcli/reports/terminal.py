"""The renderer that turns a document's blocks into text for a terminal or a log.

The rich package could draw the tables, but importing it takes a fourteenth as long as a whole
`var` command.
"""

import os
from collections.abc import Iterable, Iterator, Sequence
from itertools import zip_longest
from typing import assert_never

from evtcli.reports import table_layout
from evtcli.reports.document import (
    Block,
    Command,
    Facts,
    Figure,
    KeyFigures,
    Paragraph,
    Table,
    Warnings,
)
from evtcli.reports.table_layout import COLUMN_GAP, display_width
from evtcli.text import printable

# Both are in characters, and set by hand. A table may use the whole of a wider terminal.
_MIN_WIDTH = 40
_MAX_PROSE_WIDTH = 88
_INDENT = 2

# The styles are the parameters of the ANSI escape sequence "select graphic rendition".
_PLAIN = ""
_BOLD = "1"
_DIM = "2"
_RED = "31"
_YELLOW = "33"
_ROLE_STYLES = {"lead": _BOLD, "alert": f"{_BOLD};{_RED}", "watch": _YELLOW, "note": _DIM}


def render(title: str, subtitle: str, blocks: Iterable[Block], width: int, colour: bool) -> str:
    """Return the heading and the blocks as text, with a blank line before each block.

    Prose wraps to `width` characters, and `table_layout` fits the tables into them. Figures are
    left out. Styles are used only if `colour` is true and the environment allows them.
    """
    screen = _Screen(max(width, _MIN_WIDTH), colour and _environment_allows_styles())
    lines = [*screen.wrap(title, _BOLD), *screen.wrap(subtitle, _DIM)]
    for block in blocks:
        if block_lines := list(screen.block_lines(block)):
            lines += ["", *block_lines]
    return "".join(f"{line}\n" for line in lines)


def _environment_allows_styles() -> bool:
    if os.environ.get("NO_COLOR") or os.environ.get("TERM") == "dumb":
        return False
    # On Windows, only Windows Terminal is trusted to understand escape sequences.
    return os.name != "nt" or "WT_SESSION" in os.environ


class _Screen:
    """Lays blocks out as lines of one width, with or without styles."""

    def __init__(self, width: int, uses_styles: bool) -> None:
        self._table_width = width
        self._prose_width = min(width, _MAX_PROSE_WIDTH)
        self._uses_styles = uses_styles

    def block_lines(self, block: Block) -> Iterator[str]:
        match block:
            case Paragraph(prose, role):
                yield from self.wrap(prose, _ROLE_STYLES.get(role, _PLAIN))
            case Command(command_line):
                yield from self.wrap(command_line)
            case Warnings(messages):
                for message in messages:
                    yield from self.wrap(f"Warning: {message}", _YELLOW, _INDENT)
            case Facts(title, pairs):
                yield from self.wrap(title, _BOLD)
                yield from self._fact_lines(pairs)
            case Table():
                yield from self.wrap(block.title, _BOLD)
                for number, part in enumerate(table_layout.parts(block, self._table_width)):
                    yield from [""] if number else []
                    yield from self._table_lines(block, part)
                yield from self.wrap(block.note, _DIM)
            case KeyFigures():
                yield from self.block_lines(block.as_table())
            case Figure():
                pass
            case _:
                assert_never(block)

    def wrap(self, prose: str, style: str = _PLAIN, indent: int = 0, start: str = "") -> list[str]:
        """Break prose at spaces only, after `start`, and indent every line but the first."""
        lines: list[str] = []
        for word in filter(None, printable(prose).split(" ")):
            if not lines:
                lines.append(start + word)
            elif display_width(f"{lines[-1]} {word}") <= self._prose_width:
                lines[-1] += f" {word}"
            else:
                lines.append(" " * indent + word)
        return [self._styled(line, style) for line in lines]

    def _fact_lines(self, pairs: Sequence[tuple[str, str]]) -> Iterator[str]:
        """Yield each value beside its label, or below it if a word would not fit there."""
        labels = [printable(label) for label, _ in pairs]
        indent = max(map(display_width, labels), default=0) + COLUMN_GAP
        for label, (_, value) in zip(labels, pairs, strict=True):
            start = label + " " * (indent - display_width(label))
            beside = self.wrap(value, indent=indent, start=start)
            if beside and max(map(display_width, beside)) <= self._prose_width:
                yield from beside
            else:
                yield from self.wrap(label)
                yield from self.wrap(value, indent=_INDENT, start=" " * _INDENT)

    def _table_lines(self, table: Table, part: table_layout.Part) -> Iterator[str]:
        """Yield the column headings, a rule and the rows of one part of a table."""
        # Headings of several lines stand on the rule, so they are laid out from the bottom up.
        headings = [lines[::-1] for lines in _wrapped(table.columns, part)]
        yield from reversed(list(self._aligned(table, part, headings, set())))
        yield "─" * table_layout.total_width(part)
        for number, row in enumerate(table.rows):
            alerts = {index for index in part if table.is_alert(number, index)}
            yield from self._aligned(table, part, _wrapped(row, part), alerts)

    def _aligned(
        self, table: Table, part: table_layout.Part, cells: list[list[str]], alerts: set[int]
    ) -> Iterator[str]:
        """Yield the lines of one row, given the lines of each of its cells."""
        for pieces in zip_longest(*cells, fillvalue=""):
            padded = []
            for piece, (index, width) in zip(pieces, part.items(), strict=True):
                padding = " " * (width - display_width(piece))
                shown = self._styled(piece, _RED if index in alerts else _PLAIN)
                padded.append(shown + padding if index in table.words else padding + shown)
            yield (" " * COLUMN_GAP).join(padded).rstrip()

    def _styled(self, words: str, style: str) -> str:
        return f"\x1b[{style}m{words}\x1b[0m" if self._uses_styles and style and words else words


def _wrapped(row: Sequence[str], part: table_layout.Part) -> list[list[str]]:
    return [table_layout.wrap_cell(printable(row[index]), width) for index, width in part.items()]
