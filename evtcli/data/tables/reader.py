"""The bytes of any ordinary export become the raw series of each symbol in it."""

import hashlib
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.raw import Failure, RawSeries, label_of
from evtcli.data.settings import DataSettings
from evtcli.data.tables import columns, dates, decode, grid, numbers
from evtcli.data.tables.companions import Companions
from evtcli.data.tables.grid import Cell, kind_of
from evtcli.data.tables.layout import Column, Table, find_table
from evtcli.data.tables.vocabulary import Role, fold, is_profit
from evtcli.errors import DataError, Notice
from evtcli.text import listed

_MARK_NAMES = {".": "point", ",": "comma"}
_SUMMARY_WORDS = {"total", "totals", "sum", "average", "mean", "summe", "gesamt", "итого"}


def read(
    data: bytes, name: str, source: str, settings: DataSettings
) -> Iterator[RawSeries | Failure]:
    """A symbol whose column cannot be read fails alone; a fault of the table raises."""
    sha256 = hashlib.sha256(data).hexdigest()
    table = find_table(to_grid(data, settings))
    # The largest files are mostly these bytes, and the grid has all that is needed of them.
    del data
    choices = table.grid.choices | {"header": _describe_header(table)}
    yield from read_table(table, choices, sha256, name, source, settings)


def read_table(
    table: Table,
    choices: dict[str, str],
    sha256: str,
    name: str,
    source: str,
    settings: DataSettings,
) -> Iterator[RawSeries | Failure]:
    choices = dict(choices)
    dated = columns.date_column(table, settings)
    timed = dated and columns.time_column(table, dated)
    table, notices = _without_cut_row(table)
    when = dates.parse(_date_cells(table, dated), settings.date_format) if dated else None
    stacked = columns.symbol_column(table, when.days if when else None, settings)
    supplied = columns.forecast_columns(table, settings)
    taken = [dated, timed, stacked, *_date_parts(table), *supplied.values()]
    chosen = columns.value_columns(table, taken, settings)

    is_data = _data_rows(table, chosen[0][0], dated, when)
    if skipped := int((~is_data).sum()):
        choices["other_rows"] = f"{skipped:,} skipped, such as notes, totals or repeated headers"
    table = replace(table, rows=table.rows[is_data])
    days = seconds = None
    if dated and when:
        choices["dates"] = f"{dated.label}, {when.reading}"
        days = when.days[is_data]
        seconds = dates.times_of_day(table.cells(timed)) if timed else when.seconds[is_data]
    else:
        choices["dates"] = "none, so the rows are taken as oldest first"

    stacks = _stacks(table, stacked)
    symbols = [_symbol(stack, column, len(chosen)) for stack in stacks for column, _ in chosen]
    wanted, companions = _wanted(symbols, settings), Companions(table)
    for stack, rows in stacks.items():
        for column, reason in chosen:
            symbol = _symbol(stack, column, len(chosen))
            if symbol not in wanted:
                continue
            own = replace(table, rows=table.rows[rows])
            try:
                values, mark = _values(own, column, settings)
                forecasts = {k: _forecasts(own, c, settings) for k, c in supplied.items()}
            except DataError as error:
                yield Failure.of(label_of(source, symbol), error)
                continue
            beside = partial(_leniently, own, mark=mark)
            has_bars = settings.kind == "prices" and settings.wants_bars
            quoted = companions.unadjusted(column) if settings.holdings else None
            yield RawSeries(
                name=symbol or name,
                source=source,
                symbol=symbol,
                column=column.label,
                sha256=sha256,
                values=values,
                days=None if days is None else days[rows],
                seconds=None if seconds is None else seconds[rows],
                forecasts=forecasts,
                unadjusted=beside(quoted) if quoted else None,
                bars=companions.bars(column, values, beside) if has_bars else None,
                choices=choices | {"column": f"{column.label}, {reason}", "decimal_mark": mark},
                notices=(*notices, *_column_notices(table, column, days, settings)),
            )


def to_grid(data: bytes, settings: DataSettings) -> grid.Grid:
    content, is_workbook = decode.unpack(data)
    if is_workbook:
        from evtcli.data.tables import workbook

        return workbook.to_grid(content, settings.sheet)
    text, encoding = decode.decode(content, settings.encoding)
    return grid.from_text(text, settings.decimal, encoding)


def _describe_header(table: Table) -> str:
    header = "none" if table.header_row is None else f"row {table.header_row + 1}"
    return f"{header}; the data start in row {table.rows[0] + 1}"


def _without_cut_row(table: Table) -> tuple[Table, list[Notice]]:
    """A download that broke off leaves a short last row, in which 124.27 may read 12."""
    lengths, last = table.grid.lengths[table.rows[-20:]], table.rows[-1]
    is_short = lengths.size > 2 and lengths[-1] < lengths[:-1].min()
    starts_as_data = table.grid.cells[last, 0][:1].isdigit()
    if not (table.grid.may_be_cut and is_short and starts_as_data):
        return table, []
    message = f"The file breaks off in row {last + 1}, which was left out; download it again."
    return replace(table, rows=table.rows[:-1]), [Notice("cut_file", message)]


def _date_parts(table: Table) -> list[Column]:
    """Year, month and day, where each has a column."""
    by_name = {fold(c.header): c for c in table.columns if c.role is Role.DATE}
    if "year" not in by_name or "month" not in by_name:
        return []
    return [by_name[part] for part in ("year", "month", "day") if part in by_name]


def _date_cells(table: Table, dated: Column) -> Array:
    parts = _date_parts(table)
    if dated not in parts:
        return table.cells(dated)
    cells = table.cells(parts[0])
    for part in parts[1:]:
        cells = cells + "-" + table.cells(part)
    return cells


def _data_rows(
    table: Table, valued: Column, dated: Column | None, when: dates.Dates | None
) -> Array:
    """Which rows are data. A value without a readable date is an error, unless in a footer."""
    if dated is None or when is None:
        return _undated_data_rows(table, valued)
    is_data = ~np.isnat(when.days)
    last = np.flatnonzero(is_data)[-1] if is_data.any() else is_data.size
    for at in np.flatnonzero(~is_data):
        row = table.grid.cells[table.rows[at]]
        written = row[dated.index]
        is_footer = at > last and not written[:1].isdigit()
        is_header = table.header_row is not None and written == dated.header != ""
        is_aside = is_footer or is_header or _is_aside(row)
        if not is_aside and any(kind_of(cell) is Cell.NUMBER for cell in row):
            raise DataError(
                f"row {table.rows[at] + 1} has {written[:40]!r} for a date; correct it, or use "
                "--date-format or --date-column"
            )
    if not is_data.any():
        raise DataError("no row has a date; name the column with --date-column")
    return is_data


def _undated_data_rows(table: Table, valued: Column) -> Array:
    cells = table.cells(valued)
    is_data = np.ones(cells.size, dtype=bool)
    for at in range(cells.size - 1, 0, -1):
        has_digit = any(map(str.isdigit, cells[at][:2])) or cells[at].lower().endswith("inf")
        is_words = kind_of(cells[at]) is Cell.TEXT and not has_digit
        if not (is_words or _is_aside(table.grid.cells[table.rows[at]])):
            break
        is_data[at] = False
    if valued.header:
        is_data &= cells != valued.header
    return is_data & ~np.strings.startswith(table.cells(table.columns[0]), "# ")


def _is_aside(row: Array) -> bool:
    return row[0].startswith("#") or any(fold(cell) in _SUMMARY_WORDS for cell in row[:20])


def _stacks(table: Table, stacked: Column | None) -> dict[str, Array | slice]:
    """The rows of each symbol in a long file, in order of first appearance."""
    if stacked is None:
        return {"": slice(None)}
    rows: dict[str, list[int]] = {}
    for at, symbol in enumerate(table.cells(stacked).tolist()):
        rows.setdefault(symbol, []).append(at)
    return {symbol: np.array(positions) for symbol, positions in rows.items()}


def _symbol(stack: str, column: Column, columns_chosen: int) -> str:
    if stack and columns_chosen > 1:
        return f"{stack} {column.symbol}"
    return stack or column.symbol


def _wanted(symbols: list[str], settings: DataSettings) -> set[str]:
    names = {name.casefold() for name in settings.symbol}
    wanted = {symbol for symbol in symbols if not names or symbol.casefold() in names}
    if not wanted:
        known = [symbol for symbol in symbols if symbol]
        way_out = f"give --symbol one of {listed(known)}" if known else "drop --symbol"
        raise DataError(f"it has no symbol {listed(list(settings.symbol))}; {way_out}")
    return wanted


def _values(table: Table, column: Column, settings: DataSettings) -> tuple[Array, str]:
    if settings.kind == "prices" and column.role in (Role.LOSS, Role.RETURN) and not column.symbol:
        kind = (
            "losses" if column.role is Role.LOSS else "returns, percent-returns, log-returns or pnl"
        )
        raise DataError(f"the column {column.header!r} holds no prices; add --kind {kind}")
    parsed, mark = _numbers(table, column, settings)
    if parsed.has_percent_sign.any() and settings.kind == "prices" and settings.loss != "diff":
        way_out = "for returns add --kind percent-returns, and for yields or rates --loss diff"
        raise DataError(f"{column.label} holds percentages, not prices; {way_out}")
    if settings.kind in ("returns", "log-returns"):
        parsed.values[parsed.has_percent_sign] /= 100
    return parsed.values, mark


def _forecasts(table: Table, column: Column, settings: DataSettings) -> Array:
    parsed, _ = _numbers(table, column, settings)
    are_shares = settings.kind == "prices" and not settings.percent and settings.loss != "diff"
    if are_shares or settings.kind in ("returns", "log-returns"):
        parsed.values[parsed.has_percent_sign] /= 100
    return parsed.values


def _numbers(table: Table, column: Column, settings: DataSettings) -> tuple[numbers.Numbers, str]:
    cells, typed = table.cells(column), table.grid.typed
    is_typed = np.zeros(cells.size, bool) if typed is None else typed[table.rows, column.index]
    written = np.where(is_typed, "", cells) if is_typed.any() else cells
    mark, reason = _decimal_mark(table, written, settings)
    parsed = numbers.parse(written, mark)
    values = parsed.values
    if is_typed.any():
        values[is_typed] = numbers.parse(cells[is_typed], ".").values
    if parsed.unreadable.any():
        at = np.argmax(parsed.unreadable)
        is_other_mark = kind_of(cells[at]) is Cell.NUMBER
        way_out = "correct it or set --decimal" if is_other_mark else "correct it or leave it empty"
        raise DataError(
            f"row {table.rows[at] + 1} has {cells[at][:40]!r} in {column.label}, which is no "
            f"number{f' with a decimal {_MARK_NAMES[mark]}' if is_other_mark else ''}; {way_out}"
        )
    return parsed, f"{_MARK_NAMES[mark]}{reason}"


def _leniently(table: Table, column: Column, mark: str) -> Array:
    """A column that only supports the series, in which a bad cell is a missing one."""
    cells, typed = table.cells(column), table.grid.typed
    is_typed = typed is not None and typed[table.rows, column.index].any()
    return numbers.parse(cells, "," if mark.startswith("comma") and not is_typed else ".").values


def _decimal_mark(table: Table, cells: Array, settings: DataSettings) -> tuple[str, str]:
    if settings.decimal:
        return settings.decimal, ", set by --decimal"
    if mark := numbers.proven_mark(cells):
        return mark, ""
    marked = cells[(np.strings.find(cells, ".") > 0) | (np.strings.find(cells, ",") > 0)]
    marked = marked[[kind_of(cell) is Cell.NUMBER for cell in marked.tolist()]]
    if not marked.size:
        return ".", ""
    others = [column.index for column in table.columns if column.kind is Cell.NUMBER][:50]
    beside = (table.grid.cells[row, others] for row in table.rows[:2000])
    if table.grid.typed is None and (mark := numbers.proven_mark(chain.from_iterable(beside))):
        return mark, ", as in the other columns"
    if mark := numbers.smoother_mark(cells):
        return mark, ", which keeps the series continuous"
    if "." in marked[0] and not table.grid.may_group_by_points:
        return ".", ", as is usual with this separator"
    raise DataError(
        f"in {marked[0]!r} the mark could be decimal or group thousands; "
        "settle it with --decimal . or --decimal ,"
    )


def _column_notices(
    table: Table, column: Column, days: Array | None, settings: DataSettings
) -> Iterator[Notice]:
    if settings.kind != "prices":
        if column.role in columns.PRICE_ROLES and not column.symbol:
            message = f"{column.label} is read as {settings.kind}; for prices, drop --kind."
            yield Notice("kind_mismatch", message)
        elif message := _wrong_sign(column, settings):
            yield Notice("kind_mismatch", message)
        return
    if days is None and any(other.kind is Cell.TEXT for other in table.columns):
        message = "No dates were recognised, so rows count as oldest first; see --date-column."
        yield Notice("no_dates", message)
    if column.role in columns.PRICE_ROLES[1:] and not (settings.column or column.symbol):
        for other in table.columns:
            if other.role is Role.ADJUSTED:
                message = f"{other.label} is empty, so {column.label} is used, splits and all."
                yield Notice("unadjusted", message)


def _wrong_sign(column: Column, settings: DataSettings) -> str:
    if settings.side == "short":
        return ""
    if settings.kind == "losses" and (is_profit(column.header) or column.role is Role.RETURN):
        kind = "pnl" if is_profit(column.header) else "returns"
        return (
            f"{column.label} looks like profit, and as losses its best periods make the tail; "
            f"use --kind {kind}."
        )
    if settings.kind != "losses" and column.role is Role.LOSS:
        return f"{column.label} is read with gains positive; if losses are, use --kind losses."
    return ""
