"""Thresholds that keep clear of equal or nearly equal losses.

A GPD is a density. Rounded losses, zeros and a peg make lumps, and a threshold inside one leaves
excesses so small that the fit explains them by an absurd ξ.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from evtcli.core.models import MIN_EXTREMES
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.tails.gpd_likelihood import GpdTail, fit_mle
from evtcli.core.tails.thresholds import TIED, excesses_over, is_above
from evtcli.errors import Notice

Rounding = Callable[[Array], Array]

_FEW_VALUES = 6
_WIDE_GAP = 3.0
"""The least ratio of one excess to the one before it that can end a lump."""
_BEYOND_CHANCE = 6.0
_TIED_SHARE = 0.25
_WIDEST_TAIL = 0.25
_SUSPECT_XI = (0.6, 0.9)
"""With a threshold near zero, as under a peg, and with any other."""
_CLEARLY_BETTER = 7.0
"""In log-likelihood; by chance, once in a thousand."""
_UPPER_SHARES = np.geomspace(1, 0.05, 19)[1:]


@ignoring_float_errors
def below_ties(samples: Array, thresholds: Array) -> Array:
    """Where ties at a threshold leave too few losses above it, take the tied ones in as well."""
    rows = np.flatnonzero(is_above(samples, thresholds[:, None]).sum(axis=1) < MIN_EXTREMES)
    own, at = samples[rows], thresholds[rows, None]
    is_below = is_above(-own, -at)
    tied, reached = (~is_below & ~is_above(own, at)).sum(axis=1), (~is_below).sum(axis=1)
    helps = (tied > 1) & (reached >= MIN_EXTREMES) & (reached <= _WIDEST_TAIL * samples.shape[1])
    halfway = (at[:, 0] + np.where(is_below, own, -np.inf).max(axis=1, initial=-np.inf)) / 2
    lowered = thresholds.copy()
    lowered[rows[helps]] = halfway[helps]
    return lowered


@ignoring_float_errors
def past_gaps(samples: Array, thresholds: Array, may_unround: bool) -> tuple[Array, Array]:
    """Each threshold, moved to the middle of the gap above its lump; and the excesses over it.

    With `may_unround`, one that sits on a rounded value moves half a step up, since the losses
    rounded to the next value began there.
    """
    excesses = excesses_over(samples, thresholds)
    rising, counts = np.sort(excesses, axis=1), np.count_nonzero(excesses, axis=1)[:, None]
    low, high = rising[:, :-1], rising[:, 1:]
    above = np.arange(low.shape[1], 0, -1)
    below = counts - above
    # For ξ = 1 these weighted log spacings are unit exponential, and for a lighter tail smaller.
    surprise = np.log(high / low) * below * above / counts - np.log(counts)
    ends_a_lump = (below >= 2) & (high > _WIDE_GAP * low) & (surprise > _BEYOND_CHANCE)
    shifts = np.where(ends_a_lump, (low + high) / 2, 0).max(axis=1, initial=0)
    if may_unround:
        shifts = np.where(shifts > 0, shifts, half_steps(samples, thresholds, rising))
    if not shifts.any():
        return thresholds, excesses
    return thresholds + shifts, excesses_over(samples, thresholds + shifts)


@ignoring_float_errors
def half_steps(samples: Array, thresholds: Array, rising: Array) -> Array:
    """Half the way to the next loss, for each threshold that is itself a rounded loss; else 0."""
    slack = TIED * (np.abs(thresholds) + rising[:, -1])[:, None]
    ties = ((np.diff(rising, axis=1) <= slack) & (rising[:, :-1] > 0)).sum(axis=1)
    is_rounded = ties >= np.maximum(_TIED_SHARE * np.count_nonzero(rising, axis=1), 2)
    rows, halves = np.flatnonzero(is_rounded), np.zeros(len(samples))
    is_on_a_loss = (np.abs(samples[rows] - thresholds[rows, None]) <= slack[rows]).any(axis=1)
    first = np.where(rising[rows] > 0, rising[rows], np.inf).min(axis=1)
    halves[rows] = np.where(is_on_a_loss, first / 2, 0)
    return halves


@ignoring_float_errors
def past_smears(samples: Array, tails: GpdTail) -> GpdTail:
    """Refit each row whose heavy tail is disowned by its own larger losses.

    That is the mark of a lump with no gap above it. A tail that is truly heavy stays so higher up.
    """
    is_near_zero = np.abs(tails.threshold) < tails.beta
    suspects = np.flatnonzero(tails.xi > np.where(is_near_zero, *_SUSPECT_XI))
    if not suspects.size:
        return tails
    table = np.array(list(vars(tails).values()))
    for row in suspects.tolist():
        table[:, row] = list(vars(_lowest_sound(samples[row], tails.single(row))).values())
    return GpdTail(*table)


def _lowest_sound(sample: Array, whole: GpdTail) -> GpdTail:
    top = np.sort(sample[sample > whole.threshold])[::-1]
    counts = np.unique((top.size * _UPPER_SHARES).astype(int))[::-1]
    counts = counts[counts >= MIN_EXTREMES]
    if not counts.size:
        return whole
    thresholds, excesses = past_gaps(np.tile(top, (counts.size, 1)), top[counts], True)
    sizes = np.count_nonzero(excesses, axis=1)
    if not (kept := sizes >= MIN_EXTREMES).any():
        return whole
    uppers = GpdTail(*fit_mle(excesses[kept]), thresholds[kept], sizes[kept] / sample.size)
    fits = [whole, *map(uppers.single, range(kept.sum()))]
    return next(
        fit
        for at, fit in enumerate(fits)
        if not any(_is_disowned(fit, upper, top) for upper in fits[at + 1 :])
    )


def _is_disowned(fit: GpdTail, upper: GpdTail, top: Array) -> bool:
    beta = fit.beta + fit.xi * (upper.threshold - fit.threshold)
    implied, losses = replace(upper, xi=fit.xi, beta=beta), top[top > upper.threshold]
    return upper.xi < fit.xi and upper.loglik(losses) - implied.loglik(losses) > _CLEARLY_BETTER


def described(sample: Array, chosen: float, threshold: float) -> str:
    """Words for the lump between the threshold that a rule chose and the one used, if any."""
    lump = sample[(sample <= threshold) & ~is_above(-sample, -chosen)]
    if lump.size < 2:
        return ""
    if np.ptp(lump) <= 2 * TIED * abs(lump[0]):
        return f"{lump.size:,} losses are {'zeros' if lump[0] == 0 else f'tied at {lump[0]:.4g}'}"
    return f"{lump.size:,} losses lie in a lump just below it"


def rounding_of(values: Array) -> Rounding | None:
    """What rounds to the even grid on which the values lie, if many of them are tied."""
    gaps = np.diff(np.sort(values))
    gaps = gaps[gaps > TIED * np.abs(values).max()]
    if not 0 < gaps.size < (1 - _TIED_SHARE) * values.size:
        return None
    origin, step = values.min(), gaps.min()
    if not np.allclose(gaps / step, np.round(gaps / step), atol=0.01):
        return None
    return lambda drawn: origin + step * np.round((drawn - origin) / step)


def rounding_notices(sample: Array, threshold: float) -> list[Notice]:
    excesses = np.sort(sample[sample > threshold] - threshold)
    (half,) = half_steps(sample[None], np.array([threshold]), excesses[None])
    distinct = 1 + is_above(excesses[1:], excesses[:-1]).sum()
    if half > 0.02 * excesses.mean():
        message = (
            f"The losses are rounded, and a threshold on one of their values makes the tail too "
            f"thin; use --threshold {threshold + half:.6g}, between two of them."
        )
    elif distinct < _FEW_VALUES:
        message = (
            f"The {excesses.size:,} losses in the tail are tied at only {distinct} values, so a "
            "smooth tail is rough; compare with var --method historical."
        )
    else:
        return []
    return [Notice("tied_losses", message)]


def mostly_zeros(losses: Array) -> str:
    zeros = int((losses == 0).sum())
    return f"{zeros:,} of {losses.size:,} losses are zeros" if 2 * zeros > losses.size else ""
