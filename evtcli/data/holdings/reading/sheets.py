"""Chooses the sheet of a workbook that holds the book."""

from contextlib import suppress
from dataclasses import replace

from evtcli.data.holdings.reading import bare_tables, columns, tables
from evtcli.data.holdings.spellings.lookup import words_of
from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats.detect import to_grid
from evtcli.data.tables.formats.grid import Grid
from evtcli.errors import DataError, Notice
from evtcli.text import short_list


def open_grid(
    content: bytes, settings: DataSettings, is_sheet_for_prices: bool
) -> tuple[Grid, list[Notice]]:
    """The cells of a holdings file, with a warning if another sheet might have been meant.

    --holdings-sheet names the sheet, and so does --sheet unless a source of prices is a workbook
    too. Otherwise the sheets' contents and names decide, and then their length.
    """
    requested = settings.holdings_sheet or (None if is_sheet_for_prices else settings.sheet)
    grid = _read(content, settings, requested)
    if requested and "sheet" not in grid.choices:
        flag = "--holdings-sheet" if settings.holdings_sheet else "--sheet"
        return grid, [Notice("unused_option", f"{flag} has no effect, as no file is a workbook.")]
    if requested or not grid.others or "sheet" not in grid.choices:
        return grid, []

    grids = {}
    is_ledger = {}
    chosen = columns.chosen_headers(settings)
    for load in (lambda: grid, *grid.others):
        # A sheet that is empty or damaged is not the book.
        with suppress(DataError):
            sheet = load()
            name, rows = sheet.sheet_name, sheet.cells.tolist()
            found = tables.choose(tables.split(rows, chosen))
            is_hidden = sheet.choices["sheet"].endswith("(hidden)")
            if not is_hidden and (found or bare_tables.long_table(rows, chosen)):
                grids[name] = sheet
                is_ledger[name] = any(table.is_ledger for table in found)
    names = list(grids)
    for is_preferred in (
        lambda name: not is_ledger[name] and not tables.OTHER_TITLE.search(words_of(name)),
        lambda name: tables.HOLDINGS_TITLE.search(words_of(name)),
    ):
        names = [name for name in names if is_preferred(name)] or names
    if not names:
        return grid, []
    name = max(names, key=lambda name: len(grids[name].cells))
    description = f"{name}, of {len(grid.others) + 1} (--holdings-sheet picks another)"
    grid = replace(grids[name], choices=grids[name].choices | {"sheet": description})
    if len(names) == 1:
        return grid, []
    message = (
        f"The sheets {short_list(names)} all list holdings, and only {name}, the longest, is read; "
        "choose one with --holdings-sheet."
    )
    return grid, [Notice("holdings_assumed", message)]


def _read(content: bytes, settings: DataSettings, sheet: str | None) -> Grid:
    # The other options for reading, such as --column, are meant for the files of prices.
    file_settings = DataSettings(decimal=settings.decimal, sheet=sheet)
    return to_grid(content, file_settings, tables.detect_delimiter)
