"""Why the VaR moved: the market's part, the trades' part, and the holdings behind them."""

from collections.abc import Callable, Sequence

from evtcli import text
from evtcli.analysis.portfolio.change import HoldingChange, VarChange
from evtcli.data.series import LossSeries
from evtcli.reports import cells
from evtcli.reports.document import Block, Paragraph, Table

# These limits were set by hand, for legibility.
_MAX_ROWS = 8
_MAX_NAMED = 3
_MIN_NAMED_FRACTION = 0.2
"""A sentence names a holding whose part is at least this fraction of the largest one."""


def blocks(series: LossSeries, change: VarChange, max_rows: int = _MAX_ROWS) -> list[Block]:
    """State the change and the last period's profit, and tabulate a book's holdings."""
    sentences = f"{finding(series, change)} {last_period_finding(series, change)}"
    return [Paragraph(sentences.strip()), *holding_table(change, max_rows)]


def finding(series: LossSeries, change: VarChange) -> str:
    """State by how much the VaR moved and why, and name the holdings behind the move."""
    amount, signed = _formatters(change)
    horizon = f"{change.horizon}-{series.period} " if change.horizon > 1 else ""
    since = change.since or f"the previous {series.period}"
    currency = cells.currency_suffix(series) if change.is_money else ""
    sentence = (
        f"Since {since} the {horizon}{text.level(change.level)} VaR ({change.method}) has gone "
        f"from {amount(change.before)} to {amount(change.after)}{currency}"
    )
    if change.has_earlier_holdings:
        sentence += (
            f": {signed(change.from_market)} from the market and {signed(change.from_trades)} "
            "from trades"
        )
    elif change.holdings:
        sentence += ", with the same holdings"
    if len(change.holdings) < 2:
        return f"{sentence}."
    named = [
        f"{text.short_list([holding.symbol])} ({signed(holding.change)})"
        for holding in largest_movers(change)
        if amount(abs(holding.change)) != amount(0)
    ]
    return f"{sentence}. {text.join_with_and(named)} moved it most." if named else f"{sentence}."


def largest_movers(change: VarChange) -> list[HoldingChange]:
    """Return the few holdings of a book that a sentence names as the cause of the change."""
    least = _MIN_NAMED_FRACTION * abs(change.holdings[0].change)
    return [holding for holding in change.holdings[:_MAX_NAMED] if abs(holding.change) > least]


def last_period_finding(series: LossSeries, change: VarChange) -> str:
    """Compare the last period's profit or loss with the VaR that was forecast for it."""
    last = change.last_period
    if last is None:
        return ""
    amount, _ = _formatters(change)
    opening = f"The last {series.period}"
    if last.pnl >= 0:
        return f"{opening} made {amount(last.pnl)}; its VaR was {amount(last.var)}."
    outcome = "an exception to" if last.is_exception else "within"
    return f"{opening} lost {amount(-last.pnl)}, {outcome} its VaR of {amount(last.var)}."


def holding_table(change: VarChange, max_rows: int = _MAX_ROWS) -> list[Block]:
    """Tabulate the parts of the largest movers, of the rest together, and of the whole book."""
    holdings = change.holdings
    if len(holdings) < 2:
        return []
    amount, signed = _formatters(change)

    def row(name: str, members: Sequence[HoldingChange]) -> list[str]:
        def total(part: str) -> float:
            return float(sum(getattr(member, part) for member in members))

        parts = ["from_market", "from_trades"] if change.has_earlier_holdings else []
        moves = [signed(total(part)) for part in (*parts, "change")]
        return [name, amount(total("before")), amount(total("after")), *moves]

    count = len(holdings) if len(holdings) == max_rows + 1 else max_rows
    rows = [row(text.short_list([holding.symbol]), [holding]) for holding in holdings[:count]]
    if rest := holdings[count:]:
        rows.append(row(f"{len(rest):,} others", rest))
    columns = ["Holding", "Before", "After", "Change"]
    note = "Before and after are the VaR, allocated by the holdings' shares of the tail beyond it."
    if change.has_earlier_holdings:
        columns[3:] = ["Market", "Trades", "Effect"]
        note += (
            " Effect is market plus trades. It is not after less before, as a trade is credited "
            "with what it does to the other holdings' parts."
        )
    title = f"Why the {text.level(change.level)} VaR moved, by holding"
    rows.append(row("Total", holdings))
    return [Table(title, columns, rows, note, summary_rows=2 if rest else 1)]


def _formatters(change: VarChange) -> tuple[Callable[[float], str], Callable[[float], str]]:
    """Return the functions that format an amount, without and with its sign."""
    decimals = max(text.decimals_for([change.before, change.after]), 0)
    decimals += not change.is_money

    def amount(value: float) -> str:
        return text.fixed(value, decimals)

    def signed(value: float) -> str:
        return f"+{amount(value)}" if round(value, decimals) > 0 else amount(value)

    return amount, signed
