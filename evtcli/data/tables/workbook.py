"""A sheet of an xlsx, xls or ods workbook becomes a rectangle of cells."""

import io
from datetime import date, time

import numpy as np
from python_calamine import CalamineError, CalamineSheet, CalamineWorkbook

from evtcli.data.tables.grid import TEXT, Grid, check_width
from evtcli.errors import DataError

_MOST_CELLS = 1 << 27


def to_grid(data: bytes, sheet_name: str | None) -> Grid:
    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
        names = workbook.sheet_names
        if sheet_name is None:
            sheet = max(map(workbook.get_sheet_by_name, names), key=lambda sheet: sheet.height)
        else:
            sheet = workbook.get_sheet_by_name(_find_sheet(names, sheet_name))
        rows = _rows(sheet)
    except BaseException as error:
        # A panic in the Rust reader is no subclass of Exception.
        is_panic = type(error).__name__ == "PanicException"
        if not (is_panic or isinstance(error, CalamineError | ValueError | OSError)):
            raise
        raise DataError(f"the workbook cannot be opened ({error}); save it again as xlsx") from None
    choice = sheet.name
    if sheet_name is None and len(names) > 1:
        choice += f", the longest of {len(names)} sheets (--sheet picks another)"
    return Grid(
        np.array([[_text(cell) for cell in row] for row in rows], dtype=TEXT),
        np.full(len(rows), len(rows[0])),
        {"sheet": choice},
        typed=np.array([[isinstance(cell, int | float) for cell in row] for row in rows]),
        may_group_by_points=False,
    )


def _find_sheet(names: list[str], wanted: str) -> str:
    for name in names:
        if name.casefold() == wanted.casefold():
            return name
    if wanted.isdecimal() and 1 <= int(wanted) <= len(names):
        return names[int(wanted) - 1]
    raise DataError(f"it has no sheet {wanted!r}; give --sheet one of {', '.join(names)}")


def _rows(sheet: CalamineSheet) -> list[list[object]]:
    if sheet.end is None:
        raise DataError(f"the sheet {sheet.name!r} is empty; choose another with --sheet")
    check_width(sheet.end[1] + 1)
    if (sheet.end[0] + 1) * (sheet.end[1] + 1) > _MOST_CELLS:
        raise DataError("the sheet spans too many cells; delete the stray ones far from the table")
    return [list(row) for row in sheet.to_python(skip_empty_area=False)]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return repr(cell).removesuffix(".0")
    if isinstance(cell, date | time):
        return cell.isoformat()
    return str(cell).replace("\0", "").strip()
