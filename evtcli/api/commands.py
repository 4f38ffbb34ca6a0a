"""The table of commands: the help of each, and the function that runs it.

A function imports its analysis when it is called, so that `--help` loads none of them and a
command loads only its own.
"""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

if TYPE_CHECKING:
    from evtcli.api.run import Run


class Command(NamedTuple):
    """One command. `options.table` says which options it takes."""

    name: str
    execute: "Callable[[Run], str]"
    """Analyses every series, writes the files that were asked for, and returns what to print."""
    summary: str
    example: str
    details: str = ""


def _fetch(run: "Run") -> str:
    from evtcli.api.price_export import export_prices

    return export_prices(run)


def _describe(run: "Run") -> str:
    from evtcli.analysis.description import describe
    from evtcli.reports.sections import data

    return run.analyse(describe, data.tables, data.panels)


def _fit_gev(run: "Run") -> str:
    from evtcli.analysis.fits.regression.analysis import analyse_gev
    from evtcli.reports.sections import gev

    return run.analyse(analyse_gev, gev.tables, gev.panels)


def _fit_gpd(run: "Run") -> str:
    from evtcli.analysis.fits.regression.analysis import analyse_gpd
    from evtcli.reports.sections import gpd

    return run.analyse(analyse_gpd, gpd.tables, gpd.panels)


def _hill(run: "Run") -> str:
    from evtcli.analysis.fits.tail_index import tail_indices
    from evtcli.reports.sections import tail_index

    return run.analyse(tail_indices, tail_index.tables, tail_index.panels)


def _fit_mixture(run: "Run") -> str:
    from evtcli.analysis.fits.mixture import analyse_mixture
    from evtcli.reports.sections import mixture

    return run.analyse(analyse_mixture, mixture.tables, mixture.panels)


def _var(run: "Run") -> str:
    from evtcli.analysis.limits.results import var_with_limits
    from evtcli.reports.sections import var

    compute, settings = var_with_limits, run.request.settings
    if settings.has_trades or settings.incremental:
        from evtcli.analysis.decisions.commands import var_with_decisions

        compute = partial(var_with_decisions, compute)
    return run.analyse(compute, var.tables, var.panels, is_ranked=not settings.explains_var)


def _backtest(run: "Run") -> str:
    from evtcli.analysis.limits.results import backtests_with_limits
    from evtcli.reports.sections import backtest

    return run.analyse(backtests_with_limits, backtest.tables, backtest.panels)


def _report(run: "Run") -> str:
    from evtcli.api.report_files import write_reports

    return write_reports(run)


def _stress(run: "Run") -> str:
    from evtcli.analysis.decisions.commands import stress_with_trades
    from evtcli.analysis.limits.results import stress_with_limits
    from evtcli.reports.sections import stress

    return run.analyse(
        partial(stress_with_trades, stress_with_limits), stress.tables, stress.panels
    )


def _hedge(run: "Run") -> str:
    from evtcli.analysis.decisions.hedges import hedge
    from evtcli.reports.sections import hedges

    return run.analyse(hedge, hedges.tables, hedges.panels)


_TABLE = [
    Command(
        "fetch",
        _fetch,
        "Write prices from Yahoo or from a file as plain CSV.",
        "evtcli fetch BAC IBM --start 2000-01-01 -o prices/",
    ),
    Command(
        "describe",
        _describe,
        "Show how the data were read, and the worst losses.",
        "evtcli describe sample_data/BAC.csv --start 2007-01-01",
        "Run it first on a new file. With --holdings it also shows how each line was read and "
        "priced.",
    ),
    Command(
        "fit-gev",
        _fit_gev,
        "Fit a GEV to block maxima, and give return levels.",
        "evtcli fit-gev sample_data/BAC.csv --block quarter --return-period 30 --exceed 0.2",
        "The GEV is the generalised extreme value distribution. The result includes the "
        "probability of a new record loss. --trend and --covariate make the fit non-stationary.",
    ),
    Command(
        "fit-gpd",
        _fit_gpd,
        "Fit a GPD to the losses above a threshold.",
        "evtcli fit-gpd sample_data/BAC.csv --threshold 0.04 --plot gpd.png",
        "The GPD is the generalised Pareto distribution, and by default it is fitted to the "
        "largest 5% of losses. --trend and --covariate make the fit non-stationary.",
    ),
    Command(
        "hill",
        _hill,
        "Estimate the tail index: Hill, Pickands and moment.",
        "evtcli hill sample_data/BAC.csv --k 100 --k auto --estimator hill",
    ),
    Command(
        "fit-mixture",
        _fit_mixture,
        "Fit a Weibull-GPD mixture, which needs no threshold.",
        "evtcli fit-mixture sample_data/BAC.csv --percent --plot mixture.png",
    ),
    Command(
        "var",
        _var,
        "Give value at risk (VaR) and expected shortfall (ES).",
        "evtcli var sample_data/BAC.csv --level 99 --method adaptive-evt --position 1e6",
        "The default method, gpd, is unconditional: it describes the whole history. For a "
        "one-day-ahead forecast, use --method adaptive-evt. If both are given, --threshold "
        "applies to gpd and --k to hill. A breached limit gives exit status 3.",
    ),
    Command(
        "backtest",
        _backtest,
        "Backtest the VaR and ES of each method, or your own forecasts.",
        "evtcli backtest sample_data/BAC.csv --plot backtest.png --forecasts forecasts.csv",
        "Each forecast uses only the data before it. --var-column tests the forecasts in your "
        "file, and then only the methods that you name run beside them. A breached limit gives "
        "exit status 3.",
    ),
    Command(
        "report",
        _report,
        "Write a risk report and the study behind it, as HTML or PDF.",
        "evtcli report sample_data/BAC.csv --split 2007-05-29 -o bac.html -o bac.pdf",
        "-o also writes Markdown, LaTeX, text, JSON and CSV. If both are given, --threshold "
        "applies to the GPD and --k to the tail index. A breached limit gives exit status 3.",
    ),
    Command(
        "stress",
        _stress,
        "Give losses in past crises, under shocks and in drawdowns.",
        "evtcli stress sample_data/BAC.csv --scenario 2008 --scenario 2020-02-19:2020-03-23",
        "It also gives the stressed VaR and ES, which are those of the worst year. A portfolio is "
        "replayed with today's holdings. A breached limit gives exit status 3.",
    ),
    Command(
        "hedge",
        _hedge,
        "Find the best hedge, or the smallest trade that cures a limit.",
        "evtcli hedge sample_data/book/prices.csv --holdings sample_data/book/holdings.csv "
        "--with SP500",
        "It needs --holdings with values or quantities. For each candidate it finds the trade "
        "that minimises the ES or, with --target or --limits, the smallest one that reaches the "
        "target. Trading costs, financing and liquidity are not modelled. Limits are checked on "
        "the book before the hedge, so a breached one gives exit status 3.",
    ),
]
COMMANDS = {command.name: command for command in _TABLE}
