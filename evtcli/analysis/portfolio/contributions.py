"""Where a portfolio's expected shortfall comes from, and which holdings crash together."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import combinations, islice
from typing import Any

import numpy as np

from evtcli.analysis import constituents as parts
from evtcli.analysis.context import Context
from evtcli.analysis.results import Result
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.money import mean_share
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskTable
from evtcli.core.adaptive.method import filtered_holdings
from evtcli.core.models import Fit
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, two_sided_z
from evtcli.core.portfolio import contributions as shares
from evtcli.core.portfolio import tail_dependence as together
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.book import Book

_PAIRED, _FEWEST_SHARED, _BATCH = 15, 100, 50
_VOLATILITY_ERROR = 0.2
"""In logs, the error in one holding's volatility against that of the rest."""
UNGROUPED = "(no group)"


@dataclass(frozen=True, kw_only=True)
class Contribution:
    method: str
    level: float
    symbol: str | None
    group: str | None
    weight: float
    es: float | None
    """In simple loss, as a share of the position."""
    share: Estimate
    standalone_es: float | None
    es_money: float | None
    diversification: float | None
    """What holding it in this book saves, against holding it alone."""


@dataclass(frozen=True)
class TailDependence:
    symbol: str
    other: str
    chance: float
    normal_chance: float
    correlation: float
    periods: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Attribution(Result):
    contributions: list[Contribution]
    group_contributions: list[Contribution]
    crash_together: list[TailDependence]

    def of(self, method: str, level: float, by_group: bool = False) -> list[Contribution]:
        rows = self.group_contributions if by_group else self.contributions
        return [row for row in rows if (row.method, row.level) == (method, level)]


def attribute_es(
    context: Context, table: RiskTable, rows: Sequence[RiskRow] | None = None
) -> Attribution | None:
    book = context.series.book
    if book is None:
        return None
    singles, groups = list[Contribution](), list[Contribution]()
    rows = [row for row in rows or table.risk if row.es.value is not None]
    for method in dict.fromkeys(row.method for row in rows):
        own = [row for row in rows if row.method == method]
        scenarios = _scenarios(context, book, METHODS[method].is_conditional)
        alone = _alone(context, book, table.fits[method], own)
        for row, standalone in zip(own, alone, strict=True):
            by_holding, by_group = _split(
                context, book, row, table.fits[method], scenarios, standalone
            )
            singles += by_holding
            groups += by_group
    return Attribution(
        contributions=singles,
        group_contributions=groups,
        crash_together=sorted(_pairs(book), key=lambda pair: -pair.chance),
    )


def _scenarios(context: Context, book: Book, is_conditional: bool) -> Array:
    """Each holding's simple loss in each past period; for the next, at today's volatilities."""
    series = context.series
    exposures = parts.exposures(book, series.unit)
    if not is_conditional:
        losses = exposures[:, None] * book.returns
        return losses[:, series.all_losses > 0] if series.losses_only else losses
    found = filtered_holdings(context.history)
    losses = np.zeros((exposures.size, min(book.days.size, shares.RECENT)))
    losses[parts.moving_rows(book)] = found.exposures[:, -1:] * found.residuals[:, -shares.RECENT :]
    return losses


@ignoring_float_errors
def _alone(context: Context, book: Book, fit: Fit[Any], rows: Sequence[RiskRow]) -> Array:
    """For each row, every holding's ES by the same method, were it all that is held."""
    series, estimator, unit = context.series, fit.estimator, context.series.unit
    found, moving = np.zeros((len(rows), book.weights.size)), parts.moving_rows(book)
    if METHODS[rows[0].method].section or series.losses_only:
        found[:, moving] = np.nan
        return found
    if known := fit.constituent_models():
        batches: Any = [known]
    else:
        members = (part.losses for part in parts.constituents_of(book, unit))
        groups = iter(lambda: list(islice(members, _BATCH)), [])
        batches = (estimator.fit_many(estimator.sample_of(np.array(group))) for group in groups)
    costs = [[mean_share(models, row.level, unit) for row in rows] for models in batches]
    found[:, moving] = np.hstack(costs) * np.abs(book.weights[moving])
    if rows[0].horizon > 1:
        daily = context.fit(estimator).model
        found *= [
            [mean_share(fit.model, r.level, unit) / mean_share(daily, r.level, unit)] for r in rows
        ]
    return found


@ignoring_float_errors
def _split(
    context: Context, book: Book, row: RiskRow, fit: Fit[Any], scenarios: Array, alone: Array
) -> tuple[list[Contribution], list[Contribution]]:
    method = METHODS[row.method]
    weigh = shares.recent_tail if method.is_conditional else getattr(shares, method.split)
    weights = weigh(scenarios.sum(axis=0), row.level)
    es, z = (
        float(mean_share(fit.model, row.level, context.series.unit)),
        two_sided_z(row.confidence),
    )

    def rows(losses: Array, sizes: Array, alone: Array) -> Iterator[Contribution]:
        columns = (*shares.split(losses, weights), sizes, alone)
        for share, se, size, standalone in zip(*(c.tolist() for c in columns), strict=True):
            if method.is_conditional:
                se = math.hypot(se, _VOLATILITY_ERROR * share * (1 - share))
            # Separate fits could otherwise put a part of the ES above its ES alone.
            standalone = float(np.maximum(standalone, share * es))
            spread = () if context.settings.ci == "none" else (se, share - z * se, share + z * se)
            is_known = bool(np.isfinite(standalone))
            yield Contribution(
                method=row.method,
                level=row.level,
                symbol=None,
                group=None,
                weight=size,
                es=share * es,
                share=Estimate.of(share, *spread),
                standalone_es=standalone if is_known else None,
                es_money=row.position and share * es * row.position,
                diversification=standalone - share * es if is_known else None,
            )

    pairs = zip(rows(scenarios, book.weights, alone), book.holdings, strict=True)
    singles = [replace(own, symbol=holding.symbol, group=holding.group) for own, holding in pairs]
    if not any(holding.group for holding in book.holdings):
        return singles, []
    names, places = np.unique([h.group or UNGROUPED for h in book.holdings], return_inverse=True)
    summed = np.zeros((names.size, scenarios.shape[1]))
    for place, losses in zip(places, scenarios, strict=True):
        summed[place] += losses
    # A group alone: its own scenarios' ES, on the scale of the method's for its holdings.
    own = np.array([weigh(losses, row.level) @ losses for losses in (*summed, *scenarios)])
    kept = np.nan_to_num(own[: names.size] / np.bincount(places, np.nan_to_num(own[names.size :])))
    grouped = rows(summed, np.bincount(places, book.weights), kept * np.bincount(places, alone))
    return singles, [
        replace(g, group=name) for g, name in zip(grouped, names.tolist(), strict=True)
    ]


def _pairs(book: Book) -> Iterator[TailDependence]:
    """Among the largest holdings, on the periods in which both really traded."""
    moving = parts.moving_rows(book)
    largest = moving[np.argsort(-np.abs(book.weights[moving]), kind="stable")[:_PAIRED]]
    for one, other in combinations(largest.tolist(), 2):
        is_shared = book.is_open[one] & book.is_open[other]
        is_shared[: max(len(book.explained.get(row, ())) for row in (one, other))] = False
        losses = (
            -np.sign(book.weights[[one, other], None]) * book.returns[[one, other]][:, is_shared]
        )
        if losses.shape[1] >= _FEWEST_SHARED and losses.std(axis=1).all():
            correlation = float(np.corrcoef(losses)[0, 1])
            names = (book.holdings[row].symbol for row in (one, other))
            chances = together.observed(*losses), together.if_normal(correlation)
            yield TailDependence(next(names), next(names), *chances, correlation, losses.shape[1])
