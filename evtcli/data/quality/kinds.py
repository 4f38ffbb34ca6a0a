"""Checks that the values are of the kind that --kind says: prices, returns, profits or losses."""

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data import currencies, periods
from evtcli.data.quality.moves import Moves
from evtcli.data.raw import RawSeries
from evtcli.data.tables.cells.vocabulary import is_pnl_header
from evtcli.errors import DataError, Notice
from evtcli.text import percent

_RETURN_KINDS = ("returns", "percent-returns", "log-returns")
_OTHER_KINDS = "--kind returns, percent-returns, log-returns, pnl or losses"

# The thresholds below were set by hand, not fitted.
_SHORT_SERIES = 30
"""So many values or fewer are too few to tell levels from changes."""
_LEVEL_SD_RATIO = 0.4
"""Levels have sd(differences) / sd(values) below this. For independent values the ratio is √2."""

_SHORT_PRICE_SERIES = 50
"""So many returns or fewer are too few to judge their autocorrelation."""
_SIGN_AUTOCORRELATION_LIMIT = -0.25
_AUTOCORRELATION_LIMIT = -0.4
"""Differences of independent values have an autocorrelation of −1/2, and their signs of −1/3."""
_MAX_PEGGED_MOVE = 0.005
"""The median absolute log return of a pegged price is below this."""

_MAX_MEDIAN_DAILY_RETURN = 0.08
_MAX_MEDIAN_RETURN = 0.15
"""A larger median absolute return, for a period other than a day, suggests percentages."""
_MAX_MEDIAN_PERCENT_RETURN = 15
"""A larger median absolute value suggests amounts of money."""
_MIN_ANNUAL_VOLATILITY = 0.005
_MIN_ANNUAL_VOLATILITY_OF_PERCENT_RETURNS = 0.012
"""Fractions that are read as percentages have a hundredth of their true volatility."""

_MAX_STRAY_NEGATIVES = 2
_MAX_NEGATIVE_SHARE = 0.15
"""More negative values than either limit are taken for a wrong --kind and not for bad prices."""


def wrong_kind_notice(moves: Moves, kind: str) -> Notice | None:
    """A warning if the values do not behave as values of this kind do."""
    if kind == "prices" and _are_differences_of_noise(moves.changes) and not _is_pegged(moves):
        message = "These values do not move as prices do; for losses, returns or pnl set --kind."
        return Notice("not_like_prices", message)
    if kind == "pnl" and _looks_like_levels(moves.observed.values):
        message = (
            "These values move like a running total; if they are one, use --loss diff and drop "
            "--kind."
        )
        return Notice("kind_mismatch", message)
    if kind in _RETURN_KINDS and (message := _implausible_returns_message(moves, kind)):
        return Notice("kind_mismatch", message)
    return None


def is_currency(name: str) -> bool:
    """Whether a series is named as an exchange rate or a coin is: EURUSD, or BTC-USD."""
    is_coin = "." not in name and currencies.infer_from_ticker(name)
    return bool(is_coin or currencies.parse_pair(name))


def _is_pegged(moves: Moves) -> bool:
    """Whether the values hardly move, and are known to be quotes by their name or their bars.

    By its values alone, a price that is held at 1 cannot be told from returns written as 1.002.
    """
    bar = moves.observed.last_bar
    is_quote = is_currency(moves.observed.name) or bool(bar and (bar.ranges > 0).any())
    is_still = moves.are_log_returns and np.median(np.abs(moves.changes)) < _MAX_PEGGED_MOVE
    return bool(is_quote and is_still)


def advice_for_large_returns(observed: RawSeries, kind: str) -> str:
    """What to do if the values are too large to be returns of this kind, or "" if they are not.

    They are judged by the median absolute value of those that are not zero.
    """
    magnitudes = np.abs(observed.values[observed.values != 0])
    median = np.median(magnitudes) if magnitudes.size else 0
    if median > _MAX_MEDIAN_PERCENT_RETURN or (is_pnl_header(observed.column) and median > 1):
        return "if they are amounts of money, use --kind pnl"
    is_daily = observed.days is not None and periods.infer_period(observed.days) == "day"
    max_median = _MAX_MEDIAN_DAILY_RETURN if is_daily else _MAX_MEDIAN_RETURN
    if kind == "percent-returns" or median <= max_median:
        return ""
    if kind == "log-returns":
        return "if they are in percent, divide them by 100"
    return "if they are in percent, use --kind percent-returns"


def check_positive_prices(observed: RawSeries) -> None:
    """Refuse prices at or below zero, which have no returns, with advice for the likely cause."""
    values = observed.values
    bad_rows = np.flatnonzero(values <= 0)
    if not bad_rows.size:
        return
    if observed.is_from_yahoo and observed.days is not None:
        next_day = observed.days[min(bad_rows[-1] + 1, values.size - 1)]
        alternative = "--column Close" if observed.column == "Adj Close" else "--loss diff"
        raise DataError(
            f"Yahoo's {observed.column} is at or below zero on {bad_rows.size:,} days, the last "
            f"being {observed.days[bad_rows[-1]]}; give --start {next_day}, or {alternative}"
        )
    are_levels = _looks_like_levels(values)
    is_negative = values < 0
    if np.mean(is_negative) > _MAX_NEGATIVE_SHARE or (
        is_negative.sum() > _MAX_STRAY_NEGATIVES and not are_levels
    ):
        if are_levels:
            advice = "for a spread or a running total use --loss diff, for profits --kind pnl"
        elif is_pnl_header(observed.column):
            advice = "for profit and loss add --kind pnl"
        else:
            advice = f"add {_OTHER_KINDS} (or --loss diff for a spread)"
        raise DataError(
            f"{bad_rows.size:,} of {values.size:,} values are at or below zero, so these are not "
            f"prices; {advice}"
        )
    row = bad_rows[0]
    raise DataError(
        f"the price {observed.describe_row(row)} is {values[row]:g}, and a return needs prices "
        "above zero; if it is real use --loss diff, else empty the cell or leave it out with "
        "--start or --end"
    )


def _looks_like_levels(values: Array) -> bool:
    """Whether each value stays near the one before, as in a price or a running total."""
    if values.size <= _SHORT_SERIES:
        return False
    return bool(np.diff(values).std() < _LEVEL_SD_RATIO * values.std())


def _are_differences_of_noise(changes: Array) -> bool:
    """Whether each change tends to undo the last, as when independent values are read as prices.

    Both the changes and their signs must have a strongly negative lag-1 autocorrelation, taken
    about zero. The signs are there because one bad quote can dominate the changes.
    """
    if changes.size <= _SHORT_PRICE_SERIES:
        return False
    signs = np.sign(changes)
    return bool(
        np.mean(signs[1:] * signs[:-1]) < _SIGN_AUTOCORRELATION_LIMIT
        and np.sum(changes[1:] * changes[:-1]) < _AUTOCORRELATION_LIMIT * np.sum(changes**2)
    )


def _implausible_returns_message(moves: Moves, kind: str) -> str:
    """A message if the returns are all positive, too large or too small, and otherwise ""."""
    observed = moves.observed
    if observed.values.size > _SHORT_SERIES and observed.values.min() > 0:
        return (
            "Every return is positive; if the values are prices, drop --kind, and if they are "
            "gross returns such as 1.02, subtract 1."
        )
    if advice := advice_for_large_returns(observed, kind):
        return f"These returns are implausibly large; {advice}."

    per_year = periods.TRADING_DAYS_A_YEAR
    if observed.days is not None:
        per_year = periods.observations_per_year(observed.days, skip_gaps=True)
    annual_volatility = moves.changes.std() * np.sqrt(per_year)
    if kind == "percent-returns":
        min_volatility = _MIN_ANNUAL_VOLATILITY_OF_PERCENT_RETURNS
        advice = "if 0.01 means 1%, use --kind returns"
    else:
        min_volatility = _MIN_ANNUAL_VOLATILITY
        advice = "check that they were not divided by 100 twice"
    if 0 < annual_volatility < min_volatility:
        size = f"a volatility of {percent(annual_volatility)} a year"
        return f"These returns are implausibly small, with {size}; {advice}."
    return ""
