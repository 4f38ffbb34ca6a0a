import pytest

from evtcli.errors import DataError
from tests.data.tables.exports import EXTRA_ROWS
from tests.data.tables.support import PLAIN, assert_reads_as_prices, read


@pytest.mark.parametrize("name", EXTRA_ROWS)
def test_repeated_rows_and_headers_are_left_out(name):
    assert_reads_as_prices(EXTRA_ROWS[name])


def test_two_prices_for_one_date_are_refused():
    with pytest.raises(DataError, match="2024-03-18 has two prices"):
        read(PLAIN + "2024-03-18,9\n")


def test_a_date_and_a_number_that_only_the_header_has_are_no_series():
    assert_reads_as_prices(PLAIN.replace("Date,Close", "Date,Close,Date,5"))
