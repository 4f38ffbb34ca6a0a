"""The ways in which a method weights a book's scenarios when its ES is attributed to holdings.

Each function takes the book's loss in each scenario, oldest first, and the level of the ES. It
returns a weight for each scenario. The core is imported only on a call, because the table of
methods refers to these functions and must not load numpy.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from evtcli.core.numerics.arrays import Array


def beyond_var(book_losses: Array, level: float) -> Array:
    """Weight the scenarios that rank above the VaR equally, which gives the historical ES."""
    from evtcli.core.portfolio import contributions

    return contributions.historical_weights(book_losses, level)


def widened_tail(book_losses: Array, level: float) -> Array:
    """Weight the worst scenarios equally, taking enough of them that no single day decides."""
    from evtcli.core.portfolio import contributions

    return contributions.tail_weights(book_losses, level)


def covariance(book_losses: Array, level: float) -> Array:
    """Weight all scenarios so as to give the normal ES, and its attribution by covariances."""
    from evtcli.core.portfolio import contributions

    return contributions.normal_weights(book_losses, level)
