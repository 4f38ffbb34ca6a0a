"""Warnings that supplied forecasts, or the losses beside them, cover another number of periods.

These are heuristics, and all their cut-offs were set by hand, not fitted. The arrays have an entry
for each row, and the VaR is in the unit of the losses and NaN where it is missing.
"""

import re

import numpy as np

from evtcli import text
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, normal_quantile
from evtcli.errors import Notice

_WEEK = 5
_BASEL_HORIZON = 10
_USUAL_HORIZONS = (1, _WEEK, _BASEL_HORIZON, 20)
_MAX_ONE_PERIOD_SIZE = 1.5
"""A VaR of fewer times a one-period VaR is nearer to that than to a week's, of √5 = 2.2 times."""
_BASEL_HORIZON_RATIOS = (2.6, 4.5)
"""A VaR between these multiples of a one-day VaR is taken for the regulatory one, of √10 = 3.2."""
_MIN_SIZE_RATIO = 2.0
"""A VaR that is off by less may only be cautious, or at another level."""
_MAX_SIZE_RATIO = 6
"""A VaR of more times a one-period VaR suggests another unit instead."""
_HORIZON_IN_HEADER = re.compile(r"(?<![\d.])(\d{1,2})[ _-]?d(?:ays?)?(?![a-z])", re.IGNORECASE)

_MIN_ROWS = 60
_MAX_OVERLAP = 63
"""The longest overlap that is looked for, which is a quarter of a year of trading days."""
_MIN_AUTOCORRELATION = 0.35
"""Sums of h ≥ 2 periods have a lag-1 autocorrelation of 1 − 1/h, which is at least 1/2."""
_MAX_ECHO = -0.3
"""The changes of such sums have an autocorrelation of −1/2 at lag h, and of 0 at other lags."""
_MIN_RESPONSE = 0.15
"""A smaller correlation of changes in VaR with the size of moves does not show its dating."""
_MIN_RESPONSE_STANDARD_ERRORS = 4
"""A correlation over n rows must also exceed this multiple of 1/√n."""


@ignoring_float_errors
def overlap(losses: Array, var: Array) -> int:
    """Return h if each loss seems to be the sum of h periods that overlap the next row's, else 1.

    The change from one such sum to the next adds one period's loss and removes another. Each loss
    thus enters two changes, h rows apart and with opposite signs.
    """
    is_known = np.isfinite(var)
    if is_known.sum() < _MIN_ROWS:
        return 1
    known_losses = losses[is_known]
    if not _autocorrelation(known_losses, 1) > _MIN_AUTOCORRELATION:
        return 1
    changes = np.diff(known_losses)
    lags = range(2, min(_MAX_OVERLAP, changes.size // 3) + 1)
    echo, lag = min((_autocorrelation(changes, lag), lag) for lag in lags)
    return lag if echo < _MAX_ECHO else 1


def overlap_notice(loss_column: str, periods: int) -> Notice:
    """Warn that the losses overlap, and name the options that test them properly."""
    return Notice(
        "overlapping_losses",
        f"{loss_column} behaves like a sum over {periods} periods that overlaps the next row's, "
        "so its exceptions cluster and the tests do not hold; if it is one, backtest it with "
        f"--horizon {periods} --overlapping.",
    )


def no_overlap_notice(loss_column: str, losses: Array) -> Notice | None:
    """Warn if losses that were declared to overlap are hardly correlated from row to row."""
    if losses.size < _MIN_ROWS or _autocorrelation(losses, 1) > _MIN_AUTOCORRELATION / 2:
        return None
    return Notice(
        "overlapping_losses",
        f"{loss_column} does not behave like sums that overlap; if each row holds the outcome of "
        "one period, drop --overlapping.",
    )


@ignoring_float_errors
def misdating_of_overlapping(
    column: str, losses: Array, var: Array, periods: int, var_lag: int
) -> Notice | None:
    """Warn if a VaR seems to have been made after the span of its row's loss had begun.

    That is so where a row holds the loss of the last h periods beside that day's VaR. A VaR reacts
    to the period just before it is made. If it is dated rightly, that period's loss leaves the sum
    in the VaR's own row, and entered it h rows earlier. Otherwise both come some rows later.
    """
    var_changes, moves = np.diff(np.log(var)), np.abs(np.diff(losses)) / var[:-1]

    def response(shift: int) -> float:
        rows = np.arange(periods, moves.size - shift)
        both_moves = moves[rows + shift] + moves[rows + shift - periods]
        return _correlation(var_changes[rows], both_moves)

    # The VaR was made on the evening of the span's first or last period, or on the last's morning.
    shifts = [lag - var_lag for lag in (1, periods - 1, periods) if lag > var_lag]
    strongest, shift = max(((response(shift), shift) for shift in shifts), default=(0.0, 0))
    by_chance = _MIN_RESPONSE_STANDARD_ERRORS / np.sqrt(np.isfinite(var).sum())
    if strongest < max(_MIN_RESPONSE, by_chance, 2 * response(0)):
        return None
    return Notice(
        "misaligned_forecasts",
        f"{column} rises with losses inside the span that it is tested on, which suggests "
        "look-ahead bias; if the forecasts were made after their dates, give --var-lag "
        f"{var_lag + shift}.",
    )


@ignoring_float_errors
def wrong_horizon(
    column: str, level: float, losses: Array, var: Array, horizon: int
) -> Notice | None:
    """Warn if a VaR's header or size suggests another horizon than it is tested at.

    `losses` are of one period each. By the square-root-of-time rule, a VaR for h periods is about
    √h times one for a single period.
    """
    size, _ = sizes = _sizes_in_one_period_vars(losses, var, level)
    is_too_large = min(sizes) > _MIN_SIZE_RATIO * horizon**0.5
    is_too_small = max(sizes) < horizon**0.5 / _MIN_SIZE_RATIO or (
        horizon >= _WEEK and max(sizes) < _MAX_ONE_PERIOD_SIZE
    )
    match = _HORIZON_IN_HEADER.search(column)
    named = int(match[1]) if match else 0
    # "VaR 60d" may name an estimation window, so the size must agree better with the header too.
    if named and abs(np.log(size**2 / named)) < abs(np.log(size**2 / horizon)):
        likely, evidence = named, "by its name and its size"
    elif (is_too_large or is_too_small) and 1 / _MIN_SIZE_RATIO < size < _MAX_SIZE_RATIO:
        likely = min(_USUAL_HORIZONS, key=lambda periods: abs(np.log(size**2 / periods)))
        if _BASEL_HORIZON_RATIOS[0] < size < _BASEL_HORIZON_RATIOS[1]:
            likely = _BASEL_HORIZON
        evidence = f"at {text.number(size, 2)} times the one-period VaR of these losses"
    else:
        return None
    if likely == horizon:
        return None
    advice = f"give --horizon {likely}" if likely > 1 else "drop --horizon"
    if likely not in (1, named):
        advice += ", or the number that it was made for"
    return Notice(
        "forecast_mismatch",
        f"{column}, {evidence}, seems to cover {text.pluralise(likely, 'period')}, and is tested "
        f"over {horizon}; if so, {advice}.",
    )


def _sizes_in_one_period_vars(losses: Array, var: Array, level: float) -> tuple[float, float]:
    """Estimate in two ways the factor by which the VaR exceeds one for a single period.

    The first is from the mean size of loss / VaR under a normal law, which heavy tails make too
    large. The second is from the quantile of that ratio, which one crash can make too small.
    """
    ratios = (losses / var)[np.isfinite(var)]
    normal_var = np.sqrt(np.pi / 2) * np.abs(ratios).mean() * normal_quantile(level)
    return 1 / normal_var, 1 / np.maximum(np.quantile(ratios, level), 0)


def _autocorrelation(values: Array, lag: int) -> float:
    return _correlation(values[lag:], values[:-lag])


@ignoring_float_errors
def _correlation(first: Array, second: Array) -> float:
    """Return Pearson's correlation of the pairs that are finite, or 0 if it is not defined."""
    is_known = np.isfinite(first + second)
    if is_known.sum() < _MIN_ROWS / 2:
        return 0.0
    return float(np.nan_to_num(np.corrcoef(first[is_known], second[is_known])[0, 1]))
