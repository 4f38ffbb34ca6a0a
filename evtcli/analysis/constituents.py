"""The holdings of a book, each as the loss series that it would have if it were held alone."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from evtcli.core.history import Constituent
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.book import Book
from evtcli.data.units import Unit

_RETURN_FLOOR = -0.95
"""The lowest simple return that is converted to a log loss; set by hand, not fitted.

A short position can lose more than its whole value in a day, and such a loss has no logarithm.
"""


def risky_rows(book: Book) -> Array:
    """Return the indices of the holdings that have prices and an exposure other than 0."""
    return np.flatnonzero(book.exposures)


def constituents_of(
    book: Book, unit: Unit, rows: Sequence[int] | None = None
) -> Iterator[Constituent]:
    """Yield each of `rows`, or of the `risky_rows`, as a standalone position, long or short.

    Its losses are in `unit` and refer to the position's own exposure, not to the book's value.
    """
    unit = replace(unit, leverage=1.0)
    for row in risky_rows(book).tolist() if rows is None else rows:
        weight = book.exposures[row]
        sign = np.sign(weight)
        is_short = bool((sign < 0) != (unit.side == "short"))
        bars = book.bars.get(row)
        if bars is not None:
            # The rows go from (high, low) to (worst, best). The low is the worst for a long.
            at_high_and_low = _losses_from_returns(sign * bars, unit)
            bars = at_high_and_low if is_short else at_high_and_low[::-1]
        losses = _losses_from_returns(sign * book.returns[row], unit)
        yield Constituent(abs(weight), losses, book.is_open[row], bars, is_short)


def exposures(book: Book, unit: Unit) -> Array:
    """Return the factors e_i for which the book's simple loss is Σ e_i r_i.

    Here r_i is the simple return of holding i. The factor is minus its weight times its beta,
    with the other sign when the whole book is held short.
    """
    return book.exposures * (1 if unit.side == "short" else -1)


@ignoring_float_errors
def _losses_from_returns(simple_returns: Array, unit: Unit) -> Array:
    if unit.loss == "simple":
        return unit.from_changes(simple_returns)
    return unit.from_log_returns(np.log1p(np.maximum(simple_returns, _RETURN_FLOOR)))
