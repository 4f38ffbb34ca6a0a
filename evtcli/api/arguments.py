"""A Python caller's arguments become a request, checked as the command line's are."""

import difflib
import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import Any, get_args, get_origin

import numpy as np

from evtcli.api import kinds, study_file
from evtcli.api.request import Request
from evtcli.data.frames import Frame
from evtcli.data.origins import Inline
from evtcli.errors import SettingsError, UnknownKeywordError

_COMMAND_LINE_ONLY = {"format": False, "output": False, "quiet": True, "debug": True}
"""Keys of a study file that say how to print, and whether each is a flag."""


def request_of(command: str, source: Any, options: Mapping[str, Any], keywords: type) -> Request:
    hints = keywords.__annotations__
    for keyword in options:
        if keyword not in hints:
            guess = difflib.get_close_matches(keyword, hints, 1)
            way_out = f"did you mean {guess[0]!r}?" if guess else f"see help(evtcli.{command})"
            raise UnknownKeywordError(f"{command}() has no keyword {keyword!r}; {way_out}")
    repeats = {keyword.rstrip("_"): _may_repeat(hint) for keyword, hint in hints.items()}
    stated = {key.rstrip("_"): value for key, value in options.items() if value is not None}
    filed = (
        _filed(_checked(command, "config", stated["config"]), repeats) if "config" in stated else {}
    )
    given = {
        name: _values(command, name, value, repeats[name])
        for name, value in (filed | stated).items()
        if name in repeats
    }
    sources = filed.get("sources", ()) if source is None else source
    # Kept out of the options, which are compared with () and None.
    found = () if "holdings" in given and source is None and not sources else _sources(sources)
    request = Request.of(command, given | {"sources": tuple(map(str, found))}, stated)
    return replace(request, sources=found)


def _may_repeat(hint: Any) -> bool:
    return any(get_origin(member) is Iterable for member in get_args(hint))


def _filed(path: str, repeats: Mapping[str, bool]) -> dict[str, Any]:
    keys = {name: study_file.Key(name, False, flag) for name, flag in _COMMAND_LINE_ONLY.items()}
    keys["sources"] = study_file.Key("sources", True, False)
    for name in repeats.keys() - {"config"}:
        is_flag = kinds.OF_OPTION.get(name) is bool
        keys[name.replace("_", "-")] = study_file.Key(name, repeats[name], is_flag)
    return study_file.read(path, keys)


def _sources(source: Any) -> tuple[str | Frame, ...]:
    if isinstance(source, str | os.PathLike):
        return (_name_of(source),)
    if isinstance(source, Mapping):
        return tuple(Frame(_named(values, name)) for name, values in source.items())
    if isinstance(source, list | tuple) and all(map(_is_a_source, source)):
        if not source:
            raise SettingsError("there is no source; pass prices, a path or a ticker")
        return tuple(one for member in source for one in _sources(member))
    return (Frame(source),)


def _is_a_source(member: Any) -> bool:
    return isinstance(member, str | os.PathLike) or hasattr(member, "iloc")


def _name_of(source: "str | os.PathLike[str]") -> str:
    name = os.fsdecode(source)
    # A path is never a ticker, even if the file is missing.
    is_missing_path = not isinstance(source, str) and not Path(name).is_file()
    return f"./{name}" if is_missing_path and Path(name).name == name else name


def _named(values: Any, name: Any) -> Any:
    import pandas as pd

    if isinstance(values, pd.DataFrame):
        return pd.concat({name: values}, axis=1)
    if np.ndim(values) != 1:
        raise SettingsError(f"the source's entry {name!r} is no series; map names to Series")
    return pd.Series(values).rename(name)


def _values(command: str, name: str, value: Any, repeats: bool) -> Any:
    if name == "weights" and hasattr(value, "items"):
        value = ",".join(f"{symbol}={weight}" for symbol, weight in value.items())
    if name == "holdings" and hasattr(value, "items"):
        return _inline(value)
    if name == "shock" and hasattr(value, "items"):
        value = [f"{symbol}={100 * move:.12g}%" for symbol, move in value.items()]
    is_many = np.iterable(value) and not isinstance(value, str | bytes)
    if is_many and not repeats:
        raise SettingsError(f"{name} takes one value, not {value!r}")
    checked = tuple(_checked(command, name, one) for one in (value if is_many else [value]))
    return checked if repeats else checked[0]


def _inline(holdings: Any) -> Inline:
    """A DataFrame is read as its CSV would be, and a dict or a Series holds weights."""
    import pandas as pd

    if not isinstance(holdings, pd.DataFrame):
        holdings = pd.Series(holdings).rename_axis("Symbol").to_frame("Weight")
    table = Inline("holdings")
    table.content = holdings.to_csv(index=holdings.index.inferred_type == "string").encode()
    return table


def _checked(command: str, name: str, value: Any) -> Any:
    kind = kinds.method_names(command) if name == "method" else kinds.OF_OPTION[name]
    is_flag = isinstance(value, bool | np.bool_)
    found: Any
    if kind is bool:
        found, wanted = bool(value) if is_flag else None, "True or False"
    elif kind is Path:
        found = os.fsdecode(value) if isinstance(value, str | os.PathLike) else None
        wanted = "a path"
    elif isinstance(kind, tuple):
        found, wanted = value if value in kind else None, f"one of {', '.join(map(repr, kind))}"
    elif isinstance(kind, kinds.Kind):
        found, wanted = kind.read(_word(value)), kind.wanted
    else:
        found, wanted = None if is_flag else str(value), "text"
    if found is None:
        raise SettingsError(f"{name}={value!r} is not {wanted}")
    return found


def _word(value: Any) -> str:
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[D]"))
    if isinstance(value, date):
        return str(value.date() if isinstance(value, datetime) else value)
    return str(value).removesuffix(".0")
