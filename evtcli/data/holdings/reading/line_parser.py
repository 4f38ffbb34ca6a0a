"""Makes the `Line` of a row of holdings: its identifiers, its currency and its signed sizes."""

import re
from collections import defaultdict
from dataclasses import replace
from datetime import date

from evtcli.data import currencies
from evtcli.data.holdings.lines import Kind, Line
from evtcli.data.holdings.reading import kinds
from evtcli.data.holdings.reading.records import Record
from evtcli.data.holdings.spellings import headers, identifiers, sides
from evtcli.data.tables.formats.grid import CellKind, kind_of
from evtcli.errors import DataError

_SIGNED_ROLES = (*headers.SIZE_ROLES, "notional")
_CUSIP_LENGTH = 9


def parse_line(record: Record, as_of: date | None, account: str) -> Line:
    """The line in a row. A fault raises a `DataError` that names the row and the remedy."""
    symbol, isin, cusip = _identifiers(record)
    name = record.text("name")
    currency = _currency(record, "currency")
    found = kinds.classify(record, symbol, currency)
    if record.unreadable:
        cell = record.unreadable[0][:40]
        raise DataError(f"row {record.row} has {cell!r} for a size; write a number")
    if not record.identifier and found.kind is not Kind.CASH:
        raise DataError(f"row {record.row} has no symbol; give it one, or label it Cash or Total")
    label = _label(record, symbol or isin or cusip or name or "Cash", found)
    sizes = _signed_sizes(record, found.kind, f"{label} in row {record.row}")
    value_cell = record.columns.cell(record.cells, "value")
    line = Line(
        label=label,
        row=record.row,
        kind=found.kind,
        symbol=symbol,
        name=name,
        isin=isin,
        cusip=cusip,
        exchange=record.text("exchange"),
        country=record.text("country"),
        group=record.columns.cell(record.cells, "group") or None,
        account=account,
        as_of=as_of,
        currency=found.currency or currency,
        quantity=sizes.get("quantity"),
        value=sizes.get("value"),
        value_currency=headers.currency_in(re.sub(r"[\d.,]+", " ", value_cell))
        or headers.currency_in(record.columns.name_of("value"))
        or _currency(record, "value_currency"),
        weight=sizes.get("weight"),
        price=record.numbers.get("price"),
        multiplier=record.numbers.get("multiplier") or None,
        strike=found.strike,
        notional=sizes.get("notional") if found.kind.is_derivative else None,
        is_crypto=found.is_crypto,
        is_cash_if_unpriced=found.is_cash_if_unpriced,
        doubt=found.doubt,
    )
    if found.right and not found.strike and "cusip" in record.columns and line.price is None:
        # Form 13F gives the shares and the value of an option's underlying, and no premium.
        return replace(line, value=None, notional=line.value, multiplier=1.0)
    if line.kind is Kind.SWAP and record.columns.name_of("value") == record.columns.name_of(
        "notional"
    ):
        return replace(line, value=None)
    if line.kind is Kind.CASH and line.quantity is None and "local_value" in record.numbers:
        return replace(line, quantity=record.numbers["local_value"])
    return line


def _identifiers(record: Record) -> tuple[str, str, str]:
    """The symbol, the ISIN and the CUSIP, each recognised in whichever column it stands."""
    symbol, isin, cusip = record.text("symbol"), record.text("isin"), record.text("cusip")
    if cusip.isdigit():
        # A spreadsheet drops the leading zeros.
        cusip = cusip.zfill(_CUSIP_LENGTH)
    if identifiers.is_isin(cusip):
        isin = isin or cusip
    if identifiers.is_isin(symbol):
        return "", symbol, ""
    if identifiers.is_cusip(symbol):
        return "", isin, symbol
    if isin and not symbol and not identifiers.is_isin(isin):
        symbol, isin = isin, ""
    return symbol, isin, cusip if identifiers.is_cusip(cusip) else ""


def _label(record: Record, identifier: str, found: kinds.Classification) -> str:
    if found.kind is Kind.FORWARD:
        return record.text("name") or identifier
    if found.right and not re.search(r"\d", identifier):
        strike = f"{found.strike:g}" if found.strike else ""
        return " ".join(filter(None, [identifier, record.text("expiry"), strike, found.right]))
    return identifier


def _currency(record: Record, role: str) -> str | None:
    cell = record.text(role)
    if not cell or kind_of(cell) is CellKind.MISSING:
        return None
    # The cell may hold an amount too, as in "USD 4400.00".
    code = currencies.parse_code(cell) or currencies.parse_code(cell.split()[0])
    if not code:
        raise DataError(f"row {record.row} has {cell[:20]!r} for a currency; write a code like EUR")
    return code


def _signed_sizes(record: Record, kind: Kind, where: str) -> dict[str, float]:
    """The sizes that a row gives, all made negative if the position is short.

    It is short if its side says so, or if just one of its quantity and its value is negative. The
    value of a future, a forward or a swap is a profit, and keeps its own sign.
    """
    given = {role: record.numbers[role] for role in _SIGNED_ROLES if role in record.numbers}
    if not record.has_size:
        roles = [role for role in ("quantity", "value") if role in record.columns] or ["weight"]
        raise DataError(f"{where} has no {' or '.join(roles)}; give it one, or delete the row")
    signed = dict(given)
    if kind.is_linear and "quantity" in given:
        signed = {role: given[role] for role in ("quantity", "notional") if role in given}
    side = _side(record, where)
    if side == 1 and min(signed.values()) < 0 and kind is not Kind.CASH:
        raise DataError(f"{where} is marked long and is negative; correct one")
    signs_differ = signed.get("quantity", 0) * signed.get("value", signed.get("notional", 0)) < 0
    is_withdrawal = kind is Kind.CASH and any(map(sides.is_withdrawal, record.cells))
    if side == -1 or signs_differ or is_withdrawal:
        return given | {role: -abs(size) for role, size in signed.items()}
    return given


def _side(record: Record, where: str) -> int | None:
    """+1 or −1 if the row says long or short. A side that is not understood is an error."""
    signs = {sides.sign_of(record.cells[column]) for column in record.columns.possible_sides}
    for column in record.columns.several.get("side", ()):
        cell = record.cells[column]
        sign = sides.sign_of(cell)
        if sign is None and kind_of(cell) is not CellKind.MISSING and cell.casefold() != "cash":
            raise DataError(
                f"{where} has {cell[:20]!r} for a side; write Long or Short, or give "
                "--holdings-column side=none"
            )
        signs.add(sign)
    if {1, -1} <= signs:
        raise DataError(f"{where} is marked both long and short; correct one")
    return next(iter(signs - {None}), None)


def with_distinct_labels(lines: list[Line]) -> list[Line]:
    """Add the name to a label that stands for several instruments, so that a mapping can tell them.

    SAN is Sanofi in Paris and Santander in Madrid, and a bond may have its issuer's ticker.
    """

    def identity(line: Line) -> tuple[str, ...]:
        if line.kind is Kind.SECURITY:
            return line.kind, line.isin, line.exchange
        return line.kind, line.isin or line.cusip or line.name

    identities = defaultdict(set)
    for line in lines:
        if line.kind is not Kind.CASH:
            identities[line.label].add(identity(line))
    relabelled = []
    for line in lines:
        others = identities[line.label] - {identity(line)}
        is_the_share = line.kind is Kind.SECURITY and all(o[0] != Kind.SECURITY for o in others)
        if others and line.kind is not Kind.CASH and not is_the_share:
            detail = line.isin or line.cusip or line.name or line.exchange or line.kind
            if line.kind is Kind.SECURITY:
                detail = line.isin or line.exchange or detail
            line = replace(line, label=f"{line.label} ({detail})")
        relabelled.append(line)
    return relabelled
