"""Messages name options as the command line spells them. A Python caller reads keywords."""

import re

from evtcli.api import kinds

_FLAG = re.compile(r"(?<![\w/-])(?:--([a-z]+(?:-[a-z]+)*)|-o)(?![\w-]|\.\w)")
_NEXT_WORD = re.compile(r"(,? or |, | )([.,](?!\S)|[^\s;:)]*[^\s;:).,])")
_PHRASES = {
    "`evtcli describe`": "evtcli.describe()",
    " with what --debug shows": " with this traceback",
}


def for_python(message: str) -> str:
    for typed, called in _PHRASES.items():
        message = message.replace(typed, called)
    parts, done = [], 0
    for flag in _FLAG.finditer(message):
        name = (flag[1] or "output").replace("-", "_")
        if name not in (*kinds.OF_OPTION, "method"):
            continue
        values, end = _values_after(name, message, flag.end())
        parts += [message[done : flag.start()], f"{name}={values}" if values else f"`{name}`"]
        done = end
    return "".join(parts) + message[done:]


def _values_after(name: str, message: str, at: int) -> tuple[str, int]:
    """The words that are values of this option, as Python writes them, and where they end."""
    written = ""
    while (word := _NEXT_WORD.match(message, at)) and (word[1] == " ") != bool(written):
        if (literal := _literal(name, word[2])) is None:
            break
        written, at = f"{written}{word[1]}{literal}".lstrip(), word.end()
    return written, at


def _literal(name: str, word: str) -> str | None:
    kind = kinds.method_names("report") if name == "method" else kinds.OF_OPTION[name]
    if isinstance(kind, tuple):
        return repr(word) if word in kind else None
    number = word.replace(",", "")
    if not isinstance(kind, kinds.Kind) or (value := kind.read(number)) is None:
        return None
    return number if isinstance(value, int | float) and "%" not in word else repr(word)
