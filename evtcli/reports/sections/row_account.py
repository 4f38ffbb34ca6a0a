"""The tables in which `describe` accounts for the rows of a holdings file."""

from collections import defaultdict
from collections.abc import Sequence

from evtcli import text
from evtcli.data.row_account import Reconciliation, RowAccount, RowEntry
from evtcli.reports import cells
from evtcli.reports.document import Block, Table

_MAX_RANGES = 6
_LISTED_TREATMENTS = ("future", "proxy", "cash", "unpriced")
_WEIGHT_CHECKS = ("weight", "sum of weights")


def tables(account: RowAccount | None) -> list[Block]:
    """Return the count of rows, those that are not plain tickers, and the reconciliations."""
    if account is None:
        return []
    blocks: list[Block] = [_counts_table(account.rows)]
    rows = [
        [str(entry.row), text.short_list([entry.line]), entry.treatment, _reading(entry)]
        for entry in account.rows
        if entry.treatment in _LISTED_TREATMENTS
        or (entry.treatment == "position" and (entry.detail or entry.symbol != entry.line))
    ]
    if rows:
        columns = ["Row", "Line", "Read as", "Holding or reason"]
        blocks.append(Table("Rows that are not plain tickers", columns, rows, words=[1, 2, 3]))
    if account.reconciliations:
        blocks.append(_reconciliations_table(account.reconciliations))
    return blocks


def unpriced_table(account: RowAccount | None, max_rows: int) -> list[Block]:
    """List the lines that the figures leave out, if there are any, each with its reason."""
    entries = [entry for entry in account.rows if entry.treatment == "unpriced"] if account else []
    rows = [[str(entry.row), text.short_list([entry.line]), _reading(entry)] for entry in entries]
    note = f"The command describe lists all {len(rows):,}." if len(rows) > max_rows else ""
    table = Table("The lines left out", ["Row", "Line", "Reason"], rows[:max_rows], note, [1, 2])
    return [table] if rows else []


def _reading(entry: RowEntry) -> str:
    symbol = entry.symbol if entry.treatment != "proxy" else None
    return ", ".join(filter(None, [symbol, entry.detail]))


def _counts_table(entries: Sequence[RowEntry]) -> Table:
    rows_by_treatment = defaultdict(set)
    for entry in entries:
        rows_by_treatment[entry.treatment].add(entry.row)
    rows = [
        [treatment, f"{len(numbers):,}", text.short_list(_ranges(sorted(numbers)), _MAX_RANGES)]
        for treatment, numbers in rows_by_treatment.items()
    ]
    return Table("The rows of the holdings file", ["Read as", "Count", "Rows"], rows, words=[0, 2])


def _ranges(numbers: list[int]) -> list[str]:
    """Write 1, 2, 3, 7 as "1-3" and "7"."""
    runs: list[list[int]] = []
    for number in numbers:
        if runs and runs[-1][1] == number - 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return [str(first) if first == last else f"{first}-{last}" for first, last in runs]


def _reconciliations_table(checks: Sequence[Reconciliation]) -> Table:
    rows = [
        [
            str(check.row or ""),
            text.short_list([check.line]),
            check.check,
            _figure(check, check.stated),
            _figure(check, check.computed),
            check.date or "",
            "agrees" if check.agrees else "DIFFERS",
        ]
        for check in checks
    ]
    columns = ["Row", "Line", "Figure", "In the file", "Computed", "On", "Result"]
    note = "Computed figures are in the file's own units."
    return Table("Reconciliation with the file", columns, rows, note, words=[1, 2, 6])


def _figure(check: Reconciliation, figure: float) -> str:
    if check.check in _WEIGHT_CHECKS:
        return cells.fixed_percent(figure)
    return f"{figure:,.0f}" if abs(figure) >= 1000 else f"{figure:.5g}"
