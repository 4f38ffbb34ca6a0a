"""The output of `hedge`, and the hedges that a report proposes when a limit needs attention."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

from evtcli import system, text
from evtcli.analysis import limit_check
from evtcli.analysis.decisions.hedge_results import Hedge, Hedges, Target
from evtcli.data.series import LossSeries
from evtcli.plots import hedges as plots
from evtcli.plots import style
from evtcli.plots.panel import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Paragraph, Table

# These were set by hand, for legibility.
_MAX_BRIEF_ROWS = 3
_MAX_PANELS = 4
_MAX_TITLE_CHARACTERS = 20


def tables(series: LossSeries, result: Hedges) -> list[Block]:
    """State the best trade, and tabulate the trade in each candidate with the risk that remains."""
    best, lead = result.hedges[0], finding(series, result)
    option = system.command_line(["--trade", best.trade])
    if best.closes_book:
        lead += " To keep the position, name something to hedge it with in --with."
    elif best.amount and best.reaches_target is not False:
        lead += f" Check it with {option}"
    elif best.amount:
        lead += f" To find a second trade, run hedge again with {option}"
    return [Paragraph(lead, role="lead"), hedge_table(series, result, result.hedges)]


def brief_table(series: LossSeries, result: Hedges) -> Table:
    """The table of the best few trades, in words, for the opening pages of a report."""
    rows = result.hedges[:_MAX_BRIEF_ROWS]
    table = hedge_table(series, result, rows)
    names = [table.rows[0][0], *(_trade_phrase(row) for row in rows)]
    body = [
        [name.replace(name[0], name[0].upper(), 1), *row[1:]]
        for name, row in zip(names, table.rows, strict=True)
    ]
    # The rest of the page is about the ES at another level, so the headings name this one.
    level = text.level(result.unhedged.level)
    columns = ["Trade", "Shares", "Value held", f"{level} VaR", f"{level} ES", *table.columns[5:]]
    return replace(table, columns=columns, rows=body)


def panels(series: LossSeries, result: Hedges) -> list[Panel]:
    """Plot the ES against the amount, for each of the best candidates."""
    level = text.level(result.unhedged.level)
    return [
        Panel(
            f"{level} ES by the amount of {style.shortened(row.symbol, _MAX_TITLE_CHARACTERS)}",
            partial(plots.es_against_amount, hedge=row),
        )
        for row in result.hedges[:_MAX_PANELS]
    ]


def finding(series: LossSeries, result: Hedges) -> str:
    """Say which trade is best, or that none reaches the target."""
    best = result.hedges[0]
    # One trade meets only the hardest of several targets exactly, and overshoots the others.
    suffix = " or less" if len(result.hedge_targets) > 1 else ""
    targets = text.join_with_and([_target_phrase(each) + suffix for each in result.hedge_targets])
    if targets and not best.reaches_target:
        sentence = f"No single trade in these candidates brings {targets}."
        if best.amount:
            trade = _trade_phrase(best, cells.currency_suffix(series))
            effect = (
                f"cures {text.join_with_and(best.cures)}" if best.cures else "lowers the ES most"
            )
            sentence += f" A first step is to {trade}, which {effect}."
        return sentence
    if targets and not best.amount:
        return "The VaR is within the target already, and needs no trade."
    if not best.amount:
        return "No trade in these candidates lowers the ES."
    trade = _trade_phrase(best, cells.currency_suffix(series))
    if targets:
        sentence = f"To bring {targets}, {trade}."
    elif best.closes_book:
        sentence = f"The only hedge among the holdings is to {trade}, which closes the book."
    else:
        before, after = cells.money(result.unhedged.es_money), _money(best.es_money)
        sentence = f"The best hedge is to {trade}, which takes the ES from {before} to {after}."
    if best.reverses:
        side = "short" if best.held > 0 else "long"
        sentence += f" That is more than the {_amount(abs(best.held))} held, and goes {side}."
    if best.newly_breached:
        sentence += f" It would breach {text.join_with_and(best.newly_breached)}."
    return sentence


def _trade_phrase(row: Hedge, currency_suffix: str = "") -> str:
    verb, symbol = "buy" if row.amount > 0 else "sell", text.short_list([row.symbol])
    if not row.amount:
        return f"none in {symbol}"
    return f"{verb} {_amount(abs(row.amount))}{currency_suffix} of {symbol}"


def hedge_table(series: LossSeries, result: Hedges, rows: Sequence[Hedge]) -> Table:
    """Tabulate each trade in money and shares, under a row for the book as it stands."""
    unhedged = result.unhedged
    columns = ["--trade", "Shares", "Held", "VaR", "ES"]
    decimals = max(text.decimals_for([unhedged.var_money]), 0)
    body = [
        [
            "no trade",
            "",
            "",
            *(text.fixed(x, decimals) for x in (unhedged.var_money, unhedged.es_money)),
        ]
    ]
    body += [
        [
            row.trade if row.amount else f"none in {row.symbol}",
            _shares(row.quantity),
            text.fixed(row.held, decimals),
            text.fixed(row.var_money, decimals),
            text.fixed(row.es_money, decimals),
        ]
        for row in rows
    ]
    outcomes = ["", *map(_outcome, rows)]
    if any(outcomes):
        columns.append("Outcome")
        body = [[*row, outcome] for row, outcome in zip(body, outcomes, strict=True)]
    horizon = f"{unhedged.horizon:,}-{series.period} " if unhedged.horizon > 1 else ""
    title = "Smallest trades that reach the target" if result.hedge_targets else "Best hedges"
    if rows[0].reaches_target is False:
        title = "Trades towards the target"
    note = (
        f"Each row is one trade, paid from cash, and the {horizon}{text.level(unhedged.level)} "
        f"VaR and ES after it ({unhedged.method}), in{cells.currency_suffix(series) or ' money'}."
    )
    note = " ".join([note, *_caveats(rows), result.hedge_note])
    return Table(title, columns, body, note, words=(0, 5) if any(outcomes) else (0,))


def _caveats(rows: Sequence[Hedge]) -> Iterator[str]:
    if any(row.reaches_target is False and not row.cures for row in rows):
        yield "Where no amount reaches the target, the row has the best one."
    if lagged := [row.symbol for row in rows if row.allows_for_lag and row.reaches_target is None]:
        yield (
            f"The amount of {text.short_list(lagged, 4)} allows for holdings that close at another "
            "hour. It suits a hedge that is kept for days, and one day's ES may not show its worth."
        )


def _outcome(row: Hedge) -> str:
    parts = []
    if row.reaches_target is not None:
        partly = f"cures only {', '.join(row.cures)}" if row.cures else "falls short"
        parts.append("reaches it" if row.reaches_target else partly)
    if row.cures and row.leaves_breached:
        parts.append(f"leaves {', '.join(row.leaves_breached)}")
    if row.newly_breached:
        parts.append(f"breaches {', '.join(row.newly_breached)}")
    if row.reverses:
        parts.append("goes short" if row.held > 0 else "goes long")
    return "; ".join(parts)


def _target_phrase(target: Target) -> str:
    value, bound = limit_check.format_against_bounds(target.unit, target.value, target.bound)
    subject = target.figure if target.name.startswith("--") else target.name
    level = "its warning level of " if target.is_warning_level else ""
    return f"{subject} from {value} to {level}{bound}"


def _amount(amount: float) -> str:
    return f"{amount:,.0f}" if amount >= 1000 else f"{amount:.4g}"


def _money(amount: float | None) -> str:
    return text.NOT_AVAILABLE if amount is None else cells.money(amount)


def _shares(quantity: float | None) -> str:
    return text.fixed(quantity, 0 if abs(quantity or 0) >= 100 else 2)
