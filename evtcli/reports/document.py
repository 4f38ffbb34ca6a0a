"""The one document model. Every string in it is plain text, never markup."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias

from evtcli.errors import Notice
from evtcli.plots.style import Panel


@dataclass(frozen=True, eq=False, repr=False)
class Paragraph:
    text: str
    role: str = ""
    """For a page: "lead" is the answer, and "alert" what must be acted on."""


@dataclass(frozen=True, eq=False, repr=False)
class Command:
    text: str


@dataclass(frozen=True, eq=False, repr=False)
class Warnings:
    messages: Sequence[str]


@dataclass(frozen=True, eq=False, repr=False)
class Facts:
    title: str
    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    title: str
    columns: Sequence[str]
    rows: Sequence[Sequence[str]]
    note: str = ""
    words: Sequence[int] = (0,)
    """The columns that hold words, which align left."""
    is_key: bool = False
    """Whether a phone must show all of it at once, and not scroll it sideways."""


@dataclass(frozen=True, eq=False, repr=False)
class Figure:
    name: str
    """Its name as a file."""
    caption: str
    panels: Sequence[Panel]


Block: TypeAlias = Paragraph | Command | Warnings | Facts | Table | Figure


@dataclass(frozen=True, eq=False, repr=False)
class Section:
    anchor: str
    title: str
    blocks: Sequence[Block]
    page: int = 0
    """Which of the opening pages it is on, if any."""


@dataclass(frozen=True, eq=False, repr=False)
class Document:
    title: str
    subtitle: str
    sections: Sequence[Section] = field(default_factory=list)

    @property
    def figures(self) -> list[Figure]:
        return [b for section in self.sections for b in section.blocks if isinstance(b, Figure)]


def warnings_of(notices: Iterable[Notice]) -> list[Block]:
    messages = list(dict.fromkeys(notice.message for notice in notices))
    return [Warnings(messages)] if messages else []
