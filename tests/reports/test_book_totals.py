"""Every output of a book states its net value, its gross value and its coverage."""

import csv
from dataclasses import replace
from pathlib import Path

import pytest

import evtcli
from evtcli.analysis.results import book_json
from evtcli.data import sources
from evtcli.data.book import UnpricedLine
from evtcli.data.portfolios.assembly import PricedBook
from evtcli.data.settings import DataSettings
from evtcli.reports.cells import book_totals
from tests.support import market, write, write_table

LINE = "prices.csv --holdings book.csv"
TOTALS = "net 9,000, gross 12,000, coverage 100%"


@pytest.fixture(autouse=True)
def files(isolated):
    write_table("prices.csv", **market(2, 700))
    write("book.csv", "Symbol,Value\nS0,8000\nS1,-4000\nCash,5000\n")


@pytest.mark.parametrize(
    "command", ["describe", "var", "stress", "backtest --method normal --window 300"]
)
def test_each_format_states_the_totals(cli, result, command):
    output = result(command, LINE)
    assert list(output).index("book") > list(output).index("warnings") and output["unpriced"] == []
    assert output["book"] == {
        "as_of": output["series"]["last"],
        "currency": None,
        "net": 9000,
        "gross": 12000,
        "long": 8000,
        "short": -4000,
        "coverage": 1,
    }
    assert TOTALS in " ".join(cli(command, LINE).out.split())
    row = next(csv.DictReader(cli(command, LINE, "--format csv").out.splitlines()))
    assert [float(row[f"book_{key}"]) for key in ("net", "gross", "coverage")] == [9000, 12000, 1]


def test_a_page_and_the_library_state_the_totals(cli):
    assert cli("report --brief -o page.html", LINE).status == 0
    assert TOTALS in Path("page.html").read_text()
    assert cli("report --brief -o folder/", LINE).status == 0
    (row,) = csv.DictReader(Path("folder/summary.csv").read_text().splitlines())
    assert float(row["book_gross"]) == 12000
    assert evtcli.stress("prices.csv", holdings="book.csv").tables["book"]["net"].item() == 9000


@pytest.mark.parametrize(
    "value, coverage, words",
    [
        (3000, 0.8, "net 12,000, gross 12,000, coverage 80.0% (1 line left out)"),
        (0.1, 1 - 0.1 / 12000.1, "coverage 99.9%"),
        (None, None, "coverage unknown"),
    ],
)
def test_lines_that_are_left_out_stay_in_the_net_value(value, coverage, words):
    (raw,) = sources.load(["prices.csv"], DataSettings(holdings="book.csv"))
    line = UnpricedLine(line="X", kind="bond", value=value, reason="no prices")
    book = replace(PricedBook.of(raw.book), unpriced=(line,)).portfolio().book
    document = book_json(book)
    assert document["book"]["coverage"] == pytest.approx(coverage) and words in book_totals(book)
    assert list(document["unpriced"][0]) == ["line", "kind", "value", "share", "reason"]
