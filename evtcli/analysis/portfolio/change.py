"""Why the VaR moved: its change since an earlier date, split into market moves and trades.

Three VaRs are computed by one method: V0 of the earlier book on the earlier date, V1 of that book
today, and V2 of today's book. The market's part is V1 − V0, and the trades' part is V2 − V1.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import numpy as np

from evtcli.analysis.constituents import exposures
from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.portfolio.contributions import tail_shares
from evtcli.analysis.portfolio.earlier_runs import check_since, earlier_contexts, earlier_notices
from evtcli.analysis.results import NOT_IN_JSON, JsonObject, Result
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.money import loss_in_money
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskRequest, risk_table
from evtcli.data.series import LossSeries, previous_close
from evtcli.errors import DataError, FitError

_SAME_SIZE = 1e-9
"""Two sizes of a position that differ by less than this fraction differ only by rounding."""


@dataclass(frozen=True, kw_only=True)
class HoldingChange:
    """One holding's part of the VaR on both dates, in the unit of `VarChange`."""

    symbol: str
    before: float
    after: float
    from_market: float
    from_trades: float
    """0 unless the holding was traded. It includes what the trade did to the others' parts."""
    traded: float
    """The change in its position at today's prices: in money, or else as a weight."""

    @property
    def change(self) -> float:
        """The part of the change in VaR that is due to this holding."""
        return self.from_market + self.from_trades


@dataclass(frozen=True, kw_only=True)
class LastPeriod:
    """The latest period's profit, and the one-period VaR that was forecast for it.

    A book's profit is hypothetical: that of the previous close's positions, held unchanged.
    """

    date: str | None
    pnl: float
    """Positive for a profit, in the unit of `VarChange`."""
    var: float
    is_exception: bool
    """Whether the loss exceeded the VaR."""
    pnl_share: float | None
    """`pnl` as a share of the position at the previous close, if the losses are relative."""
    var_share: float | None
    var_loss: float = field(repr=NOT_IN_JSON)
    """`var` in the unit of the losses."""


@dataclass(frozen=True, eq=False, kw_only=True)
class VarChange(Result):
    """The change in one VaR. Amounts are in money if `unit` says so, else in that of the losses."""

    since: str | None
    """The date of the earlier close, or None if the series has no dates."""
    before: float
    after: float
    from_market: float
    from_trades: float
    by_holding: dict[str, float]
    """Each symbol's part of `after` − `before`, the largest in size first."""
    holdings: list[HoldingChange]
    """The same in detail and in the same order. A single series has none."""
    method: str
    level: float
    horizon: int
    unit: str
    """Either "money" or the description of the losses."""
    before_share: float | None
    """`before` as a share of the position on its date, if the losses are relative."""
    after_share: float | None
    last_period: LastPeriod | None
    has_earlier_holdings: bool = field(repr=NOT_IN_JSON)
    """Whether the earlier positions came from another file or snapshot, and so may differ."""

    json_key = "change"

    @property
    def is_money(self) -> bool:
        """Whether the amounts are in money."""
        return self.unit == "money"

    def csv_columns(self) -> JsonObject:
        """Return the columns that the CSV row of this VaR gains."""
        names = ("since", "before", "after", "from_market", "from_trades")
        columns = {f"change_{name}": getattr(self, name) for name in names}
        if last := self.last_period:
            columns |= {"change_last_pnl": last.pnl, "change_last_var": last.var}
        return columns


@dataclass(frozen=True, eq=False)
class _Figure:
    """The VaR of one book on one date."""

    context: Context
    request: RiskRequest
    row: RiskRow

    @classmethod
    def of(cls, context: Context, request: RiskRequest) -> "_Figure":
        table = risk_table(context, request)
        if table.risk[0].var.value is None:
            reasons = [notice.message for notice in table.notices if notice.code == "no_figure"]
            raise FitError(reasons[0].rstrip(".") if reasons else "the fit gives no VaR")
        return cls(context, request, table.risk[0])

    @property
    def amount(self) -> float:
        estimate = self.row.var_money if self.context.settings.position else self.row.var
        assert estimate is not None and estimate.value is not None
        return estimate.value

    def parts(self) -> dict[str, float]:
        """Allocate the VaR to the risky holdings by their shares of the tail beyond it."""
        context, window = self.context, self.request.window
        book = context.series.book
        assert book is not None
        shares = tail_shares(context.windowed(window) if window else context, self.row)
        return _by_symbol(context.series, shares * self.amount)

    def positions(self) -> dict[str, float]:
        book = self.context.series.book
        assert book is not None
        return _by_symbol(self.context.series, book.exposures * (self.row.position or 1))


def var_change(context: Context, row: RiskRow, window: int | None = None) -> VarChange:
    """Explain the change in the VaR of a row since --since, or else since the previous close.

    `DataError` or `FitError` is raised if there is no earlier figure.
    """
    series, settings = context.series, context.settings
    method = METHODS[row.method]
    request = RiskRequest((method,), (row.level,), IntervalChoice("none"), row.horizon, window)
    previous_day = previous_close(series)
    since = settings.since or previous_day
    check_since(series, settings.since)
    now = _Figure.of(context, request)
    try:
        then_context, held_context = earlier_contexts(context, since)
        then = _Figure.of(then_context, request)
        held = _Figure.of(held_context, request) if held_context else now
    except (DataError, FitError) as error:
        source = f" from --previous {settings.previous}" if settings.previous else ""
        when = f"on {since}" if since else "a period earlier"
        raise type(error)(f"there is no VaR {when}{source}: {error}") from None

    last_period = None
    if series.period != "observation":
        contexts = then_context, held_context
        try:
            if since != previous_day:
                contexts = earlier_contexts(context, previous_day)
            forecast = _Figure.of(contexts[0], replace(request, horizon=1))
            last_period = _last_period(forecast, (contexts[1] or context).series)
        except (DataError, FitError):
            pass  # The change since an earlier date stands without it, and the key is null.

    holdings = _holding_changes(then, held, now) if series.book else []
    by_holding = {holding.symbol: holding.change for holding in holdings}
    earlier_days = then_context.series.all_days
    return VarChange(
        since=None if earlier_days is None else str(earlier_days[-1]),
        before=then.amount,
        after=now.amount,
        from_market=held.amount - then.amount,
        from_trades=now.amount - held.amount,
        by_holding=by_holding or {series.name: now.amount - then.amount},
        holdings=holdings,
        method=row.method,
        level=row.level,
        horizon=row.horizon,
        unit="money" if settings.position or series.unit.is_money else str(series.unit),
        before_share=then.row.var_share,
        after_share=now.row.var_share,
        last_period=last_period,
        has_earlier_holdings=held_context is not None,
        notices=tuple(earlier_notices(then_context.series, held.context.series, series)),
    )


def _by_symbol(series: LossSeries, values: Iterable[float]) -> dict[str, float]:
    assert series.book is not None
    totals: dict[str, float] = {}
    for holding, value in zip(series.book.holdings, values, strict=True):
        if not holding.is_cash:
            totals[holding.symbol] = totals.get(holding.symbol, 0.0) + float(value)
    return totals


def _holding_changes(then: _Figure, held: _Figure, now: _Figure) -> list[HoldingChange]:
    """Split both parts of the change by holding.

    A trade also moves the parts of the holdings that were not traded. That effect is credited to
    the traded ones, in proportion to the sizes of the changes in their own parts.
    """
    before, after = then.parts(), now.parts()
    untraded = after if held is now else held.parts()
    old, new = held.positions(), now.positions()
    symbols = list(before | untraded | after)
    trades = {
        symbol: new.get(symbol, 0) - old.get(symbol, 0)
        for symbol in symbols
        if not math.isclose(new.get(symbol, 0), old.get(symbol, 0), rel_tol=_SAME_SIZE)
    }
    direct = {
        symbol: after.get(symbol, 0) - untraded.get(symbol, 0) for symbol in trades or symbols
    }
    indirect = now.amount - held.amount - sum(direct.values())
    total_size = sum(map(abs, direct.values())) or 1
    effects = {symbol: own + indirect * abs(own) / total_size for symbol, own in direct.items()}
    changes = [
        HoldingChange(
            symbol=symbol,
            before=before.get(symbol, 0.0),
            after=after.get(symbol, 0.0),
            from_market=untraded.get(symbol, 0.0) - before.get(symbol, 0.0),
            from_trades=effects.get(symbol, 0.0),
            traded=trades.get(symbol, 0.0),
        )
        for symbol in symbols
    ]
    return sorted(changes, key=lambda holding: -abs(holding.change))


def _last_period(forecast: _Figure, today: LossSeries) -> LastPeriod | None:
    """Compare the previous close's VaR with what its positions, which `today` has, then made."""
    earlier, position = forecast.context.series, forecast.row.position
    unit = earlier.unit
    if earlier.book and today.book:
        is_later = today.book.days > earlier.book.days[-1]
        if not is_later.any():
            return None
        returns = np.prod(1 + today.book.returns[:, is_later], axis=1) - 1
        return_of = dict(zip((h.symbol for h in today.book.holdings), returns, strict=True))
        loss_factors = _by_symbol(earlier, exposures(earlier.book, unit))
        share = float(sum(size * return_of.get(name, 0) for name, size in loss_factors.items()))
        index_return = (share if unit.side == "short" else -share) / unit.leverage
        loss = float(unit.from_log_returns(np.log1p(np.array(index_return))))
    else:
        loss = float(today.all_losses[-1])
    amount = float(loss_in_money(loss, earlier, position)) if position else loss
    assert forecast.row.var.value is not None
    return LastPeriod(
        date=None if today.all_days is None else str(today.all_days[-1]),
        pnl=0.0 - amount,
        var=forecast.amount,
        is_exception=amount > forecast.amount,
        pnl_share=0.0 - float(unit.share_lost(loss)) if unit.is_relative else None,
        var_share=forecast.row.var_share,
        var_loss=forecast.row.var.value,
    )
