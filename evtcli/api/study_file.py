"""Study files, which hold a command's options in TOML."""

import difflib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from evtcli.errors import SettingsError
from evtcli.options import value_types
from evtcli.options.option import Group, Option
from evtcli.options.table import all_options
from evtcli.options.toml_file import read_toml

_SOURCES = Option(value_types.SOURCE, "", Group.READING, (), name="sources", repeats=True)


def read(path: str, options: Sequence[Option]) -> tuple[dict[str, Any], list[str]]:
    """Return the value of each option and of "sources" by name, and the keys for other commands.

    One file may serve several commands. A limit that this one cannot check is still an error,
    because the run would seem to have passed it.
    """
    by_key = {option.key: option for option in options if option.name != "config"}
    by_key |= {"source": _SOURCES, "sources": _SOURCES}
    given, for_others = {}, []
    for key, value in _entries(read_toml(path)):
        if key not in by_key:
            guess = difflib.get_close_matches(key, by_key, 1)
            advice = f"did you mean {guess[0]!r}?" if guess else "the keys are the options' names"
            if takers := [row.commands for row in all_options() if row.key == key != "config"]:
                if key != "limits" and not key.startswith("fail-"):
                    for_others.append(key)
                    continue
                commands = ", ".join(takers[0])
                raise SettingsError(
                    f"{path} has the key {key!r}, which only {commands} can check; remove it, or "
                    "run such a command"
                )
            raise SettingsError(f"{path} has the unknown key {key!r}; {advice}")
        given[by_key[key].name] = _parse(by_key[key], key, value, path)
    return given, for_others


def _parse(option: Option, key: str, value: Any, path: str) -> Any:
    values = value if isinstance(value, list) else [value]
    has_wrong_count = len(values) != 1 and not option.repeats
    if has_wrong_count or any(isinstance(one, bool) != option.is_flag for one in values):
        expected = "values" if option.repeats else "one value"
        expected = "true or false" if option.is_flag else expected
        raise SettingsError(f"{path} has {key} = {value!r}, but {key} takes {expected}")
    if option.is_flag:
        return values[0]
    parsed = []
    for one in values:
        word = _relative_to(Path(path).parent, str(one), option.value_type)
        parsed.append(option.value_type.read(word))
        if parsed[-1] is None:
            expected = option.value_type.expected
            raise SettingsError(f"{path} has {key} = {one!r}, which is not {expected}")
    return tuple(parsed) if option.repeats else parsed[0]


def _entries(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """Flatten sub-tables: the key k under [before] is before-k, and [weights] is one value."""
    for key, value in table.items():
        name = prefix + key.replace("_", "-")
        if name in ("weights", "covariate-at") and isinstance(value, dict):
            yield name, ",".join(f"{symbol}={weight}" for symbol, weight in value.items())
        elif isinstance(value, dict) and value:
            yield from _entries(value, f"{name}-")
        else:
            yield name, value


def _relative_to(folder: Path, word: str, value_type: value_types.ValueType) -> str:
    """Resolve a path against the study file's folder, so that it works from anywhere."""
    if not value_type.is_path:
        return word
    if value_type is value_types.COVARIATE:
        # A word that names no file beside the study is a column or a ticker.
        path = str(folder / Path(word).expanduser())
        return path if Path(value_types.split_file_and_column(path)[0]).is_file() else word
    if value_type.is_source:
        from evtcli.data.yahoo.tickers import looks_like_ticker

        if word == "-" or word.lower().startswith("yahoo:"):
            return word
        is_folder = (folder / word).is_dir() and not word.isupper()
        if looks_like_ticker(word) and not ((folder / word).is_file() or is_folder):
            # A file of that name where the command happens to run was not meant.
            return f"yahoo:{word}" if Path(word).is_file() else word
    return str(folder / Path(word).expanduser()) + ("/" if word.endswith("/") else "")
