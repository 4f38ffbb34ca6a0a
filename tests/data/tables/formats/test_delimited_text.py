import pytest

from evtcli.errors import DataError
from tests.data.tables.exports import DELIMITED_TEXT
from tests.data.tables.support import assert_reads_as_prices, delimited, read


@pytest.mark.parametrize("name", DELIMITED_TEXT)
def test_stray_spaces_do_not_move_cells(name):
    assert_reads_as_prices(DELIMITED_TEXT[name])


def test_too_many_columns_are_refused():
    header = "Date," + ",".join(f"S{index}" for index in range(20_001))
    with pytest.raises(DataError, match="20,000"):
        read(header + "\n2024-01-02" + ",1" * 20_001)


@pytest.mark.parametrize("joint", ["", ",", " "])
@pytest.mark.parametrize(
    ("header", "row"), [("Date,Close", "{d},{p}"), ("Date,Open,Close", "{d:%m/%d/%Y},{o},{p}")]
)
def test_a_header_that_runs_into_the_first_row_loses_no_price(header, row, joint):
    assert_reads_as_prices(delimited(header, row).replace("\n", joint, 1))
