"""Files with several tables, one below the other, as in Kenneth French's data library.

A row's key is usually its date, and else its cell in the first column that is mostly filled. A run
is a sequence of rows whose keys look like data. Each break between two runs may start a new table.
In this module, rows are counted among the filled rows of the grid, unless a name says otherwise.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.shapes import shape_of
from evtcli.data.tables.formats.grid import CellKind, Grid, kind_of
from evtcli.errors import DataError, Notice
from evtcli.text import short_list

# These limits are set by hand, not fitted.
_MIN_TABLE_ROWS = 3
"""A shorter run is not the first table, and is a later one only if it has a header."""
_MAX_ITEMS_EXAMINED = 20_000
"""The limit on the keys, and on the runs, that are examined one by one. It bounds the time."""
_KEY_SAMPLE_ROWS = 50
_KEY_CANDIDATE_COLUMNS = 3
_MAX_TITLE_LENGTH = 60
_MAX_TABLES_LISTED = 10


class _StackedTable(NamedTuple):
    start: int
    """The row at which its title or its header begins."""
    title: str


def list_tables(
    grid: Grid, filled_rows: Array, requested: int | None
) -> list[tuple[Array, dict[str, str], list[Notice]]]:
    """Return the grid rows of each table, with a description and any warning if it is read.

    `requested` is the value of --table, which counts from 1 and leaves only that table. Without
    it, the first table has a warning that names the others.
    """
    if "table" in grid.choices:
        # --table has already chosen among the tables of a web page.
        return [(filled_rows, {}, [])]
    tables = [_StackedTable(0, "")]
    if grid.choices.get("format") != "Parquet":
        tables = _TableFinder(grid.cells, filled_rows).find_tables()
    count = len(tables)
    if requested and requested > count:
        raise DataError(f"it has only {count} table{'s' if count > 1 else ''}; lower --table")
    if count == 1:
        return [(filled_rows, {}, [])]

    names = [f"{index} ({table.title})" for index, table in enumerate(tables, 1)]
    parts = np.split(filled_rows, [table.start for table in tables[1:]])
    choices = [{"table": f"{name} of {count}"} for name in names]
    if requested:
        return [(parts[requested - 1], choices[requested - 1], [])]
    others = ", ".join(names[1:_MAX_TABLES_LISTED])
    if count > _MAX_TABLES_LISTED:
        others += f" and {count - _MAX_TABLES_LISTED} more"
    message = f"The file has {count} tables, and the first is read. --table picks {others}."
    notices = [[Notice("several_tables", message)], *([] for _ in tables[1:])]
    return list(zip(parts, choices, notices, strict=True))


class _TableFinder:
    """The search for the rows at which new tables begin."""

    def __init__(self, cells: Array, filled_rows: Array) -> None:
        self.cells = cells
        self.grid_rows = filled_rows
        step = filled_rows.size // _KEY_SAMPLE_ROWS + 1
        sample = cells[filled_rows[::step], :_KEY_CANDIDATE_COLUMNS]
        is_mostly_filled = (sample != "").mean(axis=0) > 0.5
        # Dates may stand last, and a price with holes is a poor key.
        last_cells = cells[filled_rows[::step], -1].tolist()
        ends_with_dates = np.mean([kind_of(cell) is CellKind.DATE for cell in last_cells]) > 0.9
        first = int(is_mostly_filled.argmax())
        begins_with_dates = kind_of(sample[len(sample) // 2, first]) is CellKind.DATE
        self.keys = cells[:, -1 if ends_with_dates and not begins_with_dates else first][
            filled_rows
        ]

    def find_tables(self) -> list[_StackedTable]:
        """Return the tables from top to bottom. There is always at least one."""
        runs = self._runs()
        if not 1 < len(runs) < _MAX_ITEMS_EXAMINED:
            return [_StackedTable(0, "")]
        table_top = runs[0].start
        tables = [_StackedTable(0, self._title(range(table_top)))]
        for previous, run in pairwise(runs):
            if self._starts_new_table(run, range(table_top, previous.stop)):
                title = self._title(range(previous.stop, run.start))
                tables.append(_StackedTable(previous.stop, title))
                table_top = run.start
        return tables

    def _runs(self) -> list[range]:
        """Return the runs of keys that start as numbers or are dates, from the first long one."""
        # In an undated file the keys are returns or profits, and a negative one is no break.
        is_data = np.strings.isdigit(np.strings.lstrip(self.keys.astype("U2"), "-").astype("U1"))
        others = np.flatnonzero(~is_data)
        if others.size < _MAX_ITEMS_EXAMINED:
            is_data[others] = [kind_of(key) is CellKind.DATE for key in self.keys[others].tolist()]
        edges = np.flatnonzero(np.diff(is_data, prepend=False, append=False))
        runs = [range(start, stop) for start, stop in edges.reshape(-1, 2).tolist()]
        while runs and len(runs[0]) < _MIN_TABLE_ROWS:
            del runs[0]
        return runs

    def _starts_new_table(self, run: range, current: range) -> bool:
        """Tell whether a run is a new table, rather than more of the current table's rows.

        It is new if it has a different header. After a header or a gap, it is also new if its
        first key has occurred before, or has another form, as years after months do. A download
        pasted directly under another repeats the header too, and is the same table.
        """
        first_key = self.keys[run.start]
        width = len(self._filled_cells(run.start))
        if width < 2 or kind_of(first_key) not in (CellKind.DATE, CellKind.NUMBER):
            return False
        names = self._filled_cells(run.start - 1)
        has_header = _is_header(names, width)
        if not has_header and len(run) < _MIN_TABLE_ROWS:
            return False

        # More than a single line, whether blank or not, separates the run from the data above.
        has_gap = self.grid_rows[run.start - 1] - self.grid_rows[current.stop - 1] > 1
        has_new_header = (
            has_header
            and current.start > 0
            and names != self._filled_cells(current.start - 1)
            and (has_gap or len(names) >= width - 1 > 1)
        )
        key_repeats = has_gap and (self.keys[current.start : current.stop] == first_key).any()
        # Keys of up to three digits are row numbers, whose form changes as they grow.
        current_key = self.keys[current.start]
        key_changes_form = (
            first_key.isdigit()
            and len(current_key) > 3
            and shape_of(first_key) != shape_of(current_key)
        )
        return bool(has_new_header or key_repeats or (key_changes_form and (has_header or has_gap)))

    def _title(self, rows_above: range) -> str:
        """Name a table by the line just above its header, or else by its first headers."""
        if not rows_above:
            return "untitled"
        header = rows_above[-1]
        if len(rows_above) > 1 and self.grid_rows[header] - self.grid_rows[header - 1] == 1:
            return " ".join(self._filled_cells(header - 1))[:_MAX_TITLE_LENGTH]
        return short_list(self._filled_cells(header), 3)

    def _filled_cells(self, row: int) -> list[str]:
        return [cell for cell in self.cells[self.grid_rows[row]].tolist() if cell]


def _is_header(names: list[str], width: int) -> bool:
    """Tell whether a row is mostly text, covers half of the columns, and is not a comment."""
    is_mostly_text = sum(kind_of(name) is CellKind.TEXT for name in names) > len(names) / 2
    return is_mostly_text and 2 * len(names) >= width and not names[0].startswith("#")
