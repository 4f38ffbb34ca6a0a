"""A first pass over a zipped workbook, to find where its cells lie and which are percentages.

calamine, which loads the values, allocates the whole rectangle of a sheet, so one stray cell far
from the table would cost gigabytes before any limit could be checked. It also gives no number
formats. This pass reads the archive directly and keeps no values.
"""

import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from typing import IO, Any

from lxml import etree

from evtcli.data.tables.formats.grid import MAX_CELLS, check_area
from evtcli.data.tables.formats.sheets import Position, Sheet, is_percent_format

_SAFE_XML_OPTIONS = {"resolve_entities": False, "no_network": True}

_ROW_OR_CELL_TAG = re.compile(rb"<(?:\w+:)?(row|c)((?:\s[^>]*?)?)(/?)>")
"""An opening tag of xlsx. The groups are its name, its attributes and the slash of an empty one."""
_REFERENCE_ATTRIBUTE = re.compile(rb"""\sr=["'](?P<column>[A-Za-z]{0,7})(?P<row>\d{1,10})""")
_STYLE_ATTRIBUTE = re.compile(rb"""\ss=["'](\d+)""")
_BUILT_IN_PERCENT_FORMATS = ("9", "10")
"""The ids of Excel's built-in number formats 0% and 0.00%."""

_XLSB_ROW_RECORD = 0
_XLSB_CELL_RECORDS = range(2, 12)
"""The types of record in xlsb that hold a cell's value or formula."""

# These sizes are set by hand.
_CHUNK_BYTES = 1 << 22
_MAX_EXPANDED_REPEATS = 1000
"""Of an ods cell that is repeated more often than this, only the corners are counted."""


def scan_xlsx(archive: zipfile.ZipFile, sheets: list[Sheet]) -> bool:
    """Count the cells of an xlsx workbook into `sheets`, which are matched by name.

    The result tells whether the workbook's serial dates count from 1904.
    """
    members = archive.namelist()
    workbook = _parse_member(archive, "xl/workbook.xml")
    relationships = _parse_member(archive, "xl/_rels/workbook.xml.rels")
    targets = {link.get("Id"): link.get("Target", "") for link in relationships}
    percent_styles = _percent_styles(archive) if "xl/styles.xml" in members else set()
    sheets_by_name = {sheet.name: sheet for sheet in sheets}
    members_by_lower_case = {member.lower(): member for member in members}
    for entry in workbook.iterfind("{*}sheets/{*}sheet"):
        link_id = next(value for key, value in entry.items() if key.endswith("id"))
        path = posixpath.normpath(posixpath.join("/xl", targets[link_id])).lstrip("/")
        sheet = sheets_by_name.get(entry.get("name"))
        if sheet and not sheet.filled_cells:
            stream = archive.open(members_by_lower_case[path.lower()])
            _scan_xlsx_sheet(stream, sheet, percent_styles)
    properties = workbook.iterfind("{*}workbookPr")
    return any(element.get("date1904") in ("1", "true") for element in properties)


def _parse_member(archive: zipfile.ZipFile, name: str) -> Any:
    return etree.parse(archive.open(name), etree.XMLParser(**_SAFE_XML_OPTIONS)).getroot()


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    """Return the numbers of the styles that have a percent format, as a cell's tag writes them."""
    styles = _parse_member(archive, "xl/styles.xml")
    custom_formats = {
        element.get("numFmtId"): element.get("formatCode", "")
        for element in styles.iterfind("{*}numFmts/*")
    }
    percent_styles = set()
    for number, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        format_id = style.get("numFmtId")
        if format_id in custom_formats:
            is_percent = is_percent_format(custom_formats[format_id])
        else:
            is_percent = format_id in _BUILT_IN_PERCENT_FORMATS
        if is_percent:
            percent_styles.add(str(number).encode())
    return percent_styles


def _scan_xlsx_sheet(stream: IO[bytes], sheet: Sheet, percent_styles: set[bytes]) -> None:
    """Count the cells of one sheet. A row or a cell without a reference follows the one before."""
    row = column = -1
    unfinished_tag = b""
    while chunk := stream.read(_CHUNK_BYTES):
        xml, bracket, unfinished_tag = (unfinished_tag[-_CHUNK_BYTES:] + chunk).rpartition(b">")
        for tag, attributes, is_empty in _ROW_OR_CELL_TAG.findall(xml + bracket):
            reference = _REFERENCE_ATTRIBUTE.search(attributes)
            if tag == b"row":
                row = int(reference["row"]) - 1 if reference else row + 1
                column = -1
                continue
            if reference:
                row = int(reference["row"]) - 1
                column = _column_index(reference["column"])
            else:
                column += 1
            if not is_empty:
                style = _STYLE_ATTRIBUTE.search(attributes) if percent_styles else None
                sheet.add_cell(row, column, style is not None and style[1] in percent_styles)
        if sheet.filled_cells > MAX_CELLS:
            check_area(sheet.filled_cells, 1)


@lru_cache(maxsize=1024)
def _column_index(letters: bytes) -> int:
    """Convert the letters of a column to its index, so that A is 0 and AA is 26."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number - 1


def check_xlsb(archive: zipfile.ZipFile) -> None:
    """Raise a `DataError` if any sheet of an xlsb workbook is too large to load.

    Which member of the archive is which sheet is not worth decoding, so all of them must pass.
    """
    for member in archive.namelist():
        if re.fullmatch(r"xl/worksheets/[^/]*\.bin", member):
            sheet = Sheet(posixpath.basename(member))
            _scan_xlsb_sheet(archive.read(member), sheet)
            sheet.check_extent()


def _scan_xlsb_sheet(data: bytes, sheet: Sheet) -> None:
    """Count the cells in a sequence of records, each of which is a type, a length and content.

    The content of a row starts with its index, and that of a cell with its column.
    """
    offset = row = 0
    while offset < len(data):
        record_type, offset = _read_varint(data, offset)
        length, offset = _read_varint(data, offset)
        if record_type == _XLSB_ROW_RECORD:
            (row,) = struct.unpack_from("<I", data, offset)
        elif record_type in _XLSB_CELL_RECORDS:
            (column,) = struct.unpack_from("<I", data, offset)
            sheet.add_cell(row, column)
        offset += length


def _read_varint(data: bytes, offset: int) -> tuple[int, int]:
    """Return an integer of up to five bytes, and the offset after it.

    Each byte holds seven bits, the lowest first, and its top bit says that another byte follows.
    """
    number = 0
    for shift in (0, 7, 14, 21, 28):
        byte = data[offset]
        offset += 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, offset


def scan_ods(archive: zipfile.ZipFile) -> list[Sheet]:
    """Count the cells of each sheet of an OpenDocument workbook.

    In this format a row or a cell may say that it repeats a million times.
    """
    sheets: list[Sheet] = []
    row = 0
    events = etree.iterparse(
        archive.open("content.xml"),
        ("start", "end"),
        tag=("{*}table", "{*}table-row"),
        **_SAFE_XML_OPTIONS,
    )
    for event, element in events:
        attributes = _attributes(element)
        is_row = element.tag.endswith("row")
        if event == "start" and not is_row:
            sheets.append(Sheet(attributes.get("name", "")))
            row = 0
        elif event == "end" and is_row and sheets:
            height = int(attributes.get("number-rows-repeated", 1))
            _scan_ods_row(element, sheets[-1], row, height)
            row += height
            element.clear()
    return sheets


def _scan_ods_row(element: Any, sheet: Sheet, row: int, height: int) -> None:
    column = 0
    for cell in map(_attributes, element.iterchildren("{*}*")):
        width = int(cell.get("number-columns-repeated", 1))
        if value_type := cell.get("value-type"):
            for position in _repeated_positions(row, column, height, width):
                sheet.add_cell(*position, value_type == "percentage")
        column += width


def _repeated_positions(row: int, column: int, height: int, width: int) -> Iterator[Position]:
    """Yield the positions that a repeated cell covers, or only the first and last of very many."""
    if height * width > _MAX_EXPANDED_REPEATS:
        yield row, column
        yield row + height - 1, column + width - 1
        return
    for down in range(height):
        for across in range(width):
            yield row + down, column + across


def _attributes(element: Any) -> dict[str, str]:
    """Return the attributes of an element under their names without a namespace."""
    return {key.rpartition("}")[2]: value for key, value in element.items()}
