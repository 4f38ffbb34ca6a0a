import numpy as np
import pandas as pd
import pytest

from evtcli.errors import DataError
from tests.data.tables.support import (
    DAYS,
    PRICES,
    ROWS,
    assert_reads_as_prices,
    assert_reads_as_two_symbols,
    html,
    read,
    warnings_of,
)
from tests.support import business_days


def page(row, count=400):
    days = business_days(count).astype(str)
    body = "".join(row.format(day=day, price=100 + at) for at, day in enumerate(days))
    return f"<html><body><table><tr><th>Date</th><th>Close</th></tr>{body}</table></body></html>"


@pytest.mark.parametrize(
    "row",
    [
        "<font size=1><tr><td>{day}</td><td>{price}</td></tr>",
        "<form><div><span><tr><td><b>{day}<td><i>{price}",
        "<tbody><tr><td>{day}</td><td>{price}</td></tr></tbody>",
        '<tr><td class="left>{day}</td><td class="right">{price}</td></tr>',
        '<tr><td title="a > b <i>">{day}</td><td>{price}<script>"<td>9"</script></td></tr>',
        "<!-- <tr><td>{day}</td><td>1</td></tr> --><TR><TD>{day}</TD><TD>&nbsp;{price}</TD></TR>",
        "<!-- never closed <tr><td>{day}</td><td>{price}</td></tr>",
        "<script><textarea><tr><td>{day}</td><td>{price}</td></tr>",
        "<tr><td>{day}</td><td>{price}</td></tr></table>",
        "<tr><td>{day}</td><td>{price}</td></tr></body></html>",
        "<tr><td>{day}</td>{price}</td></tr>",
        "<td>{day}</td><td>{price}</td></tr>",
        "<tr><td>{day}</td><td><table><tr><td>{price}</td></tr></table></td></tr>",
    ],
)
def test_broken_markup_loses_no_row(row):
    (series,) = read(page(row))
    assert series.values.tolist() == list(range(100, 500)) and not series.notices


def test_rows_that_ran_together_are_parted():
    assert_reads_as_prices(html(ROWS).replace("1240.25</b></td></tr><tr>", "1240.25</b></td>"))


def test_a_page_cut_at_any_point_gives_whole_rows_and_a_warning():
    whole = html(ROWS)
    for end in range(whole.index(str(DAYS[3])), whole.rindex("</table") + len("</table")):
        (series,) = read(whole[:end])
        assert series.values.tolist() == PRICES[: series.values.size]
        assert series.values.size >= 3 and "cut_file" in warnings_of(series)


def test_a_history_in_several_tables_is_not_cut_short_in_silence():
    split = html(ROWS).replace("1199.75</b></td></tr>", "1199.75</b></td></tr><table>")
    assert "--table picks 3" in warnings_of(read(split)[0])["several_tables"]
    assert read(split, table=3)[0].values.tolist() == PRICES[3:]


def test_a_cell_that_spans_rows_belongs_to_each():
    index = pd.MultiIndex.from_product([["AAA", "BBB"], DAYS], names=["Symbol", "Date"])
    prices = pd.Series(np.r_[PRICES, np.add(PRICES, 9)], index, name="Close")
    written = prices.reset_index().to_html(index=False)
    for symbol in ("AAA", "BBB"):
        cell = f"<td>{symbol}</td>"
        written = written.replace(cell, f"<td rowspan=6>{symbol}</td>", 1).replace(cell, "")
    assert_reads_as_two_symbols(written)


def test_a_table_of_spans_is_refused_before_it_is_laid_out():
    with pytest.raises(DataError, match="cells that span"):
        read("<table>" + ("<tr>" + "<td colspan=50>1" * 50) * 900 + "</table>")
