import pytest

from tests.data.tables.exports import NUMBERS
from tests.data.tables.support import PLAIN, assert_reads_as_prices, delimited, read, warnings_of


@pytest.mark.parametrize("name", NUMBERS)
def test_currencies_and_missing_values_are_read(name):
    assert_reads_as_prices(NUMBERS[name])


def test_parentheses_after_a_currency_are_a_minus_sign():
    (series,) = read(delimited("date,pnl", "{d},$({i}4.75)"), kind="pnl")
    assert series.values[1] == -14.75


def test_empty_weekends_do_not_count_as_missing():
    (series,) = read(PLAIN + "2024-03-16,.\n2024-03-17,.\n")
    assert not warnings_of(series) and "missing" not in series.choices
