import pytest

from tests.data.tables.exports import PREAMBLES
from tests.data.tables.support import assert_reads_as_prices


@pytest.mark.parametrize("name", PREAMBLES)
def test_the_table_is_found_below_any_header(name):
    assert_reads_as_prices(PREAMBLES[name])
