"""A what-if trade, as --trade or a trades file states it."""

import re
from dataclasses import dataclass
from typing import Literal

_SIZE = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d+)?")
MAX_SIZE = 1e15
"""The largest size of a trade, which is that of any other amount of money."""


@dataclass(frozen=True)
class Trade:
    """A purchase, or with a negative size a sale."""

    symbol: str
    size: float
    unit: Literal["money", "percent", "shares"] = "money"
    """Money is in the book's currency. A percentage is of the holding, with the holding's sign."""
    currency: str | None = None
    """The currency of a new symbol's prices, if the user states it."""
    group: str | None = None


def trade_of(word: str) -> Trade | None:
    """Parse SYM=+150000 or SYM=-50%, or return None.

    A percentage needs its sign, since SYM=50% could as well mean a weight of 50%.
    """
    symbol, _, size = (part.strip() for part in word.replace("−", "-").rpartition("="))
    is_percent = size.endswith("%")
    number = size.removesuffix("%").strip()
    if not (symbol and _SIZE.fullmatch(number) and abs(float(number)) < MAX_SIZE):
        return None
    if is_percent and number[0] not in "+-":
        return None
    return Trade(symbol, float(number), "percent" if is_percent else "money")
