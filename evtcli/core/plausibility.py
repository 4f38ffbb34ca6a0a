"""The last guard, for every method: no figure may be out of all proportion to the data."""

import warnings
from dataclasses import replace

import numpy as np

from evtcli import text
from evtcli.core.history import Forecasts, Windows, last_successful_fit
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors
from evtcli.errors import EvtWarning, Notice

_ES_ROOM = 3.0

_PRICE_AUTOCORRELATION = 0.9
"""The lag-1 autocorrelation of the logs above which a positive sample is taken for prices.

It is set by hand, above that of real block maxima and below that of a year of daily prices.
"""
_MIN_POSITIVE_SHARE = 0.99
"""Set by hand, just under 1 because a price can be negative for a day, as oil was in 2020."""
_MIN_SHARE_EACH_WAY = 0.1
"""The least share of a price's changes that are rises, and that are falls; set by hand."""


def bound(largest_move: Values, expected: Values, is_conditional: bool = False) -> Values:
    """The most that a loss can sensibly be, if the history should have passed it so many times.

    It grows as the quantiles of a tail with ξ = 1 do, so that truly heavy tails keep their figures.
    Tomorrow may be wilder than any day so far, which gives a conditional figure more room.
    """
    least, most = 5 if is_conditional else 1.5, np.maximum(10, 2.5 / expected)
    return largest_move * np.clip(7 / expected, least, most)


def check(
    what: str,
    figures: tuple[float | None, float | None],
    losses: Array,
    chance: float,
    is_conditional: bool = False,
    horizon: int = 1,
) -> list[Notice]:
    """A warning if a quantile, or the mean beyond it, passes its bound."""
    largest = float(np.abs(losses).max())
    most = horizon * bound(largest, losses.size * chance, is_conditional)
    for figure, limit, name in zip(
        figures, (most, _ES_ROOM * most), ("", "ES of the "), strict=True
    ):
        if figure is not None and figure > limit:
            message = (
                f"The {name}{what} is {text.number(figure / largest, 2)} times the largest move in "
                "the data, which is out of all proportion: the fit has failed, as it can with few "
                "losses, ties or one wild value. Compare with var --method historical."
            )
            return [Notice("out_of_proportion", message)]
    return []


@ignoring_float_errors
def replace_implausible(
    forecasts: Forecasts, row: int, level: float, windows: Windows, is_conditional: bool
) -> Forecasts:
    """One level's forecasts, in which a wild one is a failed fit and the last sane one stands."""
    var, es = forecasts.var[row], forecasts.es[row]
    largest = np.maximum.accumulate(np.abs(windows.losses))[windows.origins - 1]
    seen = windows.origins if windows.is_expanding else windows.size
    most = windows.horizon.periods * bound(largest, seen * (1 - level), is_conditional)
    is_wild = (var > most) | (es > _ES_ROOM * most)
    var, es = (np.where(is_wild, np.nan, part)[last_successful_fit(~is_wild)] for part in (var, es))
    failed = forecasts.failed.copy()
    failed[windows.window_of_origin[is_wild]] = True
    return replace(forecasts, var=var, es=es, failed=failed)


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
