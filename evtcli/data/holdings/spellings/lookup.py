"""The form in which spellings are compared: without case, accents, digits or punctuation."""

import re
from functools import lru_cache

from evtcli.data.tables.cells.vocabulary import normalize_words


@lru_cache(maxsize=4096)
def words_of(text: str) -> str:
    """The normalised words of a cell. Most columns repeat a few, so the answers are kept."""
    return normalize_words(text)


def key_of(text: str) -> str:
    """The normalised words of a cell, run together."""
    return words_of(text).replace(" ", "")


def keys(spellings: str) -> list[str]:
    """The keys of a comma-separated list of spellings, in their order."""
    return [key_of(spelling) for spelling in spellings.split(",")]


def any_phrase(spellings: str) -> re.Pattern[str]:
    """A pattern that finds any of the spellings, as whole words, in normalised text."""
    phrases = sorted(map(words_of, spellings.split(",")), key=len, reverse=True)
    return re.compile(rf"\b(?:{'|'.join(phrases)})\b")
