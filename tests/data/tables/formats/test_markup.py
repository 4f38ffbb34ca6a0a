import pandas as pd
import pytest

from evtcli.errors import DataError
from tests.data.tables.support import (
    ROWS,
    assert_reads_as_prices,
    assert_reads_as_two_symbols,
    read,
    xml_2003,
)
from tests.support import business_days

FRAME = pd.DataFrame(ROWS[1:], columns=ROWS[0])


def workbook(note):
    rows = [(str(day), 100 + at, note) for at, day in enumerate(business_days(300))]
    return xml_2003([("Date", "Close", "Note"), *rows])


@pytest.mark.parametrize(
    "note", ["a<br>b", "a</b>", "1 < 2", "<![CDATA[<Row>]]>", "<!-- a", "&nbsp;\x01", "<a href='x>"]
)
def test_markup_in_a_note_loses_no_row(note):
    assert read(workbook(note))[0].values.tolist() == list(range(100, 400))


@pytest.mark.parametrize(
    "fault", [("</Row>", ""), ("</Cell>", ""), ("</Row>", "</Row><br>"), ("<Row>", "")]
)
@pytest.mark.parametrize("count", [1, -1])
def test_a_broken_workbook_is_read_whole_or_refused(fault, count):
    whole = workbook("a")
    middle = len(whole) // 20
    try:
        (series,) = read(whole[:middle] + whole[middle:].replace(*fault, count))
    except DataError as error:
        assert "damaged" in str(error)
    else:
        assert series.values.tolist() == list(range(100, 400))


@pytest.mark.parametrize(
    "options", [{}, {"attr_cols": ["Date", "Close"]}, {"xml_declaration": False, "index": False}]
)
def test_an_element_for_each_row(options):
    written = FRAME.to_xml(**options)
    assert_reads_as_prices(written)
    with pytest.raises(DataError, match="damaged"):
        read(written[:-40])


def test_an_element_for_each_symbol():
    def stock(symbol, shift):
        bars = "".join(f'<bar date="{day}" close="{price + shift}"/>' for day, price in ROWS[1:])
        return f'<stock symbol="{symbol}">{bars}</stock>'

    assert_reads_as_two_symbols(f"<stocks>{stock('AAA', 0)}{stock('BBB', 9)}</stocks>")
