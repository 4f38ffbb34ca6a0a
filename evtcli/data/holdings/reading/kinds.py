"""Decides what a row holds, from its class, its symbol, its name and its figures."""

import math
import re
from dataclasses import dataclass

from evtcli.data import currencies
from evtcli.data.holdings.lines import Kind
from evtcli.data.holdings.reading.records import Record
from evtcli.data.holdings.spellings import identifiers, instruments
from evtcli.data.holdings.spellings.lookup import key_of, words_of

_PUT_OR_CALL = {"p": "Put", "put": "Put", "c": "Call", "call": "Call"}
_FACE_UNIT = 1000
_PAR_TOLERANCE = 0.1
"""A value is a percentage of the face amount if it is this close, which allows for interest."""


@dataclass(frozen=True)
class Classification:
    """What a row holds, with what was learnt in finding that out. `Line` explains the fields."""

    kind: Kind
    currency: str | None = None
    strike: float | None = None
    right: str = ""
    """Put or Call, if a cell of its own says so."""
    is_crypto: bool = False
    is_cash_if_unpriced: bool = False
    doubt: str = ""


class _Evidence:
    """What a row says about itself."""

    def __init__(self, record: Record, symbol: str, currency: str | None) -> None:
        self.record = record
        self.symbol = symbol
        self.currency = currency
        self.name = record.text("name") if record.text("name") != symbol else ""
        self.texts = [text.upper() for text in (symbol, self.name) if text]
        self.has_ticker = identifiers.has_ticker_form(symbol)
        self.is_fund = bool(instruments.FUND_NAME.search(words_of(self.name)))
        self.class_cells = {
            key_of(record.columns.names[column]): record.cells[column]
            for column in record.columns.several.get("class", ())
        }
        self.header_of_class = {
            instruments.class_of(cell): header
            for header, cell in reversed(self.class_cells.items())
        }
        """For each class that the row is given, the key of the column that does so."""
        if self.header_of_class.keys() <= {None}:
            self.header_of_class[instruments.class_of(record.heading)] = "type"

    def has_class(self, *names: str) -> bool:
        return any(name in self.header_of_class for name in names)

    @property
    def is_classed_as_cash(self) -> bool:
        """Whether a column that cannot be the type of the account says so."""
        header = self.header_of_class.get("cash")
        return header is not None and header not in instruments.ACCOUNT_TYPE_HEADERS

    @property
    def has_cash_name(self) -> bool:
        """Whether its name is one like "USD CASH", "Euro" or "USD - UNITED STATES DOLLAR"."""
        names = (self.name, re.sub(r"^[A-Z]{3}\W+", "", self.name))
        is_currency = any(key_of(name) in instruments.CURRENCY_OF_NAME for name in names)
        return is_currency or bool(instruments.CASH_LABEL.search(words_of(self.name)))

    @property
    def is_at_par(self) -> bool:
        return math.isclose(self.unit_value or 0, 1, rel_tol=0.005)

    @property
    def unit_value(self) -> float | None:
        """The price, or else the value of one unit."""
        given = self.record.numbers
        if given.get("price"):
            return given["price"]
        return (
            given["value"] / given["quantity"]
            if given.get("quantity") and "value" in given
            else None
        )


def classify(record: Record, symbol: str, currency: str | None) -> Classification:
    """The kind of a row. `symbol` is empty if it has none, and `currency` is what it states."""
    evidence = _Evidence(record, symbol, currency)
    for test in (_as_option, _as_forward_or_swap, _as_cash, _as_future, _as_bond):
        if classification := test(evidence):
            return classification
    given = record.numbers
    if given.get("notional") and "value" in record.columns and "value" not in given:
        # An exposure without a value is that of a derivative, whatever it is called.
        return Classification(Kind.SWAP)
    if given.get("quantity") and given.get("price") == 0 and not given.get("value"):
        return Classification(Kind.WORTHLESS)
    return Classification(Kind.SECURITY, is_crypto=evidence.has_class("crypto"))


def _as_option(row: _Evidence) -> Classification | None:
    cells = [row.record.text("put_call"), *(c for c in row.class_cells.values() if len(c) > 1)]
    right = next(filter(None, (_PUT_OR_CALL.get(key_of(cell)) for cell in cells)), "")
    strike = row.record.numbers.get("strike") or _strike_in(row.texts)
    is_strategy = row.is_fund or row.header_of_class.get("option") == "category"
    is_classed = row.has_class("option") and not (is_strategy and row.has_ticker)
    if right or strike or is_classed:
        return Classification(Kind.OPTION, strike=strike, right=right)
    return None


def _strike_in(texts: list[str]) -> float | None:
    # A name spells the strike out, where a symbol may give it in thousandths.
    for text in reversed(texts):
        if not re.search(r"\d", text) or re.search(r"\b(ETF|ETN|UCITS)$", text):
            continue
        if match := instruments.OCC_OPTION.search(text):
            return int(match["strike"]) / 1000
        for pattern in instruments.OPTION_PATTERNS:
            if match := pattern.search(text):
                return float(match["strike"])
    return None


def _as_forward_or_swap(row: _Evidence) -> Classification | None:
    is_rate = currencies.parse_pair(row.symbol) and not instruments.FORWARD_NAME.search(
        row.name.upper()
    )
    if (is_rate and "/" not in row.symbol) or row.has_class("equity", "fund", "crypto"):
        return None
    is_plain_ticker = row.has_ticker and row.symbol.isalpha() and len(row.symbol) <= len("GOOGL")
    is_swap = any(map(instruments.SWAP_NAME.search, row.texts)) and not is_plain_ticker
    # A swap is named after its index or fund, but has no listing of its own.
    is_listed_fund = row.is_fund and (row.has_ticker or row.record.text("isin"))
    if row.has_class("swap") or (is_swap and not is_listed_fund):
        return Classification(Kind.SWAP)
    pair = instruments.CURRENCY_PAIR.fullmatch(row.name.upper())
    code = row.symbol if row.symbol in currencies.ALL_CODES else None
    is_named = (pair and code) or any(map(instruments.FORWARD_NAME.search, row.texts))
    if is_named:
        return Classification(Kind.FORWARD, code)
    if not row.has_class("forward") or (is_plain_ticker and not code):
        return None
    # Brokers list the balance of a foreign currency under Forex.
    is_balance = code and "forex" in map(key_of, row.class_cells.values())
    return Classification(Kind.CASH if is_balance else Kind.FORWARD, code)


def _as_cash(row: _Evidence) -> Classification | None:
    symbol = row.symbol
    cash = Classification(Kind.CASH, _currency_named(symbol) or _currency_named(row.name))
    code = symbol.removeprefix("CUR:").strip("$")
    is_marked = row.is_classed_as_cash or row.has_cash_name
    if code in currencies.CODES or (code in currencies.ALL_CODES and is_marked):
        if is_marked or code != symbol or code in (row.currency, row.name):
            return Classification(Kind.CASH, code)
        return _bare_code(row, code)
    if instruments.CASH_LABEL.search(words_of(symbol)):
        # CASH is also the ticker of a bank and of a fund, which have a name and a price.
        has_other_name = any(map(str.isalpha, row.name)) and not is_marked
        is_priced = row.has_ticker and row.unit_value not in (None, 100) and not row.is_at_par
        is_share = row.has_class("equity") or (symbol == "CASH" and has_other_name and is_priced)
        return None if is_share or symbol.endswith(".TO") else cash
    may_be_at_par = row.unit_value is None or row.is_at_par
    if instruments.MONEY_FUND_TICKER.fullmatch(symbol) and may_be_at_par:
        return Classification(Kind.CASH)
    is_money_fund = bool(instruments.MONEY_FUND_NAME.search(words_of(row.name or symbol)))
    if row.has_class("equity") and not is_money_fund:
        return None
    if row.has_ticker:
        if (is_marked or is_money_fund) and (row.is_at_par or row.unit_value == 100):
            return cash
        if row.is_classed_as_cash or (row.has_cash_name and row.unit_value is None):
            return Classification(Kind.SECURITY, is_cash_if_unpriced=True)
        return None
    if is_marked or key_of(symbol) in instruments.CURRENCY_OF_NAME:
        return cash
    # What has no ticker and is worth exactly 1 a unit is a money fund, or else a bond at par.
    is_unit_fund = row.unit_value == 1 and not _as_bond(row)
    if (is_money_fund and may_be_at_par) or is_unit_fund:
        return cash
    record = row.record
    has_code = record.text("isin") or record.text("cusip") or record.text("symbol") != symbol
    is_labelled = not record.identifier and any(
        instruments.CASH_LABEL.search(words_of(cell)) for cell in record.cells
    )
    return cash if not has_code and (row.has_class("cash") or is_labelled) else None


def _bare_code(row: _Evidence, code: str) -> Classification | None:
    """A symbol that is a currency code is cash only if nothing marks it as a security."""
    is_ticker_too = code in instruments.CURRENCY_TICKERS
    if row.has_class("equity", "fund") or (is_ticker_too and (row.name or row.currency)):
        return None
    if row.has_class("cash") or row.is_at_par:
        return Classification(Kind.CASH, code)
    if not is_ticker_too:
        return None if row.is_fund else Classification(Kind.CASH, code)
    doubt = f"{code} is read as a stock, and not as a currency; for cash, write {code} cash."
    return Classification(Kind.SECURITY, doubt=doubt)


def _currency_named(label: str) -> str | None:
    """The currency in a label such as "EUR cash", "CASH_USD" or "Japanese Yen"."""
    codes = [word for word in re.findall("[A-Z]{3,}", label) if word in currencies.CODES]
    return codes[0] if codes else instruments.CURRENCY_OF_NAME.get(key_of(label))


def _as_future(row: _Evidence) -> Classification | None:
    symbol = row.symbol.upper()
    if row.has_class("equity", "fund") and not row.record.text("expiry"):
        return None
    contract = instruments.FUTURE_SYMBOL.fullmatch(symbol)
    has_month = instruments.CONTRACT_MONTH.search(row.name.upper())
    is_future = (
        (row.has_class("future") and not (row.is_fund and not contract and not has_month))
        or (contract and (contract["slash"] or contract["sector"] or has_month))
        or instruments.FUTURE_ROOT.fullmatch(symbol)
        or any(map(instruments.FUTURE_NAME.search, row.texts))
        or any(map(instruments.FUTURE_CODE_IN_NAME.search, row.texts))
        or (row.record.text("expiry") and not row.has_class("bond"))
        or (symbol.endswith("=F") and "multiplier" in row.record.numbers)
    )
    if is_future:
        return Classification(Kind.FUTURE)
    if symbol.endswith("=F") and "quantity" in row.record.numbers:
        doubt = (
            f"The quantity of {symbol} is read as units of its price, and not as contracts; for "
            "contracts, add a column Multiplier."
        )
        return Classification(Kind.SECURITY, doubt=doubt)
    return None


def _as_bond(row: _Evidence) -> Classification | None:
    if row.has_class("equity", "fund") or row.symbol.upper() in instruments.BOND_FUNDS:
        return None
    record, given = row.record, row.record.numbers
    has_terms = any(
        re.search("[1-9]", record.cells[column])
        for column in record.columns.several.get("maturity", ())
    )
    is_listed_fund = row.is_fund and row.has_ticker
    is_named = any(map(instruments.BOND_NAME.search, row.texts)) and not is_listed_fund
    is_classed = row.has_class("bond")
    face_value = given.get("quantity", 0) * given.get("price", 0) / 100
    is_percent_of_par = bool(face_value) and math.isclose(
        face_value, given.get("value", 0), rel_tol=_PAR_TOLERANCE
    )
    if has_terms or is_named or (is_classed and is_percent_of_par):
        return Classification(Kind.BOND)
    if not is_classed or is_listed_fund:
        return None
    is_loose = row.header_of_class["bond"] in instruments.LOOSE_CLASS_HEADERS
    # People type a fund as Bond too, but they do not hold it in round thousands, as a face amount.
    is_typed = row.header_of_class["bond"] in instruments.ACCOUNT_TYPE_HEADERS
    is_face_amount = given.get("quantity", 1) % _FACE_UNIT == 0
    if not row.has_ticker or not (is_loose or (is_typed and not is_face_amount)):
        return Classification(Kind.BOND)
    doubt = (
        f"{row.symbol} is classed as a bond and is priced by its ticker, which is right only for a "
        "fund; for a bond, give a proxy with --mapping."
    )
    return Classification(Kind.SECURITY, doubt=doubt)
