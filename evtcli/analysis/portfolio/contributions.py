"""The attribution of a book's expected shortfall (ES) to its holdings and their groups.

With L_is the simple loss of holding i in scenario s, and w_s the weight that the method gives that
scenario in the book's tail, the holding's share is Σ_s w_s L_is / Σ_s w_s Σ_j L_js. This is the
Euler allocation of a scenario ES. The shares sum to 1, and are applied to the method's ES.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import Any

import numpy as np

from evtcli.analysis.constituents import constituents_of, exposures, risky_rows
from evtcli.analysis.context import Context
from evtcli.analysis.portfolio.tail_dependence import TailDependence, pairwise_tail_dependence
from evtcli.analysis.results import Result
from evtcli.analysis.risk.methods import METHODS, Method, ScenarioWeighting
from evtcli.analysis.risk.money import es_as_share
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskTable
from evtcli.core.adaptive.method import filtered_holdings
from evtcli.core.adaptive.portfolio_volatility import FilteredHoldings, filter_holdings
from evtcli.core.models import Fit, TailModel
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, two_sided_z
from evtcli.core.portfolio import contributions
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.book import Book
from evtcli.data.units import Unit

UNGROUPED = "(no group)"
_HOLDINGS_PER_BATCH = 50
"""Standalone models are fitted this many at a time, which bounds the memory for a large book."""
_LOG_VOLATILITY_ERROR = 0.2
"""The standard error of the log of a holding's volatility forecast, relative to the other holdings.

It was set by hand, not fitted. It adds about 0.2 · share · (1 − share) of error to a share.
"""


@dataclass(frozen=True, kw_only=True)
class Contribution:
    """The part of one method's ES that is due to a holding, or to a group (if `symbol` is None).

    `es`, `standalone_es` and `diversification` are simple losses, as shares of the net value.
    """

    method: str
    level: float
    symbol: str | None
    group: str | None
    weight: float
    es: float | None
    """The contribution to the book's ES. It is negative for a hedge."""
    share: Estimate
    """The contribution as a fraction of the book's ES."""
    standalone_es: float | None
    """The ES by the same method if nothing else were held.

    It comes from a fit of its own, and so may be below `es`.
    """
    es_money: float | None
    diversification: float | None
    """`standalone_es` minus `es`. Only its sum, the `DiversificationBenefit`, means much."""
    standalone_es_money: float | None = None
    scenarios: int = 0
    """The number of past periods from which the shares were estimated."""
    horizon: int = 1
    incremental_es: float | None = None
    """With --incremental, the ES that is saved by closing the holding, if it is a large one."""
    incremental_es_money: float | None = None


@dataclass(frozen=True, kw_only=True)
class DiversificationBenefit:
    """By how much one ES of the book is below the sum of its holdings' standalone ES.

    `es`, `standalone_es` and `benefit` are simple losses, as shares of the net value.
    """

    method: str
    level: float
    es: float
    standalone_es: float
    benefit: float
    benefit_money: float | None
    fraction: float
    """`benefit` as a fraction of `standalone_es`."""
    horizon: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Attribution(Result):
    """The ES contributions of a book for each method and level, and its tail dependence."""

    contributions: list[Contribution]
    group_contributions: list[Contribution]
    crash_together: list[TailDependence]
    """The tail dependence of pairs of holdings, the strongest first."""
    diversification_benefit: list[DiversificationBenefit]
    """One for each ES for which every holding has a standalone ES."""

    def contributions_to(
        self, method: str, level: float, by_group: bool = False
    ) -> list[Contribution]:
        """Return the contributions of the holdings, or of the groups, to one ES."""
        rows = self.group_contributions if by_group else self.contributions
        return [row for row in rows if (row.method, row.level) == (method, level)]


def attribute_es(
    context: Context, table: RiskTable, rows: Sequence[RiskRow] | None = None
) -> Attribution | None:
    """Attribute the ES of each row to the holdings and groups, or return None if there is no book.

    `rows` defaults to all the rows of `table`. Those without an ES are skipped.
    """
    book = context.series.book
    if book is None:
        return None
    rows = [row for row in rows or table.risk if row.es_share is not None]
    by_holding: list[Contribution] = []
    by_group: list[Contribution] = []
    benefits: list[DiversificationBenefit] = []
    for name in dict.fromkeys(row.method for row in rows):
        method_rows = [row for row in rows if row.method == name]
        fit = table.fits[name]
        scenarios = scenario_losses(context, book, METHODS[name].is_conditional)
        standalone_by_row = _standalone_es(context, book, fit, method_rows)
        for row, standalone_es in zip(method_rows, standalone_by_row, strict=True):
            holdings, groups = _attribute_row(context, book, row, scenarios, standalone_es)
            by_holding += holdings
            by_group += groups
            benefits += _benefit(row, float(standalone_es.sum()))
    return Attribution(
        contributions=by_holding,
        group_contributions=by_group,
        crash_together=pairwise_tail_dependence(book),
        diversification_benefit=benefits,
    )


def tail_shares(context: Context, row: RiskRow) -> Array:
    """Return each holding's share of the ES of one row of a book, without any standalone fit."""
    book, method = context.series.book, METHODS[row.method]
    assert book is not None
    scenarios = scenario_losses(context, book, method.is_conditional)
    weights = _weighting_of(method)(scenarios.sum(axis=0), row.level)
    return contributions.es_shares(scenarios, weights)[0]


def _benefit(row: RiskRow, standalone_es: float) -> Iterator[DiversificationBenefit]:
    """Yield the benefit for one row, unless the sum of the standalone ES is unknown."""
    if row.es_share is not None and 0 < standalone_es < math.inf:
        benefit = standalone_es - row.es_share
        yield DiversificationBenefit(
            method=row.method,
            level=row.level,
            es=row.es_share,
            standalone_es=standalone_es,
            benefit=benefit,
            benefit_money=row.position and benefit * row.position,
            fraction=benefit / standalone_es,
            horizon=row.horizon,
        )


def shares_of_parts(parts: Array, context: Context, row: RiskRow) -> Array:
    """Return the share of a row's ES for parts, (k, n), that sum to the loss in every period."""
    if context.series.losses_only:
        parts = parts[:, parts.sum(axis=0) > 0]
    weights = _weighting_of(METHODS[row.method])(parts.sum(axis=0), row.level)
    return contributions.es_shares(parts, weights)[0]


def filtered_book(context: Context, book: Book) -> FilteredHoldings:
    """Return the filtered holdings of a book, which may be a single series as a book of one."""
    if context.series.book:
        return filtered_holdings(context.history)
    return filter_holdings(constituents_of(book, context.series.unit))


def scenario_losses(context: Context, book: Book, is_conditional: bool) -> Array:
    """Return simple losses as shares of the book, with shape (holdings, scenarios).

    The scenarios of an unconditional method are the past periods as they were. Those of a
    conditional method are the recent standardised losses, scaled to today's volatilities.
    """
    series = context.series
    if not is_conditional:
        losses = exposures(book, series.unit)[:, None] * book.returns
        return losses[:, series.all_losses > 0] if series.losses_only else losses
    filtered = filtered_book(context, book)
    current_exposures = filtered.exposures[:, -1:]
    recent_residuals = filtered.residuals[:, -contributions.RECENT_PERIODS :]
    losses = np.zeros((book.weights.size, min(book.days.size, contributions.RECENT_PERIODS)))
    losses[risky_rows(book)] = current_exposures * recent_residuals
    return losses


@ignoring_float_errors
def _standalone_es(context: Context, book: Book, fit: Fit[Any], rows: Sequence[RiskRow]) -> Array:
    """Return each holding's ES if it were held alone, as a share of the book, for one method.

    The shape is (rows, holdings). Cash has 0. The others have NaN for a slow method and under
    --losses-only. Over a horizon, every one-period ES grows by the same factor as the book's. So
    does the cost of a short book's log ES, to become a mean cost.
    """
    unit = replace(context.series.unit, leverage=1.0)
    risky = risky_rows(book)
    standalone_es = np.zeros((len(rows), book.weights.size))
    is_slow = METHODS[rows[0].method].section is not None
    if is_slow or context.series.losses_only:
        standalone_es[:, risky] = np.nan
        return standalone_es

    es_by_batch = [
        [es_as_share(models, row.level, unit) for row in rows]
        for models in _standalone_models(book, unit, fit)
    ]
    standalone_es[:, risky] = np.hstack(es_by_batch) * np.abs(book.exposures[risky])
    if rows[0].horizon > 1 or unit.is_short_log_loss:
        one_period_model = context.fit(fit.estimator).model
        for index, row in enumerate(rows):
            one_period_es = es_as_share(one_period_model, row.level, context.series.unit)
            standalone_es[index] *= (row.es_share or 0.0) / one_period_es
    return standalone_es


def _standalone_models(book: Book, unit: Unit, fit: Fit[Any]) -> Iterator[TailModel]:
    """Yield batches with a model for each risky holding, by the estimator that made `fit`."""
    if already_fitted := fit.constituent_models():
        yield already_fitted
        return
    estimator = fit.estimator
    loss_series = (constituent.losses for constituent in constituents_of(book, unit))
    while batch := list(islice(loss_series, _HOLDINGS_PER_BATCH)):
        yield estimator.fit_many(estimator.sample_of(np.array(batch)))


def _weighting_of(method: Method) -> ScenarioWeighting:
    """Return the method's weighting. All conditional methods favour the recent scenarios."""
    return contributions.conditional_weights if method.is_conditional else method.weight_scenarios


@ignoring_float_errors
def _attribute_row(
    context: Context,
    book: Book,
    row: RiskRow,
    scenarios: Array,
    standalone_es: Array,
) -> tuple[list[Contribution], list[Contribution]]:
    """Return the contributions of the holdings, and of the groups if any, to the ES of one row."""
    method = METHODS[row.method]
    weighting = _weighting_of(method)
    scenario_weights = weighting(scenarios.sum(axis=0), row.level)
    book_es = row.es_share or 0.0

    def attribute(losses: Array, weights: Array, standalone: Array) -> Iterator[Contribution]:
        """Yield an unnamed contribution for each row of `losses`."""
        shares, errors = contributions.es_shares(losses, scenario_weights)
        for share, se, weight, standalone_value in zip(
            shares.tolist(), errors.tolist(), weights.tolist(), standalone.tolist(), strict=True
        ):
            if method.is_conditional:
                se = math.hypot(se, _LOG_VOLATILITY_ERROR * share * (1 - share))
            margin = two_sided_z(row.confidence) * se
            interval = () if context.settings.ci == "none" else (se, share - margin, share + margin)
            es = share * book_es
            has_standalone = math.isfinite(standalone_value)
            yield Contribution(
                method=row.method,
                level=row.level,
                symbol=None,
                group=None,
                weight=weight,
                es=es,
                share=Estimate.of(share, *interval),
                standalone_es=standalone_value if has_standalone else None,
                es_money=row.position and es * row.position,
                diversification=standalone_value - es if has_standalone else None,
                standalone_es_money=(
                    row.position and standalone_value * row.position if has_standalone else None
                ),
                scenarios=int(np.count_nonzero(scenario_weights)),
                horizon=row.horizon,
            )

    unnamed = attribute(scenarios, book.weights, standalone_es)
    by_holding = [
        replace(contribution, symbol=holding.symbol, group=holding.group)
        for contribution, holding in zip(unnamed, book.holdings, strict=True)
    ]
    if not any(holding.group for holding in book.holdings):
        return by_holding, []

    group_names, membership = _group_membership(book)
    group_scenarios = membership @ scenarios

    def sum_by_group(sizes: Array) -> Array:
        """Sum figures that grow with the size of a position. A NaN spoils only its own groups."""
        return np.where(membership != 0, np.abs(membership) * sizes, 0).sum(axis=1)

    def scenario_es(loss_rows: Array) -> Array:
        return np.array([weighting(losses, row.level) @ losses for losses in loss_rows])

    # No model is fitted to a group. Its standalone ES is the sum of those of its holdings, times
    # the fraction that the scenarios show to remain after diversification within the group.
    undiversified_es = sum_by_group(np.nan_to_num(scenario_es(scenarios)))
    remaining_fraction = np.nan_to_num(scenario_es(group_scenarios) / undiversified_es)
    group_standalone_es = remaining_fraction * sum_by_group(standalone_es)
    unnamed = attribute(group_scenarios, membership @ book.weights, group_standalone_es)
    by_group = [
        replace(contribution, group=name)
        for contribution, name in zip(unnamed, group_names, strict=True)
    ]
    return by_holding, by_group


def _group_membership(book: Book) -> tuple[list[str], Array]:
    """Return the groups' names, and the share of each holding in each group: (groups, holdings)."""
    names = sorted({name or UNGROUPED for holding in book.holdings for name in holding.groups})
    row_of_group = {name: row for row, name in enumerate(names)}
    membership = np.zeros((len(names), len(book.holdings)))
    for column, holding in enumerate(book.holdings):
        for name, share in holding.groups.items():
            membership[row_of_group[name or UNGROUPED], column] = share
    return names, np.nan_to_num(membership)
