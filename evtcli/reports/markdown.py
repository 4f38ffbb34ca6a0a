"""The renderer that turns documents into GitHub-flavoured Markdown.

The text is also meant to be read as it is, in a chat or an e-mail. Columns are therefore padded,
and a character is escaped only where it could be taken for markup.
"""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import assert_never
from urllib.parse import quote

from evtcli.reports.document import (
    ALERT,
    WATCH,
    Block,
    Command,
    Document,
    Facts,
    Figure,
    KeyFigures,
    Paragraph,
    Table,
    Warnings,
)
from evtcli.reports.table_layout import display_width
from evtcli.text import printable

_INLINE_MARKUP = re.compile(
    r"[\\`*\[\]|~$>#]"
    r"|(?<![^\W_])_|_(?![^\W_])"  # An underscore inside a word gives no emphasis.
    r"|<(?![\d ])"  # "<0.001" opens no tag.
    r"|&(?=#?\w+;)"
    r"|:(?=//)|(?<=www)\.|@",  # GitHub makes links of bare addresses.
    re.IGNORECASE,
)
_BLOCK_MARKER = re.compile(r"^(?:\d+(?=[.)](?: |$))|(?=[-+=]))")
"""It ends where a backslash keeps a line from becoming a list, a rule or a heading."""
_MIN_COLUMN_WIDTH = 3


def render(documents: Sequence[Document], figure_paths: Mapping[Figure, str]) -> str:
    """Return the documents one after another. A figure that has no path is left out."""
    chunks: list[str] = []
    for document in documents:
        chunks += [
            f"# {escape(document.title)}" if document.title else "",
            _line(document.subtitle),
        ]
        for section in document.sections:
            if len(document.sections) > 1:
                chunks.append(f"## {escape(section.title)}")
            for block in section.blocks:
                chunks += _chunks(block, figure_paths)
    return "\n\n".join(filter(None, chunks)) + "\n"


def escape(text: str) -> str:
    """Return Markdown that shows the text as it is, within a line."""
    return _INLINE_MARKUP.sub(r"\\\g<0>", printable(text).strip())


def _chunks(block: Block, figure_paths: Mapping[Figure, str]) -> Iterator[str]:
    """Yield the pieces of a block, which blank lines will separate."""
    match block:
        case Paragraph(text, role):
            shown = _bold(text) if role in ("lead", ALERT) else _line(text)
            yield f"> {shown}" if role in (ALERT, WATCH) else shown
        case Command(text):
            longest_run = max(map(len, re.findall("`+", text)), default=0)
            fence = "`" * max(3, longest_run + 1)
            yield f"{fence}\n{printable(text)}\n{fence}"
        case Warnings(messages):
            yield "\n>\n".join(f"> **Warning.** {escape(message)}" for message in messages)
        case Facts(title, pairs):
            yield _bold(title)
            yield "\n".join(
                f"- {_line(f'{label}: {value}' if label else value)}" for label, value in pairs
            )
        case Table():
            yield from (_bold(block.title), _table(block), _line(block.note))
        case KeyFigures():
            yield _table(block.as_table(), bold_column=1)
        case Figure():
            if path := figure_paths.get(block):
                yield f"![{escape(block.name)}]({quote(path, errors='surrogateescape')})"
                yield _line(block.caption)
        case _:
            assert_never(block)


def _line(text: str) -> str:
    return _BLOCK_MARKER.sub(r"\g<0>\\", escape(text))


def _bold(text: str) -> str:
    return f"**{escaped}**" if (escaped := escape(text)) else ""


def _table(table: Table, bold_column: int | None = None) -> str:
    """Return a pipe table, in which a cell that would be red is bold."""
    rows = [list(map(escape, table.columns))]
    rows += [
        [
            (_bold if x == bold_column or table.is_alert(y, x) else escape)(cell)
            for x, cell in enumerate(row)
        ]
        for y, row in enumerate(table.rows)
    ]
    widths = [
        max(_MIN_COLUMN_WIDTH, *map(display_width, column)) for column in zip(*rows, strict=True)
    ]
    rule = [
        ":".ljust(width, "-") if x in table.words else ":".rjust(width, "-")
        for x, width in enumerate(widths)
    ]
    lines = []
    for row in [rows[0], rule, *rows[1:]]:
        padded = []
        for x, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - display_width(cell))
            padded.append(cell + padding if x in table.words else padding + cell)
        lines.append(f"| {' | '.join(padded)} |")
    return "\n".join(lines)
