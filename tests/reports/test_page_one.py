"""Page one of a report shows the same figures as the commands `var`, `backtest` and `stress`."""

import html
import re
from pathlib import Path

import pytest
from pypdf import PdfReader
from pytest import approx

from evtcli.core.volatility import garch
from tests.support import IBM, ROOT

BOOK = ROOT / "sample_data/book/prices.csv", "--holdings", ROOT / "sample_data/book/holdings.csv"


@pytest.mark.parametrize(
    "source", [(IBM, "--position 1e6"), (*BOOK, "--start 2012-01-01")], ids=["series", "book"]
)
def test_each_figure_is_what_var_backtest_or_stress_gives(result, source):
    report = result("report --brief -o r.html", *source)
    page = html.unescape(Path("r.html").read_text())
    html_rows = re.findall("<tr.*</tr>", page)[1:10]
    figures = report["outlook"]["figures"]
    without_position = [argument for argument in source if "--position" not in str(argument)]
    assert [(figure["method"], figure["horizon"]) for figure in figures[::3]] == [
        ("adaptive-evt", 1),
        ("adaptive-evt", 10),
        ("gpd", 1),
    ]
    for figure, html_row in zip(figures, html_rows, strict=True):
        options = "--method {method} --horizon {horizon} --level {level}".format(**figure)
        (row,) = result("var", *source, options)["risk"]
        measure = figure["measure"]
        assert figure["loss"] == approx(row[measure])
        assert figure["money"] == approx(row[f"{measure}_money"])

        numbers = re.findall(r">([\d,.]+)%?<", html_row)
        shown = [float(number.replace(",", "")) for number in numbers]
        money = row[f"{measure}_money"]["value"]
        assert shown == [approx(100 * money / row["position"], abs=0.05), approx(money, rel=5e-3)]

        (backtest,) = result("backtest --window all", *without_position, options)["backtests"]
        assert all(figure[key] == backtest[key] for key in ("outcome", "breaches", "expected"))

    assert report["stress"] == result("stress", *source)["stress"]
    if source[0] == IBM:
        trend = report["outlook"]["trend"]
        dates = [line[:10] for line in IBM.read_text().splitlines()]
        for key, lag in [("previous", 1), ("earlier", trend["earlier_periods"])]:
            earlier = result("var --method adaptive-evt --level 99 --end", dates[-1 - lag], IBM)
            (row,) = earlier["risk"]
            assert trend[key] == approx(row["var"]["value"])
    else:
        attribution = result("var --method adaptive-evt --level 97.5", *source)
        assert report["contributions"] == attribution["contributions"]


def test_the_brief_is_two_pages_with_its_limit_and_fits_no_garch(cli, monkeypatch):
    monkeypatch.setattr(garch, "fit", pytest.fail)
    command = (
        "report",
        *BOOK,
        "--brief -o r.pdf --method adaptive-evt --level 99 --fail-above-money",
    )
    for limit, status, phrase in [(30_000, 3, "Limit breached"), (50_000, 0, "within")]:
        assert cli(*command, limit).status == status
        first, second = (page.extract_text() for page in PdfReader("r.pdf").pages)
        assert phrase in first and "held up" in first and "What drives it" in second
