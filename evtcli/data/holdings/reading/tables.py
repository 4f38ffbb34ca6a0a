"""Splits a sheet into its tables, and chooses those that list the holdings."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from evtcli.data.holdings.reading import columns
from evtcli.data.holdings.reading.roles import Columns
from evtcli.data.holdings.spellings import headers, identifiers
from evtcli.data.holdings.spellings.lookup import any_phrase, words_of
from evtcli.data.tables.formats.grid import CellKind, kind_of

HOLDINGS_TITLE = any_phrase(
    "holdings, holding, positions, position, portfolio, post, book, bestand, depot"
)
OTHER_TITLE = any_phrase(
    """trades, transactions, transaction, orders, activity, history, performance, realized,
    realised, dividends, distributions, prior, closed, watchlist, changes, umsatze"""
)
_SECTION_STARTS = ("BOS", "BOA", "BOF")
_SECTION_ENDS = ("EOS", "EOA", "EOF")
"""The marks with which some statements begin and end a section, an account and the file."""
_TAG_COLUMNS = (0, 1)
_SAMPLE_CHARACTERS = 20_000


@dataclass
class Table:
    """A header and the rows under it. Rows are indices into the sheet."""

    header: int | None
    """None for a table without a header."""
    columns: Columns
    rows: list[int] = field(default_factory=list)
    preamble: list[int] = field(default_factory=list)
    """The titles and notes above the header."""
    title: str = ""
    is_section: bool = False
    """Whether it is one of the named sections of a statement, most of which hold other things."""
    tag_column: int | None = None
    """The column that marks each row as Header, Data or Total, if there is one."""

    @property
    def is_ledger(self) -> bool:
        """Whether its rows are dated purchases and sales."""
        is_dated = "trade_date" in self.columns or "date" in self.columns
        return "action" in self.columns and is_dated and "quantity" in self.columns


def detect_delimiter(text: str) -> str | None:
    """The delimiter that splits some line into the most known headers, or None if none does.

    The headers are a safer guide than the data, in which the comma of 1,500 is no delimiter.
    """
    best_delimiter, best_count = None, 0
    lines = text[:_SAMPLE_CHARACTERS].splitlines()
    for delimiter in "\t;,|":
        for line in lines:
            if delimiter in line:
                cells = {cell.strip(' "') for cell in line.split(delimiter)}
                count = sum(bool(headers.roles_of(cell)) for cell in cells)
                if count > best_count:
                    best_delimiter, best_count = delimiter, count
    return best_delimiter


def split(rows: list[list[str]], chosen: Mapping[str, str]) -> list[Table]:
    """Every table of a sheet, from the top. Each row that is not empty belongs to one of them."""
    tag_column = _tag_column(rows)
    starts: list[int] = []
    for number, row in enumerate(rows):
        if tag_column is not None:
            is_start = row[tag_column].casefold() == "header"
        else:
            is_start = _starts_table(rows, number, chosen, is_first=not starts)
        if is_start:
            starts.append(number)

    tables: list[Table] = []
    preamble = [number for number in range(starts[0] if starts else 0) if any(rows[number])]
    for start, end in zip(starts, [*starts[1:], len(rows)], strict=False):
        body = [number for number in range(start + 1, end) if any(rows[number])]
        trailing: list[int] = []
        while end < len(rows) and body and _is_title(rows[body[-1]]):
            trailing.insert(0, body.pop())
        names = [
            "" if tag_column is not None and column <= max(_TAG_COLUMNS) else name
            for column, name in enumerate(rows[start])
        ]
        tables.append(Table(start, Columns(names), body, preamble, tag_column=tag_column))
        preamble = trailing

    # Tables with the same header get the same roles, however few rows one of them has.
    alike = defaultdict(list)
    for table in tables:
        alike[tuple(table.columns.names)].append(table)
    for header, own in alike.items():
        roles = columns.assign(list(header), [rows[at] for t in own for at in t.rows], chosen)
        for table in own:
            table.columns = roles
    for previous, table in zip([None, *tables], tables, strict=False):
        _find_title(table, rows, previous)
    return tables


def _tag_column(rows: list[list[str]]) -> int | None:
    for column in _TAG_COLUMNS[: len(rows[0])]:
        tags = [row[column].casefold() for row in rows if any(row)]
        if "header" in tags and "data" in tags and len(rows[0]) > len(_TAG_COLUMNS):
            return column
    return None


def _has_figures(row: list[str]) -> bool:
    return any(kind_of(cell) in (CellKind.NUMBER, CellKind.DATE) for cell in row if cell)


def _starts_table(
    rows: list[list[str]], number: int, chosen: Mapping[str, str], is_first: bool
) -> bool:
    """Whether a row is a header, of holdings or of a table that follows them."""
    row = rows[number]
    if not any(row) or row[0] in (*_SECTION_STARTS, *_SECTION_ENDS):
        return False
    if _has_figures(row):
        # The first header may name a year or a date. Later, such a row is likelier to be data.
        return is_first and _has_known_names(row, chosen)
    previous = rows[number - 1] if number else [""]
    if columns.is_header(row, chosen) or previous[0] == _SECTION_STARTS[0]:
        return True
    filled = [cell for cell in row if kind_of(cell) is CellKind.TEXT]
    follows_gap = sum(map(bool, previous)) <= 1
    has_data_below = number + 1 < len(rows) and _has_figures(rows[number + 1])
    known = sum(bool(headers.roles_of(cell)) for cell in filled)
    has_ticker = any(
        identifiers.has_ticker_form(cell) and not headers.roles_of(cell) for cell in filled
    )
    is_header_like = known > 2 or (len(filled) > 2 and has_data_below and not has_ticker)
    return not is_first and follows_gap and is_header_like


def _has_known_names(row: list[str], chosen: Mapping[str, str]) -> bool:
    known = sum(bool(headers.roles_of(cell)) for cell in row if cell)
    return known > 1 and columns.is_header(row, chosen)


def _is_title(row: list[str]) -> bool:
    """Whether a row just above a header introduces that table, and is no part of the last one."""
    filled = [cell for cell in row if cell]
    if filled[0] in (*_SECTION_STARTS, *_SECTION_ENDS):
        return True
    has_number = any(kind_of(cell) is CellKind.NUMBER for cell in filled)
    is_ticker = identifiers.has_ticker_form(filled[0]) and len(filled[0]) <= len("GOOGL")
    return len(filled) <= 2 and not has_number and not is_ticker


def _find_title(table: Table, rows: list[list[str]], previous: Table | None) -> None:
    assert table.header is not None
    above = rows[table.preamble[-1]] if table.preamble else [""]
    if table.tag_column is not None:
        table.title, table.is_section = rows[table.header][1 - table.tag_column], True
    elif above[0] == _SECTION_STARTS[0]:
        table.title, table.is_section = " ".join(above[1:3]).strip(), True
    elif sum(map(bool, above)) == 1:
        table.title = next(cell for cell in above if cell)
    elif previous and previous.columns.names == table.columns.names:
        table.title = previous.title


def choose(tables: Sequence[Table]) -> list[Table]:
    """The tables that together are the book: its accounts, or its classes of assets.

    Each preference below narrows the choice, unless it would leave nothing.
    """

    def is_titled_as_holdings(table: Table) -> bool:
        return table.is_section and bool(HOLDINGS_TITLE.search(words_of(table.title)))

    def is_titled_otherwise(table: Table) -> bool:
        title = words_of(table.title)
        is_both = HOLDINGS_TITLE.search(title) and not table.is_section
        return bool(OTHER_TITLE.search(title)) and not is_both

    def has_codes(table: Table) -> bool:
        index = table.columns.index
        return "quantity" in index or index.get("symbol") != index.get("name")

    chosen = [table for table in tables if table.columns.lists_holdings and table.rows]
    for is_preferred in (
        lambda table: not table.is_ledger,
        lambda table: not is_titled_otherwise(table),
        is_titled_as_holdings,
        # A statement may sum some of its open positions up again, in a section of their own.
        lambda table: not (table.is_section and "summary" in words_of(table.title)),
        lambda table: "trade_date" not in table.columns or "value" in table.columns,
        lambda table: table.columns.has_money,
        has_codes,
    ):
        chosen = [table for table in chosen if is_preferred(table)] or chosen
    return chosen


def may_hold_positions(table: Table) -> bool:
    """Whether a table that was not chosen could still be part of the book."""
    is_trades = "action" in table.columns or "trade_date" in table.columns
    is_explained = table.is_section or is_trades or OTHER_TITLE.search(words_of(table.title))
    return bool(table.rows) and not is_explained
