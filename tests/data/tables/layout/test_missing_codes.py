import pytest

from tests.data.tables.exports import MISSING_CODES
from tests.data.tables.support import assert_reads_as_prices, delimited, read


@pytest.mark.parametrize("name", MISSING_CODES)
def test_codes_and_signs_in_prices_are_understood(name):
    assert_reads_as_prices(MISSING_CODES[name])


@pytest.mark.parametrize(
    ("kind", "code", "count"),
    [
        ("percent-returns", "-99.99", 6),
        ("returns", "C", 6),
        ("returns", "-66", 6),
        ("pnl", "-999", 7),
    ],
)
def test_what_counts_as_a_code_depends_on_the_kind(kind, code, count):
    content = (
        delimited("Date,X", "{d},{p}" if kind == "pnl" else "{d},0.0{i}") + f"2024-03-19,{code}\n"
    )
    assert read(content, kind=kind)[0].values.size == count
