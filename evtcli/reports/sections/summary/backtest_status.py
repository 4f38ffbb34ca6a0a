"""Whether the leading VaR can be trusted: its backtest as a key figure and in words."""

from collections.abc import Iterator

from evtcli import text
from evtcli.analysis.backtest.row import Backtest
from evtcli.analysis.backtest.verdict import exception_count_text, failure_reason
from evtcli.analysis.study.forecast import ES_LEVEL
from evtcli.analysis.study.summary import Summary
from evtcli.core.checks.traffic_light import BASEL_WINDOW
from evtcli.data.series import LossSeries
from evtcli.reports.document import ALERT, GOOD, WATCH, KeyFigure, Paragraph


def leading_backtest(summary: Summary) -> Backtest | None:
    """Return the backtest of the one-period 99% VaR forecast, if there is one."""
    return summary.conditional.backtest() if summary.conditional else None


def key_figure(series: LossSeries, backtest: Backtest | None) -> KeyFigure:
    """Give the outcome. It is red only in Basel's red zone, where today's VaR is itself in doubt.

    A test of decades of forecasts may fail on events of long ago, which call for no action today.
    """
    if backtest is None:
        return KeyFigure("Backtest", "Not tested", "the history is too short", WATCH)
    if backtest.zone == "red":
        return KeyFigure("Backtest", "Red zone", recent_count(series, backtest), ALERT)
    if backtest.faults:
        return KeyFigure("Backtest", "Failed", exception_count_text(backtest), WATCH)
    if backtest.zone == "yellow":
        return KeyFigure("Backtest", "Yellow zone", recent_count(series, backtest), WATCH)
    if backtest.is_too_short:
        return KeyFigure("Backtest", "Too short", exception_count_text(backtest))
    return KeyFigure("Backtest", "Passed", exception_count_text(backtest), GOOD)


def recent_count(series: LossSeries, backtest: Backtest) -> str:
    """Count the exceptions that decide the Basel zone: "2 exceptions in the last 250 days"."""
    noun = series.period if backtest.horizon == 1 else "forecast"
    window = text.pluralise(min(backtest.days, BASEL_WINDOW), noun)
    return f"{text.pluralise(backtest.recent_breaches, 'exception')} in the last {window}"


def alerts(summary: Summary) -> Iterator[Paragraph]:
    """Yield a paragraph if the VaR is in Basel's red zone."""
    if (backtest := leading_backtest(summary)) and backtest.zone == "red":
        yield Paragraph(
            f"Do not rely on this VaR: with {recent_count(summary.series, backtest)}, it is in "
            "Basel's red zone and probably too low.",
            role=ALERT,
        )


def finding(summary: Summary) -> str:
    """State the outcome over the whole history, the Basel zone, and any fault of the ES."""
    series, backtest = summary.series, leading_backtest(summary)
    if backtest is None or summary.conditional is None:
        return ""
    history = text.pluralise(backtest.days, series.period)
    opening = f"With today's holdings replayed over {history}" if series.book else f"Over {history}"
    sentence = f"{opening}, the 99% VaR had {exception_count_text(backtest)}"
    if backtest.faults:
        sentence += f", and failed because {failure_reason(backtest.faults)}."
    elif backtest.is_too_short:
        sentence += ". That is too short a history to confirm it."
    else:
        sentence += ", and passed."
    sentence += f" It is in Basel's {backtest.zone} zone, with {recent_count(series, backtest)}."
    es_backtest = summary.conditional.backtest(ES_LEVEL)
    if es_backtest and es_backtest.faults:
        reason = failure_reason(es_backtest.faults)
        sentence += f" At {text.level(ES_LEVEL)}, the level of the ES, it failed because {reason}."
    return sentence
