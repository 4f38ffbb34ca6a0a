"""Plausibility checks that serve every method.

No VaR or ES may be out of all proportion to the data, and a sample of losses must not be prices.
"""

import warnings
from dataclasses import replace

import numpy as np

from evtcli import text
from evtcli.core.history import Forecasts, Windows, last_successful_fit
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors
from evtcli.errors import EvtWarning, Notice

# The constants of `bound` are set by hand, not fitted. benchmarks/proportion.py measures the
# largest forecasts that they let through on real markets.
_MIN_MULTIPLE = 1.5
"""A VaR of this many times the largest move is always plausible."""
_MIN_CONDITIONAL_MULTIPLE = 5
"""The same for the next period, which may be more volatile than any so far."""
_MAX_MULTIPLE = 10
"""A VaR of more times the largest move is plausible only at a level far beyond the sample."""
_NEAR_GROWTH = 7
"""The multiple, times the expected number of exceedances, up to `_MAX_MULTIPLE`."""
_FAR_GROWTH = 2.5
"""The same beyond `_MAX_MULTIPLE`."""
_ES_MULTIPLE = 3.0
"""The bound for ES, as a multiple of the bound for VaR."""

_PRICE_AUTOCORRELATION = 0.9
"""The lag-1 autocorrelation of the logs above which a positive sample is taken for prices.

It is set by hand, above that of real block maxima and below that of a year of daily prices.
"""
_MIN_POSITIVE_SHARE = 0.99
"""Set by hand, just under 1 because a price can be negative for a day, as oil was in 2020."""
_MIN_SHARE_EACH_WAY = 0.1
"""The least share of a price's changes that are rises, and that are falls; set by hand."""


def bound(largest_move: Values, expected: Values, is_conditional: bool = False) -> Values:
    """Return the largest plausible VaR, given the largest absolute loss in the data.

    `expected` is m = n(1 − q), the number of the n losses that should exceed the VaR at level q.
    The bound is 7/m times the largest move, but at least 1.5 times (5 for a conditional forecast)
    and at most max(10, 2.5/m) times. It thus grows as the quantiles of a tail with ξ = 1 do, so
    that truly heavy tails keep their figures.
    """
    floor = _MIN_CONDITIONAL_MULTIPLE if is_conditional else _MIN_MULTIPLE
    cap = np.maximum(_MAX_MULTIPLE, _FAR_GROWTH / expected)
    return largest_move * np.clip(_NEAR_GROWTH / expected, floor, cap)


def check_proportion(
    description: str,
    figures: tuple[float | None, float | None],
    losses: Array,
    probability: float,
    is_conditional: bool = False,
    horizon: int = 1,
) -> list[Notice]:
    """Return a warning if a quantile, or the mean loss beyond it, exceeds its `bound`.

    `figures` holds those two, with None for one that is absent. `description` names the quantile
    in the message, and `probability` is that of exceeding it. The bound for one period is
    multiplied by the `horizon`.
    """
    largest_move = float(np.abs(losses).max())
    max_var = horizon * bound(largest_move, losses.size * probability, is_conditional)
    var, es = figures
    if var is not None and var > max_var:
        name, value = description, var
    elif es is not None and es > _ES_MULTIPLE * max_var:
        name, value = f"ES of the {description}", es
    else:
        return []
    message = (
        f"The {name} is {text.number(value / largest_move, 2)} times the largest move in the "
        "data, which is implausible: the fit has failed, as it can with few losses, ties or one "
        "outlier. Compare with var --method historical."
    )
    return [Notice("out_of_proportion", message)]


@ignoring_float_errors
def replace_implausible(
    forecasts: Forecasts, row: int, level: float, windows: Windows, is_conditional: bool
) -> Forecasts:
    """Return one level's forecasts, with each implausible one replaced by the last plausible one.

    `row` is the index of `level` in `forecasts`, and the VaR and ES returned have one dimension.
    The window behind an implausible forecast counts as a failed fit. The bound uses only the
    losses before each origin.
    """
    var, es = forecasts.var[row], forecasts.es[row]
    largest_move = np.maximum.accumulate(np.abs(windows.losses))[windows.origins - 1]
    sample_size = windows.origins if windows.is_expanding else windows.size
    expected = sample_size * (1 - level)
    max_var = windows.horizon.periods * bound(largest_move, expected, is_conditional)
    is_implausible = (var > max_var) | (es > _ES_MULTIPLE * max_var)
    last_plausible = last_successful_fit(~is_implausible)
    failed = forecasts.failed.copy()
    failed[windows.window_of_origin[is_implausible]] = True
    return replace(
        forecasts,
        var=np.where(is_implausible, np.nan, var)[last_plausible],
        es=np.where(is_implausible, np.nan, es)[last_plausible],
        failed=failed,
    )


def looks_like_prices(sample: Array) -> bool:
    """Whether a sample is positive, strongly autocorrelated, and moves both up and down.

    The autocorrelation is 1 − η/2, where η is the von Neumann ratio of the logs: their mean
    squared successive difference over their variance. It is near 1 for a random walk and near 0
    for independent values. Sorted losses also score near 1, but they move in one direction only.
    """
    positive = sample[sample > 0]
    if positive.size < _MIN_POSITIVE_SHARE * sample.size:
        return False
    logs = np.log(positive)
    changes = np.diff(logs)
    rises, falls = np.count_nonzero(changes > 0), np.count_nonzero(changes < 0)
    if min(rises, falls) <= _MIN_SHARE_EACH_WAY * (rises + falls):
        return False
    autocorrelation = 1 - np.mean(changes**2) / (2 * logs.var())
    return bool(autocorrelation > _PRICE_AUTOCORRELATION)


def warn_if_prices(sample: Array, function_name: str) -> list[Notice]:
    """Issue an `EvtWarning` if an array fit was given prices, and return it as a notice.

    `function_name` is "fit_gpd", "fit_gev" or "fit_mixture". Call this from that function itself,
    so that the warning points to the user's line.
    """
    if not looks_like_prices(sample):
        return []
    message = (
        "The sample looks like prices: its values are positive, and each is near the last. "
        f"evtcli.{function_name} takes its values as losses; to fit the losses of a price "
        f"series, use evtcli.{function_name.removeprefix('fit_')}(prices)."
    )
    warnings.warn(message, EvtWarning, stacklevel=3)
    return [Notice("looks_like_prices", message)]
