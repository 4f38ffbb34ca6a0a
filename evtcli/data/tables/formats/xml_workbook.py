"""The reading of a sheet of Excel 2003 XML, which vendors often write by hand, and badly."""

import re
from contextlib import suppress
from typing import Any

from evtcli.data.tables.formats.grid import Grid, from_rows
from evtcli.data.tables.formats.sheets import Position, Sheet, is_percent_format, read_sheet
from evtcli.errors import DataError

_SS = "{urn:schemas-microsoft-com:office:spreadsheet}"
"""The namespace of Excel 2003 XML, which files abbreviate as ss."""
_CELL_DATA = re.compile(
    r"""(?P<start><(?P<tag>(?:\w+:)?Data)\b[^<>]*+(?<!/)>)
    (?P<content>(?:[^<]++|<!\[CDATA\[[^\]]*+\]\]>|<(?!/?(?:\w+:)?(?:Data|Cell|Row)\b))*+)
    (?:</(?:\w+:)?Data\s*>)?""",
    re.VERBOSE,
)
_MARKUP_IN_TEXT = re.compile(r"(<!\[CDATA\[[^\]]*+\]\]>)|</?[A-Za-z][^<>]*+>|(<)")


def close_cell_data(text: str) -> str:
    """Take the tags out of each cell's text, and make sure that the text is closed.

    A note may hold an unclosed <br> or a bare <, after which the parser would lose its place.
    """

    def as_plain_text(markup: re.Match[str]) -> str:
        return markup[1] or ("&lt;" if markup[2] else "")

    def repair(data: re.Match[str]) -> str:
        return (
            f"{data['start']}{_MARKUP_IN_TEXT.sub(as_plain_text, data['content'])}</{data['tag']}>"
        )

    return _CELL_DATA.sub(repair, text)


def check_is_complete(root: Any, text: str) -> None:
    """Raise a `DataError` unless every cell that the text holds is in a row of a sheet.

    A parser that recovers from faults may skip or misplace what follows one, without an error.
    """
    uncommented = re.sub(r"<!--(?:(?!<!--).)*?-->", "", text, flags=re.DOTALL)
    written = len(re.findall(r"<(?:\w+:)?Data[\s/>]", uncommented))
    placed = sum(
        (cell.find("{*}Data") is not None) + len(cell.findall("{*}Comment/{*}Data"))
        for worksheet in root.iter("{*}Worksheet")
        for row in worksheet.iter("{*}Row")
        for cell in row.iterchildren("{*}Cell")
    )
    # Charts and pivot tables, which stand beside the sheets' tables, have Data elements too.
    placed += sum(1 for _ in root.iter("{urn:schemas-microsoft-com:office:excel}Data"))
    if placed < written:
        raise DataError(
            f"its markup is damaged, so {written - placed:,} of its {written:,} cells cannot be "
            "placed; download it again, or export it as CSV"
        )


def _text_of(element: Any) -> str:
    """Return all the text inside an element, with each run of white space made one space."""
    return " ".join("".join(element.itertext()).split())


def to_grid(root: Any, requested_sheet: str | None) -> Grid:
    """Return the sheet that --sheet asks for, or else the longest visible one."""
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

    def read_rows(index: int) -> Grid:
        height, width = sheets[index].shape
        rows: list[list[object]] = [[""] * width for _ in range(height)]
        for (row, column), value in values_by_sheet[index].items():
            rows[row][column] = value
        return from_rows(rows)

    return read_sheet(sheets, requested_sheet, read_rows)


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
