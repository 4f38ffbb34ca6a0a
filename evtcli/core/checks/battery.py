"""Every test of one record of forecasts, with p-values that hold for few breaches too."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from evtcli.core.checks import forecast_tests
from evtcli.core.checks import monte_carlo as null_records
from evtcli.core.checks.exception_statistics import Breaches
from evtcli.core.checks.forecast_tests import chi_square_p
from evtcli.core.numerics.arrays import Array, ignoring_float_errors

SIGNIFICANCE = 0.05
FEW_BREACHES, MANY_BREACHES = 10, 100
_FEWEST_FOR_REGRESSION = 12


@dataclass(frozen=True)
class Outcome:
    """None where a test cannot be made."""

    statistic: float | None = None
    p: float | None = None
    chi_square_p: float | None = None


@dataclass(frozen=True)
class Battery:
    coverage: Outcome
    independence: Outcome
    joint: Outcome
    duration: Outcome
    dq: Outcome
    shortfall: Outcome = Outcome()
    calibration: Outcome = Outcome()
    z2: Outcome = Outcome()


@ignoring_float_errors
def run(losses: Array, var: Array, es: Array, scale: Array, level: float, seed: int = 0) -> Battery:
    """ES is NaN where there is none."""
    breached, size = losses > var, losses.size
    real, count, expected = Breaches.of(breached, level), int(breached.sum()), size * (1 - level)
    judged = partial(_judged, expected=expected)

    def true() -> Breaches:
        return null_records.simulate(size, level, seed).breaches

    def shuffled() -> Breaches:
        return null_records.shuffle(size, count, seed)

    exact = rough = chi_square_p(real.coverage[0], 1)
    if expected < FEW_BREACHES or rough < SIGNIFICANCE:
        exact = forecast_tests.binomial_p(count, size, 1 - level)
    duration = dq = Outcome()
    if count > 1:
        duration = judged(real.duration, 1, lambda: shuffled().duration)
    if size >= _FEWEST_FOR_REGRESSION:
        observed = real.dynamic_quantile(losses, var)
        dq = judged(observed, 7, lambda: true().dynamic_quantile(losses, var), plain=1e-15)
    return Battery(
        Outcome(float(real.coverage[0]), exact, rough),
        judged(real.independence, 1, lambda: shuffled().independence),
        judged(real.coverage + real.independence, 2, lambda: true().coverage + true().independence),
        duration,
        dq,
        *_of_shortfall(losses, var, es, scale, level, seed),
    )


def _judged(
    statistic: Array,
    degrees: int,
    simulated: Callable[[], Array],
    expected: float,
    plain: float = 1e-4,
) -> Outcome:
    """χ² rejects too often, so simulation has the last word on all but a plain failure."""
    value = float(statistic[0])
    p = rough = chi_square_p(value, degrees)
    is_plain = rough < (1e-3 if expected >= MANY_BREACHES else plain)
    if expected < FEW_BREACHES or (rough < SIGNIFICANCE and not is_plain):
        p = null_records.p_value(value, simulated())
    return Outcome(value, p, rough)


def _of_shortfall(
    losses: Array, var: Array, es: Array, scale: Array, level: float, seed: int
) -> Iterator[Outcome]:
    has_es = np.isfinite(es)
    if has_es.sum() < max(has_es.size / 2, 2):
        return
    standardised = ((losses - es) / scale)[losses > var]
    yield Outcome(p=forecast_tests.shortfall_p(standardised[np.isfinite(standardised)], seed))
    losses, var, es = losses[has_es], var[has_es], es[has_es]
    real, null = Breaches.of(losses > var, level), null_records.simulate(var.size, level, seed)
    ours, theirs = (real.take(losses - var), var, es), (null.overshoots(var, es), var, es)
    statistic, expected = real.calibration(*ours), var.size * (1 - level)
    if expected < FEW_BREACHES:
        # A few breaches cannot give their own covariance, so it comes from the true records.
        p = null_records.distance_p(real.errors(*ours), null.breaches.errors(*theirs))
        yield Outcome(float(statistic[0]), p)
    else:
        yield _judged(statistic, 2, lambda: null.breaches.calibration(*theirs), expected, 1e-9)
    if es.min() > 0:
        z2 = float(real.z2(*ours)[0])
        yield Outcome(z2, null_records.p_value(-z2, -null.breaches.z2(*theirs)))


def faults(tests: Battery, is_too_often: bool) -> list[str]:
    """What a record failed on. The limits share one 5% chance of a false alarm."""

    def fails(limit: float, *outcomes: Outcome) -> bool:
        return any(outcome.p is not None and outcome.p < limit for outcome in outcomes)

    found = {
        f"too {'many' if is_too_often else 'few'} breaches": fails(0.02, tests.coverage),
        "breaches in bunches": fails(0.01, tests.independence, tests.duration),
        "ES too low": fails(0.01, tests.shortfall, tests.z2),
    }
    return [fault for fault, is_found in found.items() if is_found]
