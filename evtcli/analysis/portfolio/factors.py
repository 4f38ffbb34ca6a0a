"""The exposures of a series or book to the factors of --factor, and their shares of its ES.

The profits in the method's scenarios are regressed on the factors' returns in the same scenarios.
Each scenario is then the sum of a fitted part for each factor and a residual, and the ES is
allocated among those as it is among holdings. The shares therefore sum to 1.

A conditional method's scenarios are rescaled to today's volatilities. Their slope carries the error
of two volatility forecasts, and hedges worse than that of the returns as they were
(benchmarks/factors.py). The beta that is reported is therefore always from the latter.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import stdtrit

from evtcli import text
from evtcli.analysis.constituents import constituents_of, exposures, risky_rows
from evtcli.analysis.context import Context
from evtcli.analysis.portfolio import factor_returns
from evtcli.analysis.portfolio.contributions import scenario_losses, shares_of_parts
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.row import RiskRow
from evtcli.core.adaptive.portfolio_volatility import filter_holdings
from evtcli.core.numerics.arrays import Array
from evtcli.core.portfolio import contributions, lead_lag
from evtcli.core.portfolio.factor_model import FactorFit, fit_factors, variance_inflation
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.book import Book, Holding
from evtcli.data.portfolios.closing_times import has_own_return
from evtcli.data.risk_factor import RiskFactor
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, Notice

SPECIFIC = "specific"
_PERCENTAGE_POINT = 0.01

# These limits were set by hand, not fitted.
_MIN_DAYS = 60
_MIN_LONGER_PERIODS = 24
_MIN_PERIODS_PER_FACTOR = 10
_MIN_COVERAGE = 0.75
"""There is a warning if the factors have returns in a smaller share of the scenarios."""
_MAX_AGE = np.timedelta64(7, "D")
_HIGH_INFLATION = 10
"""The usual rule of thumb for collinearity: the other factors explain 90% of one's variance."""
_EXACT_INFLATION = 1e6


@dataclass(frozen=True, kw_only=True)
class FactorExposure:
    """One factor's part in the risk, or the specific remainder, which has no exposure or beta."""

    name: str
    exposure: float | None = None
    """`beta` times the position: the money held in the factor, or made if a yield rises 1 point."""
    beta: Estimate | None = None
    """The return on the position for a return of 1, or for a rise of 1 percentage point."""
    share: float
    """Its fraction of the ES, which is negative for a hedge."""
    es_money: float | None
    es: float
    """Its contribution to the ES, as a share of the position."""
    kind: str | None = None
    reading: str = ""
    """How the factor's values were read, and any lag that its beta includes."""
    method: str
    level: float
    first: str
    """The date of the first scenario that the regression uses. It ends on `last`."""
    last: str
    r_squared: float
    """The share of the variance of the profits that all the factors together explain."""


def factor_exposures(context: Context, row: RiskRow) -> tuple[list[FactorExposure], list[Notice]]:
    """Return a line for each factor and the specific one, for the ES of one row, with warnings."""
    series = context.series.with_all_periods()
    factors = series.observed.risk_factors.requested
    book = factor_returns.as_book(series)
    is_conditional = METHODS[row.method].is_conditional
    history = _factor_book(factors, series, book)
    losses, moves = _scenarios(context, book, history, is_conditional)

    recent = slice(-losses.size, None)
    days, returns, is_open = (
        book.days[recent],
        history.returns[:, recent],
        history.is_open[:, recent],
    )
    is_shared = np.asarray(is_open.all(axis=0))
    _check_history(factors, is_open, returns, series)
    shared = np.flatnonzero(is_shared)
    span = slice(shared[0], shared[-1] + 1)
    weights = contributions.age_weights(days.size) if is_conditional else np.ones(days.size)
    notices = [notice for one in factors for notice in factor_returns.notices_of(one, series)]
    notices += _coverage_notices(factors, is_open, days, series.period)
    notices += _collinearity_notices(factors, returns[:, is_shared], weights[is_shared])

    follows, leads = _clear_lags(book, history, series.period)
    profits = -exposures(book, series.unit) @ book.returns[:, recent]
    losses, moves, days = losses[span], moves[:, span], days[span]
    layout = is_shared[span], follows, leads, weights[span]
    fit = fit_factors(profits[span], returns[:, span], *layout)
    parts = -(fit_factors(-losses, moves, *layout) if is_conditional else fit).parts(moves)
    shares = shares_of_parts(np.vstack([parts, losses - parts.sum(axis=0)]), context, row)

    def line(name: str, share: float) -> FactorExposure:
        es = share * (row.es_share or 0.0)
        return FactorExposure(
            name=name,
            share=share,
            es=es,
            es_money=row.position and es * row.position,
            method=row.method,
            level=row.level,
            first=str(days[0]),
            last=str(days[-1]),
            r_squared=fit.r_squared,
        )

    lines = []
    for index, factor in enumerate(factors):
        beta = _beta(fit, index, factor, context)
        lags = [" and its previous day"] * int(follows[index]) + [" and its next day"] * int(
            leads[index]
        )
        lines.append(
            replace(
                line(factor.name, float(shares[index])),
                beta=beta,
                exposure=row.position and row.position * (beta.value or 0.0),
                kind=factor.kind,
                reading=factor.reading + (f", on the same day{''.join(lags)}" if lags else ""),
            )
        )
    return [*lines, line(SPECIFIC, float(shares[-1]))], notices


def _factor_book(factors: Sequence[RiskFactor], series: LossSeries, book: Book) -> Book:
    """Return the factors as a book that holds one unit of each."""
    aligned = [factor_returns.returns_on(factor, series) for factor in factors]
    return Book(
        holdings=tuple(Holding(symbol=factor.name, weight=1, first="") for factor in factors),
        days=book.days,
        returns=np.array([returns for returns, _ in aligned]),
        is_open=np.array([is_open for _, is_open in aligned]),
    )


def _scenarios(
    context: Context, book: Book, history: Book, is_conditional: bool
) -> tuple[Array, Array]:
    """Return the book's loss, (n,), and the factors' returns, (k, n), in the method's scenarios.

    For a conditional method each factor is rescaled to its own current volatility, as each holding
    is. A factor that is held takes the holding's scenarios, so that it explains them exactly.
    """
    context = context.with_all_periods()
    unit = context.series.unit
    holding_losses = scenario_losses(context, book, is_conditional)
    if not is_conditional:
        return holding_losses.sum(axis=0), history.returns
    filtered = filter_holdings(constituents_of(history, replace(unit, side="long")))
    count = holding_losses.shape[1]
    moves = -(filtered.exposures[:, -1:] * filtered.residuals[:, -count:]).astype(float)
    row_of = {book.holdings[row].symbol: row for row in risky_rows(book).tolist()}
    for index, factor in enumerate(history.holdings):
        row, is_open = row_of.get(factor.symbol), history.is_open[index]
        if row is not None and np.allclose(
            book.returns[row, is_open], history.returns[index, is_open]
        ):
            moves[index] = holding_losses[row] / exposures(book, unit)[row]
    return holding_losses.sum(axis=0), moves


def _clear_lags(book: Book, history: Book, period: str) -> tuple[Array, Array]:
    """Tell for each factor whether some holding clearly follows it, and whether it follows one.

    Holdings are tested one by one, since a small part in Tokyo would not show in the whole book.
    """
    if period != "day":
        none = np.zeros(len(history.holdings), bool)
        return none, none
    rows = risky_rows(book)
    is_own = has_own_return(book, rows)
    own, factors = np.log1p(book.returns[rows]) * is_own, np.log1p(history.returns)
    follows = lead_lag.clearly_follows(own, factors, is_own, history.is_open)
    leads = lead_lag.clearly_follows(factors, own, history.is_open, is_own)
    return np.asarray(follows.any(axis=0)), np.asarray(leads.any(axis=1))


def _beta(fit: FactorFit, index: int, factor: RiskFactor, context: Context) -> Estimate:
    """Return a beta with its interval from Student's t. A yield's is for one percentage point."""
    scale = _PERCENTAGE_POINT if factor.kind == "yield" else 1.0
    beta, se = scale * fit.slopes.betas[index], scale * fit.standard_errors[index]
    if context.settings.ci == "none":
        return Estimate.of(beta)
    margin = se * stdtrit(fit.degrees_of_freedom, (1 + context.settings.confidence) / 2)
    return Estimate.of(beta, se, beta - margin, beta + margin)


def _check_history(
    factors: Sequence[RiskFactor], is_open: Array, moves: Array, series: LossSeries
) -> None:
    """Refuse factors that share too few scenarios with the series, or do not move in them."""
    is_shared = is_open.all(axis=0)
    least = _MIN_DAYS if series.period == "day" else _MIN_LONGER_PERIODS
    least = max(least, _MIN_PERIODS_PER_FACTOR * len(factors))
    if is_shared.sum() < least:
        shortest = factors[int(is_open.sum(axis=1).argmin())]
        raise DataError(
            f"--factor {shortest.name} runs from {shortest.days[0]} to {shortest.days[-1]}, which "
            f"leaves {text.pluralise(int(is_shared.sum()), series.period)} of common history where "
            f"{least} are needed; choose a factor with the same dates"
        )
    for factor, own_moves in zip(factors, moves[:, is_shared], strict=True):
        if not np.ptp(own_moves) > 0:
            raise DataError(f"--factor {factor.name} does not move on the common dates; drop it")


def _coverage_notices(
    factors: Sequence[RiskFactor], is_open: Array, days: Array, period: str
) -> Iterator[Notice]:
    for factor, has_return in zip(factors, is_open, strict=True):
        last = days[has_return][-1]
        if last < days[-1] - _MAX_AGE:
            message = (
                f"The factor {factor.name} ends on {last}, so the exposures are as of that date."
            )
            yield Notice("stale_holding", message)
        elif has_return.mean() < _MIN_COVERAGE:
            message = (
                f"The factor {factor.name} has returns for {has_return.sum():,} of the "
                f"{days.size:,} {period}s behind the ES, from {days[has_return][0]}; the factors' "
                "shares rest on those."
            )
            yield Notice("short_overlap", message)


def _collinearity_notices(
    factors: Sequence[RiskFactor], moves: Array, weights: Array
) -> Iterator[Notice]:
    """Warn of nearly collinear factors, and refuse those that cannot be told apart at all."""
    inflation = variance_inflation(moves, weights)

    def names_above(limit: float) -> str:
        pairs = zip(factors, inflation, strict=True)
        return text.join_with_and([factor.name for factor, value in pairs if value > limit])

    if inflation.max() > _EXACT_INFLATION:
        raise DataError(
            f"the factors {names_above(_EXACT_INFLATION)} are exactly collinear; drop one --factor"
        )
    if inflation.max() > _HIGH_INFLATION:
        yield Notice(
            "collinear_factors",
            f"The factors {names_above(max(inflation.max() / 10, _HIGH_INFLATION / 2))} are nearly "
            f"collinear (variance inflation {inflation.max():,.0f}), so only their total share is "
            "reliable; drop one.",
        )
