"""Find the characters of a user's text that the built-in font lacks, and fonts that have them.

The built-in font is the DejaVu Sans that comes with matplotlib. Every command imports this module,
so it imports matplotlib only when it needs to.
"""

from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path

from evtcli.errors import Notice
from evtcli.text import short_list

_LAST_LATIN = "\u024f"
"""The end of Latin Extended-B. DejaVu Sans has every character up to here, so none is looked up."""


def built_in_folder() -> Path:
    """The folder of the fonts that come with matplotlib, which Typst uses too."""
    from evtcli.plots.library import matplotlib

    return Path(matplotlib.get_data_path(), "fonts", "ttf")


def unsupported_characters(text: str) -> frozenset[str]:
    """The printable characters of `text` that DejaVu Sans lacks, such as Chinese or Thai ones."""
    characters = frozenset(char for char in set(text) if char > _LAST_LATIN and char.isprintable())
    if not characters:
        return characters
    return characters - _characters_in(str(built_in_folder() / "DejaVuSans.ttf"))


@cache
def fallback_families(characters: frozenset[str]) -> tuple[list[str], frozenset[str]]:
    """The installed font families that supply these characters, and the characters left over."""
    families: list[str] = []
    if not characters:
        return families, characters
    for family, path in _installed():
        if supplied := characters & _characters_in(path):
            families.append(family)
            characters -= supplied
        if not characters:
            break
    return families, characters


def notices(texts: Iterable[str]) -> Iterator[Notice]:
    """A `missing_glyphs` warning if no font on this machine can show some of these texts."""
    _, missing = fallback_families(unsupported_characters("".join(texts)))
    if missing:
        yield Notice(
            "missing_glyphs",
            f"No font on this machine has {short_list(sorted(missing), 5)}, which plots and PDFs "
            "show as boxes; install one, such as Noto, or use HTML.",
        )


def _installed() -> Iterator[tuple[str, str]]:
    """The family and path of each usable font, with regular weights first.

    The disk is searched afresh, because matplotlib's cached list misses fonts that were installed
    after its first use. Each such font is registered with matplotlib as it is yielded.
    """
    import evtcli.plots.library  # noqa: F401  # It must be the first to import matplotlib.

    # isort: split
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
def _characters_in(font_path: str) -> frozenset[str]:
    from matplotlib.ft2font import FT2Font

    return frozenset(map(chr, FT2Font(font_path).get_charmap()))
