import pytest

from evtcli.errors import DataError
from tests.data.tables.exports import COLUMNS
from tests.data.tables.support import (
    assert_reads_as_prices,
    assert_reads_as_two_symbols,
    delimited,
    read,
)


@pytest.mark.parametrize("name", COLUMNS)
def test_the_price_column_is_chosen(name):
    assert_reads_as_prices(COLUMNS[name])


@pytest.mark.parametrize(
    "content",
    [
        delimited("Date,AAA,BBB", "{d},{p},{h}"),
        delimited(
            "Price,Close,Close,Open,Open\nTicker,AAA,BBB,AAA,BBB\nDate,,,,", "{d},{p},{h},1,1"
        ),
        delimited(",AAA,BBB\nTimestamp,Some field,Some field", "{d},{p},{h}"),
    ],
)
def test_a_wide_table_gives_a_series_for_each_symbol(content):
    assert_reads_as_two_symbols(content)


def test_two_unnamed_columns_are_refused():
    with pytest.raises(DataError, match="--column"):
        read(delimited("", "{d},{p},{h}"))


def test_volume_is_never_read_in_place_of_empty_prices():
    with pytest.raises(DataError, match="Last holds no prices"):
        read(delimited("Date,Last,Volume", "{d},null,{p}"))
