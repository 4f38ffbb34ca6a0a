"""TOML files, as editors and shells save them."""

import codecs
import tomllib
from pathlib import Path
from typing import Any

from evtcli.errors import SettingsError


def read_toml(path: str) -> dict[str, Any]:
    """Return the table in a TOML file, or raise `SettingsError` with the cause."""
    try:
        data = Path(path).read_bytes()
        # Windows PowerShell's > writes UTF-16.
        is_utf16 = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
        return tomllib.loads(data.decode("utf-16" if is_utf16 else "utf-8-sig"))
    except OSError as error:
        raise SettingsError(f"{path} cannot be read ({error.strerror}); check the path") from None
    except ValueError as error:
        raise SettingsError(f"{path} is not valid TOML ({error}); correct it") from None
