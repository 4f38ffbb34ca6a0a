"""A symbol that a book does not hold is priced as it would be if it were held."""

import numpy as np
import pytest

from evtcli.data import sources
from evtcli.data.portfolios.instruments import InstrumentFinder
from evtcli.data.settings import DataSettings
from evtcli.errors import DataError
from tests.support import business_days, prices_of, student, write, write_table


def no_ticker(ticker):
    raise DataError("it is not cached")


@pytest.fixture
def finder():
    names = ("A", "B.DE", "EURUSD")
    columns = {name: prices_of(student(400, seed) / 2) for seed, name in enumerate(names)}
    write_table("prices.csv", business_days(401), **columns)
    settings = DataSettings()
    return InstrumentFinder(list(sources.load(["prices.csv"], settings)), settings, no_ticker)


def test_it_has_the_returns_of_a_holding_in_the_books_currency(finder):
    write("book.csv", "Symbol,Value,Currency\nA,100,USD\nB.DE,100,EUR\n")
    (held,) = sources.load(["prices.csv"], DataSettings(holdings="book.csv", base_currency="USD"))
    returns, is_open = finder.instrument("b.de", "USD").returns_on(held.book)
    np.testing.assert_allclose(returns, held.book.returns[1])
    assert is_open.all()


def test_an_unknown_currency_is_a_warning(finder):
    (notice,) = finder.instrument("A", "USD").notices
    assert "A is taken to be in USD" in notice.message


def test_what_has_no_prices_is_refused(finder):
    with pytest.raises(DataError, match="no SOURCE has it, and it is not"):
        finder.instrument("C", "EUR")
