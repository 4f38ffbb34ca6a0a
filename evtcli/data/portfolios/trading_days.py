"""The dates of a book of holdings: where its history begins and ends, and the days between."""

from collections.abc import Sequence

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import periods
from evtcli.data.book import Holding
from evtcli.data.portfolios.alignment import PricePath
from evtcli.data.settings import FREQUENCIES, DataSettings
from evtcli.errors import DataError, Notice
from evtcli.text import short_list

NO_OVERLAP = "its holdings hardly overlap in time; check their dates, --start and --end"

# The limits below were set by hand, not fitted.
_MIN_COVERAGE = 0.2
"""The book begins once holdings with this share of its gross exposure have prices."""
MAX_HOLIDAY_DAYS = 6
"""A holding's prices may end this many days before the others' without ending the book."""
_WEEKEND_SHARE = 0.05
"""A holding trades at weekends if more than this share of its dates are Saturdays or Sundays."""


def trading_days(paths: Sequence[PricePath], settings: DataSettings) -> tuple[Array, list[Notice]]:
    """The dates of a book that holds these paths, with a warning if one of them ends it early.

    The positions are valued on the last date. Lines of size 0 must not be among the paths.
    """
    if not paths:
        raise DataError("it holds nothing but cash, which has no risk; check its symbols and sizes")
    days, notices = _end_at_stale_holding(_all_trading_days(paths, settings), paths)
    if not days.size:
        raise DataError(NO_OVERLAP)
    return days, notices


def _all_trading_days(paths: Sequence[PricePath], settings: DataSettings) -> Array:
    """Every date on which any holding has a price, or the last in each week or longer period."""
    period = _longest_period(paths, settings)
    # Marking the dates in a range is a union that needs no sort of every holding's dates.
    first = min(path.days[0] for path in paths)
    last = max(path.days[-1] for path in paths)
    is_traded = np.zeros((last - first).astype(int) + 1, bool)
    for path in paths:
        is_traded[path.day_numbers - first.astype(int)] = True
    days = first + np.flatnonzero(is_traded).astype("timedelta64[D]")
    if period != "day":
        return days[periods.period_ends(days, period)]
    if all(np.mean(~np.is_busday(path.days)) > _WEEKEND_SHARE for path in paths):
        return days
    # Beside stocks, a coin's weekend joins its Monday, or two days in seven would look calm.
    return days[np.is_busday(days)]


def _longest_period(paths: Sequence[PricePath], settings: DataSettings) -> str:
    """The period of the holding with the sparsest prices. A mix needs a --frequency as long."""
    name_with_period = {path.period: path.name for path in paths if path.days.size > 2}
    longest = "day"
    for period in name_with_period:
        if periods.is_longer(period, longest):
            longest = period
    requested = FREQUENCIES[settings.frequency] if settings.frequency else "day"
    if len(name_with_period) > 1 and periods.is_longer(longest, requested):
        raise DataError(
            f"{name_with_period[longest]} has one price a {longest} and others have more; give "
            f"--frequency {'weekly' if longest == 'week' else 'monthly'}"
        )
    return longest


def _end_at_stale_holding(days: Array, paths: Sequence[PricePath]) -> tuple[Array, list[Notice]]:
    """Cut the dates, with a warning, if a holding's prices end well before the others' do."""
    grace_days = max(MAX_HOLIDAY_DAYS, int(periods.median_step_days(days)) - 1)
    cutoff = days[-1] - np.timedelta64(grace_days, "D")
    stale = sorted((path.days[-1], path.name) for path in paths if path.days[-1] < cutoff)
    if not stale:
        return days, []
    end, _ = stale[0]
    message = (
        f"The book ends on {end}, and not on {days[-1]}, for lack of later prices of "
        f"{short_list([name for _, name in stale])}; update or remove it."
    )
    return days[days <= end], [Notice("stale_holding", message)]


def first_covered_day(
    holdings: Sequence[Holding], paths: Sequence[PricePath | None]
) -> np.datetime64:
    """The first day by which holdings with `_MIN_COVERAGE` of the gross exposure have prices."""
    listings = sorted(
        (path.days[0], abs(holding.weight))
        for holding, path in zip(holdings, paths, strict=True)
        if path and holding.weight
    )
    covered = np.cumsum([exposure for _, exposure in listings])
    # The last factor lets exactly the required share pass despite rounding.
    is_enough = covered >= _MIN_COVERAGE * covered[-1] * (1 - 1e-9)
    first_day, _ = listings[int(np.argmax(is_enough))]
    return first_day
