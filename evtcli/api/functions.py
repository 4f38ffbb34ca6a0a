"""The library's functions. Each gives the figures of a command, with its options as keywords."""

import warnings
from collections.abc import Mapping, Sequence
from os import PathLike
from typing import TYPE_CHECKING, Any, TypeAlias, Unpack

from numpy.typing import ArrayLike

from evtcli.api import keywords
from evtcli.api.arguments import request_of
from evtcli.api.commands import COMMANDS
from evtcli.api.results import by_command
from evtcli.api.results.base import Results
from evtcli.api.run import Run
from evtcli.api.signatures import with_options_of
from evtcli.api.wording import for_python
from evtcli.errors import EvtError, EvtWarning

if TYPE_CHECKING:
    import pandas as pd

_OneSource: TypeAlias = "pd.Series[Any] | pd.DataFrame | str | PathLike[str]"
Source: TypeAlias = "_OneSource | Sequence[_OneSource] | Mapping[str, Any] | ArrayLike | None"


@with_options_of("describe")
def describe(
    source: Source = None, **options: Unpack[keywords.Describe]
) -> by_command.DescribeResults:
    """Show what was read and how, with summary statistics, the worst periods and the records.

    Returns
    -------
    DescribeResults
        `n`, `mean`, `sd`, `skewness` and `excess_kurtosis` describe the losses, which are
        positive when the position loses. `tables` has "worst" and, for a book, "holdings".

    Examples
    --------
    >>> evtcli.describe("sample_data/IBM.csv").n
    3269
    """
    return by_command.DescribeResults(_run("describe", source, options))


@with_options_of("fit-gev")
def gev(source: Source = None, **options: Unpack[keywords.Gev]) -> by_command.GevResults:
    """Fit the generalised extreme-value distribution (GEV) to the block maxima of the losses.

    The largest loss of a block has the distribution exp(-(1 + xi (x - mu) / sigma)^(-1/xi)).
    This is the command `fit-gev`. For an array that holds maxima already, use `fit_gev`.

    Returns
    -------
    GevResults
        `xi` is the shape, which is positive for a heavy tail; `mu` and `sigma` are in the unit
        of the losses. `tables` has "return_levels", with their intervals. With `trend` or
        `covariate` it also has "regression.terms", and `regression` is that fit.

    Examples
    --------
    >>> round(evtcli.gev("sample_data/IBM.csv", block="quarter").xi, 2)
    0.31
    """
    return by_command.GevResults(_run("fit-gev", source, options))


@with_options_of("fit-gpd")
def gpd(source: Source = None, **options: Unpack[keywords.Gpd]) -> by_command.GpdResults:
    """Fit the generalised Pareto distribution (GPD) to the losses above a threshold.

    An excess y over the threshold has the survival function (1 + xi y / beta)^(-1/xi).
    This is the command `fit-gpd`. For an array that holds losses already, use `fit_gpd`.

    Returns
    -------
    GpdResults
        `xi` is the shape, which is positive for a heavy tail; `beta` and `threshold` are in the
        unit of the losses. `tables` has "return_levels", and "sweep" over other thresholds.
        With `trend` or `covariate` it also has "regression.terms", and `regression` is that fit.

    Examples
    --------
    >>> result = evtcli.gpd("sample_data/IBM.csv", tail_fraction=0.05)
    >>> round(result.xi, 2), round(result.threshold, 3)
    (0.07, 0.027)
    """
    return by_command.GpdResults(_run("fit-gpd", source, options))


@with_options_of("fit-mixture")
def mixture(
    source: Source = None, **options: Unpack[keywords.Mixture]
) -> by_command.MixtureResults:
    """Fit a dynamic Weibull-GPD mixture, which needs no threshold, to the positive losses.

    The model is that of Frigessi, Haug and Rue (2002). This is the command `fit-mixture`. For
    an array that holds losses already, use `fit_mixture`.

    Returns
    -------
    MixtureResults
        `xi` and `sigma` are the shape and the scale of the GPD component. `tables` has
        "implied_thresholds", and the likelihood's "peaks".

    Examples
    --------
    >>> round(evtcli.mixture("sample_data/IBM.csv").xi, 2)
    0.14
    """
    return by_command.MixtureResults(_run("fit-mixture", source, options))


@with_options_of("hill")
def hill(source: Source = None, **options: Unpack[keywords.Hill]) -> by_command.HillResults:
    """Estimate the tail index of the losses by the Hill, Pickands and moment estimators.

    Returns
    -------
    HillResults
        `xi` is the extreme-value index, and `alpha` = 1 / xi the tail index: moments of a lower
        order than alpha exist. There is a row for each estimator and k.

    Examples
    --------
    >>> round(evtcli.hill("sample_data/IBM.csv", k=100, estimator="hill").alpha, 1)
    3.0
    """
    return by_command.HillResults(_run("hill", source, options))


@with_options_of("var")
def var(source: Source = None, **options: Unpack[keywords.Var]) -> by_command.VarResults:
    """Estimate value at risk (VaR) and expected shortfall (ES), with their intervals.

    Both are positive for a loss, and are in the unit of the losses: by default a log loss over
    one period, so that 0.05 is a fall of about 5%. The default method is unconditional. For
    tomorrow's figure, pass method="adaptive-evt".

    Returns
    -------
    VarResults
        `var` and `es`, and with a position `var_money` and `es_money`, for each method and
        level. `tables` has "risk" with the intervals and, for a book, "contributions".

    Examples
    --------
    >>> result = evtcli.var("sample_data/IBM.csv", level=0.99, position=1e6)
    >>> round(result.var, 3), round(result.var_money, -3)
    (0.051, 50000.0)
    """
    return by_command.VarResults(_run("var", source, options))


@with_options_of("backtest")
def backtest(
    source: Source = None, **options: Unpack[keywords.Backtest]
) -> by_command.BacktestResults:
    """Make each method's past forecasts from earlier data only, and test them.

    An exception is a period whose loss exceeded the VaR that was forecast for it.

    Returns
    -------
    BacktestResults
        `exceptions`, `expected`, `kupiec_p` and the Basel `zone`, for each method and level.
        `forecasts()` gives each period's loss and forecasts, in the unit of the losses.

    Examples
    --------
    >>> result = evtcli.backtest("sample_data/IBM.csv", method="adaptive-evt")
    >>> result.exceptions, result.expected
    (26, 22.69)
    """
    return by_command.BacktestResults(_run("backtest", source, options))


@with_options_of("stress")
def stress(source: Source = None, **options: Unpack[keywords.Stress]) -> by_command.StressResults:
    """Give the worst year, replay past crises and shocks, and list the deepest drawdowns.

    Returns
    -------
    StressResults
        `loss` is each scenario's simple loss as a fraction of the position, positive for a
        loss, and `loss_money` the same in money. `tables` has "scenarios" and "drawdowns".

    Examples
    --------
    >>> round(evtcli.stress("sample_data/BAC.csv", scenario="2008").loss, 2)
    0.67
    """
    return by_command.StressResults(_run("stress", source, options))


@with_options_of("report")
def report(source: Source = None, **options: Unpack[keywords.Report]) -> Results:
    """Compute a risk report and the study behind it, and write it where `output` says.

    Returns
    -------
    Results
        `written` lists the files, and `tables` has every table of the report. The figures of
        its first page are in "outlook.figures".

    Examples
    --------
    >>> result = evtcli.report("sample_data/IBM.csv", brief=True, output="risk.html")
    >>> [path.name for path in result.written]
    ['risk.html']
    """
    return Results(_run("report", source, options))


@with_options_of("hedge")
def hedge(source: Source = None, **options: Unpack[keywords.Hedge]) -> by_command.HedgeResults:
    """Find the amount of each candidate that minimises a book's ES, or reaches a target.

    The candidates are those of `with_`, or else the largest holdings. With `target`, or with a
    limit in `limits` that needs attention, each amount is the smallest that gets there. Trading
    costs, financing and liquidity are not modelled.

    Returns
    -------
    HedgeResults
        `amount`, `quantity`, and the `var_money` and `es_money` that remain, for each candidate
        from the best down. `trade` is the word that the keyword `trade` of `var` takes.

    Examples
    --------
    >>> book = "sample_data/book/holdings.csv"
    >>> result = evtcli.hedge("sample_data/book/prices.csv", holdings=book, with_="SP500")
    >>> round(result.amount, -5)
    -900000.0
    """
    return by_command.HedgeResults(_run("hedge", source, options))


def _run(command: str, source: Source, options: Mapping[str, Any]) -> Run:
    """Run a command. Raise if nothing could be answered, and otherwise warn of what failed."""
    try:
        run = Run(request_of(command, source, options))
        COMMANDS[command].execute(run)
    except EvtError as error:
        raise type(error)(for_python(str(error))) from None
    messages = [f"{error.source}: {for_python(error.message)}" for error in run.errors]
    if run.errors and not (run.is_batch and run.outcomes):
        failure = run.errors[0].kind("; ".join(messages[:3]))
        if run.errors[0].kind is EvtError and run.errors[0].traceback:
            failure.add_note(run.errors[0].traceback)
        raise failure
    for outcome in run.outcomes:
        messages += [for_python(notice.message) for notice in outcome.option_warnings]
        messages += [f"{outcome.label}: {for_python(n.message)}" for n in outcome.limit_warnings]
    for message in dict.fromkeys(messages):
        warnings.warn(message, EvtWarning, stacklevel=3)
    return run
