"""Reads the tables of one sheet into lines, and accounts for its other rows."""

import math
from collections import defaultdict
from datetime import date
from functools import lru_cache

from evtcli.data.holdings.lines import Kind, Line
from evtcli.data.holdings.reading import (
    file_dates,
    ledger,
    row_repairs,
    snapshots,
    statement_facts,
    tables,
    totals,
)
from evtcli.data.holdings.reading.accounts import AccountChoice
from evtcli.data.holdings.reading.holdings_file import HoldingsFile
from evtcli.data.holdings.reading.line_parser import parse_line
from evtcli.data.holdings.reading.records import Record, read_records, shape_problems
from evtcli.data.holdings.reading.rows import SortedRows, sort_rows
from evtcli.data.holdings.reading.tables import Table
from evtcli.data.row_account import RowEntry
from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats.grid import Grid
from evtcli.errors import DataError, Notice
from evtcli.text import short_list

_DESCRIBED_ROLES = (
    *("symbol", "isin", "cusip", "quantity", "value", "weight", "price", "multiplier", "group"),
    *("currency", "exchange", "side", "action", "as_of", "notional"),
)
_SAME_TOTAL_TOLERANCE = 1e-3


def row_entry(rows: list[list[str]], number: int, treatment: str, detail: str = "") -> RowEntry:
    """The account of a row that is no line, under its first cell. `number` counts from 0."""
    first_cell = next(filter(None, rows[number]))
    return RowEntry(row=number + 1, line=first_cell, treatment=treatment, detail=detail or None)


class TableReader:
    """Fills a `HoldingsFile` from the tables of one sheet."""

    def __init__(self, grid: Grid, rows: list[list[str]], settings: DataSettings) -> None:
        self._grid = grid
        self._rows = rows
        self._settings = settings
        self._file = HoldingsFile()
        self._accounts = AccountChoice(settings.holdings_account)
        self._totals: list[tuple[Record, float]] = []

    def read(self, every_table: list[Table], book_tables: list[Table]) -> HoldingsFile:
        """Read the `book_tables`, and take what the other tables add to them."""
        holdings, rows = self._file, self._rows
        if problem := next(filter(None, (table.columns.problem for table in book_tables)), ""):
            raise DataError(problem)
        holdings.is_in_weights = not book_tables[0].columns.has_money
        others = [table for table in every_table if not any(table is t for t in book_tables)]
        surroundings = [rows[number] for table in every_table for number in table.preamble]
        surroundings += [rows[number] for t in others if t.is_section for number in t.rows[:10]]
        holdings.currency = statement_facts.base_currency(surroundings)
        written = file_dates.written_in_titles(surroundings)
        for table in book_tables:
            written = file_dates.written_in_titles([rows[at] for at in table.preamble]) or written
            holdings.possible_dates = file_dates.both_readings(written)
            self._read_table(table, file_dates.parse_dates([written], None)[written])
        self._accounts.check()
        if self._settings.holdings_account:
            holdings.choices["holdings_account"] = self._settings.holdings_account
        holdings.choices = {"holdings": _describe_columns(book_tables[0])} | holdings.choices
        for total, weight_scale in self._totals:
            if check := totals.check_total(total, holdings.lines, weight_scale):
                holdings.totals.append(check)
        if self._totals:
            holdings.choices["totals"] = f"{len(self._totals)} skipped"
        self._read_other_tables(others)
        line_rows = {line.row - 1 for line in holdings.lines}
        for table in every_table:
            holdings.other_rows += [
                row_entry(rows, number, "note")
                for number in table.preamble
                if number not in line_rows
            ]
            if table.header is not None:
                holdings.other_rows.append(row_entry(rows, table.header, "header"))
        return holdings

    def _sort_rows(self, table: Table) -> SortedRows:
        """A table's rows by what they are. Those of other accounts are no holdings."""
        holdings, decimal = self._file, self._settings.decimal
        self._grid, notices = row_repairs.realign(self._grid, self._rows, table, decimal)
        records, headings = row_repairs.ungroup(
            read_records(self._grid, self._rows, table, decimal)
        )
        rows = sort_rows(table, records)
        holdings.problems += shape_problems(self._grid, table, rows.holdings)
        notices += self._accounts.notices_of_funds(rows.holdings)
        every_record, rows.holdings = rows.holdings, []
        for record in every_record:
            if self._accounts.includes(account := _account_of(record, table)):
                rows.holdings.append(record)
            else:
                rows.set_aside(record, "other table", f"of the account {account}")
                rows.totals = []
        if rows.watched:
            message = (
                f"{short_list(rows.watched)} has a quote and no lot, and is taken as not held."
            )
            notices.append(Notice("holdings_assumed", message))
        holdings.other_rows += [*headings, *rows.others]
        holdings.notices += [
            n for n in (*table.columns.notices, *notices) if n not in holdings.notices
        ]
        return rows

    def _read_table(self, table: Table, as_of: date | None) -> None:
        holdings = self._file
        sorted_rows = self._sort_rows(table)
        if not (records := sorted_rows.holdings):
            return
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
                    lines.append(parse_line(record, day or as_of, _account_of(record, table)))
            except DataError as error:
                holdings.problems.append(str(error))
        if date_role == "date":
            lines, notices = snapshots.settle_plain_dates(lines, table.columns.name_of("date"))
            holdings.notices += notices
        self._add_unless_repeated(lines)
        if not holdings.is_in_weights:
            above = {number + 1: self._rows[number] for number in table.preamble}
            cash, notices = statement_facts.cash_above_table(above, lines, self._settings.decimal)
            holdings.lines += cash
            holdings.notices += notices

    def _dates(self, records: list[Record], role: str, is_needed: bool) -> list[date | None]:
        cells = [record.text(role) for record in records]
        try:
            day_of_cell = file_dates.parse_dates(cells, self._settings.date_format)
        except DataError:
            repeats = len({record.identifier for record in records}) < len(records)
            if is_needed or (repeats and "action" not in records[0].columns):
                raise
            return [None] * len(records)
        if len(day_of_cell) == 1 and role != "trade_date" and cells[0]:
            self._file.possible_dates = file_dates.both_readings(cells[0])
        unread = [cell for cell, day in day_of_cell.items() if cell and day is None]
        if unread and is_needed and len(set(cells) - {""}) > 1:
            raise DataError(f"{unread[0]!r} is not a date; correct it, or give --date-format")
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
        listings = [
            Record(number + 1, self._rows[number], table.columns)
            for table in others
            if table.is_section and "exchange" in table.columns and "quantity" not in table.columns
            for number in table.rows
        ]
        holdings.lines = statement_facts.with_listings(holdings.lines, listings)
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
                row_entry(self._rows, number, "other table", table.title)
                for number in table.rows
                if number not in cash_rows
            ]
            if tables.may_hold_positions(table):
                message = (
                    f"The table in rows {table.rows[0]} to {table.rows[-1] + 1} is not read; if "
                    "it lists holdings, give it the headers of the table that is read."
                )
                holdings.notices.append(Notice("holdings_assumed", message))


def _account_of(record: Record, table: Table) -> str:
    """A row's account, or else the title of its table, unless that gives a date."""
    if account := record.text("account"):
        return account
    return "" if _gives_date(table.title) else table.title


@lru_cache(maxsize=64)
def _gives_date(title: str) -> bool:
    return bool(file_dates.written_in_titles([[title]]))


def _describe_columns(table: Table) -> str:
    """The columns that are used, for the user: "symbol from Ticker, value from Market Value"."""
    roles = sorted(table.columns.index, key=table.columns.index.__getitem__)
    return ", ".join(
        f"{role.replace('_', ' ')} from {table.columns.name_of(role)}"
        for role in roles
        if role in _DESCRIBED_ROLES
    )
