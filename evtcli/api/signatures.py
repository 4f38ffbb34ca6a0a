"""The library's signatures and docstrings, made from the table of options."""

import inspect
import textwrap
from collections.abc import Callable
from typing import Any, TypeVar

from evtcli.api.command_options import option_help, options_of
from evtcli.api.wording import for_python
from evtcli.options.option import Option

F = TypeVar("F", bound=Callable[..., Any])

_SOURCE = """\
source : Series, DataFrame, array, str, path, or a list or dict of these
    Prices, oldest first if they have no dates, unless `kind` says otherwise. A str is a file or
    a Yahoo ticker. Each of several series is analysed on its own, unless `weights` or `holdings`
    makes a portfolio of them."""


class _Annotation(str):
    """A type's name, which a signature shows without quotes."""

    def __repr__(self) -> str:
        return str(self)


def with_options_of(command: str) -> Callable[[F], F]:
    """Give a function of `**options` the keywords of a command, in its signature and docstring.

    Type checkers read the generated `keywords` module instead. The docstring must have a
    "Returns" section, before which the "Parameters" are put.
    """

    def decorate(function: F) -> F:
        options = library_options(command)
        source = inspect.Parameter("source", inspect.Parameter.POSITIONAL_OR_KEYWORD, default=None)
        signature = inspect.signature(function)
        parameters = [source, *map(_parameter, options)]
        function.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
        entries = "\n".join([_SOURCE, *(_docstring_entry(option, command) for option in options)])
        function.__doc__ = inspect.cleandoc(function.__doc__ or "").replace(
            "Returns\n-------", f"Parameters\n----------\n{entries}\n\nReturns\n-------", 1
        )
        return function

    return decorate


def library_options(command: str) -> list[Option]:
    """Return the options that the library function for a command takes as keywords."""
    return [option for option in options_of(command) if option.in_library]


def annotation_of(option: Option) -> str:
    """Return the static type of an option's keyword, as source code."""
    single = option.value_type.annotation
    annotation = f"{single} | Iterable[{single}]" if option.repeats else single
    return f"{annotation} | None" if _default_of(option) is None else annotation


def _default_of(option: Option) -> Any:
    return None if option.default == () else option.default


def _parameter(option: Option) -> inspect.Parameter:
    return inspect.Parameter(
        option.keyword,
        inspect.Parameter.KEYWORD_ONLY,
        default=_default_of(option),
        annotation=_Annotation(option.value_type.annotation + " | list" * option.repeats),
    )


def _docstring_entry(option: Option, command: str) -> str:
    choices, default = option.value_type.choices, _default_of(option)
    kind = f"{{{', '.join(map(repr, choices))}}}" if choices else option.value_type.annotation
    kind += ", or a list of them" if option.repeats else ""
    kind += ", optional" if default is None else f", default {default!r}"
    description = option_help(option, command)
    if default is None and option.default_text:
        description += f" Default: {option.default_text}."
    return f"{option.keyword} : {kind}\n" + textwrap.fill(
        for_python(description), 96, initial_indent="    ", subsequent_indent="    "
    )
