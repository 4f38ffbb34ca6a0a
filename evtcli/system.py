"""Where Windows differs. Tests on other systems stand in for it here."""

import sys


def is_windows() -> bool:
    return sys.platform == "win32"


def command_line(words: list[str]) -> str:
    """Quoted for this system's shell."""
    if not is_windows():
        import shlex

        return shlex.join(words)
    import re

    # Besides spaces, cmd acts on & | < > ^ and PowerShell on , ; ( ) unless they are quoted.
    is_plain = re.compile(r"[\w./\\:=+-]+").fullmatch
    return " ".join(
        word if is_plain(word) else '"{}"'.format(word.replace('"', '""')) for word in words
    )
