"""Simulated markets whose true volatility is known, and ways to score a forecast against it."""

import numpy as np
import pandas as pd
from scipy import signal

from evtcli.core.adaptive.method import AdaptiveEstimator
from evtcli.core.history import Windows


def stochastic_volatility(size, rng):
    """A daily standard deviation near 1%, whose log is an AR(1) process."""
    return 0.01 * np.exp(signal.lfilter([1], [1, -0.99], 0.06 * rng.normal(size=size)))


def gjr_garch(residuals, after_gain, after_loss):
    """The losses of a GJR-GARCH process, and the true volatility after the last of them."""
    variance, losses = 1e-4, []
    for residual in residuals:
        losses.append(residual * variance**0.5)
        weight = after_loss if residual > 0 else after_gain
        variance = 3e-6 + weight * losses[-1] ** 2 + 0.87 * variance
    return np.array(losses), variance**0.5


def tracking_error(var, true_volatility):
    """The spread of ln(VaR/σ) over the last forecasts, which is 0 for a perfect filter."""
    return np.std(np.log(var / true_volatility[-len(var) :]))


def core_var(history, level=0.99, first=300):
    """The VaR forecast for each period after the first ones."""
    windows = Windows(history, first, 20, is_expanding=True)
    return AdaptiveEstimator().forecasts(windows, [level]).var[0]


def command_var(result, *words, method="adaptive-evt", level=0.99):
    """The VaR forecasts that the command `backtest` writes."""
    result("backtest", *words, f"--method {method} --level {level} --forecasts forecasts.csv")
    return pd.read_csv("forecasts.csv")[f"var_{method}_{level}"].to_numpy()
