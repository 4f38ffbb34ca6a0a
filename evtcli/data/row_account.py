"""What became of each row of a holdings file, and how its figures compare with ours."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class RowEntry:
    """One row of a holdings file that is not empty. The fields are JSON keys."""

    row: int
    """Its number in the file, from 1."""
    line: str
    """Its symbol, its description or its first cell."""
    treatment: str
    """One of position, future, proxy, cash, unpriced, total, lot, trade, header, note,
    other table and other date."""
    symbol: str | None = None
    """The holding of the book that it is part of."""
    detail: str | None = None


@dataclass(frozen=True, kw_only=True)
class Reconciliation:
    """A figure that the file states, beside ours. The fields are JSON keys."""

    check: str
    """One of price, value, weight, total and sum of weights."""
    row: int | None
    line: str
    stated: float
    computed: float
    """Our figure in the file's own unit, on `date`."""
    date: str | None = None
    agrees: bool


@dataclass(frozen=True)
class RowAccount:
    """The account that `describe` gives of a holdings file."""

    rows: tuple[RowEntry, ...]
    reconciliations: tuple[Reconciliation, ...]
