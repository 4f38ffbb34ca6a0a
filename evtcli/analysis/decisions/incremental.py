"""Incremental ES: what closing a holding would take off the ES, by a rerun of the model.

It differs from the holding's contribution, which is an allocation of the ES as it stands.
"""

from dataclasses import replace

from evtcli.analysis.context import Context
from evtcli.analysis.decisions.rerun import Rerunner
from evtcli.analysis.limits.results import NO_INTERVAL
from evtcli.analysis.portfolio.contributions import Attribution, Contribution
from evtcli.analysis.risk.table import RiskRequest, RiskTable, risk_table
from evtcli.data.portfolios.trades import traded
from evtcli.errors import DataError, FitError

MAX_HOLDINGS = 16
"""This many holdings are closed in turn, which is as many as a table of contributions lists."""


def with_incremental_es(
    context: Context, attribution: Attribution, table: RiskTable, request: RiskRequest
) -> Attribution:
    """Add the ES that is saved by closing each of the holdings with the largest shares of it.

    `request` is the one that gave `table`. The proceeds stay in the book as cash.
    """
    rerunner = Rerunner(context)
    request = replace(request, interval=NO_INTERVAL)
    sizes = {h.symbol: h.size for h in rerunner.book.holdings if h.size and not h.is_cash}
    by_share = sorted(attribution.contributions, key=lambda part: -abs(part.share.value or 0))
    symbols = list(dict.fromkeys(part.symbol for part in by_share if part.symbol in sizes))
    remaining = {
        symbol: _remaining_es(rerunner, request, symbol, sizes[symbol])
        for symbol in symbols[:MAX_HOLDINGS]
        if symbol
    }

    def completed(part: Contribution) -> Contribution:
        row = table.row(part.method, part.level)
        es_after = remaining.get(part.symbol or "", {}).get((part.method, part.level))
        if row is None or row.es_share is None or es_after is None:
            return part
        saved = row.es_share - es_after
        position = context.settings.position
        return replace(
            part, incremental_es=saved, incremental_es_money=position and saved * position
        )

    return replace(attribution, contributions=list(map(completed, attribution.contributions)))


def _remaining_es(
    rerunner: Rerunner, request: RiskRequest, symbol: str, size: float
) -> dict[tuple[str, float], float]:
    """The ES without a holding by method and level, as a share of the whole book's value."""
    closed = traded(rerunner.priced, {symbol: -size})
    if not closed.has_risk:
        return {(method.name, level): 0.0 for method in request.methods for level in request.levels}
    try:
        context = rerunner.of(closed)
        rows = risk_table(context, request).risk
    except (DataError, FitError):
        return {}
    # Without a positive net value, shares refer to the gross value, which the trade changes.
    assert context.series.book is not None
    scale = (context.series.book.value or 1) / (rerunner.book.value or 1)
    return {(r.method, r.level): scale * r.es_share for r in rows if r.es_share is not None}
