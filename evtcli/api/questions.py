"""What each command computes and shows. Each loads only its own modules."""

from pathlib import Path
from typing import Any

from evtcli.api.answers import Job, Question
from evtcli.api.loop import Bar, Run
from evtcli.api.request import Request


def ask(request: Request, bar: Bar | None = None) -> tuple[Run, str]:
    """Answer for every series and write the files asked for. Gives what is left to print, too."""
    if request.command == "fetch":
        from evtcli.api.price_export import fetch

        return fetch(request, bar)
    if request.command == "report":
        from evtcli.api.report_files import report

        return report(request, bar)
    output = Path(request.output[0]) if request.output else None
    forecasts = Path(request.forecasts) if request.forecasts else None
    request.refuse_overwriting(output, request.plot, forecasts)
    run = Run(request, bar)
    for answer in run.each(Job(request.without_data(), _question(request.command), run.is_batch)):
        files = run.file_of(answer, "plot", request.plot)
        run.write(files | run.file_of(answer, "forecasts", forecasts))
    if output and run.answers:
        run.write({output: run.formatted().encode(errors="replace")})
    return run, "" if output else run.formatted()


def _question(command: str) -> Question[Any]:
    match command:
        case "describe":
            from evtcli.analysis.description import describe
            from evtcli.reports.sections import data

            return Question(describe, data.tables, data.panels)
        case "fit-gev":
            from evtcli.analysis.fits.gev import analyse_block_maxima
            from evtcli.reports.sections import maxima

            return Question(analyse_block_maxima, maxima.tables, maxima.panels)
        case "fit-gpd":
            from evtcli.analysis.fits.gpd import analyse_exceedances
            from evtcli.reports.sections import peaks

            return Question(analyse_exceedances, peaks.tables, peaks.panels)
        case "hill":
            from evtcli.analysis.fits.tail_index import tail_indices
            from evtcli.reports.sections import tail_index

            return Question(tail_indices, tail_index.tables, tail_index.panels)
        case "fit-mixture":
            from evtcli.analysis.fits.mixture import analyse_mixture
            from evtcli.reports.sections import mixture

            return Question(analyse_mixture, mixture.tables, mixture.panels)
        case "var":
            from evtcli.analysis.limits import gated_risk
            from evtcli.reports.sections import var

            return Question(gated_risk, var.tables, var.panels, is_ranked=True)
        case "stress":
            from evtcli.analysis.portfolio.stress import stress
            from evtcli.reports.sections import stress as section

            return Question(stress, section.tables, section.panels)
        case "backtest":
            from evtcli.analysis.backtest.run import gated_backtests
            from evtcli.reports.sections import backtest

            return Question(gated_backtests, backtest.tables, backtest.panels)
    raise AssertionError(f"{command} is no command")
