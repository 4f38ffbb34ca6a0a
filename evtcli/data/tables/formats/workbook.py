"""The reading of one sheet of an xlsx, xlsb, ods or xls workbook into a grid of cells.

Each library is imported by the function that uses it, since a workbook needs only one of them.
"""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from evtcli.data.tables.formats.grid import Grid, from_rows
from evtcli.data.tables.formats.sheets import Sheet, is_percent_format, read_sheet
from evtcli.errors import DataError

_MAX_SERIAL_DATE = 2e6
"""A cell with a date format and a larger value stays a number. It is set by hand."""


@contextmanager
def _reporting_damage() -> Iterator[None]:
    """Turn whatever a library raises on a damaged workbook into a `DataError`."""
    try:
        yield
    except (DataError, MemoryError, KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:
        # A panic in calamine's Rust code is not an Exception.
        cause = str(error)[:100] or type(error).__name__
        raise DataError(f"the workbook cannot be opened ({cause}); save it again as xlsx") from None


@_reporting_damage()
def zipped_to_grid(data: bytes, requested_sheet: str | None) -> Grid:
    """Read a sheet of an xlsx, xlsb or ods workbook with calamine, after checking its size."""
    from python_calamine import CalamineWorkbook, SheetVisibleEnum

    from evtcli.data.tables.formats import prescan

    archive = zipfile.ZipFile(io.BytesIO(data))
    is_ods = "content.xml" in archive.namelist()
    is_xlsb = "xl/workbook.bin" in archive.namelist()
    uses_1904_epoch = False
    if is_ods:
        # calamine loads every sheet of an ods as it opens the file, so all are checked first.
        sheets = prescan.scan_ods(archive)
        for sheet in sheets:
            sheet.check_extent()
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    else:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [Sheet(metadata.name) for metadata in workbook.sheets_metadata]
        if is_xlsb:
            prescan.check_xlsb(archive)
        else:
            uses_1904_epoch = prescan.scan_xlsx(archive, sheets)
    for index, (sheet, metadata) in enumerate(zip(sheets, workbook.sheets_metadata, strict=True)):
        sheet.is_visible = metadata.visible == SheetVisibleEnum.Visible
        if is_xlsb:
            sheet.filled_cells = sheet.filled_rows = workbook.get_sheet_by_index(index).height

    @_reporting_damage()
    def read_rows(index: int) -> Grid:
        rows = workbook.get_sheet_by_index(index).to_python(skip_empty_area=False)
        return _sheet_grid(rows, uses_1904_epoch)

    return read_sheet(sheets, requested_sheet, read_rows)


@_reporting_damage()
def xls_to_grid(data: bytes, requested_sheet: str | None) -> Grid:
    """Read a sheet of an xls workbook with xlrd.

    Unlike calamine, xlrd gives the cells' formats, and opens files whose parts are out of order.
    """
    import xlrd

    workbook = xlrd.open_workbook(
        file_contents=data,
        logfile=io.StringIO(),
        formatting_info=True,
        ragged_rows=True,
        ignore_workbook_corruption=True,
    )
    sheets = _scan_xls(workbook)

    def value_of(cell: Any) -> object:
        if cell.ctype == xlrd.XL_CELL_DATE and 0 <= cell.value < _MAX_SERIAL_DATE:
            moment = xlrd.xldate_as_datetime(cell.value, workbook.datemode)
            return moment.time() if cell.value < 1 else moment
        return "#N/A" if cell.ctype == xlrd.XL_CELL_ERROR else cell.value

    @_reporting_damage()
    def read_rows(index: int) -> Grid:
        worksheet = workbook.sheet_by_index(index)
        height, width = sheets[index].shape
        rows = [
            [value_of(cell) for cell in worksheet.row(row)[:width]]
            for row in range(min(height, worksheet.nrows))
        ]
        return _sheet_grid(rows, bool(workbook.datemode))

    return read_sheet(sheets, requested_sheet, read_rows)


def _scan_xls(workbook: Any) -> list[Sheet]:
    """Count the filled cells and the percent cells of each sheet of an xlrd workbook."""
    format_codes = {key: entry.format_str or "" for key, entry in workbook.format_map.items()}
    is_percent_style = [
        is_percent_format(format_codes.get(style.format_key, "")) for style in workbook.xf_list
    ]
    sheets = []
    for worksheet in workbook.sheets():
        sheet = Sheet(worksheet.name, is_visible=not worksheet.visibility)
        for row in range(worksheet.nrows):
            for column, cell in enumerate(worksheet.row(row)):
                if cell.value != "":
                    sheet.add_cell(row, column, is_percent_style[cell.xf_index])
        sheets.append(sheet)
    return sheets


def _sheet_grid(rows: Any, uses_1904_epoch: bool) -> Grid:
    grid = from_rows(rows)
    return replace(grid, uses_1904_epoch=uses_1904_epoch, may_use_point_for_thousands=False)
