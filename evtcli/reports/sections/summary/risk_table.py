"""Page two's table of every headline VaR and ES, with its interval and its backtest."""

from evtcli import text
from evtcli.analysis.backtest.row import PASSED, TOO_SHORT
from evtcli.analysis.backtest.verdict import outcome_label
from evtcli.analysis.study.forecast import VAR_LEVEL, HeadlineFigure
from evtcli.analysis.study.summary import Summary
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.reports import cells
from evtcli.reports.document import Table
from evtcli.reports.sections.risk import horizon_phrase
from evtcli.reports.sections.summary import amounts, findings


def table(summary: Summary) -> Table:
    """Tabulate the figures for the next period, the longer horizon and the unconditional tail."""
    series = summary.series
    is_relative = series.unit.is_relative
    figures = [figure for forecast in summary.forecasts for figure in forecast.figures]
    # Each amount takes one column for its value and, if there are intervals, a second.
    width = 2 if any(figure.loss.lower is not None for figure in figures) else 1
    interval_heading = cells.interval_heading(summary.confidence)
    has_money = summary.position is not None and not series.unit.is_money

    columns = ["Horizon", "Figure", *["Loss", interval_heading][:width]]
    if has_money:
        columns += ["In money", interval_heading][:width]
    rows = []
    for figure in figures:
        is_unconditional = figure.basis == "long-run"
        horizon = "Unconditional" if is_unconditional else horizon_phrase(series, figure.horizon)
        loss_cells = _percent_cells(figure.share) if is_relative else _amount_cells(figure.loss)
        name = f"{text.level(figure.level)} {'VaR' if figure.measure == 'var' else 'ES'}"
        row = [horizon.capitalize(), name, *loss_cells[:width]]
        if has_money:
            row += _amount_cells(figure.money)[:width]
        rows.append([*row, "" if is_unconditional else _backtest_cell(figure)])
    columns.append("Backtest")
    if not any(row[-1] for row in rows):
        columns, rows = columns[:-1], [row[:-1] for row in rows]
    words = (0, 1, len(columns) - 1) if columns[-1] == "Backtest" else (0, 1)
    rows = cells.blank_repeated_labels(rows)
    return Table("VaR and ES by horizon", columns, rows, _note(summary), words, is_key=True)


def _note(summary: Summary) -> str:
    series, sentences = summary.series, []
    if series.unit.is_relative:
        sentences.append(f"Percentages are of {amounts.base_name(series)}.")
    elif series.unit.loss == "diff":
        sentences.append(f"A loss is a {series.unit.label}.")
    if summary.conditional:
        sentences.append(
            f"The forecasts are by {summary.conditional.method}, and their backtests give the "
            "exceptions against the number expected."
        )
    if summary.unconditional:
        sentences.append(
            f"The unconditional figures ({summary.unconditional.method}) describe calm and "
            "turbulent times together, and are no forecast: their 99% VaR is exceeded "
            f"{findings.frequency(series, VAR_LEVEL)}."
        )
        if series.losses_only:
            sentences.append(f"They count only the {series.period_noun}s.")
    return " ".join(sentences)


def _percent_cells(share: Estimate | None) -> list[str]:
    """Return the cells for a fraction of the position and its interval, both in percent."""
    if share is None or share.value is None:
        return [text.NOT_AVAILABLE, ""]
    lower, upper = (None if end is None else 100 * end for end in (share.lower, share.upper))
    interval = cells.interval(
        Estimate(lower=lower, upper=upper), cells.percent_decimals(share.value)
    )
    # "n/a" and "∞" take no percent sign.
    if interval[-1].isdigit():
        interval += "%"
    return [cells.percent(share.value), interval]


def _amount_cells(amount: Estimate | None) -> list[str]:
    """Return the cells for an amount and its interval."""
    if amount is None or amount.value is None:
        return [text.NOT_AVAILABLE, ""]
    interval = cells.interval(amount, text.decimals_for([amount.value]))
    return [amounts.short(amount.value), amounts.shortened_in(interval)]


def _backtest_cell(figure: HeadlineFigure) -> str:
    """Give the outcome, with the observed and expected exceptions where they explain it."""
    if figure.outcome is None:
        return "not tested"
    counts = f"{figure.breaches:,} vs {text.fixed_bounded(figure.expected, 0)}"
    if figure.outcome in (PASSED, TOO_SHORT):
        return f"{'passed' if figure.outcome == PASSED else 'too short'}, {counts}"
    first_fault = outcome_label(figure.outcome).partition(",")[0]
    is_about_count = first_fault.startswith("too")  # "too many" or "too few"
    return f"failed, {counts}" if is_about_count else f"failed, {first_fault}"
