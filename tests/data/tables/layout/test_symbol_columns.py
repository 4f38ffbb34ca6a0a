import pytest

from tests.data.tables.support import assert_reads_as_two_symbols, delimited


@pytest.mark.parametrize(
    "content",
    [
        delimited("Date,Symbol,Close", "{d},AAA,{p}\n{d},BBB,{h}"),
        delimited("CUSIP,date,TICKER,SHROUT,PRC", "1,{d},AAA,5,{p}\n2,{d},BBB,7,{h}"),
    ],
)
def test_a_long_table_gives_a_series_for_each_symbol(content):
    assert_reads_as_two_symbols(content)
