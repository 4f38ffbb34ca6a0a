"""The options of one run, sorted into what is computed and where it goes."""

import os
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from evtcli.analysis.risk import methods
from evtcli.analysis.risk.methods import Method
from evtcli.analysis.settings import Settings
from evtcli.api.command_options import options_of
from evtcli.errors import Notice, SettingsError
from evtcli.options.shocks import split_prefix, split_shocks
from evtcli.options.table import FITS, OutputOptions, all_options
from evtcli.options.value_types import split_file_and_column

if TYPE_CHECKING:
    from evtcli.data.frames import Frame
    from evtcli.options.limit import Limit

Sources: TypeAlias = "tuple[str | Frame, ...]"

PLAIN_SCREEN = (80, False)
"""The width of a table that does not go to a terminal, and that it has no colour."""
_CHANGE_OPTIONS = ("change", "since", "previous")
_TAIL_OPTIONS = ("threshold", "k", "tail_fraction")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Request(OutputOptions):
    """One run of a command, from the command line or the library.

    The library has no `format`: it prints nothing, and keeps the fits instead.
    """

    command: str
    sources: Sources
    settings: Settings
    given: Mapping[str, Any] = field(default_factory=dict)
    """The options that the user set, directly or in a study file, by name."""
    keys_for_other_commands: tuple[str, ...] = ()
    """The keys of the study file that this command does not take."""
    option_warnings: tuple[Notice, ...] = ()
    """Warnings about options that were repeated or have no effect."""
    screen: tuple[int, bool] = PLAIN_SCREEN
    """The width of a table, and whether it has colour."""

    @classmethod
    def of(
        cls, command: str, sources: Sources, stated: Mapping[str, Any], is_library: bool = False
    ) -> "Request":
        """Check the options that were `stated` directly, with those of their study file.

        `stated` holds parsed values by the options' names.
        """
        filed, for_others = _study_file_options(command, stated.get("config"), is_library)
        sources = sources or filed.get("sources", ())
        given = _as_field_values(filed | dict(stated))
        if not sources and "holdings" not in given:
            raise SettingsError("name a SOURCE: a price file, a Yahoo ticker, or - for a pipe")
        _check_book_can_be_changed(command, given)
        chosen = chosen_methods(command, given)
        has_one_tail = command == "fit-gpd" or (
            bool(chosen) and not any(method.prefers_k for method in chosen)
        )
        given = _without_clashing_tails(given, stated, has_one_tail)
        ignored = {option.name for option in all_options() if command in option.ignored_by}
        used = {name: value for name, value in given.items() if name not in ignored}
        named_limits = _named_limits(used.get("limits", ()))
        has_limits = any(map(used.get, ("limits", "fail_above", "fail_above_money")))
        running = (*chosen, *methods.of_limits(named_limits))
        settings = Settings(
            **_fields_of(Settings, _with_unit_of_supplied_forecasts(used, stated)),
            wants_bars=command in ("fetch", "report") or any(m.uses_bars for m in running),
            wants_change=command == "report" or any(map(used.get, _CHANGE_OPTIONS)),
            wants_hedges=command == "hedge" or (command == "report" and has_limits),
            shocked=(*used.get("shock", ()), *_shocks_of(named_limits)),
            named_limits=named_limits,
        )
        if chosen:
            methods.check_any_applies(chosen, settings)
        output = _fields_of(OutputOptions, given)
        return cls(
            command=command,
            sources=sources,
            settings=settings,
            given=given,
            keys_for_other_commands=tuple(for_others),
            **output,
        )

    @property
    def source_names(self) -> tuple[str, ...]:
        """The sources as text, in which a caller's data stands as the name of its type."""
        return tuple(map(str, self.sources))

    def without_data(self) -> "Request":
        """Return the request without a caller's data, small enough to send with each task."""
        return replace(self, sources=self.source_names)

    def refuse_overwriting(self, *paths: Path | None) -> None:
        """Raise `SettingsError` if an output would replace an input, or another output."""
        outputs = [path for path in paths if path]
        if len(set(map(os.path.realpath, outputs))) < len(outputs):
            raise SettingsError("two outputs have the same name; give each its own")
        settings = self.settings
        inputs: tuple[str | None, ...]
        inputs = (
            *self.source_names,
            settings.holdings,
            settings.mapping,
            settings.trades,
            settings.previous,
            settings.benchmark,
            *settings.limits,
            self.config,
        )
        inputs += tuple(split_file_and_column(name)[0] for name in settings.covariate)
        outside = [*settings.factor, *(word.rpartition("=")[0] for word in settings.shocked)]
        inputs += tuple(split_file_and_column(split_prefix(name)[1])[0] for name in outside)
        for path in filter(Path.is_file, outputs):
            if any(_is_same_file(source, path) for source in inputs if source):
                raise SettingsError(
                    f"{path} is a source and would be overwritten; choose another name"
                )


def chosen_methods(command: str, given: Mapping[str, Any]) -> tuple[Method, ...]:
    """Return the methods that `var`, `backtest` or `hedge` runs; none for another command."""
    named = given.get("method", ())
    if command == "backtest":
        return methods.for_backtest(named, "var_column" in given)
    if command == "hedge":
        return methods.for_hedge(named)
    return methods.for_var(named) if command == "var" else ()


def is_folder(name: str) -> bool:
    """Whether -o means a folder: one that exists, or a new name with a slash or with no suffix."""
    path = Path(name)
    return path.is_dir() or name.endswith(("/", "\\")) or not (path.suffix or path.exists())


def _check_book_can_be_changed(command: str, given: Mapping[str, Any]) -> None:
    """Refuse trades, hedges and --incremental where an amount would have no clear meaning."""
    asked = [f"--{name}" for name in ("trade", "trades", "incremental") if given.get(name)]
    subject = "hedge" if command == "hedge" else next(iter(asked), None)
    if subject and "holdings" not in given:
        advice = "list the weights in a file" if "weights" in given else "list the positions"
        raise SettingsError(f"{subject} needs --holdings; {advice}, under Symbol and Value")
    if subject and subject != "--incremental" and given.get("side") == "short":
        raise SettingsError(f"{subject} cannot go with --side short; give the holdings their signs")
    is_relative = all(word.endswith("%") for word in given.get("trade", ()))
    if "position" in given and ("trades" in given or not is_relative):
        raise SettingsError(
            "--position rescales the book, so a trade in money has no clear size; drop it and "
            "give the holdings values, or give --trade a percentage"
        )


def _study_file_options(
    command: str, path: str | None, is_library: bool
) -> tuple[dict[str, Any], list[str]]:
    if path is None:
        return {}, []
    from evtcli.api import study_file

    options = options_of(command)
    printing = {option.name for option in options if is_library and not option.in_library}
    filed, for_others = study_file.read(path, options)
    return {name: value for name, value in filed.items() if name not in printing}, for_others


def _named_limits(sources: tuple[str, ...]) -> "tuple[Limit, ...]":
    if not sources:
        return ()
    from evtcli.options.limits_file import read_limits

    return tuple(limit for source in dict.fromkeys(sources) for limit in read_limits(source))


def _shocks_of(limits: "tuple[Limit, ...]") -> list[str]:
    scenarios = [limit.scenario for limit in limits if limit.scenario and "=" in limit.scenario]
    return [word for scenario in scenarios for word in split_shocks(scenario)]


def _as_field_values(values: Mapping[str, Any]) -> dict[str, Any]:
    """Drop what is unset, and make a tuple of each value whose field holds one."""
    given = {name: values[name] for name in values if values[name] not in (None, ())}
    given.pop("sources", None)
    for option in all_options():
        holds_tuple = isinstance(option.default, tuple)
        if holds_tuple and not isinstance(given.get(option.name, ()), tuple):
            given[option.name] = (given[option.name],)
    if fits := [name for name in given.get("method", ()) if name in FITS]:
        given["fit"] = fits[0]
        if others := tuple(name for name in given.pop("method") if name not in FITS):
            given["method"] = others
    return given


def _with_unit_of_supplied_forecasts(
    given: dict[str, Any], stated: Collection[str]
) -> dict[str, Any]:
    """Judge a file's forecasts of returns in their own unit, unless another is asked for."""
    if "var_column" not in given or given.get("kind") not in ("returns", "percent-returns"):
        return given
    is_percent = given["kind"] == "percent-returns" and "percent" not in stated
    return {"loss": "simple"} | given | ({"percent": True} if is_percent else {})


def _without_clashing_tails(
    given: dict[str, Any], stated: Collection[str], has_one_tail: bool
) -> dict[str, Any]:
    """Let a tail that is stated directly replace the one that a study file sets another way.

    With `has_one_tail`, --threshold and --k exclude each other, as they would serve one model.
    """
    tails = [name for name in _TAIL_OPTIONS if name in given]
    direct = [name for name in tails if name in stated]
    replaced = [
        name
        for name in tails
        if direct and name not in direct and (has_one_tail or "tail_fraction" in (name, *direct))
    ]
    given = {name: value for name, value in given.items() if name not in replaced}
    if has_one_tail and "threshold" in given and "k" in given:
        raise SettingsError("give only one of --threshold, --k and --tail-fraction")
    return given


def _fields_of(layer: Any, given: Mapping[str, Any]) -> dict[str, Any]:
    return {item.name: given[item.name] for item in fields(layer) if item.name in given}


def _is_same_file(source: str, path: Path) -> bool:
    try:
        if source == "-":
            return os.path.samestat(path.stat(), os.fstat(0))
        return path.samefile(source)
    except OSError:
        return False
