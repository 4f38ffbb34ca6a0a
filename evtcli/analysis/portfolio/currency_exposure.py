"""A book's exposure to each foreign currency, and the share of its ES that their moves make.

No regression is needed. A foreign holding's return is its local return plus that of its exchange
rate and their small product, and the rate's part of each scenario is allocated like a holding.
"""

from dataclasses import dataclass

import numpy as np

from evtcli.analysis.constituents import exposures, risky_rows
from evtcli.analysis.context import Context
from evtcli.analysis.portfolio import factor_returns
from evtcli.analysis.portfolio.contributions import (
    filtered_book,
    scenario_losses,
    shares_of_parts,
)
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.row import RiskRow
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.data.book import Book


@dataclass(frozen=True, kw_only=True)
class CurrencyExposure:
    """What is held in one foreign currency, and what the moves of its rate add to the ES."""

    currency: str
    exposure: float | None
    """What is held in it, in the book's currency: see `CurrencyLegs.amounts`."""
    weight: float
    share: float
    """Its fraction of the ES, which is negative if the rate tends to rise as the book falls."""
    es_money: float | None
    es: float
    """Its contribution to the ES, as a share of the position."""
    method: str
    level: float


def currency_exposures(context: Context, row: RiskRow) -> list[CurrencyExposure]:
    """Return a line for each foreign currency, the largest exposure first, for one row's ES."""
    all_periods = context.with_all_periods()
    series = all_periods.series
    factors = series.observed.risk_factors
    book = factor_returns.as_book(series)
    is_conditional = METHODS[row.method].is_conditional
    losses = scenario_losses(all_periods, book, is_conditional).sum(axis=0)
    loss_factors = exposures(book, series.unit)

    legs = factor_returns.legs_by_row(book, series)
    weights, parts = [], []
    for code, rate in factors.rates.items():
        rate_returns, _ = factor_returns.returns_on(rate, series)
        weight, part = 0.0, np.zeros(losses.size)
        for index, holding in enumerate(risky_rows(book).tolist()):
            amount = legs[holding].amounts.get(code) if holding in legs else None
            if not amount:
                continue
            returns = factor_returns.translation_returns(rate_returns, book.is_open[holding])
            if is_conditional:
                returns = _rescaled(returns, all_periods, book, index)
            weight -= amount * float(loss_factors[holding])
            part += amount * loss_factors[holding] * returns[-losses.size :]
        weights.append(weight)
        parts.append(part)
    shares = shares_of_parts(np.vstack([*parts, losses - sum(parts)]), context, row)
    es = row.es_share or 0.0
    lines = [
        CurrencyExposure(
            currency=code,
            exposure=row.position and weight * row.position,
            weight=weight,
            share=share,
            es_money=row.position and share * es * row.position,
            es=share * es,
            method=row.method,
            level=row.level,
        )
        for code, weight, share in zip(factors.rates, weights, shares.tolist(), strict=False)
    ]
    return sorted(lines, key=lambda line: -abs(line.weight))


@ignoring_float_errors
def _rescaled(returns: Array, context: Context, book: Book, index: int) -> Array:
    """Rescale part of the returns of a risky holding as its conditional scenarios are rescaled."""
    filtered = filtered_book(context, book)
    volatility = filtered.exposures[index]
    ratios = volatility[-1] / np.append(np.inf, volatility[:-1])
    unit = context.series.unit
    # The conditional scenarios are in the unit of the losses, which may be percent.
    per_return = abs(unit.from_log_returns(np.array(1e-6))) / (1e-6 * unit.leverage)
    return np.where(filtered.residuals[index] != 0, per_return * ratios * returns, 0)
