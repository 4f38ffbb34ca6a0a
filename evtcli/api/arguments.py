"""A Python caller's arguments become a request, checked as the command line's are."""

import difflib
import os
import warnings
from collections.abc import Iterator, Mapping
from datetime import date, datetime
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from evtcli.api.command_options import options_of
from evtcli.api.request import Request, Sources
from evtcli.data.covariates import InlineCovariate
from evtcli.data.foreign_tables import is_foreign_table, to_pandas
from evtcli.data.frames import Frame
from evtcli.data.origins import InlineTable
from evtcli.errors import EvtWarning, SettingsError, UnknownKeywordError
from evtcli.options import value_types
from evtcli.options.limit import InlineLimits
from evtcli.options.option import Option

_MAX_LEVERAGE = 4
"""Set by hand. Weights whose sizes sum to more are percentages, or else they are quantities."""
_NAMES_OF_SIZES = ("quantity", "qty", "shares", "units", "value", "market value")


def request_of(command: str, source: Any, keywords: Mapping[str, Any]) -> Request:
    """Check the arguments of the library function for `command`; None leaves a keyword unset."""
    options = {option.keyword: option for option in options_of(command) if option.in_library}
    function = command.removeprefix("fit-")
    stated = {}
    for keyword, value in keywords.items():
        if keyword not in options:
            guess = difflib.get_close_matches(keyword, options, 1)
            advice = f"did you mean {guess[0]!r}?" if guess else f"see help(evtcli.{function})"
            raise UnknownKeywordError(f"{function}() has no keyword {keyword!r}; {advice}")
        if value is not None:
            stated[options[keyword].name] = _parse(options[keyword], value)
    if source is None and not stated.keys() & {"holdings", "config"}:
        raise SettingsError("there is no source; pass prices, a path or a ticker")
    sources = () if source is None else _sources(source)
    return Request.of(command, sources, stated, is_library=True)


def _sources(source: Any) -> Sources:
    if isinstance(source, str | os.PathLike):
        return (_source_name(source),)
    if isinstance(source, Mapping):
        return tuple(Frame(_named(values, name), str(name)) for name, values in source.items())
    if isinstance(source, list | tuple) and all(map(_is_a_source, source)):
        if not source:
            raise SettingsError("there is no source; pass prices, a path or a ticker")
        return tuple(single for member in source for single in _sources(member))
    return (Frame(source),)


def _is_a_source(member: Any) -> bool:
    """Tell a list of sources from a list of numbers."""
    return (
        isinstance(member, str | os.PathLike) or hasattr(member, "iloc") or is_foreign_table(member)
    )


def _source_name(source: "str | os.PathLike[str]") -> str:
    name = os.fsdecode(source)
    # A path is never a ticker, even if the file is missing.
    is_missing_path = not isinstance(source, str) and not Path(name).is_file()
    return f"./{name}" if is_missing_path and Path(name).name == name else name


def _named(values: Any, name: Any) -> Any:
    import pandas as pd

    values = to_pandas(values)
    if isinstance(values, pd.DataFrame):
        return pd.concat({name: values}, axis=1)
    if np.ndim(values) != 1:
        raise SettingsError(f"the source's entry {name!r} is not a series; map names to Series")
    return pd.Series(values).rename(name)


def _covariates(value: Any, name: str = "") -> "Iterator[InlineCovariate | str]":
    """Yield each covariate of a name, a path, a pandas object, an array, or several of these."""
    if isinstance(value, str | os.PathLike):
        yield _source_name(value)
    elif isinstance(value, Mapping) or hasattr(value, "columns"):
        for key, column in value.items():
            yield from _covariates(column, str(key))
    elif isinstance(value, list | tuple) and not any(isinstance(one, Real) for one in value):
        for number, member in enumerate(value, 1):
            yield from _covariates(member, str(getattr(member, "name", None) or f"x{number}"))
    elif np.ndim(value) == 2:
        yield from _covariates(list(np.transpose(value)))
    else:
        covariate = InlineCovariate(name or getattr(value, "name", None) or "x1")
        is_dummy = getattr(value, "dtype", None) == np.bool_
        covariate.frame = Frame(value.astype(float) if is_dummy else value)
        yield covariate


def _covariate_values(value: Any) -> Any:
    """Write a dict of values, alone or in a list, as the command line takes it."""
    if isinstance(value, list | tuple):
        return [_covariate_values(one) for one in value]
    if hasattr(value, "items"):
        return ",".join(f"{name}={_as_typed(one)}" for name, one in value.items())
    return value


def _parse(option: Option, value: Any) -> Any:
    if option.value_type in (value_types.COVARIATE, value_types.FACTOR):
        return tuple(_covariates(value))
    if option.value_type is value_types.COVARIATE_VALUES:
        value = _covariate_values(value)
    if option.value_type is value_types.LIMITS:
        entries = list(value) if isinstance(value, list | tuple) else [value]
        if not entries or not all(isinstance(entry, str | os.PathLike) for entry in entries):
            limits = InlineLimits("limits")
            limits.entries = entries
            return (limits,)
    if option.value_type is value_types.HOLDINGS:
        value = to_pandas(value)
    if hasattr(value, "items"):
        if option.value_type is value_types.HOLDINGS:
            return _holdings_table(value)
        if option.value_type is value_types.WEIGHTS:
            value = ",".join(f"{symbol}={weight}" for symbol, weight in value.items())
        elif option.value_type is value_types.HOLDINGS_COLUMN:
            value = [f"{role}={header}" for role, header in value.items()]
        elif option.value_type is value_types.TRADE:
            value = [_trade_word(symbol, size) for symbol, size in value.items()]
        elif option.value_type is value_types.TRADES and hasattr(value, "columns"):
            return _inline_table("trades", value)
        elif option.value_type is value_types.SHOCK:
            value = [_shock_word(symbol, move) for symbol, move in value.items()]
    is_many = np.iterable(value) and not isinstance(value, str | bytes)
    if is_many and not option.repeats:
        expected = "a dict by symbol" if "Mapping" in option.value_type.annotation else "one value"
        raise SettingsError(f"{option.keyword} takes {expected}, not {value!r}")
    parsed = tuple(_parse_one(option, single) for single in (value if is_many else [value]))
    return parsed if option.repeats else parsed[0]


def _trade_word(symbol: Any, size: Any) -> str:
    if isinstance(size, str) and "=" in size:
        raise SettingsError(
            "the trades of several candidates are alternatives; pass one, such as "
            "hedges.trade.iloc[0] for the best, or a list to make them all"
        )
    return f"{symbol}={size}"


def _parse_one(option: Option, value: Any) -> Any:
    value_type, is_bool = option.value_type, isinstance(value, bool | np.bool_)
    parsed: Any
    if option.is_flag or is_bool:
        parsed = bool(value) if option.is_flag and is_bool else None
    elif value_type.is_path:
        is_path = isinstance(value, str | os.PathLike)
        parsed = value_type.read(os.fsdecode(value)) if is_path else None
    else:
        parsed = value_type.read(value if isinstance(value, str) else _as_typed(value))
    if parsed is None:
        raise SettingsError(f"{option.keyword}={value!r} is not {value_type.expected}")
    return parsed


def _as_typed(value: Any) -> str:
    """Return a date or a number as it would be typed on the command line."""
    if isinstance(value, np.datetime64):
        return str(value.astype("datetime64[D]"))
    if isinstance(value, date):
        return str(value.date() if isinstance(value, datetime) else value)
    return str(value).removesuffix(".0")


def _shock_word(symbol: str, move: Any) -> str:
    if isinstance(move, str):
        return f"{symbol}={move}"
    word = f"{symbol}={100 * move:.12g}%"
    if move >= 1:
        message = f"a shock is a simple return, so {move:g} means {word}; for 5% pass 0.05"
        warnings.warn(message, EvtWarning, stacklevel=7)
    return word


def _holdings_table(holdings: Any) -> InlineTable:
    """A DataFrame is read as its CSV would be. A dict holds weights, and so does a Series unless
    its name says otherwise."""
    import pandas as pd

    if isinstance(holdings, pd.Series) and str(holdings.name).casefold() in _NAMES_OF_SIZES:
        holdings = holdings.rename_axis("Symbol").to_frame()
    elif not isinstance(holdings, pd.DataFrame):
        weights = pd.Series(holdings)
        _check_are_weights(pd.to_numeric(weights, errors="coerce").dropna().to_dict())
        holdings = weights.rename_axis("Symbol").to_frame("Weight")
    return _inline_table("holdings", holdings)


def _inline_table(name: str, frame: Any) -> InlineTable:
    table = InlineTable(name)
    table.content = frame.to_csv(index=frame.index.inferred_type == "string").encode()
    return table


def _check_are_weights(weights: Mapping[Any, float]) -> None:
    """Refuse numbers too large for weights, and warn of those that only may be percentages."""
    net, gross = sum(weights.values()), sum(map(abs, weights.values()))
    are_counts = all(float(weight).is_integer() for weight in weights.values()) and net > 1
    if (gross <= _MAX_LEVERAGE and not are_counts) or np.isclose(net, [1, 100], rtol=0.01).any():
        return
    symbol, size = max(weights.items(), key=lambda item: abs(item[1]))
    message = (
        f"a dict or Series of holdings gives weights, such as 0.6, and these sum to {net:,.10g}; "
        f"for numbers of shares pass holdings=pd.DataFrame({{'Symbol': [{symbol!r}], 'Quantity': "
        f"[{size:.12g}]}}), or a column 'Value' for money"
    )
    if gross > 100 * _MAX_LEVERAGE:
        raise SettingsError(message)
    warnings.warn(message, EvtWarning, stacklevel=7)
