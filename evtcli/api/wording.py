"""Messages name options as the command line spells them, and a Python caller reads keywords."""

import re

from evtcli.api.command_options import options_of
from evtcli.api.commands import COMMANDS
from evtcli.options.option import Option

_FLAG = re.compile(r"(?<![\w/-])(?:--([a-z]+(?:-[a-z]+)*)|-o)(?![\w-]|\.\w)")
_NEXT_WORD = re.compile(r"(,? or |, | )([.,](?!\S)|[^\s;:)]*[^\s;:).,])")
_COMMAND_WITH_METHOD = re.compile(r"\b(var|backtest) --method ([a-z]+(?:-[a-z]+)*)")
_PHRASES = {
    "`evtcli describe`": "evtcli.describe()",
    " with what --debug shows": " with this traceback",
}


def for_python(message: str) -> str:
    """Reword a message for the library: "--loss diff" becomes "loss='diff'"."""
    for typed, called in _PHRASES.items():
        message = message.replace(typed, called)
    message = _COMMAND_WITH_METHOD.sub(r"evtcli.\1(method='\2')", message)
    pieces, copied = [], 0
    for flag in _FLAG.finditer(message):
        if (option := _option_with_key(flag[1] or "output")) is None:
            continue
        values, end = _values_after(option, message, flag.end())
        reworded = f"{option.keyword}={values}" if values else f"`{option.keyword}`"
        pieces += [message[copied : flag.start()], reworded]
        copied = end
    return "".join(pieces) + message[copied:]


def _option_with_key(key: str) -> Option | None:
    # A report takes most options, and every value of --method.
    options = (option for command in ("report", *COMMANDS) for option in options_of(command))
    return next((option for option in options if option.key == key and option.in_library), None)


def _values_after(option: Option, message: str, start: int) -> tuple[str, int]:
    """Return the words that are values of the option, as Python writes them, and where they end."""
    written, end = "", start
    while word := _NEXT_WORD.match(message, end):
        separator, literal = word[1], _literal(option, word[2])
        # The first value follows a space, and later ones a comma or "or".
        if literal is None or (separator == " ") == bool(written):
            break
        written, end = f"{written}{separator}{literal}".lstrip(), word.end()
    return written, end


def _literal(option: Option, word: str) -> str | None:
    value_type = option.value_type
    if value_type.choices:
        return repr(word) if word in value_type.choices else None
    takes_any_word = option.is_flag or value_type.is_path or value_type.parse is str
    number = word.replace(",", "")
    if takes_any_word or (value := value_type.read(number)) is None:
        return None
    return number if isinstance(value, int | float) and "%" not in word else repr(word)
