import base64
import html
import json
import os
import re
import shlex
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from pypdf import PdfReader
from scipy import stats

from tests.support import IBM, codes, losses_of, spawn, student, write, write_losses, write_prices

MARKUP = '<script> #read("x") $\\frac$ Příliš Жук'


@pytest.fixture(scope="module")
def report_folder(tmp_path_factory):
    """The folder of a full report whose symbol and title both look like markup."""
    folder = tmp_path_factory.mktemp("report")
    quoted = MARKUP.replace('"', '""')
    rows = [line.split(",") for line in IBM.read_text().splitlines()[1:]]
    write(
        folder / "p.csv",
        "Date,Symbol,Close\n" + "".join(f'{r[0]},"{quoted}",{r[-1]}\n' for r in rows),
    )
    words = "report p.csv --split 2007-06-29 --position 1e6 -o r.html -o r.pdf -o r.json"
    done = spawn(
        words, "--figures figures --figure-format svg --title", [f"T {MARKUP}"], cwd=folder
    )
    assert (done.returncode, done.stderr) == (0, "")
    return folder


def svg_text(svg):
    return " ".join(ElementTree.fromstring(svg).itertext())


def test_the_page_is_complete_self_contained_and_small(report_folder):
    page = (report_folder / "r.html").read_text()
    assert len(page.encode()) < 3_000_000
    assert not re.search(r'(src|srcset|href)="(?!data:|#)', page)
    anchors = re.findall(r'<section id="([\w-]+)"', page)
    assert re.findall(r'href="#([\w-]+)"', page) == anchors and len(anchors) == 16
    assert page.count("<img ") == len(re.findall(r'<img [^>]*alt="[^"]{20}', page)) > 50
    assert "could not be computed" not in page
    prose = re.sub("<[^>]*>", " ", page).replace("None of", "")
    assert not re.search(r"\b(nan|None)\b", prose)


def test_markup_stays_text(report_folder):
    page = (report_folder / "r.html").read_text()
    assert page.count("<script>") == 1 and f"<h1>T {MARKUP}</h1>" in html.unescape(page)
    plots = map(base64.b64decode, re.findall(r'<img src="data:[^,]*,([^"]*)', page))
    assert any(f"{MARKUP}: the tail" in svg_text(plot) for plot in plots)
    assert f"T {MARKUP}" in svg_text((report_folder / "figures/01-key.svg").read_bytes())
    first = " ".join(PdfReader(report_folder / "r.pdf").pages[0].extract_text().split())
    assert f"T {MARKUP}" in first and first.count(MARKUP) > 1


def test_the_pdf_has_the_pages_content_with_bookmarks_and_numbers(report_folder):
    pdf, page = PdfReader(report_folder / "r.pdf"), (report_folder / "r.html").read_text()
    headings = re.findall("<h2>(.*)</h2>", page)
    assert [mark.title for mark in pdf.outline] == headings
    texts = [sheet.extract_text() for sheet in pdf.pages]
    assert all(f"{number} / {len(texts)}" in text for number, text in enumerate(texts, 1))
    for label in re.findall(r"(?:Table|Figure) \d+\.", page):
        assert label in "".join(texts)


@pytest.mark.parametrize("width", [1400, 360])
def test_in_a_browser(report_folder, browse, width):
    page = browse(report_folder / "r.html", width)
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
    assert page.locator(".key .scrolls").evaluate("box => box.scrollWidth <= box.clientWidth")


def test_the_split_counts_later_exceptions(report_folder):
    (report,) = json.loads((report_folder / "r.json").read_text())["results"]
    split, losses = report["split"], losses_of(IBM)
    earlier, later = np.split(losses, [split["before"]["series"]["n"]])
    assert split["before"]["series"]["last"] == "2007-06-29"
    assert (split["earlier_record"], split["later_losses"]) == (
        pytest.approx(earlier.max()),
        later.size,
    )
    assert [row["breaches"] for row in split["var_breaches"]] == [
        (later > row["var"]).sum() for row in split["var_breaches"]
    ]
    assert {"summary", "gev", "gpd", "tail_index", "mixture", "risk", "backtests"} <= set(report)


def test_its_own_command_gives_the_same_bytes_elsewhere_and_later(cli, monkeypatch):
    source = write_prices("data/p.csv", student(700))
    outputs = "-o r.html -o r.pdf -o r.json"
    options = "--percent --k 40 --level 98 --section gpd --title 'A b'"
    assert cli("report", source.resolve(), options, outputs).status == 0
    command = json.loads(Path("r.json").read_text())["results"][0]["command"]
    write("data/matplotlibrc", "lines.linewidth: 9")
    elsewhere = {"TZ": "Asia/Tokyo", "SOURCE_DATE_EPOCH": "86400", "PYTHONHASHSEED": "7"}
    rerun = spawn(shlex.split(command)[1:], outputs, cwd="data", env=os.environ | elsewhere)
    assert rerun.returncode == 0
    for name in ("r.html", "r.pdf", "r.json"):
        assert Path(name).read_bytes() == Path("data", name).read_bytes()


@pytest.mark.parametrize(
    ("losses", "options", "said", "unsaid"),
    [
        (student(5000), "", "The tail is heavy", "looks thin"),
        (
            stats.beta.rvs(3, 3, size=5000, random_state=0) / 20 - 0.025,
            "",
            "looks thin",
            "tail is heavy",
        ),
        (
            np.random.default_rng(0).uniform(-0.02, 0.02, 2000),
            "",
            "with no interval",
            "tail is heavy",
        ),
        (student(300), "", "is an extrapolation", "and passed"),
        (student(120), "", "There is no tail estimate", "The tail"),
        (student(900), "--threshold 9", "There is no tail estimate", "The tail"),
        (
            student(900),
            "--side short --ci none --frequency daily",
            "the short position",
            "Brackets",
        ),
    ],
)
def test_the_summary_is_true_of_any_series(result, losses, options, said, unsaid):
    report = result("report --section data", write_prices("p.csv", losses), options)
    words = " ".join(report["sentences"])
    assert said in words and f" {unsaid}" not in f" {words}" and "n/a" not in words


@pytest.mark.parametrize(
    "losses",
    [
        student(25),
        np.random.default_rng(0).uniform(-1, 1, 600),
        -np.abs(student(400)) - 1,
        np.round(student(600), 2),
        stats.pareto.rvs(0.4, size=500, random_state=0),
    ],
    ids=["tiny", "bounded", "only gains", "tied", "wild"],
)
def test_awkward_series_get_a_report_that_says_what_is_missing(result, losses):
    report = result("report --kind losses --resamples 20 -o r.html", write_losses("l.csv", losses))
    assert "section_missing" in codes(report)
    page = html.unescape(Path("r.html").read_text())
    assert all(why in page for why in report["missing"].values())


def test_garch_intervals_are_never_labelled_independent(result):
    options = "--section risk --method gpd --ci garch --resamples 20 -o r.html"
    report = result("report", IBM, options)
    assert {row["ci"] for row in report["risk"] + report["risk_clustered"]} == {"garch", "wald"}
    page = Path("r.html").read_text()
    figures = [svg_text(base64.b64decode(svg)) for svg in re.findall(r'base64,([^"]*)', page)]
    assert "GARCH simulation" in page
    assert not re.search("if (losses are )?independent", " ".join([page, *figures]), re.IGNORECASE)
