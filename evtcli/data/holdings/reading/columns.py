"""Gives each column of a table its role, from its header, its cells and --holdings-column."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from evtcli.data.holdings.spellings import headers, sides
from evtcli.data.holdings.spellings.lookup import key_of, words_of
from evtcli.data.settings import DataSettings
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.errors import DataError, Notice

_SAMPLE_ROWS = 200
_ROLES_WITH_SEVERAL_COLUMNS = ("class", "side", "maturity")
NO_COLUMN = "none"
"""The value of --holdings-column that leaves a role without a column."""


@dataclass
class Columns:
    """The roles of a table's columns."""

    names: list[str]
    """The header of every column, or "column 3" and so on where it has none."""
    index: dict[str, int] = field(default_factory=dict)
    """The column of each role that the table has."""
    several: dict[str, list[int]] = field(default_factory=dict)
    """All the columns of the roles for which more than one is consulted."""
    possible_sides: list[int] = field(default_factory=list)
    """Columns such as Type, in which Long and Short count but other words may stand too."""
    notices: list[Notice] = field(default_factory=list)
    problem: str = ""
    """Why the table cannot be read as it is, if it should turn out to be the book."""

    def __contains__(self, role: str) -> bool:
        return role in self.index

    def name_of(self, role: str) -> str:
        """The header of a role's column, as the file writes it, or "" if it has none."""
        return self.names[self.index[role]] if role in self.index else ""

    def cell(self, row: Sequence[str], role: str) -> str:
        """A row's cell for a role, or "" if the table has no such column."""
        return row[self.index[role]] if role in self.index else ""

    @property
    def has_money(self) -> bool:
        """Whether its sizes are quantities or values, and not weights alone."""
        return "quantity" in self or "value" in self

    @property
    def lists_holdings(self) -> bool:
        """Whether it has something that names a line, and something that gives its size."""
        has_size = self.has_money or "weight" in self or bool(self.problem)
        return has_size and any(role in self for role in headers.IDENTIFIER_ROLES)


def chosen_headers(settings: DataSettings) -> dict[str, str]:
    """The header that --holdings-column gives for each role."""
    pairs = (word.partition("=") for word in settings.holdings_column)
    return {role: header for role, _, header in pairs}


def is_header(row: Sequence[str], chosen: Mapping[str, str]) -> bool:
    """Whether a row names a column of symbols and a column of sizes."""
    roles = {role for cell in row if cell for role in headers.roles_of(cell)}
    roles |= {
        role for role, name in chosen.items() if _find(row, name, by_number=False) is not None
    }
    if roles:
        roles |= {role for role, name in chosen.items() if name.isdecimal()}
    has_size = not roles.isdisjoint((*headers.SIZE_ROLES, "amount", "position"))
    # pandas writes an index without a name.
    has_identifier = not roles.isdisjoint((*headers.IDENTIFIER_ROLES, "position")) or not row[0]
    return has_size and has_identifier and (sum(map(bool, row)) > 1 or not row[0])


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

    _settle_position(columns, cells)
    _settle_amount(columns, cells)
    _settle_identifiers(columns, names, cells)
    _settle_currencies(columns, [column for _, column in ranked.get("currency", ())], cells)
    if "side" not in chosen:
        _find_possible_sides(columns, cells)
    return columns


def check_choices(chosen: Mapping[str, str], tables: Sequence[Columns]) -> None:
    """Refuse a --holdings-column that names no column of the tables that were read."""
    for role, name in chosen.items():
        if name != NO_COLUMN and all(_find(table.names, name) is None for table in tables):
            raise DataError(
                f"it has no column {name!r}; give --holdings-column {role}= one of "
                f"{', '.join(tables[0].names)}"
            )


def _find(names: Sequence[str], wanted: str, by_number: bool = True) -> int | None:
    """The column with a header, whatever its case, or else with that number from 1."""
    if wanted == NO_COLUMN:
        return None
    folded = [name.casefold() for name in names]
    if wanted.casefold() in folded:
        return folded.index(wanted.casefold())
    is_number = by_number and wanted.isdecimal() and 1 <= int(wanted) <= len(names)
    return int(wanted) - 1 if is_number else None


def _is_numeric(cells: list[str]) -> bool:
    return 2 * sum(kind_of(cell) is CellKind.NUMBER for cell in cells) > len(cells)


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
            or not _is_numeric(cells[column])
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
        return [at for at in candidates if {"buy", "sell"} & set(map(sides.entry_of, cells[at]))]
    if role in ("date", "as_of", "trade_date"):
        return [at for at in candidates if any(kind_of(c) is not CellKind.TIME for c in cells[at])]
    return candidates


def _settle_position(columns: Columns, cells: list[list[str]]) -> None:
    """Under Position stand sides, symbols or numbers, and the numbers may be shares or money."""
    if (column := columns.index.pop("position", None)) is None:
        return
    name = columns.names[column]
    if not _is_numeric(cells[column]):
        if not any(role in columns for role in headers.IDENTIFIER_ROLES):
            columns.index["symbol"] = column
        elif any(map(sides.sign_of, cells[column])):
            columns.several.setdefault("side", []).append(column)
            columns.index.setdefault("side", column)
    elif "quantity" not in columns and "value" in columns and "price" in columns:
        columns.index["amount"] = column
    elif not columns.has_money and "weight" not in columns and "amount" not in columns:
        columns.problem = (
            f"{name} could be money or shares; give --holdings-column quantity={_quoted(name)} or "
            f"--holdings-column value={_quoted(name)}"
        )


def _settle_amount(columns: Columns, cells: list[list[str]]) -> None:
    """Amount is money, unless it stands beside a price and does not look like money.

    Beside a value it is left for `records` to test against the value and the price.
    """
    if "amount" not in columns or "value" in columns:
        return
    column = columns.index.pop("amount")
    name = columns.names[column]
    looks_like_money = headers.currency_in(name) or any(
        re.search(r"[$€£¥A-Z]|[.,]\d\d$", text) for text in (*cells[column], name[len("amount") :])
    )
    if "quantity" in columns or "price" not in columns or looks_like_money:
        columns.index["value"] = column
        return
    columns.index["quantity"] = column
    message = (
        f"{name} is read as a number of shares, since it stands beside {columns.name_of('price')}; "
        f"settle it with --holdings-column quantity={_quoted(name)} or value={_quoted(name)}."
    )
    columns.notices.append(Notice("holdings_assumed", message))


def _settle_identifiers(columns: Columns, names: list[str], cells: list[list[str]]) -> None:
    index = columns.index
    if not any(role in columns for role in headers.IDENTIFIER_ROLES):
        if not names[0] and 0 not in index.values():
            index["symbol"] = 0
        return
    if "symbol" in columns and index.get("account") == index["symbol"]:
        has_other = any(role in columns for role in ("name", "isin", "cusip"))
        is_one_fund = len(set(cells[index["symbol"]])) == 1 < len(cells[index["symbol"]])
        del index["symbol" if has_other and is_one_fund else "account"]
    if not any(role in columns for role in ("symbol", "isin", "cusip")):
        index["symbol"] = index["name"]


def _settle_currencies(columns: Columns, candidates: list[int], cells: list[list[str]]) -> None:
    """Beside a Market Currency, a Currency that never changes is that of the values."""
    index = columns.index
    if "currency" in columns and headers.names_listing_currency(columns.name_of("currency")):
        for column in candidates:
            is_plain = not headers.names_listing_currency(columns.names[column])
            if is_plain and len(set(cells[column])) == 1:
                index.setdefault("value_currency", column)
    # Some brokers put the currency under the header, and the amount in the next, unnamed column.
    for role in ("local_value", "value"):
        if role not in index or not cells[index[role]]:
            continue
        column = index[role]
        if all(re.match(r"[A-Z]{2}[A-Zp]\b", cell) for cell in cells[column]):
            index.setdefault("currency", column)
            is_split = not _is_numeric(cells[column]) and column + 1 < len(cells)
            if is_split:
                index[role] = column + 1
    if "local_value" in columns and "value" not in columns:
        index["value"] = index.pop("local_value")


def _find_possible_sides(columns: Columns, cells: list[list[str]]) -> None:
    """Add each column that is a type or holds only Long and Short, unless those are times."""
    taken = {
        column
        for role, column in columns.index.items()
        if role not in ("class", "action", "group", "side")
    }
    taken |= {*columns.several.get("side", ()), *columns.possible_sides}
    for column, name in enumerate(columns.names):
        if column in taken or sides.HOLDING_PERIOD.search(words_of(name)):
            continue
        words = {key_of(cell) for cell in cells[column]}
        is_type = key_of(name) in ("type", "positiontype", "action")
        are_sides = bool(words & {"long", "short"}) and all(map(sides.sign_of, words))
        if is_type or are_sides:
            columns.possible_sides.append(column)


def _quoted(name: str) -> str:
    return name if name.isalnum() else f'"{name}"'
