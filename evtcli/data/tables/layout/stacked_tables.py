"""Several tables, one below the other, as in Kenneth French's data library."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.tables.cells.shapes import shape_of
from evtcli.data.tables.formats.grid import Cell, Grid, kind_of
from evtcli.errors import DataError, Notice
from evtcli.text import listed

_FEWEST_ROWS, _MOST_STUDIED = 3, 20_000


@dataclass(frozen=True, eq=False, repr=False)
class _Part:
    first: int
    """Among the rows that are not blank, where its title or header begins."""
    title: str


def pick(
    grid: Grid, filled: Array, wanted: int | None
) -> tuple[Array, dict[str, str], list[Notice]]:
    """The rows of one table, with words for the choice and for the others."""
    if "table" in grid.choices:
        return filled, {}, []
    parts = _parts(grid.cells, filled)
    if (wanted or 1) > len(parts):
        raise DataError(f"it has only {len(parts)} table{'s' * (len(parts) > 1)}; lower --table")
    if len(parts) == 1:
        return filled, {}, []
    at, names = (wanted or 1) - 1, [f"{n} ({part.title})" for n, part in enumerate(parts, 1)]
    rows = filled[parts[at].first : parts[at + 1].first if at + 1 < len(parts) else None]
    others = ", ".join(names[1:10]) + (f" and {len(names) - 10} more" if len(names) > 10 else "")
    message = f"The file has {len(parts)} tables, and the first is read. --table picks {others}."
    return (
        rows,
        {"table": f"{names[at]} of {len(parts)}"},
        [] if wanted else [Notice("several_tables", message)],
    )


def _parts(cells: Array, filled: Array) -> list[_Part]:
    sample = cells[filled[:: filled.size // 50 + 1], :3]
    keys = cells[:, int(((sample != "").mean(axis=0) > 0.5).argmax())][filled]
    is_data = np.strings.isdigit(keys.astype("U1"))
    if (unsure := np.flatnonzero(~is_data)).size < _MOST_STUDIED:
        is_data[unsure] = [kind_of(key) is Cell.DATE for key in keys[unsure].tolist()]
    runs = np.flatnonzero(np.diff(is_data, prepend=False, append=False)).reshape(-1, 2).tolist()
    while runs and runs[0][1] - runs[0][0] < _FEWEST_ROWS:
        del runs[0]
    if not 1 < len(runs) < _MOST_STUDIED:
        return [_Part(0, "")]

    def words(at: int) -> list[str]:
        return [cell for cell in cells[filled[at]].tolist() if cell]

    def title(above: range) -> str:
        is_titled = len(above) > 1 and filled[above[-1]] - filled[above[-2]] == 1
        return (
            " ".join(words(above[-2]))[:60]
            if is_titled
            else listed(words(above[-1]), 3)
            if above
            else "untitled"
        )

    parts, top = [_Part(0, title(range(runs[0][0])))], runs[0][0]
    for (_, end), (start, stop) in pairwise(runs):
        names, width = words(start - 1), len(words(start))
        is_header = 2 * len(names) >= width > 1 and not names[0].startswith("#")
        is_header &= sum(kind_of(name) is Cell.TEXT for name in names) > len(names) / 2
        is_keyed = kind_of(keys[start]) in (Cell.DATE, Cell.NUMBER) and width > 1
        is_set_off = start - end > 1 or filled[start - 1] - filled[end - 1] > 1
        is_renamed = (
            is_header
            and top > 0
            and names != words(top - 1)
            and (is_set_off or len(names) >= width - 1 > 1)
        )
        is_recounted = keys[start].isdigit() and shape_of(keys[start]) != shape_of(keys[top])
        # A download pasted under another repeats the header too, and is the same table.
        restarts = is_set_off and bool((keys[top:end] == keys[start]).any())
        starts_anew = is_renamed or (
            (is_header or is_set_off) and (restarts or (is_recounted and len(keys[top]) > 3))
        )
        if is_keyed and starts_anew and (is_header or stop - start >= _FEWEST_ROWS):
            parts.append(_Part(end, title(range(end, start))))
            top = start
    return parts
