"""Plain text as LaTeX that pdflatex can set with the fonts of the smallest TeX installation."""

import re
import unicodedata
from collections.abc import Iterator

from evtcli.text import printable

_GREEK_NAMES = (
    "alpha beta gamma delta varepsilon zeta eta theta iota kappa lambda mu nu xi o pi rho "
    "varsigma sigma tau upsilon varphi chi psi omega"
)
_MATH = {
    **{
        letter: name if name == "o" else f"\\{name}"
        for letter, name in zip("αβγδεζηθικλμνξοπρςστυφχψω", _GREEK_NAMES.split(), strict=True)
    },
    **{
        letter: f"\\{unicodedata.name(letter).split()[-1].title().replace('Lamda', 'Lambda')}"
        for letter in "ΓΔΘΛΞΠΣΥΦΨΩ"
    },
    **{digit: f"_{number}" for number, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{digit: f"^{number}" for number, digit in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    **{"−": "-", "⁻": "^-", "′": "'", "≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq"},
    **{"∞": r"\infty", "√": r"\surd", "±": r"\pm", "×": r"\times", "÷": r"\div", "→": r"\to"},
}
_REPLACEMENTS = {
    **{character: f"\\{character}" for character in "#$%&_{}"},
    # After the end of a row, LaTeX would take these for its options.
    **{"[": "{[}", "*": "{*}"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}"},
    **{"`": r"\textasciigrave{}", '"': r"\textquotedbl{}"},
    **dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)),
    **{character: f"\\ensuremath{{{math}}}" for character, math in _MATH.items()},
}
_HYPHEN_AS_MINUS = re.compile(r"(?<![^\s(\[=])-(?=\.?\d)")
_LIGATURE = re.compile(r"([-,'])(?=\1)")
"""TeX would turn two hyphens into a dash, and two commas or apostrophes into a quotation mark."""
_LONG_WORD = 30
"""A word of more characters, such as a checksum, may break anywhere. It was set by eye."""

_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0326\u0327",
        "`'^~=u.\"rHvdcc",
        strict=True,
    )
)
_ABOVE = 230
"""Unicode's combining class of the accents that stand above a letter."""
_CYRILLIC_SLOTS = {
    **{letter: slot for slot, letter in enumerate("ЊЉЏЭІЄЂЋњљџэієђћЮЖЙЁѴѲЅЯюжйёѵѳѕя")},
    **{letter: slot for slot, letter in enumerate("АБЦДЕФГХИЈКЛМНОПЧРСТУВЩШЫЗ", ord("A"))},
    **{letter: slot for slot, letter in enumerate("абцдефгхијклмнопчрстувщшыз", ord("a"))},
    **{"Ь": 94, "Ъ": 95, "ь": 126, "ъ": 127},
}
"""The places of the letters in the AMS's font wncyr, whose encoding is OT2."""
_CYRILLIC_FONT = (
    r"\DeclareFontFamily{U}{wncy}{}"
    r"\DeclareFontShape{U}{wncy}{m}{n}{<->wncyr10}{}"
    r"\DeclareFontShape{U}{wncy}{bx}{n}{<->wncyb10}{}"
)


def escape(text: str, is_code: bool = False) -> str:
    """Return LaTeX that shows the text as it is. Code keeps the hyphen before a number."""
    text = unicodedata.normalize("NFC", printable(text))
    if not is_code:
        text = _HYPHEN_AS_MINUS.sub("−", text)
    replacements = _REPLACEMENTS | ({"'": r"\textquotesingle{}"} if is_code else {})
    words = []
    for word in text.split(" "):
        joint = r"\allowbreak{}" if len(word) > _LONG_WORD else ""
        words.append(joint.join(replacements.get(character, character) for character in word))
    return _LIGATURE.sub(r"\1{}", " ".join(words))


def declarations(body: str) -> Iterator[str]:
    """Yield the lines of a preamble with which no character of `body` stops pdflatex.

    Each is used only if LaTeX does not know the character itself.
    """
    characters = sorted(character for character in set(body) if not character.isascii())
    if _CYRILLIC_SLOTS.keys() & set(unicodedata.normalize("NFD", "".join(characters))):
        yield _CYRILLIC_FONT
    for character in characters:
        code = f"{ord(character):04X}"
        substitute = _substitute(character) or f"{{[U+{code}]}}"
        yield (
            rf"\ifcsname u8:\detokenize{{{character}}}\endcsname\else"
            rf"\DeclareUnicodeCharacter{{{code}}}{{{substitute}}}\fi"
        )


def _substitute(character: str) -> str | None:
    """Build a character from the glyphs and accents that every TeX has, if that can be done."""
    if (slot := _CYRILLIC_SLOTS.get(character)) is not None:
        font = r"\fontencoding{U}\fontfamily{wncy}\selectfont"
        return rf"{{{font}\symbol{{{slot}}}}}"
    if character.isspace():
        return r"\ "
    base, *marks = list(unicodedata.normalize("NFD", character))
    if not marks or any(mark not in _ACCENTS for mark in marks):
        return None
    built = escape(base) if base.isascii() or base in _REPLACEMENTS else _substitute(base)
    if built is None:
        return None
    for mark in marks:
        # An accent above can only stand on a plain letter, so any other is set by hand.
        is_plain = len(built) == 1 or unicodedata.combining(mark) != _ABOVE
        accent = f"\\{_ACCENTS[mark]}"
        built = (
            f"{accent}{{{built}}}"
            if is_plain
            else rf"{{\ooalign{{{built}\cr\hidewidth{accent}{{}}\hidewidth}}}}"
        )
    return built
