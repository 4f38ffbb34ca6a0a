"""The result of `fit-gev`: a generalised extreme value (GEV) distribution for block maxima.

The distribution function is H(x) = exp(−(1 + ξ(x − μ)/σ)^(−1/ξ)), so ξ > 0 is a heavy tail. The
return level for a return period of k blocks is H⁻¹(1 − 1/k).
"""

from dataclasses import dataclass, field
from operator import attrgetter
from typing import Any

from evtcli.analysis.blocks import BlockDivision, divide_into_blocks
from evtcli.analysis.context import Context
from evtcli.analysis.fits.regression_result import RegressionResult
from evtcli.analysis.fits.return_levels import (
    Exceedance,
    ReturnLevel,
    default_return_periods,
    exceedance,
    implausible_level_notices,
    in_released_columns,
    probability_from_root,
    probability_root,
    short_return_period_notice,
)
from evtcli.analysis.results import NOT_IN_JSON, HasIntervals, JsonObject, Result, unique_notices
from evtcli.core.checks.goodness_of_fit import AndersonDarling, anderson_darling
from evtcli.core.models import Statistic
from evtcli.core.numerics.arrays import Values
from evtcli.core.numerics.curves import Curve
from evtcli.core.tails.gev import GevFit
from evtcli.core.tails.gev_likelihood import Gev
from evtcli.core.uncertainty.intervals import Estimate, profile_curves


@dataclass(frozen=True, eq=False, kw_only=True)
class GevResult(Result, HasIntervals):
    """A GEV fit with its return levels. μ, σ and every level are in the unit of the losses."""

    method: str
    """The fitting method, "mle" or "pwm"."""
    block: int | str
    """The number of losses in a block, or the name of a calendar period."""
    blocks: int
    """The number of block maxima that were fitted."""
    blocks_per_year: float
    xi: Estimate
    mu: Estimate
    sigma: Estimate
    loglik: float
    largest: float
    """The largest loss of the series."""
    record_probability: float
    """The probability, 1 − H(largest), that the next block sets a new record."""
    return_levels: list[ReturnLevel]
    exceed: Exceedance | None
    anderson_darling: AndersonDarling
    record_probability_lower: float | None
    record_probability_upper: float | None
    regression: RegressionResult | None = None
    """The fit with --trend or --covariate. All the fields above describe the stationary fit."""
    fit: GevFit = field(repr=NOT_IN_JSON)
    division: BlockDivision = field(repr=NOT_IN_JSON)

    json_key = "gev"
    csv_rows_key = "return_levels"

    def csv_rows(self) -> list[JsonObject]:
        """Return a row for each return period, and with covariates for each scenario too."""
        rows = [in_released_columns(row) for row in super().csv_rows()]
        return self.regression.csv_rows(rows) if self.regression else rows

    def return_level_profiles(self, return_periods: list[float]) -> dict[float, Curve]:
        """Return the profile likelihood of each return level that has one, keyed by its years."""
        statistics = {
            years: _return_level(years * self.blocks_per_year) for years in return_periods
        }
        return profile_curves(self.fit, statistics)


def analyse_block_maxima(context: Context, block: int | str | None = None) -> GevResult:
    """Fit a GEV to block maxima, and compute return levels, intervals and a goodness-of-fit test.

    `block` defaults to the first --block, and then to the shortest suitable calendar period.
    """
    series, settings = context.series, context.settings
    if not block and settings.block:
        block = settings.block[0]
    division = divide_into_blocks(series, block, settings.keep_partial)
    blocks_per_year = division.per_year
    fit: GevFit = context.fit(division.estimator(settings.fit))
    notices = list(division.notices)

    # Parameters are keyed by name, and return levels by their return period in years.
    statistics: dict[Any, Statistic] = {name: attrgetter(name) for name in fit.parameters}
    return_periods = settings.return_period or default_return_periods(
        blocks_per_year, fit.sample.size
    )
    for years in return_periods:
        if years * blocks_per_year > 1:
            statistics[years] = _return_level(years * blocks_per_year)
        else:
            reason = "a return period must be longer than one block"
            notices.append(short_return_period_notice(years, reason))
    largest_loss = float(series.losses.max())
    statistics["record"] = _probability_root_above(largest_loss)
    if settings.exceed is not None:
        statistics["exceed"] = _probability_root_above(settings.exceed)
    estimates = context.estimates(fit, statistics, f"the GEV by {settings.fit}")
    figures = estimates.figures
    notices += implausible_level_notices(figures, return_periods, series)

    exceed = None
    if settings.exceed is not None:
        probability = probability_from_root(figures["exceed"], estimates.kind)
        exceed, exceed_notices = exceedance(settings.exceed, probability, blocks_per_year)
        notices += exceed_notices
    fit_test = anderson_darling(fit, settings.seed)
    notices += [*estimates.notices, *fit_test.notices("GEV", "longer blocks")]
    record = probability_from_root(figures["record"], estimates.kind)
    return GevResult(
        method=settings.fit,
        block=division.block,
        blocks=fit.sample.size,
        blocks_per_year=blocks_per_year,
        xi=figures["xi"],
        mu=figures["mu"],
        sigma=figures["sigma"].clipped(0),
        loglik=fit.loglik,
        largest=largest_loss,
        record_probability=float(fit.model.block_probability(largest_loss)),
        return_levels=[
            ReturnLevel(years, context.clip_to_possible(figures.get(years, Estimate())))
            for years in return_periods
        ],
        exceed=exceed,
        anderson_darling=fit_test,
        record_probability_lower=record.lower,
        record_probability_upper=record.upper,
        **context.interval_fields(estimates),
        fit=fit,
        division=division,
        notices=unique_notices(notices),
    )


def _probability_root_above(loss: float) -> Statistic:
    """Return the statistic that gives the root of a block's probability of a larger loss."""
    return lambda model: probability_root(model.block_probability(loss))


def _return_level(block_count: float) -> Statistic:
    """Return the statistic that gives a model's return level for this many blocks."""

    def statistic(model: Gev) -> Values:
        return model.return_level(block_count)

    return statistic
