"""Reads a holdings file, and gives its lines as of any date."""

from dataclasses import replace

from evtcli.data.holdings.reading import (
    bare_tables,
    columns,
    sheets,
    tables,
)
from evtcli.data.holdings.reading.holdings_file import HoldingsFile
from evtcli.data.holdings.reading.table_reader import TableReader, row_entry
from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats.grid import CellKind, from_rows, kind_of
from evtcli.errors import DataError
from evtcli.text import short_list


def read_holdings(
    content: bytes, settings: DataSettings, is_sheet_for_prices: bool = False
) -> HoldingsFile:
    """Read the bytes of a holdings file in any format. No prices are needed, and no row is lost.

    A fault of the whole file raises a `DataError`. Faults of single rows are collected.
    """
    grid, notices = sheets.open_grid(content, settings, is_sheet_for_prices)
    rows = grid.cells.tolist()
    chosen = columns.chosen_headers(settings)
    every_table = tables.split(rows, chosen)
    book_tables = tables.choose(every_table)
    if not book_tables and (bare := bare_tables.long_table(rows, chosen)):
        every_table = book_tables = [bare]
    if book_tables:
        columns.check_choices(chosen, [table.columns for table in book_tables])
        holdings = TableReader(grid, rows, settings).read(every_table, book_tables)
    elif not chosen and (wide := bare_tables.unstack_wide(rows)):
        long_rows, origins, table = wide
        holdings = TableReader(from_rows(long_rows), long_rows, settings).read([table], [table])
        holdings.lines = [replace(line, row=origins[line.row - 1] + 1) for line in holdings.lines]
        holdings.other_rows = [
            row_entry(rows, number, "other date" if any(map(any, rows[:number])) else "header")
            for number in sorted({at for at, row in enumerate(rows) if any(row)} - set(origins))
        ]
    else:
        raise DataError(_no_header_message(rows))
    holdings.notices += notices
    holdings.problems += [
        "it breaks off before its end; export it again"
        for notice in grid.notices
        if notice.code == "cut_file"
    ]
    holdings.notices += grid.notices
    if "sheet" in grid.choices:
        holdings.choices["holdings_sheet"] = grid.choices["sheet"]
    return holdings


def _no_header_message(rows: list[list[str]]) -> str:
    texts = [[cell for cell in row if kind_of(cell) is CellKind.TEXT] for row in rows]
    likeliest = short_list(max(texts, key=len)) or "nothing"
    return (
        f"no row is a header of holdings, and the likeliest has {likeliest}"
        "; name the columns Symbol and one of Weight, Value or Quantity, or give them as in "
        "--holdings-column symbol=1 --holdings-column quantity=2"
    )
