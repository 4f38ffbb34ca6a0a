"""Warns that a figure over several periods is too low where losses follow one another."""

from collections.abc import Iterator, Sequence

from evtcli import text
from evtcli.analysis.risk.methods import Method
from evtcli.data import periods
from evtcli.data.quality import smoothing
from evtcli.data.series import LossSeries
from evtcli.errors import Notice

_MIN_FACTOR = 1.2
"""A smaller error is within the usual interval of such a figure; set by hand, not fitted."""


def autocorrelation_notices(
    series: LossSeries, methods: Sequence[Method], horizon: int
) -> Iterator[Notice]:
    """Warn of the methods whose figure over `horizon` periods misses the autocorrelation.

    A method that estimates it shrinks its estimate towards 0, and so falls short only where the
    prices are plainly smoothed.
    """
    if horizon == 1:
        return
    autocorrelation = smoothing.significant_autocorrelation(series.all_losses)
    factor = smoothing.horizon_factor(autocorrelation, horizon)
    if factor < _MIN_FACTOR:
        return
    methods = [method for method in methods if method.has_horizon]
    findings = []
    if names := [method.name for method in methods if not method.models_autocorrelation]:
        findings.append(f"This effect is left out of {text.join_with_and(names)}")
    names = [method.name for method in methods if method.models_autocorrelation]
    if names and autocorrelation >= smoothing.SMOOTHED_AUTOCORRELATION:
        findings.append(f"Only part of this effect is captured by {text.join_with_and(names)}")
    if not findings:
        return
    advice = "allow for it in any limit"
    if series.days is not None and series.period == "day":
        frequency = "weekly" if horizon <= periods.TRADING_DAYS_A_WEEK else "monthly"
        advice = f"compare with --frequency {frequency} in place of --horizon"
    yield Notice(
        "autocorrelated_losses",
        f"The losses have an autocorrelation of {autocorrelation:.2f}, which makes a loss over "
        f"{horizon} {series.period}s about {factor:.1f} times that of independent ones. "
        f"{'. '.join(findings)}; {advice}.",
    )
