"""The last guard, for every method: no figure may be out of all proportion to the data."""

from dataclasses import replace

import numpy as np

from evtcli import text
from evtcli.core.history import Forecasts, Windows, last_successful_fit
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors
from evtcli.errors import Notice

_ES_ROOM = 3.0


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
