import pytest

from tests.data.tables.exports import HEADERS
from tests.data.tables.support import assert_reads_as_prices


@pytest.mark.parametrize("name", HEADERS)
def test_the_close_is_known_by_its_header(name):
    assert_reads_as_prices(HEADERS[name])
