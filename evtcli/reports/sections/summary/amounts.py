"""Amounts as the opening pages write them: 36,183 or 1.24m, and percentages of the position."""

import re

from evtcli import text
from evtcli.analysis.study.forecast import HeadlineFigure
from evtcli.analysis.study.summary import Summary
from evtcli.data.series import LossSeries
from evtcli.reports import cells

_MULTIPLES = ((1e12, "tn"), (1e9, "bn"), (1e6, "m"))
_MILLIONS = re.compile(r"(?<![\w.,])\d{1,3}(?:,\d{3}){2,}(?:\.\d+)?")


def short(amount: float | None, digits: int = 3) -> str:
    """Format an amount in full below a million, and from there on as 1.24m, 12.4bn or 124tn."""
    if amount is None:
        return text.NOT_AVAILABLE
    # Rounding comes first, so that 999,999,999 is 1.00bn and not 1,000m.
    rounded = float(f"{amount:.{digits}g}") if round(abs(amount), 0) >= 1e6 else amount
    for multiple, suffix in _MULTIPLES:
        if multiple <= abs(rounded) < 1000 * multiple:
            number = rounded / multiple
            return f"{number:.{max(digits - len(str(int(abs(number)))), 0)}f}{suffix}"
    decimals = max(text.decimals_for([amount], digits), 0) if amount else 0
    return text.fixed(amount, decimals)


def shortened_in(phrase: str) -> str:
    """Shorten each number of a million or more in a text that has commas between thousands."""
    return _MILLIONS.sub(lambda match: short(float(match[0].replace(",", ""))), phrase)


def signed(shown: str) -> str:
    """Put a plus sign before a formatted number that is above zero."""
    return f"+{shown}" if not shown.startswith("-") and shown.strip("0.,%") else shown


def money(series: LossSeries, amount: float) -> str:
    """Format an amount of money with the book's currency, if that is known."""
    return short(amount) + cells.currency_suffix(series)


def loss(series: LossSeries, value: float) -> str:
    """Format a loss in the series' unit, as a percentage of the position if that is relative."""
    if series.unit.is_relative:
        return cells.percent(float(series.unit.share_lost(value)))
    return short(value)


def move_noun(summary: Summary) -> str:
    """Return "rise" or "fall" for the loss of a series that is not held, such as a yield."""
    unit = summary.series.unit
    if unit.loss != "diff" or summary.position is not None:
        return ""
    return "rise" if unit.side == "short" else "fall"


def base_name(series: LossSeries) -> str:
    """Name what a percentage is of, such as "the net value"."""
    if series.book:
        return "the net value" if series.book.has_net_value else "the gross value"
    return "the short position" if series.unit.side == "short" else "the position"


def value_and_detail(series: LossSeries, figure: HeadlineFigure) -> tuple[str, str]:
    """Give a VaR or ES in money if that is known, and then as a share or in the series' unit."""
    amount = figure.money.value if figure.money else None
    if figure.loss.value is None:
        return text.NOT_AVAILABLE, ""
    if figure.share:
        percent = cells.percent(figure.share.value)
        if amount is None:
            return percent, f"of {base_name(series)}"
        return short(amount), f"{percent} of {base_name(series)}"
    if series.unit.is_money:
        return short(figure.loss.value), "in money"
    if amount is None:
        return short(figure.loss.value), unit_phrase(series)
    return short(amount), f"{short(figure.loss.value)} {unit_phrase(series)}"


def in_words(series: LossSeries, figure: HeadlineFigure) -> str:
    """Give a VaR or ES for a sentence: "36,183 USD (3.7% of the net value)"."""
    value, detail = value_and_detail(series, figure)
    has_no_unit = series.unit.loss == "given" and not (series.unit.percent or figure.money)
    if series.unit.is_money or has_no_unit or not detail:
        return value
    if figure.money and figure.money.value is not None:
        return f"{value}{cells.currency_suffix(series)} ({detail})"
    return f"{value} {detail}"


def unit_phrase(series: LossSeries) -> str:
    """Say what a loss that is neither money nor a share is measured in."""
    if series.unit.loss == "diff":
        return "hundredths of a point" if series.unit.percent else "points"
    return "in hundredths of the data's unit" if series.unit.percent else "in the data's unit"
