"""Finds the tables, rows and cells of a web page from its table tags alone.

An HTML parser is not used. lxml's builds a tree, in which each unclosed tag such as <font> nests
the later rows deeper, and at a depth of 256 it stops without an error. An unclosed comment or
quotation mark swallows rows in the same way. Here no other tag can affect which rows are found.
"""

import html
import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

_ATTRIBUTES = r"""(?:
    =\s*"(?:[^"<]++|<(?!/?t[rdh]\b))*+"     # A quoted value may hold < and >, but one that runs
    | =\s*'(?:[^'<]++|<(?!/?t[rdh]\b))*+'   # into a row or a cell was never closed.
    | [^<>=]++ | =
)*+"""
_TOKEN = re.compile(
    rf"""<(?:
    # Most cells hold only text, and reading one in a single step halves the time.
    t[dh](?P<cell_attributes>(?:\s{_ATTRIBUTES})?)>(?P<cell_text>[^<]*+)</t[dh]>
    | (?P<tag>/?[a-z][\w:-]*+)(?P<attributes>{_ATTRIBUTES})>?
    | !--(?:(?!<!--).)*?-->
    | [!?][^<>]*+>?
    )""",
    re.IGNORECASE | re.VERBOSE | re.DOTALL,
)
_HIDDEN_CONTENT = {
    tag: re.compile(rf"(?:[^<]++|<(?!/?{tag}\b))*+</{tag}\s*>", re.IGNORECASE)
    for tag in ("script", "style")
}
"""The rest of an element whose content is not shown, provided that it is closed."""
_SPAN = re.compile(r"""\b(col|row)span\s*=\s*["']?\s*(\d{1,9})""", re.IGNORECASE)
_SECTION_TAGS = ("thead", "tbody", "tfoot", "/thead", "/tbody", "/tfoot")


class Cell(NamedTuple):
    """The text of a cell and the extent that its tag states. A rowspan of 0 has no end."""

    text: str
    colspan: int = 1
    rowspan: int = 1


def _to_cell(text: str, attributes: str) -> Cell:
    return Cell(" ".join(html.unescape(text).split()), *_spans(attributes))


@lru_cache(maxsize=256)
def _spans(attributes: str) -> tuple[int, int]:
    spans = {axis.lower(): int(size) for axis, size in _SPAN.findall(attributes)}
    return spans.get("col") or 1, spans.get("row", 1)


@dataclass
class HtmlTable:
    """The rows of a table, without those of any table inside it."""

    rows: list[list[Cell]] = field(default_factory=list)
    section_starts: set[int] = field(default_factory=set)
    """The rows at which a head, a body or a foot begins. No cell spans across one."""
    rows_with_tables: set[int] = field(default_factory=set)
    is_row_open: bool = False
    cell_attributes: str | None = None
    """The attributes of the cell that is open, or None between cells."""
    text: list[str] = field(default_factory=list)
    """The pieces of text since the last table tag."""

    def open_row(self) -> None:
        """Begin a row, which ends any that is open."""
        self.close_row()
        self.rows.append([])
        self.is_row_open = True

    def close_row(self) -> None:
        """End the open row, if there is one."""
        self.close_cell()
        self.is_row_open = False

    def open_cell(self, attributes: str) -> None:
        """Begin a cell, and a row for it if none is open."""
        self.close_cell()
        if not self.is_row_open:
            self.open_row()
        self.cell_attributes = attributes

    def close_cell(self) -> None:
        """End the open cell, if there is one, and forget any text that stands outside cells."""
        if self.cell_attributes is not None:
            self.rows[-1].append(_to_cell("".join(self.text), self.cell_attributes))
            self.cell_attributes = None
        self.text.clear()


def scan(page: str) -> tuple[list[HtmlTable], bool]:
    """Return the tables in the order in which they begin, and whether the page breaks off in one.

    The row in which a page breaks off is left out, since 81.68 may have been cut to 8.
    """
    scanner = _Scanner()
    position = 0
    while token := _TOKEN.search(page, position):
        if scanner.open_tables and token.start() > position:
            scanner.open_tables[-1].text.append(page[position : token.start()])
        position = token.end()
        if token["cell_text"] is not None:
            scanner.add_cell(_to_cell(token["cell_text"], token["cell_attributes"]))
        elif (tag := (token["tag"] or "").lower()) not in _HIDDEN_CONTENT:
            scanner.handle(tag, token["attributes"])
        elif content := _HIDDEN_CONTENT[tag].match(page, position):
            position = content.end()
    for table in scanner.open_tables:
        if table.is_row_open:
            table.rows.pop()
    return scanner.tables, bool(scanner.open_tables)


class _Scanner:
    """Follows the table tags of a page. As in a browser, end tags may be left out."""

    def __init__(self) -> None:
        self.tables: list[HtmlTable] = []
        self.open_tables: list[HtmlTable] = []
        self._last_closed: HtmlTable | None = None

    def add_cell(self, cell: Cell) -> None:
        if not (self.open_tables and self.open_tables[-1].is_row_open):
            self.handle("tr", "")
        table = self.open_tables[-1]
        table.close_cell()
        table.rows[-1].append(cell)

    def handle(self, tag: str, attributes: str) -> None:
        if tag == "table":
            self._open_table()
        elif not self.open_tables and tag in ("tr", "td", "th"):
            # Rows after a stray </table> belong to the table that it ended.
            if self._last_closed:
                self.open_tables.append(self._last_closed)
            else:
                self._open_table()
        if not self.open_tables:
            return
        table = self.open_tables[-1]
        if tag in ("td", "th"):
            table.open_cell(attributes)
        elif tag in ("/td", "/th"):
            if table.cell_attributes is None and table.is_row_open and "".join(table.text).strip():
                # The cell has lost its start tag.
                table.cell_attributes = ""
            table.close_cell()
        elif tag == "tr":
            table.open_row()
        elif tag == "/tr":
            table.close_row()
        elif tag in _SECTION_TAGS:
            table.close_row()
            table.section_starts.add(len(table.rows))
        elif tag == "/table":
            self._close_table()
        elif tag in ("/body", "/html"):
            while self.open_tables:
                self._close_table()

    def _open_table(self) -> None:
        if self.open_tables:
            outer = self.open_tables[-1]
            if outer.cell_attributes is None:
                self._close_table()
            else:
                outer.rows_with_tables.add(len(outer.rows) - 1)
        self.tables.append(HtmlTable())
        self.open_tables.append(self.tables[-1])

    def _close_table(self) -> None:
        table = self._last_closed = self.open_tables.pop()
        table.close_row()
        if self.open_tables and len(table.rows) == 1:
            # A table of one row only lays out the content of the cell that holds it.
            self.open_tables[-1].text += [f" {html.escape(cell.text)} " for cell in table.rows[0]]
