"""The renderer that turns documents into LaTeX.

It uses only packages that every LaTeX installation must have. The body defines no command of its
own, so a table can be copied into a paper that loads array, longtable and color.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import assert_never

from evtcli.reports import table_layout
from evtcli.reports.document import (
    ALERT,
    Block,
    Command,
    Document,
    Facts,
    Figure,
    KeyFigures,
    Paragraph,
    Table,
    Warnings,
)
from evtcli.reports.latex_text import declarations, escape
from evtcli.text import printable

_PREAMBLE = r"""\documentclass[10pt]{article}
\usepackage[T1]{fontenc}
\IfFileExists{lmodern.sty}{\usepackage{lmodern}}{}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{array,longtable,graphicx,color}
\setlength{\parindent}{0pt}
\setlength{\parskip}{6pt}
\setlength{\emergencystretch}{3em}"""
_LINE_CHARACTERS = 100
"""The characters of a table that fit between those margins. A digit takes 4.6 of 484 points."""
_MAX_UNBROKEN_ROWS = 25
"""A table with more rows may run over a page's end. This many take about half a page."""
_TABLE_STYLE = r"\small\setlength{\tabcolsep}{4.5pt}\setlength{\extrarowheight}{1.5pt}"
_ALERT_COLOUR = "0.69,0.23,0"


def render(
    documents: Sequence[Document], figure_paths: Mapping[Figure, str], standalone: bool = True
) -> str:
    """Return the documents as one file, or unless `standalone` as a body without its preamble.

    A figure that has no path is left out.
    """
    chunks: list[str] = []
    for document in documents:
        if document.title:
            chunks += [rf"\section*{{{escape(document.title)}}}", escape(document.subtitle)]
        for section in document.sections:
            if len(document.sections) > 1:
                chunks.append(rf"\subsection*{{{escape(section.title)}}}")
            for block in section.blocks:
                chunks += _chunks(block, figure_paths)
    body = "\n\n".join(filter(None, chunks))
    if not standalone:
        return f"{body}\n"
    preamble = [_PREAMBLE]
    if declared := list(declarations(body)):
        # XeTeX and LuaTeX read Unicode themselves, and lack this command.
        preamble += [r"\ifdefined\DeclareUnicodeCharacter", *declared, r"\fi"]
    return "\n".join([*preamble, r"\begin{document}", "", body, "", r"\end{document}", ""])


def _chunks(block: Block, figure_paths: Mapping[Figure, str]) -> Iterator[str]:
    """Yield the pieces of a block, which blank lines will separate."""
    match block:
        case Paragraph(text, "note"):
            yield _small_print(text)
        case Paragraph(text, role):
            shown = _bold(text) if role else escape(text)
            yield _red(shown) if role == ALERT else shown
        case Command(text):
            yield rf"{{\raggedright\small\ttfamily {escape(text, is_code=True)}\par}}"
        case Warnings(messages):
            for message in messages:
                yield rf"{{\small\textbf{{Warning.}} {escape(message)}\par}}"
        case Facts(title, pairs):
            rows = [(escape(label), escape(value)) for label, value in pairs]
            columns = _paragraph_column(0.28, True) + _paragraph_column(0.68, True)
            yield _tabular(title, columns, [], rows)
        case Table():
            for number, part in enumerate(table_layout.parts(block, _LINE_CHARACTERS)):
                yield _table(block, part, f"{block.title} (continued)" if number else block.title)
            yield _small_print(block.note)
        case KeyFigures():
            yield from _chunks(block.as_table(), figure_paths)
        case Figure():
            if path := figure_paths.get(block):
                yield _figure(path, block.caption)
        case _:
            assert_never(block)


def _table(table: Table, part: table_layout.Part, title: str) -> str:
    """Return one part of a table. Only a text column that had to be narrowed has a set width."""
    columns, headings = "", []
    for index, width in part.items():
        side = "l" if index in table.words else "r"
        wraps = any(table_layout.display_width(row[index]) > width for row in table.rows)
        columns += _paragraph_column(width / _LINE_CHARACTERS, side == "l") if wraps else side
        lines = table_layout.wrap_cell(printable(table.columns[index]), width)
        heading = r"\\".join(map(_bold, lines))
        if len(lines) > 1:
            heading = rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{heading}\end{{tabular}}"
        headings.append(heading)
    rows = [
        [_red(escape(row[x])) if table.is_alert(y, x) else escape(row[x]) for x in part]
        for y, row in enumerate(table.rows)
    ]
    return _tabular(title, columns, headings, rows)


def _tabular(title: str, columns: str, header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    """Return a table in one box with its title, or as a longtable if it may need several pages."""
    body = [_row(row) for row in rows] + ([r"\hline"] if header else [])
    head = [r"\hline", _row(header), r"\hline"] if header else []
    columns = f"{{@{{}}{columns}@{{}}}}"
    if len(rows) <= _MAX_UNBROKEN_ROWS:
        lines = [
            rf"\par\medskip\noindent\begin{{minipage}}{{\linewidth}}{_TABLE_STYLE}",
            *([rf"{_bold(title)}\par\smallskip"] if title else []),
            rf"\begin{{tabular}}{columns}",
            *head,
            *body,
            r"\end{tabular}",
            r"\end{minipage}",
        ]
        return "\n".join(lines)
    # longtable learns its widths only in a second run, unless it is shown the widest cells first.
    widest = [max(column, key=len) for column in zip(*rows, strict=True)]
    lines = [
        rf"{{{_TABLE_STYLE}\setlength{{\LTpre}}{{4pt}}{_bold(title)}\nopagebreak",
        rf"\begin{{longtable}}[l]{columns}",
        " & ".join(widest) + r" \kill",
        *head,
        r"\endhead",
        *body,
        r"\end{longtable}}",
    ]
    return "\n".join(lines)


def _row(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _paragraph_column(share_of_line: float, aligns_left: bool) -> str:
    alignment = r"\raggedright" if aligns_left else r"\raggedleft"
    return rf">{{{alignment}\arraybackslash}}p{{{share_of_line:.3f}\linewidth}}"


def _figure(path: str, caption: str) -> str:
    """Return a figure that stays in its place in the text, in one box with its caption."""
    size = r"width=\linewidth,height=0.85\textheight,keepaspectratio"
    return "\n".join(
        [
            r"\noindent\begin{minipage}{\linewidth}",
            rf"\includegraphics[{size}]{{{path}}}\par",
            _small_print(caption),
            r"\end{minipage}",
        ]
    )


def _bold(text: str) -> str:
    return rf"\textbf{{{escape(text)}}}"


def _small_print(text: str) -> str:
    return rf"{{\footnotesize {escape(text)}\par}}" if text else ""


def _red(latex: str) -> str:
    return rf"\textcolor[rgb]{{{_ALERT_COLOUR}}}{{{latex}}}"
