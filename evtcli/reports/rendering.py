"""Documents become a file or a text in the format that was asked for.

Each renderer is imported only when it is used, to keep the start-up of other runs short.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from evtcli.reports.document import Block, Document, Figure, Paragraph, Section
from evtcli.text import short_list


def of_blocks(title: str, subtitle: str, blocks: Sequence[Block]) -> Document:
    """Return the document of a command whose result is one run of blocks."""
    return Document(title, subtitle, [Section("summary", "Result", blocks, page=1)])


def of_errors(messages: Sequence[str]) -> list[Document]:
    """Return a document that says what failed, or none, so that no file looks complete in error."""
    blocks = [Paragraph(message, role="alert") for message in messages]
    return [of_blocks("Errors", "", blocks)] if blocks else []


def first_page(report: Document) -> Document:
    """Return what page one of a report says, without its plot, as a short message."""
    blocks = [block for section in report.sections if section.page == 1 for block in section.blocks]
    return of_blocks(
        report.title, report.subtitle, [b for b in blocks if not isinstance(b, Figure)]
    )


def without_panels(document: Document) -> Document:
    """Return the document with only the names and captions of its figures, to leave a worker."""
    sections = [
        replace(s, blocks=[replace(b, panels=()) if isinstance(b, Figure) else b for b in s.blocks])
        for s in document.sections
    ]
    return replace(document, sections=sections)


def as_text(
    documents: Sequence[Document],
    output_format: str,
    screen: tuple[int, bool],
    figure_paths: Mapping[Figure, str] | None = None,
) -> str:
    """Return the documents as "markdown", "latex" or a terminal's "table"."""
    if output_format == "markdown":
        from evtcli.reports import markdown

        return markdown.render(documents, figure_paths or {})
    if output_format == "latex":
        from evtcli.reports import latex

        return latex.render(documents, figure_paths or {})
    from evtcli.reports import terminal

    return "\n".join(terminal.render(d.title, d.subtitle, _flat(d), *screen) for d in documents)


def as_pages(documents: Sequence[Document], output_format: str, title: str) -> bytes:
    """Return one "html" or "pdf" file. Several documents become its sections, under `title`."""
    from evtcli.reports.pages import Pages

    document = documents[0]
    if len(documents) > 1:
        sections = [
            Section(f"part-{number}", part.title, [Paragraph(part.subtitle), *_flat(part)])
            for number, part in enumerate(documents, 1)
        ]
        names = Paragraph(f"This file holds: {short_list([part.title for part in documents])}.")
        document = Document(title, "", [Section("summary", "Summary", [names], page=1), *sections])
    return Pages(document).pdf() if output_format == "pdf" else Pages(document).html()


def _flat(document: Document) -> list[Block]:
    """Return the blocks of all sections, each under its title if there are several."""
    blocks: list[Block] = []
    for section in document.sections:
        if len(document.sections) > 1:
            blocks.append(Paragraph(section.title.upper(), role="lead"))
        blocks += section.blocks
    return blocks
