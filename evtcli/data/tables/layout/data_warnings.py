"""The warnings for where the reader guessed, left rows out, or met a header against --kind."""

from collections.abc import Iterator

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.settings import DataSettings
from evtcli.data.tables.cells.vocabulary import Role, is_pnl_header, normalize_words
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.data.tables.layout.columns import GUESSED_REASONS, PRICE_ROLES, UNADJUSTED_PRICE_ROLES
from evtcli.data.tables.layout.samples import sample_cells
from evtcli.data.tables.layout.table import Column, Table
from evtcli.errors import Notice

# These thresholds are set by hand, not fitted.
_MAX_SKIPPED_VALUES = 8
"""Up to this many rows with a number in the value column may be left out without a warning."""
_MAX_SKIPPED_ROWS = 24
"""So may this many rows of any kind, or a fifth as many as the rows of data if that is more."""
_DATE_SAMPLE_CELLS = 50


def table_warnings(
    table: Table, is_data: Array, value_column: Column, is_dated: bool, settings: DataSettings
) -> Iterator[Notice]:
    """Warn of dates that were not recognised, many skipped rows, and headers that did not decode.

    `is_data` tells which of the table's rows are kept.
    """
    others = [column for column in table.columns if column.index != value_column.index]
    if not is_dated and any(_may_be_dates(table, column, settings) for column in others):
        message = (
            "No dates were recognised, so the rows are taken as oldest first; if there are dates, "
            "give --date-column."
        )
        yield Notice("no_dates", message)
    skipped = _suspicious_skipped_rows(table, is_data, value_column)
    if skipped is not None:
        yield Notice(
            "skipped_rows",
            f"{skipped.size:,} rows, the first being row {skipped[0] + 1}, were left out as notes, "
            "as they have no date that could be read; check them, or see --date-format and "
            "--table.",
        )
    if any("\ufffd" in column.header for column in table.columns):
        message = (
            "Some headers cannot be read, so the column may be wrong; name the file's encoding "
            "with --encoding."
        )
        yield Notice("guessed_column", message)


def _suspicious_skipped_rows(table: Table, is_data: Array, value_column: Column) -> Array | None:
    """Return the grid rows that were left out, if they are too many to be only notes."""
    skipped = table.rows[~is_data]
    unused = np.append(table.preamble_rows, skipped)
    cells = table.grid.cells[unused, value_column.index].tolist()
    unused_with_values = unused[[kind_of(cell) is CellKind.NUMBER for cell in cells]]
    if unused_with_values.size > _MAX_SKIPPED_VALUES:
        return unused_with_values
    return skipped if skipped.size > max(_MAX_SKIPPED_ROWS, is_data.sum() / 5) else None


def _may_be_dates(table: Table, column: Column, settings: DataSettings) -> bool:
    """Tell whether a column of an undated table looks as if it was meant to hold dates."""
    if normalize_words(column.header) == "period" and column.kind is CellKind.NUMBER:
        return False
    if column.role in (Role.DATE, Role.TIME):
        return column.kind is not CellKind.MISSING
    if column.kind is CellKind.TEXT and settings.kind == "prices":
        return True
    cells = sample_cells(table, column)[:_DATE_SAMPLE_CELLS].tolist()
    if len(cells) <= 2 or column.role is not None:
        return False
    if column.kind is CellKind.NUMBER:
        return all(
            cell.isdigit() and len(cell) in (6, 8) and cell[:2] in ("19", "20") for cell in cells
        )
    return all(sum(map(str.isdigit, cell)) >= 4 for cell in cells)


def column_warnings(
    table: Table, column: Column, reason: str, settings: DataSettings
) -> Iterator[Notice]:
    """Warn if the column of a series was guessed, contradicts --kind, or is not adjusted.

    `reason` says why the column was chosen.
    """
    if reason in GUESSED_REASONS:
        may_be_garbled = not column.header.isascii() and column.role is None
        yield Notice(
            "guessed_column",
            f"No header names the series, so {column.label} is a guess: {reason}. Confirm it with "
            f"--column {column.index + 1}{', or try --encoding' if may_be_garbled else ''}.",
        )
    if settings.kind != "prices":
        if message := _kind_mismatch_message(column, settings):
            yield Notice("kind_mismatch", message)
    elif column.role in UNADJUSTED_PRICE_ROLES and not (settings.column or column.symbol):
        for other in table.columns:
            if other.role is Role.ADJUSTED:
                yield Notice(
                    "unadjusted",
                    f"{other.label} is mostly empty, so {column.label} is used, which may not be "
                    "adjusted for splits and dividends.",
                )


def _kind_mismatch_message(column: Column, settings: DataSettings) -> str | None:
    """Say how a header contradicts a --kind other than prices, in its nature or in its sign."""
    if column.role in PRICE_ROLES and not column.symbol:
        return f"{column.label} is read as {settings.kind}; for prices, drop --kind."
    if settings.side == "short":
        return None
    if settings.kind == "losses" and (is_pnl_header(column.header) or column.role is Role.RETURN):
        likely_kind = "pnl" if is_pnl_header(column.header) else "returns"
        return (
            f"{column.label} looks like profit, so reading it as losses puts its best periods in "
            f"the tail; use --kind {likely_kind}."
        )
    if settings.kind != "losses" and column.role is Role.LOSS:
        return (
            f"{column.label} is read with gains positive; if its losses are positive, use --kind "
            "losses."
        )
    return None
