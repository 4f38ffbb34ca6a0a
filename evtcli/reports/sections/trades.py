"""The trades of --trade and --trades, and each figure before and after them."""

from collections.abc import Iterator
from dataclasses import replace

from evtcli import text
from evtcli.analysis import limit_check
from evtcli.analysis.decisions.hedge_results import NOT_MODELLED
from evtcli.analysis.decisions.trades import Effect, TradeEffects
from evtcli.analysis.results import Result
from evtcli.data.portfolios.assembly import BookedTrade
from evtcli.data.series import LossSeries
from evtcli.reports import cells
from evtcli.reports.document import Block, Table
from evtcli.reports.sections.limits import STATUS_LABELS

# The most trades in a table and in a sentence; set by hand.
_MAX_TRADES = 12
_MAX_NAMED_TRADES = 3


def tables(series: LossSeries, result: Result | None) -> Iterator[Block]:
    """Tabulate the trades, and then their effects, given the `trade_effects` of a result."""
    if not isinstance(result, TradeEffects):
        return
    yield _trades_table(series, result.trades)
    if result.effects:
        yield _effects_table(series, result.effects)


def finding(series: LossSeries, result: TradeEffects) -> str:
    """Name the trades in one sentence, with what they do to the first VaR."""

    def phrase(trade: BookedTrade) -> str:
        change = trade.after - trade.before
        size = cells.money(abs(change)) if trade.amount is not None else text.percent(abs(change))
        return (
            f"{'buying' if change > 0 else 'selling'} {size} of {text.short_list([trade.symbol])}"
        )

    trades = f"{len(result.trades):,} trades"
    if len(result.trades) <= _MAX_NAMED_TRADES:
        trades = text.join_with_and([phrase(trade) for trade in result.trades])
    sentence = f"All figures are those after {trades}"
    if first := next((effect for effect in result.effects if effect.measure == "var"), None):
        before, after, _ = _amounts(first)
        sentence += f", which would take the {first.name} from {before} to {after}"
    return f"{sentence}."


def brief_table(series: LossSeries, result: TradeEffects) -> Table:
    """The effect on the first VaR and ES, on the worst scenario and on each limit."""
    firsts = [next((e for e in result.effects if e.measure == m), None) for m in ("var", "es")]
    scenarios = [effect for effect in result.effects if effect.measure == "stress"]
    worst = max(scenarios, key=lambda effect: effect.after or 0, default=None)
    limits = [effect for effect in result.effects if effect.measure == "limit"]
    return _effects_table(series, [*filter(None, [*firsts, worst]), *limits])


def scenario_table(series: LossSeries, result: TradeEffects) -> Iterator[Table]:
    """Tabulate the effect on every scenario, unless the one in `brief_table` is the only one."""
    scenarios = [effect for effect in result.effects if effect.measure == "stress"]
    if len(scenarios) > 1:
        table = _effects_table(series, scenarios)
        note = "A crisis is named by its years, and its loss is not that of a whole year."
        yield replace(table, title="Effect of the trades on each scenario", note=note)


def _trades_table(series: LossSeries, trades: tuple[BookedTrade, ...]) -> Table:
    def row(trade: BookedTrade) -> list[str]:
        sizes = (trade.before, trade.after, trade.after - trade.before)
        if trade.amount is None:
            return [trade.symbol, *(cells.fixed_percent(size, 2) for size in sizes)]
        decimals = 0 if max(map(abs, sizes)) >= 100 else 2
        shares = text.fixed(trade.quantity, 0 if abs(trade.quantity or 0) >= 100 else 2)
        return [trade.symbol, *(text.fixed(size, decimals) for size in sizes), shares]

    rows = [row(trade) for trade in trades[:_MAX_TRADES]]
    note = (
        "The trades are paid from cash, and figures that do not say otherwise include them. "
        f"{NOT_MODELLED}"
    )
    if len(trades) > _MAX_TRADES:
        note = f"JSON lists all {len(trades):,} trades. {note}"
    columns = ["Holding", "Before", "After", "Change", "Shares"][: len(rows[0])]
    return Table("Trades", columns, rows, note)


def _effects_table(series: LossSeries, effects: list[Effect]) -> Table:
    rows = [[_label(series, effect), *_amounts(effect), _statuses(effect)] for effect in effects]
    columns = ["Figure", "Before", "After", "Change", "Status"]
    if not any(row[-1] for row in rows):
        columns, rows = columns[:-1], [row[:-1] for row in rows]
    failing = (limit_check.BREACHED, limit_check.UNCHECKED)
    return Table(
        "Effect of the trades",
        columns,
        rows,
        words=(0, 4) if len(columns) == 5 else (0,),
        alert_rows=[index for index, row in enumerate(effects) if row.status_after in failing],
    )


def _label(series: LossSeries, effect: Effect) -> str:
    if effect.measure == "stress":
        return f"Loss in {text.short_list([effect.name])}"
    if effect.measure == "limit":
        is_flag = effect.name.startswith("--") and effect.level
        judged = f" ({effect.method}, {text.level(effect.level or 0)})" if is_flag else ""
        return f"Limit {text.short_list([effect.name])}{judged}"
    horizon = f"{effect.horizon:,}-{series.period} " if (effect.horizon or 1) > 1 else ""
    return f"{horizon}{effect.name}, {effect.method}"


def _amounts(effect: Effect) -> list[str]:
    """Format the three figures with the same decimals, and the change with its sign."""
    is_share = effect.unit in (limit_check.SHARE, limit_check.SHARE_OF_ES)
    scale, suffix = (100, "%") if is_share else (1, "")
    largest = scale * max(abs(effect.before or 0), abs(effect.after or 0))
    decimals = max(text.decimals_for([largest]), 0)
    before, after, change = (
        text.NOT_AVAILABLE if value is None else text.fixed(scale * value, decimals) + suffix
        for value in (effect.before, effect.after, effect.change)
    )
    is_rise = round(scale * (effect.change or 0), decimals) > 0
    return [before, after, f"+{change}" if is_rise else change]


def _statuses(effect: Effect) -> str:
    if not (effect.status_before and effect.status_after):
        return ""
    before, after = STATUS_LABELS[effect.status_before], STATUS_LABELS[effect.status_after]
    return after if before == after else f"{after}, was {before}"
