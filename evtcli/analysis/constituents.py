"""The holdings of a book, each as the loss series that it would be alone."""

from collections.abc import Iterator

import numpy as np

from evtcli.core.history import Constituent
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.book import Book
from evtcli.data.units import Unit

_WORST_DAY = -0.95
"""A short position can lose more than all in a day, which no log loss can show."""


def moving_rows(book: Book) -> Array:
    return np.flatnonzero((book.weights != 0) & [h.first is not None for h in book.holdings])


def constituents_of(book: Book, unit: Unit) -> Iterator[Constituent]:
    for row in moving_rows(book).tolist():
        sign = np.sign(book.weights[row])
        is_short, bars = (sign < 0) != (unit.side == "short"), book.bars.get(row)
        if bars is not None:
            bars = _losses(sign * bars, unit)[:: 1 if is_short else -1]
        losses = _losses(sign * book.returns[row], unit)
        yield Constituent(abs(book.weights[row]), losses, book.is_open[row], bars, bool(is_short))


def exposures(book: Book, unit: Unit) -> Array:
    """What each holding's return is multiplied by to give its simple loss."""
    return book.weights * (1 if unit.side == "short" else -1)


@ignoring_float_errors
def _losses(returns: Array, unit: Unit) -> Array:
    if unit.loss == "simple":
        return unit.from_changes(returns)
    return unit.from_log_returns(np.log1p(np.maximum(returns, _WORST_DAY)))
