"""Gives each column of a table its role, from its header, its cells and --holdings-column."""

import re
from collections.abc import Mapping, Sequence

from evtcli.data.holdings.reading import ambiguous_columns
from evtcli.data.holdings.reading.roles import Columns
from evtcli.data.holdings.spellings import headers, sides
from evtcli.data.holdings.spellings.lookup import key_of, words_of
from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.errors import DataError

_SAMPLE_ROWS = 200
_MIN_KNOWN_HEADERS = 3
"""With this many known headers, a row is a header even if that of the symbols is not known."""
_ROLES_WITH_SEVERAL_COLUMNS = ("class", "side", "maturity")
NO_COLUMN = "none"
"""The value of --holdings-column that leaves a role without a column."""


def chosen_headers(settings: DataSettings) -> dict[str, str]:
    """The header that --holdings-column gives for each role."""
    pairs = (word.partition("=") for word in settings.holdings_column)
    return {role: header for role, _, header in pairs}


def is_header(row: Sequence[str], chosen: Mapping[str, str]) -> bool:
    """Whether a row names a column of symbols and a column of sizes."""
    roles = [set(headers.roles_of(cell)) if cell else set() for cell in row]
    for role, name in chosen.items():
        is_by_number = name.isdecimal() and name not in row
        # A number fits any row, so it counts only in one that has a known header too.
        if (column := _find(row, name)) is not None and (any(roles) or not is_by_number):
            roles[column].add(role)
    sizes = {
        at for at, own in enumerate(roles) if own & {*headers.SIZE_ROLES, "amount", "position"}
    }
    names = {at for at, own in enumerate(roles) if own & {*headers.IDENTIFIER_ROLES, "position"}}
    if not row[0]:
        # pandas writes an index without a name.
        names.add(0)
    is_mostly_known = sum(map(bool, roles)) >= max(_MIN_KNOWN_HEADERS, sum(map(bool, row)) - 1)
    return bool(sizes) and ((bool(names) and len(sizes | names) > 1) or is_mostly_known)


def assign(names: list[str], rows: Sequence[list[str]], chosen: Mapping[str, str]) -> Columns:
    """Choose a column for each role. `chosen` holds the user's choices, which come first."""
    sample = rows[:: len(rows) // _SAMPLE_ROWS + 1]
    cells = [
        [row[column] for row in sample if kind_of(row[column]) is not CellKind.MISSING]
        for column in range(len(names))
    ]
    columns = Columns([name or f"column {number}" for number, name in enumerate(names, 1)])
    fixed = {
        role: column for role, name in chosen.items() if (column := _find(names, name)) is not None
    }
    ranked: dict[str, list[tuple[int, int]]] = {}
    for column, name in enumerate(names):
        for role, rank in headers.roles_of(name).items():
            is_free = column not in fixed.values() or role in ("group", "class")
            if is_free and chosen.get(role) != NO_COLUMN and role not in fixed:
                ranked.setdefault(role, []).append((rank, column))
    for role, matches in ranked.items():
        if candidates := _usable(role, sorted(matches), columns, cells):
            columns.index[role] = candidates[0]
            if role in _ROLES_WITH_SEVERAL_COLUMNS:
                columns.several[role] = candidates
    columns.index |= fixed
    columns.several |= {
        role: [fixed[role]] for role in _ROLES_WITH_SEVERAL_COLUMNS if role in fixed
    }

    currency_columns = [column for _, column in ranked.get("currency", ())]
    ambiguous_columns.settle(columns, names, cells, currency_columns, "side" not in chosen)
    is_target = re.search("target|alloc", key_of(columns.name_of("weight")))
    if columns.has_money and is_target and "weight" not in chosen:
        # It is what the weights should be, and so cannot check what they are.
        del columns.index["weight"]
    return columns


def check_choices(chosen: Mapping[str, str], tables: Sequence[Columns]) -> None:
    """Refuse a --holdings-column that names no column of the tables that were read."""
    for role, name in chosen.items():
        if name != NO_COLUMN and all(_find(table.names, name) is None for table in tables):
            raise DataError(
                f"it has no column {name!r}; give --holdings-column {role}= one of "
                f"{', '.join(tables[0].names)}"
            )


def _find(names: Sequence[str], wanted: str) -> int | None:
    """The column with a header, whatever its case, or else with that number from 1."""
    if wanted == NO_COLUMN:
        return None
    folded = [name.casefold() for name in names]
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    is_number = wanted.isdecimal() and 1 <= int(wanted) <= len(names)
    return int(wanted) - 1 if is_number else None


def _usable(
    role: str, matches: list[tuple[int, int]], columns: Columns, cells: list[list[str]]
) -> list[int]:
    """The columns whose cells suit a role that their headers allow, the best first."""
    candidates = [column for _, column in matches]
    if role in headers.IDENTIFIER_ROLES:
        # "Holding" may be a number of shares, and "Fund" the same on every row.
        candidates = [
            column
            for column in candidates
            if "position" not in headers.roles_of(columns.names[column])
            or not ambiguous_columns.is_numeric(cells[column])
        ]
        return sorted(candidates, key=lambda column: min(len(set(cells[column])), 2), reverse=True)
    candidates = [column for column in candidates if cells[column]]
    if role in headers.SIZE_ROLES and len(candidates) > 1:
        first, second = (columns.names[column] for column in candidates[:2])
        if words_of(first) == words_of(second) and cells[candidates[0]] != cells[candidates[1]]:
            columns.problem = (
                f"several columns are named like {first!r}; keep one, or give --holdings-column "
                f"{role}={candidates[0] + 1}"
            )
    if role == "value":
        # A value in a named currency needs no guess about which one it is in.
        rank_of = {column: rank for rank, column in matches}
        candidates.sort(key=lambda at: (rank_of[at], not headers.currency_in(columns.names[at])))
    if role == "action":
        # Deposit alone is also a class of assets.
        moves = {"buy", "sell", "withdrawal"}
        return [at for at in candidates if moves & set(map(sides.entry_of, cells[at]))]
    if role in ("date", "as_of", "trade_date"):
        return [at for at in candidates if any(kind_of(c) is not CellKind.TIME for c in cells[at])]
    return candidates
