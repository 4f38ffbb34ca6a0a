import pytest

from tests.data.tables.exports import DATE_COLUMNS
from tests.data.tables.support import assert_reads_as_prices


@pytest.mark.parametrize("name", DATE_COLUMNS)
def test_year_month_and_day_are_joined(name):
    assert_reads_as_prices(DATE_COLUMNS[name])
