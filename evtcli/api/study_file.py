"""Study files: a command's options in TOML, which those given directly override."""

import codecs
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from evtcli.errors import SettingsError

_PATHS = ("output", "plot", "figures", "forecasts", "holdings")


class Key(NamedTuple):
    name: str
    repeats: bool
    is_flag: bool


def read(path: str, known: dict[str, Key]) -> dict[str, Any]:
    """Each option's words, as they would be typed. `known` is keyed as the flags are spelt."""
    import difflib
    import tomllib

    try:
        data = Path(path).read_bytes()
        # Windows PowerShell's > writes UTF-16.
        is_wide = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        table = tomllib.loads(data.decode("utf-16" if is_wide else "utf-8-sig"))
    except OSError as error:
        raise SettingsError(f"{path} cannot be read ({error.strerror}); check the path") from None
    except ValueError as error:
        raise SettingsError(f"{path} is not valid TOML ({error}); correct it") from None
    known = known | {"source": known["sources"]}
    words = {}
    for key, value in _entries(table):
        if key not in known:
            guess = difflib.get_close_matches(key, known, 1)
            way_out = f"did you mean {guess[0]!r}?" if guess else "the keys are the options' names"
            raise SettingsError(f"{path} has the unknown key {key!r}; {way_out}")
        name, repeats, is_flag = known[key]
        values = value if isinstance(value, list) else [value]
        if (len(values) != 1 and not repeats) or any(
            isinstance(v, bool) != is_flag for v in values
        ):
            wanted = "true or false" if is_flag else "values" if repeats else "one value"
            raise SettingsError(f"{path} has {key} = {value!r}, but {key} takes {wanted}")
        typed = [v if is_flag else _placed(name, str(v), Path(path).parent) for v in values]
        words[name] = typed if repeats else typed[0]
    return words


def _entries(table: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """[before] with a key k gives before-k, and [weights] gives the option's own spelling."""
    for key, value in table.items():
        name = prefix + key.replace("_", "-")
        if name == "weights" and isinstance(value, dict):
            yield name, ",".join(f"{symbol}={weight}" for symbol, weight in value.items())
        elif isinstance(value, dict) and value:
            yield from _entries(value, f"{name}-")
        else:
            yield name, value


def _placed(name: str, word: str, folder: Path) -> str:
    """A path is relative to the study file, wherever the command runs."""
    if name in ("sources", "benchmark"):
        from evtcli.data.yahoo.tickers import looks_like_ticker

        if word == "-" or word.lower().startswith("yahoo:"):
            return word
        if looks_like_ticker(word) and not (folder / word).is_file():
            return f"yahoo:{word}" if Path(word).is_file() else word
    elif name not in _PATHS:
        return word
    return str(folder / Path(word).expanduser()) + ("/" if word.endswith("/") else "")
