"""Searches along the amount of a trade, for a figure that is costly to compute and nearly convex.

Each value reruns the model, so these use what is known of the shape: the square of a VaR or an ES
is close to a parabola in the amount. That takes four or five values, where a general method takes
a dozen. The amounts tried are round numbers, so that the answer can be printed as it was checked.
"""

import math
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np

Figure: TypeAlias = Callable[[float], float]
"""A figure as a function of the amount. It is infinite where the model has none."""

# These were set by hand.
_MAX_STEPS_TO_MINIMUM = 6
_MAX_STEPS_TO_BOUND = 30
_MIN_GAIN = 5e-4
"""The search for a minimum ends when the parabola promises less than this relative gain."""
_STEPS_PER_AMOUNT = 500
"""An amount is a multiple of the largest power of ten that it holds this many times."""


def step_of(amount: float) -> float:
    """The spacing of the round numbers near an amount, which is 0.02% to 0.2% of it."""
    return 10.0 ** math.floor(math.log10(abs(amount) / _STEPS_PER_AMOUNT)) if amount else 0.0


def rounded(amount: float) -> float:
    """The round number nearest to an amount."""
    return round(amount, -round(math.log10(step_of(amount)))) if amount else 0.0


def minimise(figure: Figure, starts: Iterable[float], enough: float = -math.inf) -> float:
    """The amount with the lowest figure, by successive parabolic interpolation of its square.

    `starts` are three or more amounts to try first. The search ends at a figure of `enough`.
    """
    values: dict[float, float] = {}
    for start in starts:
        values[start] = figure(start)
        if values[start] <= enough:
            return start
    for _ in range(_MAX_STEPS_TO_MINIMUM):
        amount = _next_amount(values)
        if amount is None or amount in values:
            break
        values[amount] = figure(amount)
        if values[amount] <= enough:
            break
    return min(values, key=lambda amount: (values[amount], abs(amount)))


def _next_amount(values: dict[float, float]) -> float | None:
    """The vertex of the parabola around the lowest value, or a step outwards if it is at an end."""
    amounts = sorted(amount for amount, value in values.items() if math.isfinite(value))
    squares = [values[amount] * abs(values[amount]) for amount in amounts]
    if len(amounts) < 3 or np.ptp(squares) <= 1e-9 * abs(min(squares)):
        return None
    lowest = int(np.argmin(squares))
    middle = min(max(lowest, 1), len(amounts) - 2)
    centre, width = amounts[middle], amounts[middle + 1] - amounts[middle - 1]
    near = slice(middle - 1, middle + 2)
    a, b, c = np.polyfit((np.array(amounts[near]) - centre) / width, squares[near], 2)
    if a <= 0:
        return rounded(amounts[lowest] + width * (lowest - middle))
    if squares[lowest] - (c - b * b / (4 * a)) < 2 * _MIN_GAIN * abs(squares[lowest]):
        return None
    return rounded(centre + width * float(np.clip(-b / (2 * a), -2, 2)))


def smallest_within(figure: Figure, bound: float, enough: float) -> float:
    """The round amount nearest to 0 whose figure is within a bound, by the Illinois method.

    The figure must be above the bound at 0, and within it at `enough`. The answer has been checked,
    and so has an amount one step smaller, which fails.
    """
    short, short_excess, enough_excess = 0.0, figure(0.0) - bound, figure(enough) - bound
    last_was_enough = None
    for _ in range(_MAX_STEPS_TO_BOUND):
        share = short_excess / (short_excess - enough_excess) if short_excess < math.inf else 0.5
        guess = short + share * (enough - short)
        step = math.copysign(step_of(guess), enough)
        inside = [
            amount
            for amount in map(rounded, (guess, guess + step, guess - step))
            if abs(short) < abs(amount) < abs(enough)
        ]
        if not inside:
            break
        excess = figure(inside[0]) - bound
        is_enough = excess <= 0
        # Halving the value at an end that stays put keeps the bracket shrinking from both sides.
        damping = 0.5 if is_enough == last_was_enough else 1
        if is_enough:
            enough, enough_excess, short_excess = inside[0], excess, damping * short_excess
        else:
            short, short_excess, enough_excess = inside[0], excess, damping * enough_excess
        last_was_enough = is_enough
    return enough
