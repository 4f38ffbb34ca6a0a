"""Markdown parses into the document's own tables and text, and LaTeX compiles."""

import shutil
import subprocess
from pathlib import Path

import lxml.html
import numpy as np
import pypdf
import pytest
from markdown_it import MarkdownIt

import evtcli
from evtcli.reports import latex, markdown, rendering
from evtcli.reports.document import AlertCell, Command, Facts, Paragraph, Table, Warnings
from evtcli.text import printable
from tests.support import IBM, clustered, write_prices

needs_tex = pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not on the PATH")
PIECES = [
    *"\\`*_[]()<>|&~$#!-+=:@%^{}\"' \n\x01\x1b",
    *("a", "1", "1. ", "&amp;", "<b>", "http://x.y", "www.x.y", "```", "---", "é", "ξ", "平"),
]


def parsed(text):
    html = MarkdownIt("commonmark").enable(["table", "strikethrough"]).render(text)
    return lxml.html.fragment_fromstring(html, create_parent="main")


def holding(words):
    table = Table(words, [words, words], [[words, AlertCell(words)]], words)
    prose = [Paragraph(words, role) for role in ("", "lead", "alert")]
    blocks = [*prose, table, Warnings([words]), Facts(words, [("", words)]), Command(words)]
    return rendering.of_blocks(words, words, blocks)


def random_texts(count):
    rng = np.random.default_rng(0)
    texts = ("".join(rng.choice(PIECES, rng.integers(1, 7))) for _ in range(count))
    return [words for words in texts if printable(words).strip()]


def compiled(name):
    path = Path(name)
    words = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", path.name]
    done = subprocess.run(words, cwd=path.parent, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-1500:]
    return pypdf.PdfReader(path.with_suffix(".pdf"))


def test_any_text_comes_back_from_markdown_as_it_was():
    for words in random_texts(400):
        page, shown = parsed(markdown.render([holding(words)], {})), printable(words).strip()
        texts = [e.text_content().strip() for e in page.iter("h1", "p", "th", "td", "li", "pre")]
        assert texts == [shown] * 11 + [f"Warning. {shown}"] + [shown] * 3
        assert not list(page.iter("a", "em", "img", "s", "b", "ol", "hr", "h2"))


def test_the_markdown_of_the_library_has_the_tables_of_the_notebook_and_the_command(cli):
    results = evtcli.var(IBM)
    cells = [
        [[cell.text_content() for cell in row] for row in page.iter("tr")]
        for page in (parsed(results.to_markdown()), lxml.html.fromstring(results._repr_html_()))
    ]
    assert cells[0] == cells[1] and len(cells[0]) > 2
    assert cells[0] == [
        [cell.text_content() for cell in row]
        for row in parsed(cli("var", IBM, "--format markdown").out).iter("tr")
    ]
    assert results.to_latex(standalone=False) in results.to_latex()
    assert "documentclass" not in results.to_latex(standalone=False)


def test_a_brief_in_markdown_is_page_one_without_its_plot(cli):
    assert cli("report --brief -o brief.md -o brief.html", IBM).status == 0
    message = parsed(Path("brief.md").read_text())
    page_one = lxml.html.parse("brief.html").getroot().get_element_by_id("summary")
    key_figures = [part.text_content() for figure in page_one.iter("li") for part in figure]
    assert [cell.text_content() for cell in message.iter("td")][:15] == key_figures
    assert all(p.text_content() in message.text_content() for p in page_one.iter("p", "dd"))
    in_library = parsed(evtcli.report(IBM, brief=True).to_markdown())
    assert [e.text for e in in_library.iter("td")] == [e.text for e in message.iter("td")]
    assert not list(message.iter("img")) and not Path("brief-figures").exists()


def test_a_batch_in_markdown_says_what_failed(cli):
    for name in "AB":
        write_prices(f"{name}.csv", clustered(400, ord(name)))
    assert cli("report A.csv B.csv gone.csv --brief -o all.md").status == 1
    page = parsed(Path("all.md").read_text())
    titles = [heading.text for heading in page.iter("h1")]
    assert titles[0] == "Errors" and len(titles) == 4 and "gone.csv" in page[1].text_content()


def test_a_full_report_links_to_its_figures(cli):
    assert cli("report", IBM, "--section data", ["-o", "out/my (1).md"]).status == 0
    images = [image.get("src") for image in parsed(Path("out/my (1).md").read_text()).iter("img")]
    assert images and all(Path("out", i).read_bytes().startswith(b"\x89PNG") for i in images)


@needs_tex
def test_any_text_compiles():
    every = [chr(code) for code in (*range(0x500), *range(0x1E00, 0x2300), 0x5E73, 0x1F600)]
    texts = [*random_texts(60), "Žluť \\input{x} 5% -0.5 ξ 平"]
    alphabet = rendering.of_blocks("All", "", [Paragraph(" ".join(every))])
    long = rendering.of_blocks("Long", "", [Table("T", ["A", "B"], [[t, "1"] for t in texts * 2])])
    Path("t.tex").write_text(latex.render([*map(holding, texts), alphabet, long], {}))
    words = "".join(page.extract_text() for page in compiled("t.tex").pages)
    assert "input{x}" in words and "[U+5E73]" in words and "−0.5" in words and "ξ" in words


@needs_tex
def test_a_report_compiles_with_its_figures(cli):
    assert cli("report", IBM, "--section gpd", ["-o", "out/r é%.tex"]).status == 0
    Path("out/r é%.tex").rename("out/r.tex")
    words = "".join(page.extract_text() for page in compiled("out/r.tex").pages)
    assert "GPD" in words and Path("out/r.tex").read_text().count("includegraphics") > 1
    assert "Overfull \\hbox" not in Path("out/r.log").read_text(errors="replace")
