import pytest

from evtcli.errors import DataError
from tests.data.tables.exports import STACKED_TABLES
from tests.data.tables.support import assert_reads_as_prices, read, warnings_of


@pytest.mark.parametrize("name", STACKED_TABLES)
def test_the_first_table_is_read(name):
    assert_reads_as_prices(STACKED_TABLES[name])


def test_other_tables_are_named_and_can_be_picked():
    content = STACKED_TABLES["a second table"]
    assert "--table picks 2 (By year)" in warnings_of(read(content)[0])["several_tables"]
    assert read(content, table=2)[0].values.tolist() == [5.5, 6.5]
    with pytest.raises(DataError, match="only 2 tables"):
        read(content, table=3)
