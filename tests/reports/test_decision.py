"""Page one says nothing that the commands do not."""

import html
import re
from pathlib import Path

import pytest
from pypdf import PdfReader
from pytest import approx

from evtcli.core.volatility import garch
from tests.support import IBM, ROOT, market, write_table

BOOK = ROOT / "sample_data/book/prices.csv", "--holdings", ROOT / "sample_data/book/holdings.csv"


@pytest.mark.parametrize(
    "source", [(IBM, "--position 1e6"), (*BOOK, "--start 2012-01-01")], ids=["series", "book"]
)
def test_each_figure_is_what_var_backtest_or_stress_gives(result, source):
    report = result("report --brief -o r.html", *source)
    page = html.unescape(Path("r.html").read_text())
    rows = re.findall("<tr.*</tr>", page)[1:10]
    figures, unpriced = (
        report["outlook"]["figures"],
        [w for w in source if "--position" not in str(w)],
    )
    assert [(f["method"], f["horizon"]) for f in figures[::3]] == [
        ("adaptive-evt", 1),
        ("adaptive-evt", 10),
        ("gpd", 1),
    ]
    for figure, cells in zip(figures, rows, strict=True):
        options = "--method {method} --horizon {horizon} --level {level}".format(**figure)
        (row,), key = result("var", *source, options)["risk"], figure["measure"]
        assert figure["loss"] == approx(row[key]) and figure["money"] == approx(row[f"{key}_money"])
        shown = [float(number.replace(",", "")) for number in re.findall(r">([\d,.]+)%?<", cells)]
        money = row[f"{key}_money"]["value"]
        assert shown == [approx(100 * money / row["position"], abs=0.05), approx(money, rel=5e-3)]
        (test,) = result("backtest --window all", *unpriced, options)["backtests"]
        assert all(figure[name] == test[name] for name in ("outcome", "breaches", "expected"))
    trend, days = (
        report["outlook"]["trend"],
        [line[:10] for line in source[0].read_text().splitlines()],
    )
    for key, back in [("previous", 1), ("earlier", trend["earlier_periods"])]:
        if source[0] == IBM:
            (row,) = result("var --method adaptive-evt --level 99 --end", days[-1 - back], IBM)[
                "risk"
            ]
            assert trend[key] == approx(row["var"]["value"])
    assert report["stress"] == result("stress", *source)["stress"]
    if source[0] != IBM:
        split = result("var --method adaptive-evt --level 97.5", *source)["contributions"]
        assert report["contributions"] == split


def test_the_brief_is_two_pages_with_its_limit_and_fits_no_garch(cli, monkeypatch):
    monkeypatch.setattr(garch, "fit", pytest.fail)
    line = "report", *BOOK, "--brief -o r.pdf --method adaptive-evt --level 99 --fail-above-money"
    for limit, status, words in [(30_000, 3, "Limit breached"), (50_000, 0, "Within the limit")]:
        assert cli(*line, limit).status == status
        first, second = (page.extract_text() for page in PdfReader("r.pdf").pages)
        assert words in first and "held up" in first and "What drives it" in second


def test_several_series_make_one_ranked_table(cli):
    path = write_table("all.csv", **market(12, 400))
    lines = cli("var", path).out.splitlines()
    figures = [float(line.split()[2]) for line in lines if re.match(r"S\d+ ", line)]
    assert figures == sorted(figures, reverse=True) and len(figures) == 12 and len(lines) < 40
    assert sum("rarer than anything" in line for line in lines) == 1


def test_var_shows_the_percent_of_the_position(cli, result):
    (row,) = result("var", IBM, "--level 99 --position 100")["risk"]
    shown = re.findall(r"(\d\.\d)%  ", cli("var", IBM, "--level 99").out)
    assert shown == [f"{row[key]['value']:.1f}" for key in ("var_money", "es_money")]


def test_the_conditional_table_names_its_horizon_and_its_date(cli):
    last_date = IBM.read_text().splitlines()[-1][:10]
    printed = cli("var", IBM, "--method adaptive-evt --ci none").out
    assert f"Risk of the next day, given the volatility on {last_date}" in printed
