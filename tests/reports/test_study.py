"""The body of a full report says each thing once, and explains figures that seem to conflict."""

import html
import json
import re
from pathlib import Path

import pytest

from tests.support import BAC, ROOT, student, write_prices

BOOK = [ROOT / "sample_data/book/prices.csv", "--holdings", ROOT / "sample_data/book/holdings.csv"]


def report(cli, *words):
    """Return the JSON, and the cells and the text of each section by its anchor."""
    assert cli("report", *words, "-o r.html -o r.json").status == 0
    page = Path("r.html").read_text()
    sections = dict(re.findall(r'(?s)<section id="([\w-]+)"(.*?)</section>', page))
    rows = {
        anchor: [re.findall("<td[^>]*>(.*?)</td>", row) for row in re.findall("<tr.*</tr>", body)]
        for anchor, body in sections.items()
    }
    texts = {
        anchor: " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())
        for anchor, body in sections.items()
    }
    return json.loads(Path("r.json").read_text())["results"][0], rows, texts


def test_every_scenario_drawdown_and_group_has_exactly_one_row(cli):
    sections = "--section stress --section portfolio --section data"
    output, rows, texts = report(cli, *BOOK, "--start 2000-06-01 --end 2016-01-01", sections)
    assert " ".join(texts.values()).count("is the size of a stock split") == 1
    all_rows = [row for section in rows.values() for row in section]
    assert len(output["stress"]["scenarios"]) > 4
    for scenario in output["stress"]["scenarios"]:
        assert [row[1:3] for row in all_rows].count([scenario["first"], scenario["last"]]) == 1
    for drawdown in output["stress"]["drawdowns"]:
        assert [row[:2] for row in all_rows].count([drawdown["peak"], drawdown["trough"]]) == 1
    names = [row[0] for row in all_rows if row]
    assert names.count("Energy") == 1


def test_two_counts_of_exceptions_for_one_method_are_explained(cli):
    options = "--start 2003-01-01 --end 2009-05-15 --losses-only --threshold 0.02"
    output, _, texts = report(cli, BAC, options, "--section backtest --ci none")

    def gpd_count(rows):
        return next(row["breaches"] for row in rows if row["method"] == "gpd")

    compared, summary = gpd_count(output["backtests"]), gpd_count(output["outlook"]["figures"])
    assert compared != summary and f" gpd {compared} " in texts["backtest"]
    assert re.search(f"all earlier losing days, with the .* had {summary} exc", texts["backtest"])
    for anchor in ("backtest", "backtest-statistics"):
        assert not re.search("breach|bunch|held up|FAIL", texts[anchor])


@pytest.mark.parametrize("size", [600, 1100])
def test_the_unconditional_backtest_is_shown_whatever_the_length(cli, size):
    source = write_prices("p.csv", student(size))
    _, rows, texts = report(cli, source, "--section backtest --ci none")
    assert "is not a forecast for any particular day" in texts["backtest"]
    assert any("gpd" in row for row in rows["backtest"])


def test_summed_profits_are_not_called_hypothetical(cli):
    printed = cli("stress", ROOT / "sample_data/desk/pnl.csv", "--kind pnl --column PnL").out
    assert "sum of the losses" in printed and "hypothetical" not in printed
