"""Settles, from their cells, the columns whose headers are ambiguous or unknown."""

import re

from evtcli.data.holdings.reading.roles import Columns
from evtcli.data.holdings.spellings import headers, identifiers, sides
from evtcli.data.holdings.spellings.lookup import key_of, words_of
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.errors import Notice

_MIN_SHARE_OF_CODES = 0.7


def settle(
    columns: Columns,
    names: list[str],
    cells: list[list[str]],
    currency_columns: list[int],
    finds_sides: bool,
) -> None:
    """Complete the roles. `cells` holds a sample of the filled cells of each column."""
    _settle_position(columns, cells)
    _settle_amount(columns, cells)
    _settle_identifiers(columns, names, cells)
    _settle_currencies(columns, currency_columns, cells)
    _doubt_currency_of_values(columns, names, cells)
    if finds_sides:
        _find_possible_sides(columns, cells)


def is_numeric(cells: list[str]) -> bool:
    """Whether most of the cells are numbers."""
    return 2 * sum(kind_of(cell) is CellKind.NUMBER for cell in cells) > len(cells)


def _settle_position(columns: Columns, cells: list[list[str]]) -> None:
    """Under Position stand sides, symbols or numbers, and the numbers may be shares or money."""
    if (column := columns.index.pop("position", None)) is None:
        return
    name = columns.names[column]
    if not is_numeric(cells[column]):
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
    # Sums of money are mostly round thousands or hundreds, and numbers of shares mostly not.
    are_round = all(re.search(r"\d[,.' ]?\d00$", cell) for cell in cells[column])
    columns.index["value" if are_round else "quantity"] = column
    message = (
        f"{name} could be money or shares, and is read as {'money' if are_round else 'shares'}; "
        f"settle it with --holdings-column quantity={_quoted(name)} or value={_quoted(name)}."
    )
    columns.notices.append(Notice("holdings_assumed", message))


def _settle_identifiers(columns: Columns, names: list[str], cells: list[list[str]]) -> None:
    index = columns.index
    if not any(role in columns for role in ("symbol", "isin", "cusip")):
        _find_symbols_by_form(columns, names, cells)
    if not any(role in columns for role in headers.IDENTIFIER_ROLES):
        if not names[0] and 0 not in index.values() and cells[0][:2] != ["0", "1"]:
            index["symbol"] = 0
        return
    if "symbol" in columns and index.get("account") == index["symbol"]:
        has_other = any(role in columns for role in ("name", "isin", "cusip"))
        is_one_fund = len(set(cells[index["symbol"]])) == 1 < len(cells[index["symbol"]])
        del index["symbol" if has_other and is_one_fund else "account"]
    if not any(role in columns for role in ("symbol", "isin", "cusip")):
        index["symbol"] = index["name"]


def _find_symbols_by_form(columns: Columns, names: list[str], cells: list[list[str]]) -> None:
    """Take the one column with an unknown header that holds tickers or ISINs, with a warning."""

    def holds_codes(column: int) -> bool:
        codes = {
            cell
            for cell in cells[column]
            if identifiers.has_ticker_form(cell) and kind_of(cell) is CellKind.TEXT
        }
        return len(codes) > 2 and len(codes) >= _MIN_SHARE_OF_CODES * len(set(cells[column]))

    if "name" in columns and holds_codes(columns.index["name"]):
        return
    unknown = [at for at, name in enumerate(names) if name and not headers.roles_of(name)]
    found = [column for column in unknown if holds_codes(column)]
    if len(found) == 1:
        columns.index["symbol"] = found[0]
        message = (
            f"{names[found[0]]} is read as the symbols, by the form of its cells; settle it with "
            f"--holdings-column symbol={_quoted(names[found[0]])}."
        )
        columns.notices.append(Notice("holdings_assumed", message))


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
            is_split = not is_numeric(cells[column]) and column + 1 < len(cells)
            if is_split:
                index[role] = column + 1
    if "local_value" in columns and "value" not in columns:
        index["value"] = index.pop("local_value")


def _doubt_currency_of_values(columns: Columns, names: list[str], cells: list[list[str]]) -> None:
    """Warn if nothing can show whether an export's values are each in the currency beside them.

    In a list that a person has typed they are, but brokers often give all in the account's.
    """
    can_be_checked = any(
        role in columns for role in ("quantity", "weight", "value_currency", "amount")
    )
    if can_be_checked or "value" not in columns or "currency" not in columns:
        return
    value, currency = columns.name_of("value"), columns.name_of("currency")
    is_named = any(map(headers.currency_in, (value, *cells[columns.index["value"]])))
    has_unknown_figures = any(
        name and not headers.roles_of(name) and is_numeric(own)
        for name, own in zip(names, cells, strict=True)
    )
    is_export = has_unknown_figures or "isin" in columns or "exchange" in columns
    if is_export and not is_named and len(set(cells[columns.index["currency"]])) > 1:
        message = (
            f"Each {value} is taken to be in the {currency} beside it, and no quantity confirms "
            "that; name one with --holdings-column quantity=HEADER, or give --holdings-column "
            "currency=none if all are in the base currency."
        )
        columns.notices.append(Notice("holdings_assumed", message))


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
