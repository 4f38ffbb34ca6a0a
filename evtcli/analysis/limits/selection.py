"""The part of a book that a named limit is about, and the warnings about that choice."""

import difflib
import math
from collections.abc import Iterator
from dataclasses import dataclass

from evtcli import text
from evtcli.data.book import Book, Holding
from evtcli.data.series import LossSeries
from evtcli.errors import Notice
from evtcli.options.limit import Limit

_MIN_SIMILARITY = 0.85
"""Two names of groups that are this alike, as Bank and Banks are, may be one; set by hand."""


class UncheckedError(Exception):
    """A limit cannot be checked. The message gives the cause and a way out."""


@dataclass(frozen=True)
class Selection:
    """The holdings of a group, or the one of a symbol."""

    name: str
    """How a sentence refers to it, such as "the group Banks"."""
    parts: list[tuple[Holding, float]]
    """Each holding, with the signed share of it that is selected."""

    def total(self, by_symbol: dict[str, float]) -> float:
        """Return the selected part of a figure that is a sum over the holdings."""
        return sum(share * by_symbol[holding.symbol] for holding, share in self.parts)


def select(limit: Limit, series: LossSeries) -> Selection | None:
    """Return the holdings of the limit's group or symbol, or None if it names neither."""
    key, wanted = ("group", limit.group) if limit.group else ("symbol", limit.symbol)
    if wanted is None:
        return None
    if series.book is None:
        raise UncheckedError(
            f"{series.name} is not a portfolio, and so has no {key} {wanted!r}; give --holdings "
            'or, to limit one of several series, write series = "NAME" in the limit'
        )
    candidates = [
        (name, holding, share)
        for holding in series.book.holdings
        for name, share in (holding.groups if limit.group else {holding.symbol: 1.0}).items()
        if name
    ]
    matches = [match for match in candidates if match[0].casefold() == wanted.casefold()]
    if not matches:
        known = text.short_list(list(dict.fromkeys(name for name, _, _ in candidates)), 12)
        advice = f"choose from {known}" if known else "give the holdings a column Group"
        raise UncheckedError(f"the book has no priced {key} {wanted!r}; {advice}")
    if offset := [holding.symbol for _, holding, share in matches if math.isnan(share)]:
        raise UncheckedError(
            f"the lots of {offset[0]} in different groups offset each other exactly, so that the "
            "book has no position in it; remove them, or put them in one group"
        )
    name = f"the group {matches[0][0]}" if limit.group else matches[0][0]
    return Selection(name, [(holding, share) for _, holding, share in matches])


def group_notices(limit: Limit, book: Book) -> Iterator[Notice]:
    """Warn of holdings that may belong to a limit's group: those in none, or in its near twin."""
    if not limit.group:
        return
    held = [
        holding
        for holding in book.holdings
        if holding.weight and not holding.is_cash and holding.symbol != f"Cash {holding.currency}"
    ]
    if ungrouped := [holding.symbol for holding in held if None in holding.groups]:
        yield Notice(
            "limit_group",
            f"No limit on a group counts {text.short_list(ungrouped)}; give each holding a group.",
        )
    wanted = limit.group.casefold()
    others = {name.casefold(): name for holding in held for name in holding.groups if name}
    others.pop(wanted, None)
    for twin in difflib.get_close_matches(wanted, others, cutoff=_MIN_SIMILARITY):
        # Desk 1 and Desk 2, or Book A and Book B, differ on purpose.
        if len(twin) != len(wanted) or twin.split()[:-1] != wanted.split()[:-1] or " " not in twin:
            yield Notice(
                "limit_group",
                f"The limit {limit.name!r} counts the group {limit.group} but not {others[twin]}; "
                "if they are one, spell them alike.",
            )
