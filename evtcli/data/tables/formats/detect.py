"""Bytes of any format become a grid. Each format's library loads only when it is met."""

import re
from collections.abc import Callable

from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats import decode, grid
from evtcli.errors import DataError

MOST_MARKUP = 1 << 26
"""JSON and markup take ten or more times their size in memory."""
_MARKUP = re.compile(
    r"\s*<(!doctype|!--|\?xml|(\w+:)?workbook|(html|table|head|meta|body|div|style)[\s>])",
    re.IGNORECASE,
)
_JSON = re.compile(r'\s*(\{\s*["}]|\[\s*[\]"{\[\d-])')


def to_grid(
    data: bytes, settings: DataSettings, delimiter_of: Callable[[str], str | None] | None = None
) -> grid.Grid:
    content, kind = decode.unpack(data)
    if kind == "workbook":
        from evtcli.data.tables.formats import workbook

        return workbook.to_grid(content, settings.sheet)
    if kind == "parquet":
        from evtcli.data.tables.formats import parquet

        return parquet.to_grid(content)
    text, encoding = decode.decode(content, settings.encoding)
    is_markup, is_json = _MARKUP.match(text), _JSON.match(text)
    if (is_markup or is_json) and len(text) > MOST_MARKUP:
        raise DataError(
            "it holds more than the limit of 64 MiB of JSON or markup; export it as CSV"
        )
    if is_markup:
        from evtcli.data.tables.formats import markup

        return markup.to_grid(text, settings)
    if is_json:
        from evtcli.data.tables.formats import json_tables

        return json_tables.to_grid(text)
    return grid.from_text(
        text, settings.decimal, encoding, delimiter_of(text) if delimiter_of else None
    )
