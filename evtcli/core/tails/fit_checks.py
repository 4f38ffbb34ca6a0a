"""Checks on the method and the estimate that the GEV and GPD fits share."""

import numpy as np

from evtcli.errors import Notice, SettingsError

MIN_REGULAR_XI = -0.5
"""Maximum likelihood is asymptotically normal only for ξ above this (Smith, 1985).

At or below it a fit has no standard errors and no likelihood intervals.
"""
_MAX_PWM_XI = 0.5
"""From here on the distribution has no variance, and PWM underestimates ξ."""


def check_method(method: str) -> None:
    """Raise `SettingsError` unless the method is maximum likelihood or PWM."""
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
