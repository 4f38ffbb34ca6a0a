"""Everything that a holdings file lists, from which the book of any date is taken."""

import math
from dataclasses import dataclass, field
from datetime import date

from evtcli.data.holdings.lines import Line, Snapshot
from evtcli.data.holdings.reading import (
    ledger,
    snapshots,
    totals,
)
from evtcli.data.holdings.reading.line_parser import with_distinct_labels
from evtcli.data.row_account import Reconciliation, RowEntry
from evtcli.errors import DataError, Notice


@dataclass
class HoldingsFile:
    """Everything that a holdings file lists, on all of its dates."""

    lines: list[Line] = field(default_factory=list)
    entries: list[ledger.Entry] = field(default_factory=list)
    """The rows of a ledger, which has these in place of lines."""
    other_rows: list[RowEntry] = field(default_factory=list)
    totals: list[Reconciliation] = field(default_factory=list)
    is_in_weights: bool = False
    currency: str | None = None
    possible_dates: tuple[date, ...] = ()
    choices: dict[str, str] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)

    @property
    def dates(self) -> list[date]:
        """The dates of its snapshots, or of a ledger's entries, oldest first. It may have none."""
        days = {line.as_of for line in self.lines} | {entry.day for entry in self.entries}
        return sorted(day for day in days if day)

    def snapshot(self, end: date | None = None) -> Snapshot:
        """The book of the last snapshot up to `end`, or the latest if that is None."""
        choices, problems = dict(self.choices), list(self.problems)
        if self.entries:
            lines, other_rows, notices, faults = ledger.net(self.entries, end)
            problems += faults
        else:
            lines, notices = snapshots.lines_as_of(self.lines, end)
            kept = set(lines)
            other_rows = [
                RowEntry(
                    row=line.row, line=line.label, treatment="other date", detail=str(line.as_of)
                )
                for line in self.lines
                if line not in kept
            ]
        if not lines and not problems:
            raise DataError("it lists no holding; give each a row with its symbol and size")
        if days := sorted({line.as_of for line in lines if line.as_of}):
            among = f", one of {len(self.dates)} snapshots" if other_rows else ""
            choices["holdings_date"] = f"{days[-1]}{among}"
        if len(accounts := {line.account for line in lines} - {""}) > 1:
            choices["accounts"] = f"{len(accounts)}, added up"
        checks = self.totals + ([] if self.is_in_weights else totals.check_weight_sums(lines))
        whole = sum(line.value or 0 for line in lines)
        return Snapshot(
            lines=tuple(with_distinct_labels(lines)),
            other_rows=(*self.other_rows, *other_rows),
            is_in_weights=self.is_in_weights,
            currency=self.currency,
            possible_dates=() if days or self.entries else self.possible_dates,
            has_grand_total=any(c.agrees and math.isclose(c.computed, whole) for c in self.totals),
            reconciliations=tuple(checks),
            choices=choices,
            notices=(*self.notices, *notices, *totals.mismatch_notices(checks)),
            problems=tuple(problems),
        )
