"""Which of a user's letters the built-in font lacks, and which of the machine's fonts have them."""

from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from evtcli.errors import Notice
from evtcli.text import listed

_SURELY_BUILT_IN = "\u024f"


def built_in_folder() -> Path:
    from evtcli.plots.library import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf")


def foreign(text: str) -> frozenset[str]:
    letters = {char for char in set(text) if char > _SURELY_BUILT_IN and char.isprintable()}
    return frozenset(letters and letters - _letters_of(str(built_in_folder() / "DejaVuSans.ttf")))


@cache
def fallbacks(letters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The families to add, and the letters that no font has."""
    families = []
    for family, path in _installed() if letters else ():
        if found := letters & _letters_of(path):
            families.append(family)
            letters -= found
        if not letters:
            break
    return families, letters


def notices(texts: Iterable[str]) -> Iterator[Notice]:
    if lacking := fallbacks(foreign("".join(texts)))[1]:
        yield Notice(
            "missing_glyphs",
            f"No font on this machine has {listed(sorted(lacking), 5)}, which plots and PDFs show "
            "as boxes; install one, such as Noto, or use HTML.",
        )


def _installed() -> Iterator[tuple[str, str]]:
    """Looked up afresh, as matplotlib's own list misses fonts installed since its first use."""
    built_in_folder()
    from matplotlib import font_manager

    for path in sorted(font_manager.findSystemFonts(), key=lambda p: ("Regular" not in p, p)):
        try:
            font = font_manager.get_font(path)
            if font.scalable and "Emoji" not in font.family_name:
                if all(known.fname != path for known in font_manager.fontManager.ttflist):
                    font_manager.fontManager.addfont(path)
                yield font.family_name, path
        except (OSError, RuntimeError):
            continue


@cache
def _letters_of(path: str) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    return frozenset(map(chr, FT2Font(path).get_charmap()))
