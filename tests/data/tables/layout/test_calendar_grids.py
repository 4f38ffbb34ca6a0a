import pytest

from tests.data.tables.exports import CALENDAR_GRIDS
from tests.data.tables.support import assert_reads_as_prices


@pytest.mark.parametrize("name", CALENDAR_GRIDS)
def test_a_grid_of_months_becomes_one_series(name):
    assert_reads_as_prices(CALENDAR_GRIDS[name])
