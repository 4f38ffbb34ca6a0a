"""A first pass over a zipped workbook: where its cells lie, and which it shows as percentages.

calamine lays a sheet out whole, so one far cell would cost gigabytes before any check of ours.
"""

import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from typing import IO, Any

from lxml import etree

from evtcli.data.tables.formats.grid import MOST_CELLS, check_area
from evtcli.data.tables.formats.sheets import Sheet, is_percent_format

_CELL = re.compile(rb"<(?:\w+:)?(row|c)((?:\s[^>]*?)?)(/?)>")
_PLACE = re.compile(rb"""\sr=["']([A-Za-z]{0,7})(\d{1,10})""")
_STYLE = re.compile(rb"""\ss=["'](\d+)""")
_SAFE = {"resolve_entities": False, "no_network": True}
_BUILT_IN_PERCENTS = ("9", "10")
_PIECE = 1 << 22


def survey(archive: zipfile.ZipFile, sheets: list[Sheet]) -> bool:
    """Fills in the sheets, and tells whether serial dates count from 1904."""
    names = archive.namelist()
    if "xl/workbook.bin" in names:
        # Which part is which sheet is not worth decoding, so each must be safe.
        for name in filter(re.compile(r"xl/worksheets/[^/]*\.bin").fullmatch, names):
            _binary_sheet(archive.read(name), Sheet(posixpath.basename(name))).check()
        return False
    book = _parsed(archive, "xl/workbook.xml")
    parts = {
        r.get("Id"): r.get("Target", "") for r in _parsed(archive, "xl/_rels/workbook.xml.rels")
    }
    percents = _percent_styles(archive) if "xl/styles.xml" in names else set()
    by_name, by_path = {sheet.name: sheet for sheet in sheets}, {n.lower(): n for n in names}
    for entry in book.iterfind("{*}sheets/{*}sheet"):
        target = parts[next(value for key, value in entry.items() if key.endswith("id"))]
        path = posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")
        if (sheet := by_name.get(entry.get("name"))) and not sheet.filled:
            _xml_sheet(archive.open(by_path[path.lower()]), sheet, percents)
    return any(own.get("date1904") in ("1", "true") for own in book.iterfind("{*}workbookPr"))


def open_document(archive: zipfile.ZipFile) -> list[Sheet]:
    """Rows and cells may say that they repeat a million times."""
    sheets, row = list[Sheet](), 0
    events = etree.iterparse(
        archive.open("content.xml"), ("start", "end"), tag=("{*}table", "{*}table-row"), **_SAFE
    )
    for event, element in events:
        own = _attributes(element)
        if event == "start" and not element.tag.endswith("row"):
            sheets.append(Sheet(own.get("name", "")))
            row = 0
        elif event == "end" and element.tag.endswith("row") and sheets:
            column, height = 0, int(own.get("number-rows-repeated", 1))
            for cell in map(_attributes, element.iterchildren("{*}*")):
                width = int(cell.get("number-columns-repeated", 1))
                if kind := cell.get("value-type"):
                    for at in _first_and_last(row, column, height, width):
                        sheets[-1].add(*at, kind == "percentage")
                column += width
            row += height
            element.clear()
    return sheets


def _first_and_last(row: int, column: int, height: int, width: int) -> Iterator[tuple[int, int]]:
    if height * width > 1000:
        yield from [(row, column), (row + height - 1, column + width - 1)]
    else:
        yield from (
            (row + down, column + across) for down in range(height) for across in range(width)
        )


def _attributes(element: Any) -> dict[str, str]:
    return {key.rpartition("}")[2]: value for key, value in element.items()}


def _parsed(archive: zipfile.ZipFile, name: str) -> Any:
    return etree.parse(archive.open(name), etree.XMLParser(**_SAFE)).getroot()


def _percent_styles(archive: zipfile.ZipFile) -> set[bytes]:
    styles = _parsed(archive, "xl/styles.xml")
    codes = {
        own.get("numFmtId"): own.get("formatCode", "") for own in styles.iterfind("{*}numFmts/*")
    }
    formats = (own.get("numFmtId") for own in styles.iterfind("{*}cellXfs/{*}xf"))
    return {
        str(at).encode()
        for at, key in enumerate(formats)
        if (is_percent_format(codes[key]) if key in codes else key in _BUILT_IN_PERCENTS)
    }


def _xml_sheet(stream: IO[bytes], sheet: Sheet, percents: set[bytes]) -> None:
    row, column, rest = -1, -1, b""
    while piece := stream.read(_PIECE):
        whole, bracket, rest = (rest[-_PIECE:] + piece).rpartition(b">")
        for tag, attributes, is_empty in _CELL.findall(whole + bracket):
            place = _PLACE.search(attributes)
            if tag == b"row":
                row, column = int(place[2]) - 1 if place else row + 1, -1
                continue
            row, column = (int(place[2]) - 1, _column(place[1])) if place else (row, column + 1)
            if not is_empty:
                style = _STYLE.search(attributes) if percents else None
                sheet.add(row, column, style is not None and style[1] in percents)
        if sheet.filled > MOST_CELLS:
            check_area(sheet.filled, 1)


@lru_cache(maxsize=1024)
def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1])) - 1


def _binary_sheet(data: bytes, sheet: Sheet) -> Sheet:
    """Each record of xlsb is a type and a length, seven bits a byte, and then its content."""
    at = row = 0
    while at < len(data):
        head = []
        for _ in range(2):
            number = shift = 0
            while True:
                number, shift, at = number | (data[at] & 127) << shift, shift + 7, at + 1
                if data[at - 1] < 128 or shift > 28:
                    break
            head.append(number)
        kind, length = head
        if kind == 0:
            (row,) = struct.unpack_from("<I", data, at)
        elif 2 <= kind <= 11:
            sheet.add(row, struct.unpack_from("<I", data, at)[0])
        at += length
    return sheet
