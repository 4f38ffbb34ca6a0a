"""Returns for the years before a holding was listed, so that the book keeps its crises."""

from dataclasses import replace

import numpy as np

from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.book import Book
from evtcli.errors import DataError, Notice
from evtcli.text import listed, percent

FEWEST_RETURNS = 20
_CANDIDATES = 40
_NO_MATTER = 10
"""A holding that begins within so many periods is merely closed until then."""


def filled(book: Book) -> tuple[Book, list[Notice]]:
    """Each late holding is β times the older one that it follows best, plus its own noise again."""
    firsts, sizes = book.is_open.argmax(axis=1), np.abs(book.weights)
    moves = np.array([holding.first is not None for holding in book.holdings])
    counts = book.is_open.sum(axis=1)
    if (new := np.flatnonzero(moves & (counts < min(FEWEST_RETURNS, counts.max() / 2)))).size:
        which = listed([book.holdings[row].symbol for row in new])
        raise DataError(
            f"{which} has under {FEWEST_RETURNS} returns, too few to know its risk; put an older "
            "symbol that moves like it in its place"
        )
    late = np.flatnonzero(moves & (firsts > _NO_MATTER))
    if not late.size:
        return book, []
    old = np.flatnonzero(moves & (firsts <= _NO_MATTER))
    largest = old[np.argsort(-sizes[old], kind="stable")[:_CANDIDATES]]
    names = [book.holdings[row].symbol for row in largest] + ["the older holdings' mean"]
    candidates = np.vstack([book.returns[largest], book.returns[old].mean(axis=0)])
    holdings, explained = list(book.holdings), {}
    for row, first in zip(late.tolist(), firsts[late].tolist(), strict=True):
        is_open = book.is_open[row, first:]
        best, beta, noise = _regression(
            book.returns[row, first:][is_open], candidates[:, first:][:, is_open]
        )
        explained[row] = np.maximum(beta * candidates[best, :first], -0.99)
        book.returns[row, :first] = np.maximum(explained[row] + np.resize(noise, first), -0.99)
        book.is_open[row, :first] = True
        words = f"{beta:.2f} × {names[best]} before {holdings[row].first}"
        holdings[row] = replace(holdings[row], stand_in=words)
    by_size = late[np.argsort(-sizes[late], kind="stable")]
    some = "; ".join(f"{holdings[row].symbol} is {holdings[row].stand_in}" for row in by_size[:3])
    message = (
        f"Stand-ins fill the early years of {percent(sizes[late].sum() / sizes[moves].sum())} of "
        f"the book: {some}{f'; and {late.size - 3:,} more' if late.size > 3 else ''}. Each has the "
        "holding's own later noise added, so figures for those years are estimates."
    )
    return replace(book, holdings=tuple(holdings), explained=explained), [
        Notice("stand_in", message)
    ]


@ignoring_float_errors
def _regression(own: Array, candidates: Array) -> tuple[int, float, Array]:
    centred = candidates - candidates.mean(axis=1, keepdims=True)
    products, squares = centred @ own, np.einsum("ij,ij->i", centred, centred)
    best = int(np.nan_to_num(products**2 / squares).round(12).argmax())
    beta = float(np.nan_to_num(products[best] / squares[best]))
    noise = own - beta * candidates[best]
    return best, beta, noise - noise.mean()
