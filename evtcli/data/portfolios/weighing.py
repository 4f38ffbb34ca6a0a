"""Turns the values of a book's positions into weights and totals."""

from collections.abc import Sequence
from dataclasses import replace

from evtcli.data.book import Holding, UnpricedLine

_DERIVATIVES = ("future", "option", "forward", "swap")
_MIN_NET_SHARE = 1e-6
"""A net value below this fraction of the gross is zero but for rounding. It was set by hand."""


def net_value(holdings: Sequence[Holding], unpriced: Sequence[UnpricedLine]) -> float:
    """The sum of the values of all lines, with cash and unpriced lines and without futures."""
    values = [holding.value or 0.0 for holding in holdings if not holding.is_future]
    return sum(values) + sum(line.value or 0.0 for line in unpriced)


def weigh(
    holdings: Sequence[Holding], unpriced: Sequence[UnpricedLine]
) -> tuple[list[Holding], float | None]:
    """The holdings with their weights, and the money that a weight of 1 stands for.

    That amount is the net value. If the net value is not positive, nothing can be a share of it,
    and the gross value is used. Holdings that were given as weights keep them, and stand for no
    money. The choice changes no figure in money: see `Book.leverage`.
    """
    if not any(holding.value for holding in holdings):
        return list(holdings), None
    net = net_value(holdings, unpriced)
    gross = sum(abs(holding.value or 0) for holding in holdings if not holding.is_cash)
    book_value = net if net > _MIN_NET_SHARE * gross else gross
    if not book_value:
        return list(holdings), None
    weighted = [replace(holding, weight=(holding.value or 0) / book_value) for holding in holdings]
    return weighted, book_value


def with_shares(
    unpriced: Sequence[UnpricedLine], holdings: Sequence[Holding]
) -> tuple[UnpricedLine, ...]:
    """The unpriced lines, each with its share of the gross value of all lines but cash.

    A derivative counts by its notional. Lines of unknown size keep the share that they were given.
    """
    sizes = [
        line.notional if line.notional is not None or line.kind in _DERIVATIVES else line.value
        for line in unpriced
    ]
    gross = sum(abs(holding.value or 0) for holding in holdings if not holding.is_cash)
    gross += sum(abs(size or 0) for size in sizes)
    return tuple(
        replace(line, share=abs(size) / gross) if size is not None and gross else line
        for line, size in zip(unpriced, sizes, strict=True)
    )
