"""What differs on Windows. Tests on other systems replace `is_windows` to run those branches."""

import re
import sys

_NEEDS_NO_QUOTES_ON_WINDOWS = re.compile(r"[\w./\\:=+-]+")
"""Besides spaces, cmd acts on & | < > ^ and PowerShell on , ; ( ) unless they are quoted."""


def is_windows() -> bool:
    """Whether this is native Windows, which Cygwin and WSL are not."""
    return sys.platform == "win32"


def command_line(words: list[str]) -> str:
    """Join the words of a command, quoted so that this system's shell reads them back unchanged."""
    if is_windows():
        return " ".join(_quote_for_windows(word) for word in words)
    import shlex

    return shlex.join(words)


def _quote_for_windows(word: str) -> str:
    if _NEEDS_NO_QUOTES_ON_WINDOWS.fullmatch(word):
        return word
    escaped = word.replace('"', '""')
    return f'"{escaped}"'
