"""One function for each question, named as its command is, with the options as keywords."""

import inspect
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias, TypeVar, Unpack

from numpy.typing import ArrayLike

from evtcli.api import keywords
from evtcli.api.arguments import request_of
from evtcli.api.loop import Run
from evtcli.api.questions import ask
from evtcli.api.results import BacktestResults, Results
from evtcli.api.wording import for_python
from evtcli.errors import EvtError, EvtWarning

if TYPE_CHECKING:
    import pandas as pd

_One: TypeAlias = "pd.Series[Any] | pd.DataFrame | keywords.Place"
Source: TypeAlias = "_One | Sequence[_One] | Mapping[str, Any] | ArrayLike | None"
F = TypeVar("F", bound=Callable[..., Results])


def _listing(options: type) -> Callable[[F], F]:
    """Type checkers read `Unpack`; help() and a notebook's completion read this signature."""

    def decorate(function: F) -> F:
        signature = inspect.signature(function)
        each = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=hint)
            for name, hint in options.__annotations__.items()
        ]
        listed = signature.replace(parameters=[signature.parameters["source"], *each])
        function.__signature__ = listed  # type: ignore[attr-defined]
        return function

    return decorate


@_listing(keywords.Shared)
def describe(source: Source = None, **options: Unpack[keywords.Shared]) -> Results:
    """What was read and how, with summary statistics, the worst periods and the records.

    `source` is a pandas Series or DataFrame, an array, a path, a ticker, or several in a list or a
    dict. It holds prices unless `kind` says otherwise. A keyword left at None has its default.
    """
    return Results(_run("describe", source, options, keywords.Shared))


@_listing(keywords.Hill)
def hill(source: Source = None, **options: Unpack[keywords.Hill]) -> Results:
    """The tail index by the Hill, Pickands and moment estimators.

    >>> evtcli.hill(prices, k=[100, "auto"], estimator="hill").to_frame()
    """
    return Results(_run("hill", source, options, keywords.Hill))


@_listing(keywords.Var)
def var(source: Source = None, **options: Unpack[keywords.Var]) -> Results:
    """Value at risk (VaR) and expected shortfall (ES), with their intervals.

    >>> evtcli.var(prices, level=0.99, method=["gpd", "historical"], position=1e6).to_frame()
    """
    return Results(_run("var", source, options, keywords.Var))


@_listing(keywords.Backtest)
def backtest(source: Source = None, **options: Unpack[keywords.Backtest]) -> BacktestResults:
    """Each method's past forecasts, made from earlier data only, and the tests of them.

    >>> evtcli.backtest(prices, level=0.99).forecasts()
    """
    return BacktestResults(_run("backtest", source, options, keywords.Backtest))


@_listing(keywords.Stress)
def stress(source: Source = None, **options: Unpack[keywords.Stress]) -> Results:
    """The worst year, past crises replayed, shocks, and the deepest drawdowns.

    >>> evtcli.stress(prices, holdings="book.csv", scenario="2008", shock={"BAC": -0.2})
    """
    return Results(_run("stress", source, options, keywords.Stress))


@_listing(keywords.Report)
def report(source: Source = None, **options: Unpack[keywords.Report]) -> Results:
    """The whole study. It is written only where `output` says: .html, .pdf, .json or a folder.

    >>> evtcli.report(prices, output="risk.pdf", position=1e6)
    """
    return Results(_run("report", source, options, keywords.Report))


def _run(command: str, source: Source, options: Mapping[str, Any], known: type) -> Run:
    try:
        run, _ = ask(request_of(command, source, options, known))
    except EvtError as error:
        raise type(error)(for_python(str(error))) from None
    messages = [f"{error.source}: {for_python(error.message)}" for error in run.errors]
    if run.errors and not (run.is_batch and run.answers):
        failure = run.errors[0].kind("; ".join(messages[:3]))
        if run.errors[0].kind is EvtError and run.errors[0].traceback:
            failure.add_note(run.errors[0].traceback)
        raise failure
    messages += [f"{a.label}: {for_python(n.message)}" for a in run.answers for n in a.doubts]
    for message in messages:
        warnings.warn(message, EvtWarning, stacklevel=3)
    return run
