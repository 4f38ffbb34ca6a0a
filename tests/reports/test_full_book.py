"""What a full report says about a book with trades, or with lines that are left out."""

import re
from pathlib import Path

from tests.reports.test_page_one import BOOK, PRICES, SAMPLE, assert_shows, plain_text, rows_of


def report(cli, *arguments):
    cli("report -o r.html --ci none", *arguments)
    return re.sub('(src|srcset)="[^"]*"', "", Path("r.html").read_text())


def table_rows(page, title):
    return rows_of(page.partition(title)[2].partition("</table>")[0])


def test_the_effect_of_trades_on_each_scenario_is_what_stress_gives(cli, result):
    trade = "--trade AAPL=-50%"
    rows = table_rows(report(cli, *BOOK, trade, "--section stress"), "trades on each scenario")
    before, after = (
        result("stress", *BOOK, *more)["stress"]["scenarios"] for more in ([], [trade])
    )
    assert len(rows) > 1
    for cells, old, new in zip(rows, before, after, strict=True):
        assert_shows(" ".join(cells[1:3]), old["loss_money"], new["loss_money"])


def test_lines_that_are_left_out_qualify_the_headline_and_are_listed(cli, result):
    source = *PRICES, "--unpriced skip --holdings", SAMPLE / "book/broker.csv"
    page, book = report(cli, *source, "--section data"), result("describe", *source)["book"]
    headline = plain_text(re.search('<p class="lead">.*', page)[0])
    assert_shows(headline.partition("leaves out")[2], 1 - book["coverage"])
    assert len(table_rows(page, "The lines left out")) == 3


def test_the_share_left_out_is_marked_as_the_one_before_the_trades(cli):
    source = *PRICES, "--unpriced skip --holdings", SAMPLE / "book/broker.csv"
    page = report(cli, *source, "--brief --trade AAPL=-50%")
    assert "That share is the one before the trades." in page
