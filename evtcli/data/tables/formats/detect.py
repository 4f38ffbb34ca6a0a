"""The recognition of a file's format from its content, and the call to that format's reader.

Every reader but that of delimited text is imported only when its format is met, so that a CSV
file does not wait for the libraries of the others.
"""

import re
from collections.abc import Callable

from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats import decode, delimited_text, large_text
from evtcli.data.tables.formats.grid import Grid
from evtcli.errors import DataError

_MAX_MARKUP_CHARACTERS = 1 << 26
"""64 MiB, set by hand. JSON and markup take ten or more times their size in memory."""
_TOO_MUCH_MARKUP = "it holds more than the limit of 64 MiB of JSON or markup; export it as CSV"
_HEAD_BYTES = 4096
_XLS_SIGNATURE = bytes.fromhex("d0cf11e0")
_MARKUP_START = re.compile(
    r"\s*<(!doctype|!--|\?xml|(\w+:)?workbook|(html|table|head|meta|body|div|style)[\s>]"
    # Any other tag counts if one is soon closed, as none is in the header <TICKER>,<DATE>.
    r"|\w(?s:.{0,2000}?)(</\w|/>))",
    re.IGNORECASE,
)
_JSON_START = re.compile(r'\s*(\{\s*["}]|\[\s*[\]"{\[\d-])')


def to_grid(
    data: bytes, settings: DataSettings, delimiter_of: Callable[[str], str | None] | None = None
) -> Grid:
    """Turn the bytes of a file in any supported format, compressed or not, into a grid.

    For delimited text, `delimiter_of` may choose the delimiter from the decoded text. If it is
    absent or returns None, the delimiter is inferred.
    """
    content = decode.unpack(data)
    if content.startswith(_XLS_SIGNATURE):
        from evtcli.data.tables.formats import workbook

        return workbook.xls_to_grid(content, settings.sheet)
    if content.startswith(decode.ZIP_SIGNATURE):
        from evtcli.data.tables.formats import workbook

        return workbook.zipped_to_grid(content, settings.sheet)
    if _is_parquet(content):
        from evtcli.data.tables.formats import parquet

        return parquet.to_grid(content)

    if len(content) > large_text.MIN_BYTES:
        _check_large_text(content)
    text, encoding = decode.decode_text(content, settings.encoding)
    is_markup = _MARKUP_START.match(text)
    is_json = _JSON_START.match(text)
    if (is_markup or is_json) and len(text) > _MAX_MARKUP_CHARACTERS:
        raise DataError(_TOO_MUCH_MARKUP)
    if is_markup:
        from evtcli.data.tables.formats import markup

        return markup.to_grid(text, settings)
    if is_json:
        from evtcli.data.tables.formats import json_tables

        return json_tables.to_grid(text)
    delimiter = delimiter_of(text) if delimiter_of else None
    return delimited_text.to_grid(text, settings.decimal, encoding, delimiter)


def _check_large_text(content: bytes) -> None:
    """Refuse what can be refused before a decoded copy doubles the memory."""
    head = content[:_HEAD_BYTES]
    text = large_text.as_ascii(head)
    if not (_MARKUP_START.match(text) or _JSON_START.match(text)):
        large_text.check_is_table(content)
    elif len(content) > _MAX_MARKUP_CHARACTERS * (4 if b"\0" in head else 1):
        raise DataError(_TOO_MUCH_MARKUP)


def _is_parquet(content: bytes) -> bool:
    # A CSV file could begin with the header PAR1 too, but it would hold no zero bytes.
    return content.startswith(b"PAR1") and b"\0" in content[:_HEAD_BYTES]
