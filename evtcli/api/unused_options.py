"""Warnings about options that were given and change nothing."""

from collections.abc import Iterator
from typing import Any

from evtcli.analysis.results import JsonObject
from evtcli.analysis.risk import methods
from evtcli.api.command_options import options_of
from evtcli.api.request import Request, chosen_methods, is_folder
from evtcli.data.origins import ticker_of
from evtcli.data.raw import RawSeries
from evtcli.errors import Notice
from evtcli.options import conditions
from evtcli.options.option import Option, Usage
from evtcli.options.table import SECTIONS

_FILE_OPTIONS = ("date_column", "table", "date_format", "decimal", "encoding")
_ALWAYS_RANDOM = ("fit-gev", "fit-gpd", "backtest", "report")
"""These simulate the p-values of their tests, whatever the intervals are."""


def before_analysis(request: Request, is_batch: bool) -> Iterator[Notice]:
    """Warn of each option that has no effect, as far as the options alone show it."""
    usage = _usage(request)
    if keys := request.keys_for_other_commands:
        message = f"{request.command} does not use these keys of the study file: {', '.join(keys)}."
        yield Notice("unused_option", message)
    for option in _options_set(request):
        reason = conditions.why_unused(option, usage)
        if option.name in _FILE_OPTIONS and _has_only_tickers(request):
            reason = "as every source is a ticker"
        if option.name == "folder_formats" and not _writes_a_folder(request, is_batch):
            reason = "unless -o names a folder"
        if reason:
            yield _unused(option, reason)


def after_reading(request: Request, observed: RawSeries) -> Iterator[Notice]:
    """Warn if --sheet had no effect on a series, which only its file can show."""
    if request.settings.sheet and "sheet" not in observed.choices and observed.book is None:
        yield Notice("unused_option", "--sheet has no effect on a source that is no workbook.")


def after_analysis(request: Request, result: JsonObject) -> Iterator[Notice]:
    """Warn if --resamples or --seed had no effect, which only the result can show."""
    if not request.given.keys() & {"resamples", "seed"} or _has_resampled(result):
        return
    settings = request.settings
    simulates_paths = settings.horizon > 1 and any(
        not method.uses_full_history for method in chosen_methods(request.command, request.given)
    )
    is_random = request.command in _ALWAYS_RANDOM or settings.threshold == "eqd" or simulates_paths
    for option in _options_set(request):
        if request.command in option.ignored_by:
            continue
        if option.name == "resamples":
            yield _unused(option, "as no interval here comes from resampling; see --ci")
        elif option.name == "seed" and not is_random:
            yield _unused(option, "as nothing here is resampled or simulated")


def _options_set(request: Request) -> list[Option]:
    """The library's signatures show real defaults, so passing one there is no choice."""
    is_library = request.format is None
    return [
        option
        for option in options_of(request.command)
        if option.name in request.given
        and not (is_library and request.given[option.name] == option.default)
    ]


def _unused(option: Option, reason: str) -> Notice:
    return Notice("unused_option", f"{option.flag} has no effect {reason}.")


def _usage(request: Request) -> Usage:
    settings = request.settings
    running = {method.name for method in chosen_methods(request.command, request.given)}
    sections: tuple[str, ...] = ()
    if request.command == "report":
        running, sections = _methods_and_sections_of_report(request)
    running |= {method.name for method in methods.of_limits(settings.named_limits)}
    may_download = settings.holdings or settings.base_currency or settings.benchmark
    return Usage(
        command=request.command,
        given=request.given,
        methods=frozenset(running),
        has_fitted_method=any(not methods.METHODS[name].uses_full_history for name in running),
        sections=frozenset(sections),
        has_limits=settings.limits_var or bool(settings.fail_on),
        has_tickers=bool(may_download or settings.factor or settings.shocked)
        or any(map(_is_ticker, (*request.sources, *settings.covariate))),
        can_plot=request.plot is not None or request.format is None,
    )


def _methods_and_sections_of_report(request: Request) -> tuple[set[str], tuple[str, ...]]:
    from evtcli.analysis.study import plan

    settings = request.settings
    sections = () if settings.brief else settings.section or SECTIONS
    running = {plan.UNCONDITIONAL_METHOD, plan.CONDITIONAL_METHOD}
    if sections:
        running |= {method.name for method in plan.shown_methods(settings.method, sections)}
    if settings.limits_var:
        running |= {method.name for method in methods.for_var(settings.method)}
    if settings.fail_on:
        supplied = bool(settings.var_column)
        running |= {method.name for method in methods.for_backtest(settings.method, supplied)}
    return running, sections


def _is_ticker(source: Any) -> bool:
    return isinstance(source, str) and ticker_of(source) is not None


def _has_only_tickers(request: Request) -> bool:
    return not request.settings.holdings and all(map(_is_ticker, request.sources))


def _writes_a_folder(request: Request, is_batch: bool) -> bool:
    return any(map(is_folder, request.output)) if request.output else is_batch


def _has_resampled(value: Any) -> bool:
    if isinstance(value, dict):
        is_resampled_interval = "ci" in value and bool(value.get("resamples"))
        return is_resampled_interval or any(map(_has_resampled, value.values()))
    return isinstance(value, list) and any(map(_has_resampled, value))
