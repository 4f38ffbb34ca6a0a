"""TOML files, as editors and shells save them."""

import codecs
import re
import tomllib
from pathlib import Path
from typing import Any

from evtcli.errors import SettingsError
from evtcli.text import printable

_MAX_QUOTED_LINE = 60


def read_toml(path: str) -> dict[str, Any]:
    """Return the table in a TOML file, or raise `SettingsError` with the cause."""
    try:
        data = Path(path).read_bytes()
        # Windows PowerShell's > writes UTF-16.
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        content = data.decode("utf-16" if is_utf16 else "utf-8-sig")
    except OSError as error:
        raise SettingsError(f"{path} cannot be read ({error.strerror}); check the path") from None
    except UnicodeDecodeError:
        content = "\0"
    if "\0" in content:
        raise SettingsError(f"{path} is not text in UTF-8 or UTF-16; save it as UTF-8")
    # TOML allows neither an old Mac's bare carriage return nor a no-break space around a key.
    content = re.sub(r"(?m)^[^=\"'\n]*=?\s*", lambda start: start[0].replace("\xa0", " "), content)
    content = re.sub(r"\r\n?", "\n", content)
    try:
        return tomllib.loads(content)
    except tomllib.TOMLDecodeError as error:
        advice = _advice(content, str(error))
        raise SettingsError(f"{path} is not valid TOML ({error}); {advice}") from None


def _advice(content: str, error: str) -> str:
    """Say how to mend the line that the error names, if its mistake is a usual one."""
    place = re.search(r"at line (\d+)", error)
    line = content.rstrip().split("\n")[int(place[1]) - 1 if place else -1 :][:1]
    key, equals, value = (part.strip() for part in "".join(line).partition("="))
    if re.search("[“”„‘’]", value):
        return 'replace the curly quotes with straight ones (")'
    if "twice" in error and not equals:
        return "begin each table of a list with double brackets, as in [[limit]]"
    value = value.partition("#")[0].strip()
    if "overwrite" in error:
        return "give each key once, and begin each new table with its heading"
    if value and len(key + value) < _MAX_QUOTED_LINE and not re.search("[\"'\\[{]", value):
        return printable(f'put the value in quotes, as in {key} = "{value}"')
    return "correct it"
