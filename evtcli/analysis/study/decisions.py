"""What a report adds for a decision: the effect of trades, incremental ES, and hedges."""

from collections.abc import Sequence

from evtcli.analysis.context import Context
from evtcli.analysis.decisions.hedge_results import Hedges
from evtcli.analysis.decisions.hedges import find_hedges
from evtcli.analysis.decisions.incremental import with_incremental_es
from evtcli.analysis.decisions.trades import BeforeTrades, TradeEffects
from evtcli.analysis.limit_check import BREACHED, WARNING, LimitCheck, worst
from evtcli.analysis.limits.results import NO_INTERVAL
from evtcli.analysis.portfolio.contributions import Attribution
from evtcli.analysis.portfolio.stress import Stress
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.table import RiskRequest
from evtcli.analysis.study.forecast import ES_LEVEL, Forecast
from evtcli.errors import DataError, FitError, Notice

_CANDIDATES = 5
"""A report tries this many of the largest holdings, which is what its page has room for."""


def trade_effects(
    context: Context,
    forecasts: Sequence[Forecast],
    stress: Stress | None,
    limits: Sequence[LimitCheck],
) -> TradeEffects:
    """Compare the headline figures, stress tests and limits with those before the trades."""
    before = BeforeTrades(context)
    rows_before = [
        row
        for forecast in forecasts
        for row in before.rows(
            _request_of(forecast, *(row.level for row in forecast.table.risk)),
            all_periods=METHODS[forecast.method].is_conditional,
        )
    ]
    rows_after = [row for forecast in forecasts for row in forecast.table.risk]
    headlines = {(figure.measure, figure.level) for f in forecasts for figure in f.figures}
    return before.effects(rows_before, rows_after, stress, limits, headlines)


def with_incremental(context: Context, attribution: Attribution, leading: Forecast) -> Attribution:
    """Add the incremental ES to the contributions to the leading forecast's ES."""
    if METHODS[leading.method].is_conditional:
        context = context.with_all_periods()
    return with_incremental_es(context, attribution, leading.table, _request_of(leading, ES_LEVEL))


def hedges_for_limits(
    context: Context, limits: Sequence[LimitCheck]
) -> tuple[Hedges | None, list[Notice]]:
    """Search for trades if a limit on a VaR or an ES of a book in money needs attention.

    Their figures have the method, level and horizon of the most severe of those limits.
    """
    book, settings = context.series.book, context.settings
    check = worst(
        c for c in limits if c.measure in ("var", "es") and c.status in (WARNING, BREACHED)
    )
    is_own_size = book and book.value and book.value == settings.position
    if not (check and is_own_size and settings.side == "long"):
        return None, []
    assert check.method and check.level and check.horizon
    method = METHODS[check.method]
    window = settings.window if isinstance(settings.window, int) else None
    request = RiskRequest((method,), (check.level,), NO_INTERVAL, check.horizon, window)
    try:
        return find_hedges(context, request, _CANDIDATES), []
    except (DataError, FitError) as error:
        return None, [Notice("no_hedge", f"No hedges were computed: {error}.")]


def _request_of(forecast: Forecast, *levels: float) -> RiskRequest:
    return RiskRequest((METHODS[forecast.method],), levels, NO_INTERVAL, forecast.horizon)
