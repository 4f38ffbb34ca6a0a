"""Messages reworded for a reader who does not run the tool, and so has no use for its flags."""

import re

from evtcli.reports.sections.summary import amounts

_FLAG = r"(?<![\w-])--[a-z][a-z-]+"
_FLAG_NAMES = {
    "--fail-above": "the VaR limit",
    "--fail-above-money": "the VaR limit",
    "--fail-above-ratio": "the limit on the VaR ratio",
    "--fail-on": "the limit on exceptions",
    "--stale-after": "the limit on the data's age",
    "--position": "a position in money",
}


def plain(message: str) -> str:
    """Return a message without its advice on flags, and with amounts from a million shortened.

    A message states a finding and then a way out. Each clause or sentence after the first is
    dropped if it names a flag, and a flag in the first is put into words.
    """
    finding, *rest = re.split(r"(?=; )|(?=\. [A-Z-])", message.removesuffix("."))
    finding = re.sub(rf" \({_FLAG}[^)]*\)", "", finding)
    finding = re.sub(rf"(above|within) {_FLAG} (?=\d)", r"\1 the limit of ", finding)
    finding = re.sub(_FLAG, _flag_in_words, finding)
    kept = finding + "".join(part for part in rest if not re.search(_FLAG, part))
    kept = amounts.shortened_in(kept)
    return f"{capitalised(kept) if message.startswith('--') else kept}{'.' * message.endswith('.')}"


def capitalised(phrase: str) -> str:
    """Put the first letter in upper case, and leave the others as they are."""
    return phrase[:1].upper() + phrase[1:]


def _flag_in_words(match: re.Match[str]) -> str:
    return _FLAG_NAMES.get(match[0], f"the option “{match[0][2:].replace('-', ' ')}”")
