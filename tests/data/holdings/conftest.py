import numpy as np
import pytest

from evtcli.data import sources
from evtcli.data.raw import Failure
from evtcli.data.settings import DataSettings
from tests.support import business_days, student, write, write_table

LAST_CLOSES = {
    **{"AAPL": 200, "KO": 60, "JPM": 250, "COP": 100, "SPY": 500, "TLT": 90, "BRK-B": 450},
    **{"ROG": 105, "ROG.SW": 270, "AZN.L": 11000, "MC": 70, "MC.PA": 650, "7203.T": 2700},
    **{"ES=F": 5000, "CASH": 75, "COIN": 150, "ORA": 80},
    **{"EURUSD": 1.1, "GBPUSD": 1.25, "USDCHF": 0.9, "USDJPY": 150},
}
DAYS = business_days(41, "2026-10-23")
assert str(DAYS[-1]) == "2026-12-18"


class Reading:
    """The book that a holdings file gives, or its refusal."""

    def __init__(self, item):
        self.error = item.message if isinstance(item, Failure) else None
        assert "fault of its own" not in (self.error or ""), item.traceback
        if not self.error:
            self.book = item.book
            self.account = item.book.priced.account
            self.values = {holding.symbol: holding.value for holding in item.book.holdings}
            self.unpriced = {line.line: line for line in item.book.unpriced}
            self.warnings = {notice.code: notice.message for notice in item.notices}

    def __getattr__(self, name):
        raise AssertionError(f"the file was refused: {self.error}")


@pytest.fixture
def prices():
    columns = {}
    for seed, (symbol, close) in enumerate(LAST_CLOSES.items()):
        moves = np.cumsum(student(DAYS.size, seed) / 4)
        columns[symbol] = close * np.exp(moves - moves[-1])
    return write_table("prices.csv", DAYS, **columns)


@pytest.fixture
def read(prices):
    def reading(content, mapping=None, **options):
        path = content if hasattr(content, "suffix") else write("book.csv", content)
        mapping = mapping and str(write("mapping.csv", mapping))
        settings = DataSettings(holdings=str(path), mapping=mapping, offline=True, **options)
        (item,) = sources.load([str(prices)], settings)
        return Reading(item)

    return reading
