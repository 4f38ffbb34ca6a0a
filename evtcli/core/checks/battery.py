"""Every test of one series of VaR and ES forecasts, and the verdict that follows from them.

Asymptotic χ² p-values reject too often when exceptions are few, so exact or simulated ones replace
them wherever that could change the conclusion. The constants were set by hand, not fitted, and
benchmarks/backtest_size.py measures the resulting size and power.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from evtcli.core.checks import forecast_tests, monte_carlo
from evtcli.core.checks.exception_statistics import DQ_LAGS, ExceptionSequences
from evtcli.core.checks.forecast_tests import chi_square_p
from evtcli.core.numerics.arrays import Array, ignoring_float_errors

SIGNIFICANCE = 0.05
"""The level at which a single test is marked as failed."""

# The verdict divides one 5% probability of a false alarm among its five tests.
_COVERAGE_SIGNIFICANCE = 0.02
_CLUSTERING_SIGNIFICANCE = 0.01
_ES_SIGNIFICANCE = 0.01

_FEW_EXCEPTIONS = 10
"""With fewer expected exceptions, a χ² p-value is never used."""
_MANY_EXCEPTIONS = 100
"""With this many expected, χ² is close enough for `_DECISIVE_P_WITH_MANY` to serve every test."""

# A χ² p-value below these is a failure that needs no simulation to confirm it.
_DECISIVE_P = 1e-4
_DECISIVE_P_FOR_DQ = 1e-15
_DECISIVE_P_FOR_CALIBRATION = 1e-9
_DECISIVE_P_WITH_MANY = 1e-3

_DQ_REGRESSORS = 3 + DQ_LAGS
"""A constant, the VaR, the last squared loss and the lagged exceptions."""
_MIN_FORECASTS_FOR_DQ = 12
"""After the lags, this leaves one more period than there are regressors."""


@dataclass(frozen=True)
class Outcome:
    """The result of one test. A field is None where the test lacks it or cannot be made."""

    statistic: float | None = None
    p: float | None = None
    """The p-value to judge by: exact, simulated or, where that is safe, asymptotic."""
    chi_square_p: float | None = None
    """The asymptotic p-value, as textbooks and other tools give it."""


@dataclass(frozen=True)
class Battery:
    """The outcome of each test of one series of forecasts."""

    coverage: Outcome
    """Unconditional coverage (Kupiec, 1995)."""
    independence: Outcome
    """Independence of consecutive exceptions (Christoffersen, 1998)."""
    conditional_coverage: Outcome
    """Conditional coverage, whose statistic is the sum of those two."""
    duration: Outcome
    """Durations without memory (Christoffersen and Pelletier, 2004)."""
    dq: Outcome
    """Dynamic quantile (Engle and Manganelli, 2004)."""
    mcneil_frey: Outcome
    """The mean residual beyond the ES (McNeil and Frey, 2000)."""
    calibration: Outcome
    """Joint calibration of VaR and ES (Nolde and Ziegel, 2017)."""
    z2: Outcome
    """Z2 (Acerbi and Székely, 2014)."""


@ignoring_float_errors
def run(losses: Array, var: Array, es: Array, scale: Array, level: float, seed: int = 0) -> Battery:
    """Run every test. The arrays have one value for each period, and a loss is positive.

    `es` is NaN where there is no forecast of it; the tests of ES need one for at least half of the
    periods. `scale` is the volatility by which McNeil and Frey's test divides.
    """
    is_exception = losses > var
    size, count = losses.size, int(is_exception.sum())
    expected = size * (1 - level)
    observed = ExceptionSequences.from_indicators(is_exception, level)

    # These are functions so that nothing is simulated unless a p-value needs it.
    def simulated() -> ExceptionSequences:
        return monte_carlo.simulate(size, level, seed).exceptions

    def permuted() -> ExceptionSequences:
        return monte_carlo.permute(size, count, seed)

    independence = _chi_square_test(
        observed.independence, lambda: permuted().independence, degrees=1, expected=expected
    )
    joint = _chi_square_test(
        observed.coverage + observed.independence,
        lambda: simulated().coverage + simulated().independence,
        degrees=2,
        expected=expected,
    )
    duration = dq = shortfall = calibration = z2 = Outcome()
    if count > 1:
        duration = _chi_square_test(
            observed.duration, lambda: permuted().duration, degrees=1, expected=expected
        )
    if size >= _MIN_FORECASTS_FOR_DQ:
        dq = _chi_square_test(
            observed.dynamic_quantile(losses, var),
            lambda: simulated().dynamic_quantile(losses, var),
            degrees=_DQ_REGRESSORS,
            expected=expected,
            decisive_p=_DECISIVE_P_FOR_DQ,
        )
    has_es = np.isfinite(es)
    if has_es.sum() >= max(size / 2, 2):
        residuals = ((losses - es) / scale)[is_exception]
        shortfall = Outcome(p=forecast_tests.mcneil_frey_p(residuals[np.isfinite(residuals)], seed))
        calibration, z2 = _calibration_and_z2(losses[has_es], var[has_es], es[has_es], level, seed)
    coverage = _coverage_test(observed)
    return Battery(coverage, independence, joint, duration, dq, shortfall, calibration, z2)


def faults(tests: Battery, has_too_many: bool) -> list[str]:
    """The reasons why a backtest failed, as they are shown; an empty list is a pass.

    `has_too_many` says whether there were more exceptions than expected.
    """

    def any_rejects(significance: float, *outcomes: Outcome) -> bool:
        return any(outcome.p is not None and outcome.p < significance for outcome in outcomes)

    reasons = []
    if any_rejects(_COVERAGE_SIGNIFICANCE, tests.coverage):
        reasons.append("too many breaches" if has_too_many else "too few breaches")
    if any_rejects(_CLUSTERING_SIGNIFICANCE, tests.independence, tests.duration):
        reasons.append("breaches in bunches")
    if any_rejects(_ES_SIGNIFICANCE, tests.mcneil_frey, tests.z2):
        reasons.append("ES too low")
    return reasons


def _coverage_test(observed: ExceptionSequences) -> Outcome:
    """Kupiec's test, with the exact binomial p-value for few exceptions or for a rejection."""
    statistic = float(observed.coverage[0])
    p = asymptotic_p = chi_square_p(statistic, 1)
    if observed.size * observed.probability < _FEW_EXCEPTIONS or asymptotic_p < SIGNIFICANCE:
        p = forecast_tests.binomial_p(int(observed.counts[0]), observed.size, observed.probability)
    return Outcome(statistic, p, asymptotic_p)


def _chi_square_test(
    observed: Array,
    simulate: Callable[[], Array],
    *,
    degrees: int,
    expected: float,
    decisive_p: float = _DECISIVE_P,
) -> Outcome:
    """The outcome of a statistic that is asymptotically χ², given as a batch of one.

    `simulate` gives the statistic under the null hypothesis. It is called if few exceptions are
    `expected`, and to confirm any rejection that is not decisive.
    """
    statistic = float(observed[0])
    p = asymptotic_p = chi_square_p(statistic, degrees)
    if expected >= _MANY_EXCEPTIONS:
        decisive_p = _DECISIVE_P_WITH_MANY
    if expected < _FEW_EXCEPTIONS or decisive_p <= asymptotic_p < SIGNIFICANCE:
        p = monte_carlo.p_value(statistic, simulate())
    return Outcome(statistic, p, asymptotic_p)


def _calibration_and_z2(
    losses: Array, var: Array, es: Array, level: float, seed: int
) -> tuple[Outcome, Outcome]:
    """The two tests that use the sizes of the exceptions. Every period must have an ES."""
    observed = ExceptionSequences.from_indicators(losses > var, level)
    excesses = observed.at_exceptions(losses - var)
    simulation = monte_carlo.simulate(var.size, level, seed)
    simulated, simulated_excesses = simulation.exceptions, simulation.excesses(var, es)
    expected = var.size * (1 - level)

    statistic = observed.calibration(excesses, var, es)
    if expected < _FEW_EXCEPTIONS:
        # A few exceptions cannot estimate their own covariance, so the simulations supply it.
        p = monte_carlo.mahalanobis_p_value(
            observed.identification_sums(excesses, var, es),
            simulated.identification_sums(simulated_excesses, var, es),
        )
        calibration = Outcome(float(statistic[0]), p)
    else:
        calibration = _chi_square_test(
            statistic,
            lambda: simulated.calibration(simulated_excesses, var, es),
            degrees=2,
            expected=expected,
            decisive_p=_DECISIVE_P_FOR_CALIBRATION,
        )

    if es.min() <= 0:
        return calibration, Outcome()
    z2 = float(observed.z2(excesses, var, es)[0])
    # It is a low Z2 that speaks against the forecasts.
    z2_p = monte_carlo.p_value(-z2, -simulated.z2(simulated_excesses, var, es))
    return calibration, Outcome(z2, z2_p)
