"""How well the dynamic mixture is recovered from 10,000 draws, in Nazarenko's twelve cases."""

from common import in_parallel, show  # isort: skip

import time

import numpy as np

from evtcli import DynamicMixture, fit_mixture

BASE = {"weibull_shape": 2, "weibull_rate": 0.886, "location": 1, "width": 1, "xi": 0.5, "sigma": 1}
VARIED = {"xi": (0.25, 1), "sigma": (0.5, 5), "location": (0.5, 5), "width": (0.5, 5)}
CASES = [
    {},
    *({name: value} for name, values in VARIED.items() for value in values),
    *({"weibull_shape": 0.5, "weibull_rate": 2, "xi": xi} for xi in (0.5, 0.25, 1)),
]


def refit(case):
    """Fit the mixture to one sample from a known one.

    Returns the log-likelihood gained over the true parameters, the absolute error of xi, whether
    the fit warned of rival local maxima, and the seconds that it took.
    """
    truth = DynamicMixture(**BASE | case[0])
    sample, started = truth.rvs(10_000, case[1]), time.perf_counter()
    fit = fit_mixture(sample)
    error, seconds = abs(fit.distribution.xi - truth.xi), time.perf_counter() - started
    is_warned = any(notice.code == "rival_peaks" for notice in fit.notices)
    return fit.loglik - truth.loglik(sample), error, is_warned, seconds


if __name__ == "__main__":
    show(
        "case",
        "least gain over the truth",
        "median ξ error",
        "largest",
        "largest unwarned",
        "seconds",
        heading=True,
    )
    for change in CASES:
        gain, error, warned, seconds = np.array(
            in_parallel(refit, [(change, s) for s in range(20)])
        ).T
        name = ", ".join(f"{key} {value}" for key, value in change.items()) or "base"
        errors = np.median(error), error.max(), error[warned == 0].max(initial=0)
        show(name, f"{gain.min():.2f}", *(f"{e:.3f}" for e in errors), f"{np.median(seconds):.2f}")
