"""Render a document as HTML or PDF.

Both templates receive the same plain data and never treat a string as markup, so a user's text
stays text.
"""

import base64
import json
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from evtcli.plots import fonts
from evtcli.plots.panel import Panel
from evtcli.reports.document import Block, Document, Figure, Table
from evtcli.text import printable

_DATE = re.compile(r"(\d{4}(?:-\d\d-|–)\d\d)")
"""A date or a span of years. Splitting a text at these makes them every second part."""
_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has the templates inside the package, and a checkout has them beside it.
TEMPLATES = _PACKAGE / "templates"
if not TEMPLATES.is_dir():
    TEMPLATES = _PACKAGE.parent / "templates"


class Pages:
    """The HTML and PDF files of one document, which share a single drawing of each plot."""

    def __init__(self, document: Document) -> None:
        self._document = document

    def html(self) -> bytes:
        """One self-contained page in UTF-8, with its styles and plots inside it."""
        return _render_template("report.html.j2", self._data).encode()

    def pdf(self) -> bytes:
        """An A4 document, typeset by Typst."""
        import typst

        # Only the HTML template needs the panels themselves, to draw them again for a phone.
        data = json.dumps(self._data, ensure_ascii=False, default=lambda panel: None)
        return typst.compile(  # type: ignore[misc]
            (TEMPLATES / "report.typ").read_bytes(),
            sys_inputs={"document": data},
            font_paths=[str(fonts.built_in_folder())],
            # The machine's fonts make the bytes vary, so only scripts such as Chinese use them.
            ignore_system_fonts=not fonts.unsupported_characters(data),
        )

    @cached_property
    def _data(self) -> dict[str, Any]:
        """The document as the templates take it, with tables and figures numbered from 1."""
        figure_numbers, table_numbers = count(1), count(1)
        sections = []
        for section in self._document.sections:
            blocks = []
            for block in section.blocks:
                if isinstance(block, Table):
                    blocks.append(_block_data(block, next(table_numbers)))
                elif not isinstance(block, Figure):
                    blocks.append(_block_data(block))
                elif block.panels:
                    blocks.append(_block_data(block, next(figure_numbers)))
            sections.append(
                {
                    "anchor": section.anchor,
                    "title": section.title,
                    "page": section.page,
                    "blocks": blocks,
                }
            )
        heading = _printable({"title": self._document.title, "subtitle": self._document.subtitle})
        return heading | {"sections": sections}


def page(template: str, data: dict[str, Any]) -> str:
    """Fill the named HTML template with plain data, such as the index of a batch of reports."""
    return _render_template(template, _printable(data))


def fragment(parts: Iterable[tuple[str, str, Sequence[Block]]], closing: Sequence[str]) -> str:
    """HTML for a notebook cell: each part's title, subtitle and blocks, then the closing lines."""
    data = [
        _printable({"title": title, "subtitle": subtitle})
        | {"blocks": [_block_data(block) for block in blocks]}
        for title, subtitle, blocks in parts
    ]
    return _render_template("notebook.html.j2", {"parts": data, "closing": _printable(closing)})


def _render_template(template: str, data: dict[str, Any]) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data_uri"] = _data_uri
    environment.filters["split_at_dates"] = _DATE.split
    environment.filters["phone_svg"] = lambda panel: _svg(panel, for_phone=True)
    return environment.get_template(template).render(data)


def _block_data(block: Block, number: int = 0) -> dict[str, Any]:
    """A block's fields, with its `kind` and its `number`, which is 0 if it has none."""
    common = {"kind": type(block).__name__.lower(), "number": number}
    if isinstance(block, Table):
        columns, rows = range(len(block.columns)), range(len(block.rows))
        alerts = [[block.is_alert(row, column) for column in columns] for row in rows]
        return common | _printable(asdict(block)) | {"alerts": alerts}
    if not isinstance(block, Figure):
        return common | _printable(asdict(block))
    panels = [
        {
            "alt": printable(f"Plot: {panel.title}. {block.caption}"),
            "wide": panel.wide,
            "svg": _svg(panel),
            "source": panel,
        }
        for panel in block.panels
    ]
    return common | {"caption": printable(block.caption), "panels": panels}


def _svg(panel: Panel, for_phone: bool = False) -> str:
    # An index or a notebook's table has no plot, and should not wait for matplotlib to load.
    from evtcli.plots.render import panel_svg

    return panel_svg(panel, for_phone)


def _printable(value: Any) -> Any:
    """A copy of nested lists and dictionaries in which no string has control characters."""
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return printable(value) if isinstance(value, str) else value


def _data_uri(svg: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
