"""The reading of HTML and XML: a web page, an Excel 2003 workbook, or an element for each row."""

import re
from typing import Any

from lxml import etree

from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats import html_tables, json_tables, xml_workbook
from evtcli.data.tables.formats.grid import Grid
from evtcli.errors import DataError

_NO_TABLE = "it is a web page or XML with no table; check the download, or export it as CSV"
_DAMAGED = "its markup is damaged; download it again, or export it as CSV"
_ROOT_TAG_WINDOW = 2000
"""The number of characters at each end in which the root's tag is sought. It is set by hand."""


def to_grid(text: str, settings: DataSettings) -> Grid:
    """Return the sheet or the table that --sheet or --table asks for, or else the longest."""
    head = text[:_ROOT_TAG_WINDOW]
    try:
        if re.search(r"<(\w+:)?Workbook\b", head):
            if not re.search(r"</(\w+:)?Workbook>", text[-_ROOT_TAG_WINDOW:]):
                raise DataError("the workbook breaks off; download it again")
            text = xml_workbook.close_cell_data(text)
            root = _parse_xml(text, recover=True)
            xml_workbook.check_is_complete(root, text)
            return xml_workbook.to_grid(root, settings.sheet)
        if re.search(r"<tr\b", text, re.IGNORECASE):
            grid = html_tables.to_grid(text, settings.table)
        elif re.search(r"<(!doctype html|html|head|body|div|table)\b", head):
            grid = None
        else:
            document = _as_document(_parse_xml(text, recover=False))
            grid = json_tables.document_to_grid(document, "xml")
    except (etree.LxmlError, ValueError):
        raise DataError(_DAMAGED) from None
    if grid is None:
        raise DataError(_NO_TABLE)
    return grid


def _parse_xml(text: str, recover: bool) -> Any:
    # The text is decoded already, so the encoding that it declares no longer holds.
    text = re.sub(r"\A\s*<\?xml[^>]*>", "", text)
    # Vendors leave the ampersand of S&P unescaped.
    text = re.sub(r"&(?!(#\w+|amp|lt|gt|quot|apos);)", "&amp;", text)
    parser = etree.XMLParser(encoding="utf-8", recover=recover, resolve_entities=False)
    root = etree.fromstring(text.encode(errors="replace"), parser)
    if root is None:
        raise DataError(_DAMAGED)
    return root


def _as_document(element: Any) -> Any:
    """Turn an element into what JSON would hold: its text, or its attributes and children by name.

    Children of one name make a list.
    """
    text = (element.text or "").strip()
    children: dict[str, list[Any]] = {}
    for child in element.iterchildren("{*}*"):
        children.setdefault(etree.QName(child).localname, []).append(_as_document(child))
    # Attributes in a namespace, such as xsi:nil, describe the markup and are no data.
    fields = {name: value for name, value in element.items() if not name.startswith("{")}
    if not (children or fields):
        return text
    if text:
        fields[etree.QName(element).localname] = text
    return fields | {
        name: items if len(items) > 1 else items[0] for name, items in children.items()
    }
