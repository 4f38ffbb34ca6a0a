"""A sheet of an xlsx, xlsb, xls or ods workbook becomes a rectangle of cells."""

import io
import zipfile
from dataclasses import replace
from typing import Any

from evtcli.data.tables.formats import decode, grid, sheets
from evtcli.data.tables.formats.grid import Grid
from evtcli.data.tables.formats.sheets import Sheet
from evtcli.errors import DataError


def to_grid(data: bytes, wanted: str | None) -> Grid:
    try:
        return (_old_excel if data.startswith(decode.OLD_EXCEL) else _zipped)(data, wanted)
    except (DataError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # A damaged file can raise anything, and a panic in Rust is no Exception.
        cause = str(error)[:100] or type(error).__name__
        raise DataError(f"the workbook cannot be opened ({cause}); save it again as xlsx") from None


def _zipped(data: bytes, wanted: str | None) -> Grid:
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    from evtcli.data.tables.formats import survey

    archive, is_1904 = zipfile.ZipFile(io.BytesIO(data)), False
    is_open_document = "content.xml" in archive.namelist()
    found = survey.open_document(archive) if is_open_document else []
    # calamine lays out every sheet of an ods as it opens it.
    for sheet in found:
        sheet.check()
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    if not is_open_document:
        found = [Sheet(own.name) for own in book.sheets_metadata]
        is_1904 = survey.survey(archive, found)
    for at, (sheet, own) in enumerate(zip(found, book.sheets_metadata, strict=True)):
        sheet.is_visible = own.visible == SheetVisibleEnum.Visible
        if "xl/workbook.bin" in archive.namelist():
            sheet.filled = sheet.filled_rows = book.get_sheet_by_index(at).height
    at, words = sheets.choose(found, wanted)
    found[at].check()
    rows = book.get_sheet_by_index(at).to_python(skip_empty_area=False)
    return _grid(rows, found[at], words, is_1904)


def _old_excel(data: bytes, wanted: str | None) -> Grid:
    """xlrd gives the cells' formats, and opens files that calamine finds out of order."""
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    codes = {key: own.format_str or "" for key, own in book.format_map.items()}
    percents = [sheets.is_percent_format(codes.get(xf.format_key, "")) for xf in book.xf_list]
    found = [Sheet(own.name, not own.visibility) for own in book.sheets()]
    for sheet, own in zip(found, book.sheets(), strict=True):
        for row in range(own.nrows):
            for column, cell in enumerate(own.row(row)):
                if cell.value != "":
                    sheet.add(row, column, percents[cell.xf_index])
    at, words = sheets.choose(found, wanted)
    found[at].check()

    def value(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < 2e6:
            moment = xlrd.xldate_as_datetime(cell.value, book.datemode)
            return moment.time() if cell.value < 1 else moment
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    own, (last, _), (_, widest) = book.sheet_by_index(at), found[at].lowest, found[at].rightmost
    rows = [list(map(value, own.row(row)[: widest + 1])) for row in range(min(last + 1, own.nrows))]
    return _grid(rows, found[at], words, bool(book.datemode))


def _grid(rows: Any, sheet: Sheet, words: str, is_1904: bool) -> Grid:
    found = sheet.marked(grid.from_rows(rows, sheet=words))
    return replace(found, counts_from_1904=is_1904, may_group_by_points=False)
