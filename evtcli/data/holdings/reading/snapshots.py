"""Tells snapshots of a book from lots with dates, and picks the snapshot for a date."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from itertools import pairwise

from evtcli.data.holdings.lines import Line
from evtcli.errors import DataError, Notice

_MIN_CARRIED_OVER = 0.5
"""From one snapshot to the next, at least this share of the symbols stay in the book."""


def settle_plain_dates(lines: list[Line], header: str) -> tuple[list[Line], list[Notice]]:
    """Decide whether a column headed just Date holds the dates of snapshots or of purchases.

    They are snapshots if most symbols recur from one date to the next. Otherwise the lines are
    lots, and lose their dates. There is a warning wherever the other reading gives another book.
    """
    labels_by_date = defaultdict(set)
    for line in lines:
        if line.as_of:
            labels_by_date[line.as_of].add(line.label)
    if len(labels_by_date) < 2:
        return lines, []
    books = [labels for _, labels in sorted(labels_by_date.items())]
    carried = sum(len(before & after) for before, after in pairwise(books))
    if carried >= _MIN_CARRIED_OVER * sum(map(len, books[:-1])) and len(books[-1]) > 1:
        message = (
            f"The {len(books)} dates under {header} are read as snapshots of the book, of which "
            f"one is used; settle it with --holdings-column as_of={header}, or date=none for lots."
        )
        return lines, [Notice("holdings_assumed", message)]
    lots = [replace(line, as_of=None) for line in lines]
    if sum(map(len, books)) == len(set().union(*books)):
        return lots, []
    message = (
        f"Rows with different dates under {header} are added up as lots; settle it with "
        f"--holdings-column date=none, or as_of={header} for snapshots."
    )
    return lots, [Notice("holdings_assumed", message)]


def lines_as_of(lines: Sequence[Line], end: date | None) -> tuple[list[Line], list[Notice]]:
    """The lines of the last snapshot up to `end`, and the lines that have no date.

    A file with one date is the book whatever `end` is. An account that is listed on a single date
    of its own is no snapshot of the others, and is kept.
    """
    dates_by_account = defaultdict(set)
    for line in lines:
        if line.as_of:
            dates_by_account[line.account].add(line.as_of)
    if all(len(dates) == 1 for dates in dates_by_account.values()):
        return list(lines), []
    dates = sorted(set().union(*dates_by_account.values()))
    if end and end < dates[0]:
        raise DataError(f"its first snapshot is of {dates[0]}; give a date from then on")
    day = max(day for day in dates if not end or day <= end)
    notices = []
    if absent := [account for account, held in dates_by_account.items() if max(held) < day]:
        message = f"The account {', '.join(absent)} has no rows of {day}, and is left out."
        notices.append(Notice("holdings_mismatch", message))
    return [line for line in lines if line.as_of in (day, None)], notices
