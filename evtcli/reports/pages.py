"""A document becomes HTML or PDF. Both templates get the same plain data, so text stays text."""

import base64
import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cached_property
from itertools import count
from pathlib import Path
from typing import Any

from evtcli.plots import fonts, svg
from evtcli.reports.document import Block, Document, Figure, Table
from evtcli.text import printable

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has the templates inside the package, and a checkout has them beside it.
TEMPLATES = next(p / "templates" for p in (_PACKAGE, _PACKAGE.parent) if (p / "templates").is_dir())


class Pages:
    """Draws the figures once for all formats."""

    def __init__(self, document: Document) -> None:
        self._document = document

    def html(self) -> bytes:
        return _rendered("report.html.j2", self._data).encode()

    def pdf(self) -> bytes:
        import typst

        data = json.dumps(self._data, ensure_ascii=False)
        return typst.compile(  # type: ignore[misc]
            (TEMPLATES / "report.typ").read_bytes(),
            sys_inputs={"document": data},
            font_paths=[str(fonts.built_in_folder())],
            # The machine's fonts make the bytes vary, so only scripts such as Chinese use them.
            ignore_system_fonts=not fonts.foreign(data),
        )

    @cached_property
    def _data(self) -> dict[str, Any]:
        document, numbers = self._document, {Figure: count(1), Table: count(1)}

        sections = [
            {
                "anchor": section.anchor,
                "title": section.title,
                "page": section.page,
                "blocks": [
                    _block_data(b, next(numbers.get(type(b), count())))
                    for b in section.blocks
                    if getattr(b, "panels", True)
                ],
            }
            for section in document.sections
        ]
        heading = _printable({"title": document.title, "subtitle": document.subtitle})
        return heading | {"sections": sections}


def page(template: str, data: dict[str, Any]) -> str:
    return _rendered(template, _printable(data))


def fragment(parts: Iterable[tuple[str, str, Sequence[Block]]], closing: Sequence[str]) -> str:
    """HTML for a notebook's cell: a title, a subtitle and blocks for each part."""
    data = [
        _printable({"title": title, "subtitle": subtitle})
        | {"blocks": list(map(_block_data, blocks))}
        for title, subtitle, blocks in parts
    ]
    return _rendered("notebook.html.j2", {"parts": data, "closing": _printable(closing)})


def _rendered(template: str, data: dict[str, Any]) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["data_uri"] = _data_uri
    return environment.get_template(template).render(data)


def _block_data(block: Block, number: int = 0) -> dict[str, Any]:
    head = {"kind": type(block).__name__.lower(), "number": number}
    if isinstance(block, Figure):
        return head | {"caption": printable(block.caption), "panels": _panels(block)}
    return head | _printable(asdict(block))


def _panels(figure: Figure) -> list[dict[str, Any]]:
    return [
        {
            "alt": printable(f"Plot: {panel.title}. {figure.caption}"),
            "wide": panel.wide,
            "svgs": svg.panel_svgs(panel),
        }
        for panel in figure.panels
    ]


def _printable(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _printable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_printable(item) for item in value]
    return printable(value) if isinstance(value, str) else value


def _data_uri(drawing: str) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(drawing.encode()).decode()}"
