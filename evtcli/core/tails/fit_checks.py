"""Checks on the method and the estimate that the GEV and GPD fits share."""

import numpy as np

from evtcli.errors import FitError, Notice, SettingsError

MIN_REGULAR_XI = -0.5
"""Maximum likelihood is asymptotically normal only for ξ above this (Smith, 1985).

At or below it a fit has no standard errors and no likelihood intervals.
"""
_MAX_PWM_XI = 0.5
"""From here on the distribution has no variance, and PWM underestimates ξ."""
_MAX_PROBABILITY_OVER_RATE = 1.5
"""A tail is extended below its threshold up to this multiple of the threshold's probability.

It is set by hand, not fitted.
"""


def check_in_tail(probability: float, rate: float, tie_description: str = "") -> Notice | None:
    """Check that the loss exceeded with probability `probability` lies in the modelled tail.

    `rate` is the probability of exceeding the threshold. A loss a little below the threshold gets
    a warning, and one far below it raises `FitError`. `tie_description` describes any ties that
    keep the tail small, in which case the advice is to use another method.
    """
    problem = (
        f"loss that is exceeded with probability {probability * 100:.3g}% lies below the "
        f"threshold, which only {rate * 100:.3g}% of losses exceed"
    )
    rounding = 1 + 1e-9
    if probability > _MAX_PROBABILITY_OVER_RATE * rate * rounding:
        advice = (
            f"{tie_description}, so use var --method historical"
            if tie_description
            else "raise --tail-fraction, in place of any --threshold or --k"
        )
        raise FitError(f"the {problem}; {advice}, or ask for a rarer loss")
    if probability > rate * rounding:
        return Notice("below_threshold", f"The {problem}, so the tail model is extrapolated.")
    return None


def check_method(method: str, has_covariates: bool = False) -> None:
    """Raise `SettingsError` unless the method is maximum likelihood or, without covariates, PWM."""
    if method == "pwm" and has_covariates:
        raise SettingsError("covariates are fitted by maximum likelihood only; drop method='pwm'")
    if method not in ("mle", "pwm"):
        raise SettingsError(f"the fitting method must be 'mle' or 'pwm', not {method!r}")


def shape_notices(model: str, xi: float, method: str, loglik: float) -> list[Notice]:
    """Return the warnings that follow from an estimate; `model` is "GEV" or "GPD"."""
    notices = []
    if xi <= -1:
        message = (
            f"The {model} fit sits on the boundary ξ = −1: it ends at or near the largest value."
        )
        notices.append(Notice("boundary", message))
    if method == "pwm" and xi > _MAX_PWM_XI:
        message = f"With ξ = {xi:.2f}, above 0.5, PWM understates the tail; prefer --method mle."
        notices.append(Notice("pwm_heavy_tail", message))
    if not np.isfinite(loglik):
        message = (
            f"The fitted {model} rules out a value that was observed, so it has no "
            "log-likelihood; prefer --method mle."
        )
        notices.append(Notice("outside_support", message))
    return notices
