"""The values of the covariates at which figures are given: the latest, and those asked for."""

import math
from collections.abc import Mapping, Sequence
from datetime import date
from typing import Any

import numpy as np

from evtcli.analysis.fits.regression.alignment import TREND, decimal_years
from evtcli.analysis.fits.regression_result import CovariateSummary
from evtcli.core.tails.regression.fit import RegressionFit
from evtcli.errors import Notice, SettingsError
from evtcli.text import join_with_and, pluralise

_RARE_SHARE = 0.01
"""A value is rare if under this share of the fitted ones lie as far out. It is set by hand."""


def scenario_values(
    requests: Sequence[str], covariates: Sequence[CovariateSummary]
) -> dict[str, dict[str, float]]:
    """Return every covariate's value in each scenario, by the scenario's name.

    A request is as --covariate-at takes it: "VIX=35,trend=2030", or a bare value if there is just
    one covariate. A covariate that it leaves out stays at its latest value.
    """
    latest = {covariate.name: covariate.latest for covariate in covariates}
    scenarios = {"latest": latest}
    for request in requests:
        given = {}
        for entry in request.split(","):
            label, _, word = (part.strip() for part in entry.rpartition("="))
            covariate = _named(label, covariates, request)
            if covariate.name in given:
                advice = "repeat the option for each value"
                if len(covariates) > 1:
                    names = ",".join(f"{each.name}=VALUE" for each in covariates)
                    advice = f"name each value, as in {names}, or repeat the option"
                raise SettingsError(
                    f"--covariate-at {request} gives {covariate.name} twice; {advice}, and write "
                    "numbers with a decimal point"
                )
            given[covariate.name] = _value(word, covariate, request)
        scenarios[request] = latest | given
    return scenarios


def rare_value_notices(fit: RegressionFit[Any], at: Mapping[str, float], noun: str) -> list[Notice]:
    """Warn of each value that is inside the fitted range, but where there are hardly any data."""
    notices = []
    for name, values in fit.covariates.items():
        is_as_far = min(values >= at[name], values <= at[name], key=np.count_nonzero)
        count = int(is_as_far.sum())
        if name != TREND and 0 < count < _RARE_SHARE * values.size:
            message = (
                f"{name} was as far out as {at[name]:.6g} for only {pluralise(count, noun)} of "
                f"{values.size:,}, with a largest loss of {fit.sample[is_as_far].max():.3g}. The "
                "figures there rest on the model's linear form and can be far off; compare a fit "
                "on a transformed covariate, such as its logarithm."
            )
            notices.append(Notice("covariate_rare_value", message))
    return notices


def _named(label: str, covariates: Sequence[CovariateSummary], request: str) -> CovariateSummary:
    def key(name: str) -> str:
        return name.casefold().removeprefix("^")

    # A bare value beside a trend is meant for the covariate.
    candidates = [each for each in covariates if each.name != TREND] or list(covariates)
    if label:
        candidates = [each for each in covariates if key(each.name) == key(label)]
    if len(candidates) != 1:
        names = join_with_and([each.name for each in covariates])
        raise SettingsError(
            f"--covariate-at {request} does not name a covariate of the fit, which has {names}; "
            f"write it as {covariates[-1].name}=VALUE"
        )
    return candidates[0]


def _value(word: str, covariate: CovariateSummary, request: str) -> float:
    """Parse a number, or for the trend of a dated series a year or a date."""
    takes_dates = covariate.name == TREND and covariate.latest_date is not None
    try:
        if takes_dates and "-" in word:
            return float(decimal_years(np.array([date.fromisoformat(word)], "datetime64[D]"))[0])
        if math.isfinite(value := float(word)):
            return value
    except ValueError:
        pass
    expected = "a year or a date" if takes_dates else "a number"
    raise SettingsError(f"--covariate-at {request}: {word!r} is not {expected}")
