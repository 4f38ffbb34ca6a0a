"""Warnings that supplied forecasts may have been misread: wrong dates, unit, level or column.

These are heuristics, and all their cut-offs were set by hand, not fitted. Every array of forecasts
is in the unit of the losses, and is NaN where a forecast is missing.
"""

import re
from collections.abc import Iterator

import numpy as np

from evtcli import text
from evtcli.core.checks.forecast_tests import binomial_p
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, normal_quantile
from evtcli.errors import Notice

_MAX_ES_TO_VAR = 5
"""A larger median ratio of ES to VaR suggests that their units differ."""
_MAX_SIZE_RATIO = 6
"""A mean VaR that is off from the expected size by this factor suggests another unit."""
_SD_PER_MEAN_ABSOLUTE = 1.25
"""About √(π/2), the ratio of standard deviation to mean absolute value for a centred normal."""
_MIN_NORMAL_QUANTILE = 0.5
"""A floor that keeps the expected size of a VaR positive at levels near or below 50%."""

_IMPLAUSIBLE_P = 1e-3
"""A count with a smaller binomial p-value is not put down to chance."""
_PLAUSIBLE_P = 0.05
"""A count with a larger binomial p-value agrees with a level."""
_COMMON_LEVELS = (0.9, 0.95, 0.975, 0.99, 0.995, 0.999)
_LEVEL_IN_HEADER = re.compile(r"(?<![\d.])(?:0\.)?(90|95|97[._]?5|99(?:[._]?[59])?)(?![\d.])")
"""Matches one of the common levels in a header such as "VaR 99", "var_0.975" or "VaR97_5"."""

_MAX_LOSS_TO_VAR = 2
"""The ratio of loss to VaR is clipped to ± this, so that no single day decides a correlation."""
_MIN_CORRELATED_PERIODS = 30
_MIN_CORRELATION = 0.15
_MIN_CORRELATION_STANDARD_ERRORS = 4
"""A correlation over n periods must also exceed this multiple of 1/√n."""
_LATE_RESPONSE_RATIO = 3
"""A late column responds this many times more to the loss two periods back than to the last."""
_MIN_RISE = 1.001
"""A VaR has risen if it has grown by more than this factor."""


def missing_forecasts(column: str, var: Array) -> Iterator[Notice]:
    """Warn of periods without a forecast, and say how many of them follow the first forecast."""
    present = np.flatnonzero(np.isfinite(var))
    if missing := var.size - present.size:
        leading = present[0]
        later = f", {missing - leading:,} of them after its first forecast" if leading else ""
        yield Notice(
            "missing_forecasts",
            f"{column} is empty or 0 in {missing:,} of {var.size:,} periods{later}. They are not "
            "tested, though the Basel rules count a missing VaR as an exception.",
        )


def missing_losses(column: str, loss_column: str, times: Array) -> Iterator[Notice]:
    """Warn of forecasts without a loss. `times` has their dates, or their rows from 0."""
    if not times.size:
        return
    is_dated = times.dtype.kind == "M"
    latest = f"on {times[-1]}" if is_dated else f"at position {times[-1] + 1:,}"
    yield Notice(
        "missing_losses",
        f"{loss_column} is empty in {text.pluralise(times.size, 'period')} for which {column} has "
        f"a forecast, the latest {latest}. They are not tested, though the Basel rules count a "
        "trading day without P&L as an exception.",
    )


def flag_as_losses(loss_column: str, losses: Array) -> Iterator[Notice]:
    """Warn if the column that the forecasts are tested against has only two values."""
    if np.unique(losses).size <= 2:
        message = f"{loss_column} has only two values, as a flag does; check --column."
        yield Notice("kind_mismatch", message)


def es_against_var(var_column: str, es_column: str, var: Array, es: Array) -> Iterator[Notice]:
    """Warn if the ES is ever below its VaR, or is typically many times as large."""
    if count := int((es < var).sum()):
        yield Notice(
            "forecast_mismatch",
            f"{es_column} is below {var_column} in {count:,} periods, which is impossible at the "
            "same level; check that the columns are not swapped, and share a level and a unit.",
        )
        return
    ratios = es / var
    ratios = ratios[ratios > 0]
    if ratios.size and np.median(ratios) > _MAX_ES_TO_VAR:
        message = f"{es_column} is many times {var_column}; check that they share a unit."
        yield Notice("forecast_mismatch", message)


@ignoring_float_errors
def misdating(column: str, losses: Array, var: Array, var_lag: int) -> Notice | None:
    """Warn if the forecasts seem to be dated one period too early or too late.

    A VaR rises in the period after a large loss. If it rises with the loss that it forecasts, it
    was dated on the day on which it was made. If it rises two periods after, it is dated late.
    """
    # The changes begin at the third period, so that each has a loss at lags of 0, 1 and 2.
    var_changes = np.diff(np.log(var))[1:]
    scaled_losses = np.clip(losses / var, -_MAX_LOSS_TO_VAR, _MAX_LOSS_TO_VAR)
    responses = []
    for lag in range(3):
        lagged_losses = scaled_losses[2 - lag : losses.size - lag]
        is_known = np.isfinite(var_changes + lagged_losses)
        period_count = is_known.sum()
        if period_count < _MIN_CORRELATED_PERIODS or not np.ptp(var_changes[is_known]):
            return None
        responses.append(_response(var_changes[is_known], lagged_losses[is_known]))
    to_same_period, to_previous, to_two_back = np.nan_to_num(responses)
    significant = max(_MIN_CORRELATION, _MIN_CORRELATION_STANDARD_ERRORS / period_count**0.5)

    if to_same_period > max(significant, to_previous) or _rises_on_exceptions(losses, var):
        return Notice(
            "misaligned_forecasts",
            f"{column} rises with the loss of its own period, which suggests look-ahead bias; if "
            f"each forecast is dated on the day it was made, give --var-lag {var_lag + 1}.",
        )
    if to_two_back > max(significant, _LATE_RESPONSE_RATIO * to_previous):
        advice = f"give --var-lag {var_lag - 1}" if var_lag else "move the column up by one row"
        message = f"{column} reacts to a large loss one period late; if it is misdated, {advice}."
        return Notice("misaligned_forecasts", message)
    return None


def _response(var_changes: Array, scaled_losses: Array) -> float:
    """Return the correlation of changes in VaR with large moves, or with losses alone if higher."""
    with_moves = np.corrcoef(var_changes, np.abs(scaled_losses))[0, 1]
    with_losses = np.corrcoef(var_changes, np.maximum(scaled_losses, 0))[0, 1]
    return max(with_moves, with_losses)


def _rises_on_exceptions(losses: Array, var: Array) -> bool:
    """Tell whether the VaR rises in the very periods whose loss exceeds the previous VaR.

    This finds a misdated historical simulation, which moves too seldom for a correlation to show
    it, but always rises when it takes in a loss beyond it. Most such losses must come with a rise,
    over twice as many as are followed by one, and more than chance would give.
    """
    has_risen = var[1:] > _MIN_RISE * var[:-1]
    # The last period is left out, as no period follows it.
    is_large_loss = (losses[1:] > var[:-1])[:-1]
    large_loss_count = int(is_large_loss.sum())
    rises_in_same_period = int(has_risen[:-1][is_large_loss].sum())
    rises_in_next_period = int(has_risen[1:][is_large_loss].sum())
    if rises_in_same_period <= max(2 * rises_in_next_period, large_loss_count / 2):
        return False
    if has_risen.all():
        return False
    p_value = binomial_p(rises_in_same_period, large_loss_count, float(has_risen.mean()))
    return p_value < _IMPLAUSIBLE_P


@ignoring_float_errors
def wrong_unit_or_level(column: str, level: float, losses: Array, var: Array) -> Notice | None:
    """Warn of the first sign that the VaR has another unit or level than was assumed.

    The signs are a size far from that of a normal VaR for these losses, another level in the
    header, and a number of exceptions that contradicts the level but suits another common one.
    """
    has_forecast = np.isfinite(var)
    losses, var = losses[has_forecast], var[has_forecast]
    loss_sd = _SD_PER_MEAN_ABSOLUTE * np.abs(losses).mean()
    size_ratio = var.mean() / (loss_sd * max(normal_quantile(level), _MIN_NORMAL_QUANTILE))
    header_level = level_in_header(column)
    exception_count = int((losses > var).sum())
    p_values = {
        candidate: binomial_p(exception_count, var.size, 1 - candidate)
        for candidate in (*_COMMON_LEVELS, level)
    }
    best_level = max(p_values, key=lambda candidate: p_values[candidate])
    suits_another_level = p_values[level] < _IMPLAUSIBLE_P and p_values[best_level] > _PLAUSIBLE_P

    if not 1 / _MAX_SIZE_RATIO < size_ratio < _MAX_SIZE_RATIO:
        message = (
            f"{column} is {text.number(size_ratio, 2)} times the size that these losses suggest; "
            "check that it is in their unit (percent, thousands, money), and --kind and --horizon."
        )
    elif header_level not in (None, level):
        message = (
            f"{column} is tested at {text.level(level)}, but its header names another level; "
            "check --level."
        )
    elif header_level is None and suits_another_level:
        message = (
            f"{column} is exceeded as often as a {text.level(best_level)} VaR would be; if it is "
            f"one, give --level {best_level}."
        )
    else:
        return None
    return Notice("forecast_mismatch", message)


def level_in_header(column: str) -> float | None:
    """Return the level that a header states, such as 0.975 for "VaR 97.5", or None."""
    match = _LEVEL_IN_HEADER.search(column)
    if match is None:
        return None
    digits = re.sub(r"\D", "", match[1])
    return float(f"0.{digits}")
