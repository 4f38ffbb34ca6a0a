"""The navigation, the sorting and the print style of an HTML report."""

import io
import re

import pytest
from pypdf import PdfReader

from evtcli.plots.panel import Panel
from evtcli.reports.document import Document, Figure, Paragraph, Section, Table
from evtcli.reports.pages import Pages

ROWS = [
    ["B10", "1,200", "2.5 years", "0.020"],
    ["", "-950", "14 months", "* 0.001"],
    ["A", "n/a", "30 days", "* <0.001"],
    ["Total", "80", "", "0.900"],
    ["B9", "-1,100", "3 days", "n/a"],
    ["", "12,000", "11 months", "0.500"],
    ["Total", "11,230", "", ""],
]
COLUMNS = ["Holding", "Loss", "Time", "p"]


def document():
    tables = [
        Table("Long", COLUMNS, ROWS, summary_rows=1),
        Table("Short", COLUMNS, ROWS[:3]),
        Table("Unlike figures", COLUMNS, ROWS, keeps_order=True),
    ]
    sections = [Section("summary", "Summary", tables, page=1)]
    for number in range(1, 9):
        panels = [Panel(f"Plot{number}", lambda ax: ax.plot([0, 1]), wide=True)]
        figures = [Figure("f", f"Caption{number}", panels * 2)] if number < 4 else []
        blocks = [Paragraph("Some words. " * 150), *figures]
        sections.append(Section(f"part-{number}", f"A long heading, number {number}", blocks))
    return Document("Title", "Subtitle", sections)


@pytest.fixture(scope="module")
def pages():
    return Pages(document())


@pytest.fixture(scope="module")
def path(pages, tmp_path_factory):
    path = tmp_path_factory.mktemp("browser") / "r.html"
    path.write_bytes(pages.html())
    return path


def column(page, index):
    return page.locator("table").first.locator(f"td:nth-child({index + 1})").all_inner_texts()


def test_a_long_table_sorts_by_value_and_keeps_its_total_last(browse, path):
    page = browse(path, 1400)
    buttons = page.locator("th button")
    assert buttons.count() == len(COLUMNS)
    buttons.nth(1).click()
    assert column(page, 1) == ["12,000", "1,200", "80", "-950", "-1,100", "n/a", "11,230"]
    assert column(page, 0) == ["B9", "B10", "Total", "B10", "B9", "A", "Total"]
    buttons.nth(1).click()
    assert column(page, 1) == ["-1,100", "-950", "80", "1,200", "12,000", "n/a", "11,230"]
    buttons.nth(1).click()
    assert column(page, 0) == [row[0] for row in ROWS]
    buttons.nth(2).press("Enter")
    assert column(page, 2)[:5] == ["2.5 years", "14 months", "11 months", "30 days", "3 days"]
    buttons.nth(3).click()
    assert column(page, 3)[:5] == ["0.900", "0.500", "0.020", "* 0.001", "* <0.001"]
    buttons.nth(0).click()
    assert column(page, 0)[:5] == ["A", "B9", "B9", "B10", "B10"]


@pytest.mark.parametrize("has_scripts", [True, False])
def test_the_contents_stay_in_view_and_cover_nothing(browse, path, has_scripts):
    page = browse(path, 360, java_script_enabled=has_scripts)
    assert column(page, 1) == [row[1] for row in ROWS]
    for width in (360, 1160):
        page.set_viewport_size({"width": width, "height": 800})
        page.locator('nav a[href="#part-4"]').click()
        nav, heading = (page.locator(name).bounding_box() for name in ("nav", "#part-4 h2"))
        assert nav["x"] >= 0 and 0 <= nav["y"] < 50 and heading["y"] < 120
        assert heading["x"] >= nav["x"] + nav["width"] or heading["y"] >= nav["y"] + nav["height"]
        if has_scripts:
            page.wait_for_selector('nav a[aria-current][href="#part-4"]')


def test_on_paper_each_caption_is_on_the_page_of_its_plots(browse, path, pages):
    for pdf in (browse(path, 1400).pdf(format="A4"), pages.pdf()):
        texts = [sheet.extract_text() for sheet in PdfReader(io.BytesIO(pdf)).pages]
        assert "".join(texts).count("Caption") == 3 and "↕" not in texts[0]
        for text in texts:
            assert re.findall(r"Plot(\d)", text) == sorted(re.findall(r"Caption(\d)", text) * 2)
