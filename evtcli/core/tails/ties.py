"""Adjustments that keep a GPD's threshold clear of equal or nearly equal losses.

The GPD is a continuous distribution, but rounded losses, zeros and currency pegs make ties. A
threshold among nearly tied losses leaves excesses so small that the fit explains them by an absurd
ξ. `GpdEstimator` applies `lower_below_ties`, `raise_above_ties` and `raise_until_stable`, in that
order. The rules are evtcli's own, and their constants are set by hand, not fitted.
"""

from collections.abc import Callable
from dataclasses import astuple, replace

import numpy as np

from evtcli.core.models import MIN_EXTREMES
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.tails.gpd_likelihood import GpdTail, fit_mle
from evtcli.core.tails.thresholds import TIE_TOLERANCE, excesses_over, is_above, is_below
from evtcli.errors import Notice

Rounding = Callable[[Array], Array]
"""A function that rounds simulated values to the grid on which the data lie."""

_MAX_TAIL_FRACTION = 0.25
"""A threshold is lowered below ties only if the tail then holds at most this share of losses."""
_MIN_GAP_RATIO = 3.0
"""A gap can end a group of near ties only if the excess above it is this many times that below."""
_MIN_GAP_SCORE = 6.0
"""The score that such a gap must exceed. At ξ = 1, under e⁻⁶ of samples have one by chance."""
_MIN_TIED_SHARE = 0.25
"""Values count as rounded when this share of them repeat another."""
_SUSPECT_XI_NEAR_ZERO = 0.6
"""A larger ξ is checked at higher thresholds if the threshold is within β of 0, as under a peg."""
_SUSPECT_XI = 0.9
"""The same for any other threshold."""
_HIGHER_TAIL_SHARES = np.geomspace(1, 0.05, 19)[1:]
"""The sizes of the tails above those higher thresholds, as shares of the first tail."""
_REJECTING_LOGLIK_GAIN = 7.0
"""A gain in log-likelihood that two free parameters exceed by chance once in a thousand (e⁻⁷)."""
_MATERIAL_HALF_STEP = 0.02
"""A threshold on a rounded value is warned of if half a step is this share of the mean excess."""
_MIN_DISTINCT_EXCESSES = 6
"""A tail with fewer distinct values is warned of."""
_GRID_TOLERANCE = 0.01
"""Values lie on a grid if every gap is a whole number of steps, to within this share of a step."""


@ignoring_float_errors
def lower_below_ties(samples: Array, thresholds: Array) -> Array:
    """Lower each threshold at which ties leave too few losses above it, to take in the ties.

    The new threshold is halfway from the tied value to the next loss below it.
    """
    short_rows = np.flatnonzero(is_above(samples, thresholds[:, None]).sum(axis=1) < MIN_EXTREMES)
    losses, threshold = samples[short_rows], thresholds[short_rows, None]
    in_body = is_below(losses, threshold)
    tied_count = (~in_body & ~is_above(losses, threshold)).sum(axis=1)
    new_count = (~in_body).sum(axis=1)
    max_count = _MAX_TAIL_FRACTION * samples.shape[1]
    is_lowered = (tied_count > 1) & (new_count >= MIN_EXTREMES) & (new_count <= max_count)
    next_below = np.where(in_body, losses, -np.inf).max(axis=1, initial=-np.inf)
    halfway = (threshold[:, 0] + next_below) / 2
    lowered = thresholds.copy()
    lowered[short_rows[is_lowered]] = halfway[is_lowered]
    return lowered


@ignoring_float_errors
def raise_above_ties(
    samples: Array, thresholds: Array, corrects_rounding: bool
) -> tuple[Array, Array]:
    """Raise each threshold to the middle of the highest gap that ends a group of near ties.

    Of N excesses, let j lie below a gap from y to y′. Its score is ln(y′/y)·j(N − j)/N − ln N. The
    first term is about unit exponential for ξ = 1 and smaller for a lighter tail, and the second
    allows for there being N gaps. A gap counts if it is wide, scores highly and has j ≥ 2.

    With `corrects_rounding`, a threshold that has no such gap but is itself a rounded loss moves up
    half a step, where the losses that were rounded to the next value began.

    Return the thresholds, and the excesses over them in rows padded with 0.
    """
    excesses = excesses_over(samples, thresholds)
    ascending = np.sort(excesses, axis=1)
    counts = np.count_nonzero(excesses, axis=1)[:, None]
    gap_start, gap_end = ascending[:, :-1], ascending[:, 1:]
    number_above = np.arange(gap_start.shape[1], 0, -1)
    number_below = counts - number_above
    score = np.log(gap_end / gap_start) * number_below * number_above / counts - np.log(counts)
    is_wide = gap_end > _MIN_GAP_RATIO * gap_start
    ends_ties = (number_below >= 2) & is_wide & (score > _MIN_GAP_SCORE)
    shifts = np.where(ends_ties, (gap_start + gap_end) / 2, 0).max(axis=1, initial=0)
    if corrects_rounding:
        shifts = np.where(shifts > 0, shifts, _half_steps(samples, thresholds, ascending))
    if not shifts.any():
        return thresholds, excesses
    return thresholds + shifts, excesses_over(samples, thresholds + shifts)


@ignoring_float_errors
def _half_steps(samples: Array, thresholds: Array, ascending: Array) -> Array:
    """Return half the distance to the next loss for a threshold that is a rounded loss, else 0.

    `ascending` holds each row's sorted excesses, with the padding zeros first.
    """
    tolerance = TIE_TOLERANCE * (np.abs(thresholds) + ascending[:, -1])[:, None]
    is_repeat = (np.diff(ascending, axis=1) <= tolerance) & (ascending[:, :-1] > 0)
    min_repeats = np.maximum(_MIN_TIED_SHARE * np.count_nonzero(ascending, axis=1), 2)
    rounded = np.flatnonzero(is_repeat.sum(axis=1) >= min_repeats)
    distances = np.abs(samples[rounded] - thresholds[rounded, None])
    is_on_a_loss = (distances <= tolerance[rounded]).any(axis=1)
    smallest_excess = np.where(ascending[rounded] > 0, ascending[rounded], np.inf).min(axis=1)
    half_steps = np.zeros(len(samples))
    half_steps[rounded] = np.where(is_on_a_loss, smallest_excess / 2, 0)
    return half_steps


@ignoring_float_errors
def raise_until_stable(samples: Array, tails: GpdTail) -> GpdTail:
    """Refit, at a higher threshold, each very heavy tail that its own larger losses reject.

    That is the sign of near ties with no gap above them. A tail that is truly heavy keeps its ξ at
    higher thresholds, by the threshold stability of the GPD.
    """
    is_near_zero = np.abs(tails.threshold) < tails.beta
    suspect_xi = np.where(is_near_zero, _SUSPECT_XI_NEAR_ZERO, _SUSPECT_XI)
    suspect_rows = np.flatnonzero(tails.xi > suspect_xi)
    if not suspect_rows.size:
        return tails
    parameters = np.array(astuple(tails))
    for row in suspect_rows.tolist():
        parameters[:, row] = astuple(_lowest_stable_fit(samples[row], tails.single(row)))
    return GpdTail(*parameters)


def _lowest_stable_fit(sample: Array, first_fit: GpdTail) -> GpdTail:
    """Fit a series of higher thresholds, and return the lowest fit that no higher one rejects."""
    descending = np.sort(sample[sample > first_fit.threshold])[::-1]
    ranks = np.unique((descending.size * _HIGHER_TAIL_SHARES).astype(int))[::-1]
    ranks = ranks[ranks >= MIN_EXTREMES]
    if not ranks.size:
        return first_fit
    thresholds, excesses = raise_above_ties(
        np.tile(descending, (ranks.size, 1)), descending[ranks], corrects_rounding=True
    )
    counts = np.count_nonzero(excesses, axis=1)
    can_fit = counts >= MIN_EXTREMES
    if not can_fit.any():
        return first_fit
    xi, beta = fit_mle(excesses[can_fit])
    higher_fits = GpdTail(xi, beta, thresholds[can_fit], counts[can_fit] / sample.size)
    fits = [first_fit, *(higher_fits.single(row) for row in range(xi.size))]
    for index, fit in enumerate(fits[:-1]):
        if not any(_is_rejected(fit, higher, descending) for higher in fits[index + 1 :]):
            return fit
    return fits[-1]


def _is_rejected(fit: GpdTail, higher_fit: GpdTail, losses: Array) -> bool:
    """Whether a likelihood-ratio test prefers a lighter tail above the higher threshold.

    A GPD above u implies one above v > u with the same ξ and the scale β + ξ(v − u).
    """
    implied_beta = fit.beta + fit.xi * (higher_fit.threshold - fit.threshold)
    implied = replace(higher_fit, xi=fit.xi, beta=implied_beta)
    tail_losses = losses[losses > higher_fit.threshold]
    return (
        higher_fit.xi < fit.xi
        and higher_fit.loglik(tail_losses) - implied.loglik(tail_losses) > _REJECTING_LOGLIK_GAIN
    )


def describe_ties(sample: Array, chosen: float, threshold: float) -> str:
    """Describe the losses from the threshold that a rule chose up to the one used, for a message.

    The text is empty if there are fewer than two.
    """
    tied = sample[(sample <= threshold) & ~is_below(sample, chosen)]
    if tied.size < 2:
        return ""
    if np.ptp(tied) > 2 * TIE_TOLERANCE * abs(tied[0]):
        return f"{tied.size:,} losses are nearly tied just below it"
    value = "zeros" if tied[0] == 0 else f"tied at {tied[0]:.4g}"
    return f"{tied.size:,} losses are {value}"


def detect_rounding(values: Array) -> Rounding | None:
    """Return a function that rounds to the values' even grid, if they have one and many ties."""
    gaps = np.diff(np.sort(values))
    gaps = gaps[gaps > TIE_TOLERANCE * np.abs(values).max()]
    if not 0 < gaps.size < (1 - _MIN_TIED_SHARE) * values.size:
        return None
    origin, step = values.min(), gaps.min()
    if not np.allclose(gaps / step, np.round(gaps / step), atol=_GRID_TOLERANCE):
        return None
    return lambda simulated: origin + step * np.round((simulated - origin) / step)


def rounding_notices(sample: Array, threshold: float) -> list[Notice]:
    """Return a warning if the threshold is a rounded loss, or the tail has few distinct values."""
    excesses = np.sort(sample[sample > threshold] - threshold)
    (half_step,) = _half_steps(sample[None], np.array([threshold]), excesses[None])
    distinct = 1 + is_above(excesses[1:], excesses[:-1]).sum()
    if half_step > _MATERIAL_HALF_STEP * excesses.mean():
        message = (
            f"The losses are rounded, and a threshold on one of their values makes the tail too "
            f"thin; use --threshold {threshold + half_step:.6g}, between two of them."
        )
    elif distinct < _MIN_DISTINCT_EXCESSES:
        message = (
            f"The {excesses.size:,} losses in the tail are tied at only {distinct} values, so a "
            "continuous model fits them only roughly; compare with var --method historical."
        )
    else:
        return []
    return [Notice("tied_losses", message)]


def describe_zeros(losses: Array) -> str:
    """Say, for a message, how many losses are zero. The text is empty unless over half are."""
    zeros = int((losses == 0).sum())
    return f"{zeros:,} of {losses.size:,} losses are zeros" if 2 * zeros > losses.size else ""
