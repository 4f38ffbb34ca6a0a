"""A table of a web page, or a sheet of Excel's 2003 XML, becomes a rectangle of cells."""

import re
from contextlib import suppress
from typing import Any

from lxml import etree

from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats import grid, sheets
from evtcli.data.tables.formats.sheets import Sheet
from evtcli.errors import DataError

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
_NO_TABLE = "it is a web page or XML with no table; check the download, or export it as CSV"
_WIDEST_SPAN = 50


def to_grid(text: str, settings: DataSettings) -> grid.Grid:
    is_workbook = re.search(r"<(\w+:)?Workbook\b", text[:2000])
    # The text is decoded already, and vendors leave ampersands bare.
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    if is_workbook:
        text = re.sub(r"&(?!(#\w+|amp|lt|gt|quot|apos);)", "&amp;", text)
        parser: Any = etree.XMLParser(encoding="utf-8", recover=True, resolve_entities=False)
    else:
        parser = etree.HTMLParser(encoding="utf-8")
    try:
        root = etree.fromstring(text.encode(errors="replace"), parser)
        if root is None:
            raise DataError(_NO_TABLE)
        if is_workbook and not re.search(r"</(\w+:)?Workbook>", text[-2000:]):
            raise DataError("the workbook breaks off; download it again")
        return _workbook(root, settings.sheet) if is_workbook else _page(root, settings.table)
    except (etree.LxmlError, ValueError):
        raise DataError("its markup is damaged; download it again, or export it as CSV") from None


def _words(element: Any) -> str:
    return " ".join("".join(element.itertext()).split())


def _page(root: Any, wanted: int | None) -> grid.Grid:
    found = [table.xpath("tr[not(.//table)] | */tr[not(.//table)]") for table in root.iter("table")]
    found = [rows for rows in found if len(rows) > 1]
    if not found:
        raise DataError(_NO_TABLE)
    if wanted and wanted > len(found):
        raise DataError(f"it has only {len(found)} tables; lower --table")
    at = wanted - 1 if wanted else max(range(len(found)), key=lambda place: len(found[place]))
    rows = []
    for row in found[at]:
        cells: list[str] = []
        for cell in row.iterchildren("td", "th"):
            span = cell.get("colspan", "")
            cells += [_words(cell)] + [""] * (
                min(int(span), _WIDEST_SPAN) - 1 if span.isdecimal() else 0
            )
        grid.check_area(len(found[at]), len(cells))
        rows.append(cells)
    how = "" if wanted or len(found) == 1 else ", the longest (--table picks another)"
    return grid.from_rows(rows, table=f"{at + 1} of {len(found)} in the page{how}")


def _workbook(root: Any, wanted: str | None) -> grid.Grid:
    percents = {
        style.get(f"{_SS}ID")
        for style in root.iter("{*}Style")
        if any(
            sheets.is_percent_format(f.get(f"{_SS}Format", ""))
            for f in style.iter("{*}NumberFormat")
        )
    }
    found, contents = [], []
    for element in root.iter("{*}Worksheet"):
        is_hidden = any("Hidden" in (own.text or "") for own in element.iter("{*}Visible"))
        found.append(Sheet(element.get(f"{_SS}Name", ""), not is_hidden))
        contents.append(_cells(element, found[-1], percents))
    at, words = sheets.choose(found, wanted)
    sheet = found[at]
    sheet.check()
    rows: list[list[object]] = [[""] * (sheet.rightmost[1] + 1) for _ in range(sheet.lowest[0] + 1)]
    for (row, column), value in contents[at].items():
        rows[row][column] = value
    return sheet.marked(grid.from_rows(rows, sheet=words))


def _cells(element: Any, sheet: Sheet, percents: set[str]) -> dict[tuple[int, int], object]:
    cells, row = dict[tuple[int, int], object](), -1
    for line in element.iter("{*}Row"):
        row, column = max(int(line.get(f"{_SS}Index", 0)) - 1, row + 1), -1
        for cell in line.iterchildren("{*}Cell"):
            column = max(int(cell.get(f"{_SS}Index", 0)) - 1, column + 1)
            if (data := cell.find("{*}Data")) is not None:
                cells[row, column] = words = _words(data)
                if data.get(f"{_SS}Type") == "Number":
                    with suppress(ValueError):
                        cells[row, column] = float(words)
                sheet.add(row, column, cell.get(f"{_SS}StyleID") in percents)
            column += max(int(cell.get(f"{_SS}MergeAcross", 0)), 0)
    return cells
