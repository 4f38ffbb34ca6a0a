"""The ES in money of a short position, which has to come from simple losses.

A log loss L costs a short position exp(L) − 1. Under a heavy tail of L that cost has no finite
mean, although the same data give one when the tail is fitted to the cost itself.
"""

from dataclasses import replace

import numpy as np

from evtcli.analysis.context import Context
from evtcli.analysis.risk.row import RiskRow
from evtcli.core.history import Memo
from evtcli.core.numerics.arrays import Array, Values
from evtcli.errors import Notice


def in_simple_losses(context: Context) -> Context:
    """Return the context that --loss simple would give a short position, with a size in money."""
    series, settings = context.series, context.settings
    unit = replace(series.unit, loss="simple")

    def to_simple(losses: Values) -> Array:
        return unit.from_changes(np.asarray(series.unit.share_lost(losses)) / unit.leverage)

    threshold = settings.threshold
    if isinstance(threshold, float | int):
        threshold = float(to_simple(threshold))
    return replace(
        context,
        series=replace(
            series,
            unit=unit,
            all_losses=to_simple(series.all_losses),
            bars=None if series.bars is None else to_simple(series.bars),
        ),
        settings=replace(
            settings, loss="simple", threshold=threshold, position=settings.position or 1.0
        ),
        memo=context.memo.get_or_compute("simple losses", Memo),
    )


def with_es_of(row: RiskRow, simple_row: RiskRow) -> tuple[RiskRow, list[Notice]]:
    """Give a row the ES, as a share and in money, of the same row for simple losses."""
    if simple_row.es_share is None:
        message = (
            f"The {row.method} tail of this short position is too heavy for an ES in money, even "
            "in simple losses; --method historical gives one."
        )
        return replace(row, es_share=None), [Notice("no_es", message)]
    notices = []
    if row.var_share is not None and simple_row.es_share < row.var_share:
        message = (
            f"The {row.method} ES in money of this short position comes from simple losses, and "
            "is below the VaR from log losses; --loss simple gives both from one fit."
        )
        notices.append(Notice("no_es", message))
    es_money = None if row.position is None else simple_row.es_money
    row = replace(row, es_money=es_money, es_share=simple_row.es_share, has_simple_es=True)
    return row, notices
