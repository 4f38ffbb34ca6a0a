"""Reads a holdings file, and gives its lines as of any date."""

import math
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import date

from evtcli.data.holdings.lines import Kind, Line, Snapshot
from evtcli.data.holdings.reading import (
    bare_tables,
    columns,
    file_dates,
    ledger,
    sheets,
    snapshots,
    statement_facts,
    tables,
    totals,
)
from evtcli.data.holdings.reading.line_parser import parse_line, with_distinct_labels
from evtcli.data.holdings.reading.records import Record, read_records, shape_problems
from evtcli.data.holdings.reading.rows import sort_rows
from evtcli.data.holdings.reading.tables import Table
from evtcli.data.row_account import Reconciliation, RowEntry
from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats.grid import CellKind, Grid, from_rows, kind_of
from evtcli.errors import DataError, Notice
from evtcli.text import short_list

_DESCRIBED_ROLES = (
    *("symbol", "isin", "cusip", "quantity", "value", "weight", "price", "multiplier", "group"),
    *("currency", "exchange", "side", "action", "as_of"),
)
_SAME_TOTAL_TOLERANCE = 1e-3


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
            has_grand_total=any(c.agrees and math.isclose(c.computed, whole) for c in self.totals),
            reconciliations=tuple(checks),
            choices=choices,
            notices=(*self.notices, *notices, *totals.mismatch_notices(checks)),
            problems=tuple(problems),
        )


def read_holdings(
    content: bytes, settings: DataSettings, is_sheet_for_prices: bool = False
) -> HoldingsFile:
    """Read the bytes of a holdings file in any format. No prices are needed, and no row is lost.

    A fault of the whole file raises a `DataError`. Faults of single rows are collected.
    """
    grid, notices = sheets.open_grid(content, settings, is_sheet_for_prices)
    rows = grid.cells.tolist()
    chosen = columns.chosen_headers(settings)
    every_table = tables.split(rows, chosen)
    book_tables = tables.choose(every_table)
    if not book_tables and (bare := bare_tables.long_table(rows, chosen)):
        every_table = book_tables = [bare]
    if book_tables:
        columns.check_choices(chosen, [table.columns for table in book_tables])
        holdings = _Reader(grid, rows, settings).read(every_table, book_tables)
    elif not chosen and (wide := bare_tables.unstack_wide(rows)):
        long_rows, origins, table = wide
        holdings = _Reader(from_rows(long_rows), long_rows, settings).read([table], [table])
        holdings.lines = [replace(line, row=origins[line.row - 1] + 1) for line in holdings.lines]
        holdings.other_rows = [
            _entry(rows, number, "other date" if any(map(any, rows[:number])) else "header")
            for number in sorted({at for at, row in enumerate(rows) if any(row)} - set(origins))
        ]
    else:
        raise DataError(_no_header_message(rows))
    holdings.notices += notices
    if "sheet" in grid.choices:
        holdings.choices["holdings_sheet"] = grid.choices["sheet"]
    return holdings


def _no_header_message(rows: list[list[str]]) -> str:
    texts = [[cell for cell in row if kind_of(cell) is CellKind.TEXT] for row in rows]
    likeliest = short_list(max(texts, key=len)) or "nothing"
    return (
        f"no row is a header of holdings, and the likeliest has {likeliest}"
        "; name the columns Symbol and one of Weight, Value or Quantity, or give them as in "
        "--holdings-column symbol=1 --holdings-column quantity=2"
    )


def _entry(rows: list[list[str]], number: int, treatment: str, detail: str = "") -> RowEntry:
    first_cell = next(filter(None, rows[number]))
    return RowEntry(row=number + 1, line=first_cell, treatment=treatment, detail=detail or None)


class _Reader:
    """Fills a `HoldingsFile` from the tables of one sheet."""

    def __init__(self, grid: Grid, rows: list[list[str]], settings: DataSettings) -> None:
        self._grid = grid
        self._rows = rows
        self._settings = settings
        self._file = HoldingsFile()
        self._totals: list[tuple[Record, float]] = []

    def read(self, every_table: list[Table], book_tables: list[Table]) -> HoldingsFile:
        holdings, rows = self._file, self._rows
        if problem := next(filter(None, (table.columns.problem for table in book_tables)), ""):
            raise DataError(problem)
        holdings.is_in_weights = not book_tables[0].columns.has_money
        others = [table for table in every_table if not any(table is t for t in book_tables)]
        surroundings = [rows[number] for table in every_table for number in table.preamble]
        surroundings += [rows[number] for t in others if t.is_section for number in t.rows[:10]]
        holdings.currency = statement_facts.base_currency(surroundings)
        as_of = file_dates.date_in_titles(surroundings)
        for table in book_tables:
            as_of = file_dates.date_in_titles([rows[at] for at in table.preamble]) or as_of
            self._read_table(table, as_of)
        holdings.choices = {"holdings": _describe_columns(book_tables[0])} | holdings.choices
        for total, weight_scale in self._totals:
            if check := totals.check_total(total, holdings.lines, weight_scale):
                holdings.totals.append(check)
        if self._totals:
            holdings.choices["totals"] = f"{len(self._totals)} skipped"
        self._read_other_tables(others)
        for table in every_table:
            holdings.other_rows += [_entry(rows, number, "note") for number in table.preamble]
            if table.header is not None:
                holdings.other_rows.append(_entry(rows, table.header, "header"))
        return holdings

    def _read_table(self, table: Table, as_of: date | None) -> None:
        holdings = self._file
        records = read_records(self._grid, self._rows, table, self._settings.decimal)
        sorted_rows = sort_rows(table, records)
        holdings.other_rows += sorted_rows.others
        holdings.notices += [n for n in table.columns.notices if n not in holdings.notices]
        holdings.problems += shape_problems(self._grid, table, sorted_rows.holdings)

        records = sorted_rows.holdings
        date_role = next(filter(table.columns.__contains__, ("as_of", "date")), "as_of")
        days = self._dates(records, date_role, is_needed=date_role == "as_of")
        # Buy and Sell beside a single date are the sides of that day's positions.
        is_ledger = table.is_ledger and (
            "trade_date" in table.columns
            or len(set(days)) > 1
            or (len({record.text("date") for record in records}) > 1)
        )
        if is_ledger:
            role = "trade_date" if "trade_date" in table.columns else "date"
            days = self._dates(records, role, is_needed=self._settings.end is not None)
        else:
            table.columns.index.pop("action", None)
        scale = self._scale_weights(records, days)
        self._totals += [(total, scale) for total in sorted_rows.totals]

        lines = []
        for record, day in zip(records, days, strict=True):
            try:
                if is_ledger:
                    holdings.entries.append(ledger.parse_entry(record, day))
                else:
                    title = "" if file_dates.date_in_titles([[table.title]]) else table.title
                    lines.append(parse_line(record, day or as_of, record.text("account") or title))
            except DataError as error:
                holdings.problems.append(str(error))
        if date_role == "date":
            lines, notices = snapshots.settle_plain_dates(lines, table.columns.name_of("date"))
            holdings.notices += notices
        self._add_unless_repeated(lines)

    def _dates(self, records: list[Record], role: str, is_needed: bool) -> list[date | None]:
        cells = [record.text(role) for record in records]
        try:
            day_of_cell = file_dates.parse_dates(cells, self._settings.date_format)
        except DataError:
            repeats = len({record.identifier for record in records}) < len(records)
            if is_needed or (repeats and "action" not in records[0].columns):
                raise
            return [None] * len(records)
        unread = [cell for cell, day in day_of_cell.items() if cell and day is None]
        if unread and is_needed and len(set(cells) - {""}) > 1:
            raise DataError(f"{unread[0]!r} is no date; correct it, or give --date-format")
        return [day_of_cell[cell] for cell in cells]

    def _scale_weights(self, records: list[Record], days: list[date | None]) -> float:
        """Turn percentages into fractions, judging by the rows of the fullest date."""
        by_date = defaultdict(list)
        for record, day in zip(records, days, strict=True):
            by_date[day].append(record)
        is_repeated = len({record.identifier for record in records}) < len(records)
        book = max(by_date.values(), key=len) if is_repeated else records
        if not totals.weights_are_percentages(book):
            return 1.0
        for record in records:
            if "weight" in record.numbers:
                record.numbers["weight"] /= 100
        if self._file.is_in_weights:
            self._file.choices["weights"] = "in percent"
        return 0.01

    def _add_unless_repeated(self, lines: list[Line]) -> None:
        """Add a table's lines, unless they are the book again, as a fund's look-through is."""
        holdings = self._file
        earlier = [line for line in holdings.lines if lines and line.as_of == lines[0].as_of]
        value = sum(line.value or 0 for line in lines)
        is_same_value = bool(value) and math.isclose(
            value, sum(line.value or 0 for line in earlier), rel_tol=_SAME_TOTAL_TOLERANCE
        )
        is_whole = math.isclose(sum(line.weight or 0 for line in lines), 1, rel_tol=0.02)
        if not (is_same_value and is_whole and lines[0].account == earlier[0].account):
            holdings.lines += lines
            return
        holdings.other_rows += [
            RowEntry(row=line.row, line=line.label, treatment="other table") for line in lines
        ]
        message = (
            f"The table from row {lines[0].row} has the same total as the one above it, so it is "
            "taken for another view of the same book, and is left out."
        )
        holdings.notices.append(Notice("holdings_assumed", message))

    def _read_other_tables(self, others: list[Table]) -> None:
        """Account for the tables that are not the book, and take a statement's cash from them."""
        holdings = self._file
        cash: list[Line] = []
        if not holdings.is_in_weights and all(
            line.kind is not Kind.CASH for line in holdings.lines
        ):
            cash = statement_facts.cash_lines(
                [
                    record
                    for table in others
                    if table.is_section and {"total", "ending_cash"} & table.columns.index.keys()
                    for record in read_records(self._grid, self._rows, table, ".")
                ]
            )
            holdings.lines += cash
        cash_rows = {line.row - 1 for line in cash}
        for table in others:
            holdings.other_rows += [
                _entry(self._rows, number, "other table", table.title)
                for number in table.rows
                if number not in cash_rows
            ]
            if tables.may_hold_positions(table):
                message = (
                    f"The table in rows {table.rows[0]} to {table.rows[-1] + 1} is not read; if it "
                    "lists holdings, give it the headers of the table that is."
                )
                holdings.notices.append(Notice("holdings_assumed", message))


def _describe_columns(table: Table) -> str:
    """The columns that are used, for the user: "symbol from Ticker, value from Market Value"."""
    roles = sorted(table.columns.index, key=table.columns.index.__getitem__)
    return ", ".join(
        f"{role.replace('_', ' ')} from {table.columns.name_of(role)}"
        for role in roles
        if role in _DESCRIBED_ROLES
    )
