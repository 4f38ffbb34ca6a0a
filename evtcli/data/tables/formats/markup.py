"""The reading of a table in a web page, or of a sheet of Excel 2003 XML, into a grid of cells."""

import re
from contextlib import suppress
from typing import Any

from lxml import etree

from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats.grid import Grid, check_area, from_rows
from evtcli.data.tables.formats.sheets import Position, Sheet, choose_sheet, is_percent_format
from evtcli.errors import DataError

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
"""The namespace of Excel 2003 XML, which files abbreviate as ss."""
_NO_TABLE = "it is a web page or XML with no table; check the download, or export it as CSV"
_ROWS_WITHOUT_NESTED_TABLES = "tr[not(.//table)] | */tr[not(.//table)]"

# These limits are set by hand.
_ROOT_TAG_WINDOW = 2000
"""The number of characters at each end of the text in which the Workbook tag is sought."""
_MAX_COLSPAN = 50


def to_grid(text: str, settings: DataSettings) -> Grid:
    """Return the sheet or the table that --sheet or --table asks for, or else the longest."""
    is_workbook = re.search(r"<(\w+:)?Workbook\b", text[:_ROOT_TAG_WINDOW])
    # The text is decoded already, so the encoding that it declares no longer holds.
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    if is_workbook:
        # Vendors leave the ampersand of S&P unescaped.
        text = re.sub(r"&(?!(#\w+|amp|lt|gt|quot|apos);)", "&amp;", text)
        parser: Any = etree.XMLParser(encoding="utf-8", recover=True, resolve_entities=False)
    else:
        parser = etree.HTMLParser(encoding="utf-8")
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
        if root is None:
            raise DataError(_NO_TABLE)
        if not is_workbook:
            return _html_grid(root, settings.table)
        if not re.search(r"</(\w+:)?Workbook>", text[-_ROOT_TAG_WINDOW:]):
            raise DataError("the workbook breaks off; download it again")
        return _workbook_grid(root, settings.sheet)
    except (etree.LxmlError, ValueError):
        raise DataError("its markup is damaged; download it again, or export it as CSV") from None


def _text_of(element: Any) -> str:
    """Return all the text inside an element, with each run of white space made one space."""
    return " ".join("".join(element.itertext()).split())


def _html_grid(root: Any, requested_table: int | None) -> Grid:
    """Read a table of a page. Tables are numbered from 1, and those of one row do not count."""
    tables = [table.xpath(_ROWS_WITHOUT_NESTED_TABLES) for table in root.iter("table")]
    tables = [table for table in tables if len(table) > 1]
    if not tables:
        raise DataError(_NO_TABLE)
    if requested_table and requested_table > len(tables):
        raise DataError(f"it has only {len(tables)} tables; lower --table")
    lengths = [len(table) for table in tables]
    index = requested_table - 1 if requested_table else lengths.index(max(lengths))

    rows = []
    for row in tables[index]:
        cells = _html_row_cells(row)
        check_area(lengths[index], len(cells))
        rows.append(cells)
    description = f"{index + 1} of {len(tables)} in the page"
    if not requested_table and len(tables) > 1:
        description += ", the longest (--table picks another)"
    return from_rows(rows, table=description)


def _html_row_cells(row: Any) -> list[str]:
    """Return the text of a row's cells. A cell that spans columns is followed by empty ones."""
    cells = []
    for cell in row.iterchildren("td", "th"):
        colspan = cell.get("colspan", "")
        width = min(int(colspan), _MAX_COLSPAN) if colspan.isdecimal() else 1
        cells += [_text_of(cell)] + [""] * (width - 1)
    return cells


def _workbook_grid(root: Any, requested_sheet: str | None) -> Grid:
    percent_styles = {
        style.get(f"{_SS}ID")
        for style in root.iter("{*}Style")
        for number_format in style.iter("{*}NumberFormat")
        if is_percent_format(number_format.get(f"{_SS}Format", ""))
    }
    sheets = []
    values_by_sheet = []
    for worksheet in root.iter("{*}Worksheet"):
        is_hidden = any("Hidden" in (option.text or "") for option in worksheet.iter("{*}Visible"))
        sheet = Sheet(worksheet.get(f"{_SS}Name", ""), is_visible=not is_hidden)
        sheets.append(sheet)
        values_by_sheet.append(_read_worksheet(worksheet, sheet, percent_styles))

    index, description = choose_sheet(sheets, requested_sheet)
    sheet = sheets[index]
    sheet.check_extent()
    height, width = sheet.shape
    rows: list[list[object]] = [[""] * width for _ in range(height)]
    for (row, column), value in values_by_sheet[index].items():
        rows[row][column] = value
    return sheet.mark_percent_cells(from_rows(rows, sheet=description))


def _read_worksheet(
    worksheet: Any, sheet: Sheet, percent_styles: set[str]
) -> dict[Position, object]:
    """Return the value of each filled cell by its position, and count the cells into `sheet`."""
    values: dict[Position, object] = {}
    row = -1
    for row_element in worksheet.iter("{*}Row"):
        row = _next_index(row_element, row)
        column = -1
        for cell in row_element.iterchildren("{*}Cell"):
            column = _next_index(cell, column)
            if (data := cell.find("{*}Data")) is not None:
                values[row, column] = _cell_value(data)
                sheet.add_cell(row, column, cell.get(f"{_SS}StyleID") in percent_styles)
            column += max(int(cell.get(f"{_SS}MergeAcross", 0)), 0)
    return values


def _next_index(element: Any, previous: int) -> int:
    """Return the index of a row or a cell, which follows the previous one unless it skips ahead."""
    return max(int(element.get(f"{_SS}Index", 0)) - 1, previous + 1)


def _cell_value(data: Any) -> float | str:
    text = _text_of(data)
    if data.get(f"{_SS}Type") == "Number":
        with suppress(ValueError):
            return float(text)
    return text
