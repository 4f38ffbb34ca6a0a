"""What changed since the previous close and why, and how today's VaR compares with earlier ones."""

import math
from collections.abc import Iterator

from evtcli import text
from evtcli.analysis.portfolio.change import LastPeriod, VarChange
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.study.summary import Summary
from evtcli.data.series import LossSeries
from evtcli.reports import cells
from evtcli.reports.document import WATCH, KeyFigure, Paragraph
from evtcli.reports.sections import change as change_section
from evtcli.reports.sections.summary import amounts
from evtcli.reports.sections.summary.backtest_status import leading_backtest

_VAR_RATINGS = {0.1: "very low", 0.3: "low", 0.7: "ordinary", 0.9: "high", math.inf: "very high"}
"""The word for a VaR whose rank among the earlier forecasts, from 0 to 1, is below each bound.

The bounds are set by hand, not fitted.
"""
LARGE_RISE = 0.25
"""A VaR that rose by more than this fraction bears watching. Set by hand, not fitted."""


def key_figure(series: LossSeries, change: VarChange) -> KeyFigure:
    """Give the change in the VaR as an amount, and as a percentage of the earlier one."""
    before, after = _before_and_after(change)
    # Beside a VaR in percent, a change in percent could be read in two ways.
    shown = amounts.signed(_amount(change, after - before)).replace("%", " pt")
    detail = f"since {_since(series, change)}"
    if (rise := relative_change(change)) is None:
        return KeyFigure("Change in VaR", shown, detail)
    percent = amounts.signed(cells.fixed_percent(rise, 1 if abs(rise) < 1 else 0))
    return KeyFigure(
        "Change in VaR", shown, f"{percent} {detail}", WATCH if rise > LARGE_RISE else ""
    )


def relative_change(change: VarChange) -> float | None:
    """Return the change as a fraction of the earlier VaR, or None if that was not a loss."""
    before, after = _before_and_after(change)
    return after / before - 1 if before > 0 else None


def rating(summary: Summary) -> str:
    """Say whether the VaR is high or low among all the earlier forecasts."""
    series, trend, backtest = summary.series, summary.trend, leading_backtest(summary)
    if trend is None or backtest is None:
        return ""
    word = next(word for bound, word in _VAR_RATINGS.items() if trend.percentile < bound)
    subject = "these holdings" if series.book else "this series"
    return (
        f"That is {word} for {subject}: the VaR was lower on "
        f"{math.floor(100 * trend.percentile)}% of the last {backtest.days:,} {series.period}s."
    )


def alerts(summary: Summary) -> Iterator[Paragraph]:
    """Yield a paragraph if the latest loss exceeded the VaR that was forecast for it."""
    change = summary.change
    if change and change.last_period and change.last_period.is_exception:
        sentence = _last_period_sentence(summary, change, change.last_period)
        yield Paragraph(f"VaR exception: {sentence[0].lower()}{sentence[1:]}", role=WATCH)


def finding(summary: Summary) -> str:
    """Explain the change, give the latest profit or loss, and recall the VaR of a month ago."""
    series, change, trend = summary.series, summary.change, summary.trend
    sentences = []
    # One more event in a list of losses is no news unless it moves their VaR.
    if change and (summary.conditional or _has_moved(change)):
        sentences.append(_change_sentence(series, change))
        if len(change.holdings) > 1 and (movers := _movers(change)):
            sentences.append(f"{movers} moved it most.")
        if change.last_period and not change.last_period.is_exception:
            sentences.append(_last_period_sentence(summary, change, change.last_period))
    if trend and trend.earlier:
        # This must match the number of periods that `Trend.earlier` looks back.
        lookback = "A month" if series.all_per_year > 24 else "A year"
        subject = "the VaR of today's holdings" if series.book else "the VaR"
        earlier, now = (amounts.loss(series, var) for var in (trend.earlier, trend.now))
        sentences.append(f"{lookback} ago {subject} was {earlier}, against {now} now.")
    return " ".join(sentences)


def _has_moved(change: VarChange) -> bool:
    """Whether the change shows in the digits that are given."""
    before, after = _before_and_after(change)
    return _amount(change, before) != _amount(change, after)


def _is_in_shares(change: VarChange) -> bool:
    return not change.is_money and change.before_share is not None


def _before_and_after(change: VarChange) -> tuple[float, float]:
    if _is_in_shares(change):
        assert change.before_share is not None and change.after_share is not None
        return change.before_share, change.after_share
    return change.before, change.after


def _amount(change: VarChange, value: float) -> str:
    """Format money, a loss in the data's unit, or a share with enough digits to show a change."""
    if _is_in_shares(change):
        return cells.fixed_percent(value, cells.percent_decimals(change.after_share) + 1)
    return amounts.shortened_in(text.fixed(value, max(text.decimals_for([change.after]), 0)))


def _since(series: LossSeries, change: VarChange) -> str:
    return change.since or f"the previous {series.period_noun}"


def _change_sentence(series: LossSeries, change: VarChange) -> str:
    before, after = _before_and_after(change)
    move = f"{'risen' if after > before else 'fallen'} from {_amount(change, before)} to"
    move = f"{move if _has_moved(change) else 'stayed at'} {_amount(change, after)}"
    sentence = f"Since {_since(series, change)} the VaR has {move}"
    if change.has_earlier_holdings:
        from_trades = change.from_trades
        if _is_in_shares(change):
            from_trades = after - float(series.unit.share_lost(change.after - from_trades))
        market, trades = (
            amounts.signed(_amount(change, part))
            for part in (after - before - from_trades, from_trades)
        )
        return f"{sentence}: {market} from market moves and {trades} from trades."
    if not _has_moved(change):
        return f"{sentence}."
    if series.book:
        return f"{sentence} through market moves alone, taking the holdings as unchanged."
    if METHODS[change.method].is_conditional:
        direction = "raised" if after > before else "lowered"
        return f"{sentence}, as the latest moves {direction} the forecast of volatility."
    return f"{sentence}."


def _movers(change: VarChange) -> str:
    """Name the holdings behind the change, with their parts of it if those are in money."""
    names = []
    for holding in change_section.largest_movers(change):
        part = f" ({amounts.signed(_amount(change, holding.change))})" if change.is_money else ""
        names.append(text.short_list([holding.symbol]) + part)
    return text.join_with_and(names)


def _last_period_sentence(summary: Summary, change: VarChange, last: LastPeriod) -> str:
    """Set the latest profit or loss against its VaR. That of a book is hypothetical."""
    series, pnl, var = summary.series, last.pnl, last.var
    if _is_in_shares(change):
        assert last.pnl_share is not None and last.var_share is not None
        pnl, var = last.pnl_share, last.var_share
    outcome = f"{'made' if pnl > 0 else 'lost'} {_amount(change, abs(pnl)) if pnl else 'nothing'}"
    if series.book:
        sentence = f"Held through the last {series.period}, the book would have {outcome}"
    elif move := amounts.move_noun(summary):
        direction = "rose" if (move == "rise") == (pnl < 0) else "fell"
        outcome = f"{direction} by {_amount(change, abs(pnl))}" if pnl else "did not move"
        sentence = f"In the last {series.period} the series {outcome}"
    else:
        sentence = f"The last {series.period} {outcome}"
    if pnl >= 0:
        return f"{sentence}."
    relation = "more than" if last.is_exception else "within"
    return f"{sentence}, {relation} its VaR of {_amount(change, var)}."
