"""Currency codes, and the names of exchange rates.

Some exchanges quote in a minor unit, which has a code too: GBp and GBX are pence, ZAc and ZAC are
South African cents, ILA is Israeli agorot, USX is US cents, and KWF is fils, of which a Kuwaiti
dinar has a thousand.
"""

import re
from collections.abc import Mapping
from typing import NamedTuple

from evtcli.text import short_list

CODES = frozenset(
    """USD EUR GBP JPY CHF CAD AUD NZD SEK NOK DKK PLN CZK HUF RON TRY RUB CNY CNH HKD TWD KRW SGD
    INR IDR MYR THB PHP ZAR BRL MXN CLP COP ILS SAR AED""".split()  # noqa: SIM905
)
"""The codes that are recognised inside a symbol or a header. A Currency cell may hold any code."""
ALL_CODES = CODES | frozenset(
    """ARS BDT BGN BHD EGP GHS ISK JOD KES KWD KZT LKR MAD NGN OMR PEN PKR QAR RSD UAH UYU
    VND""".split()  # noqa: SIM905
)
"""With the rarer currencies, which are recognised only where a code is expected, as in a pair."""

_MINOR_UNITS = {
    **dict.fromkeys(["GBp", "GBX"], ("GBP", 0.01)),
    **dict.fromkeys(["ZAc", "ZAC", "ZAX"], ("ZAR", 0.01)),
    **dict.fromkeys(["ILA", "ILa", "ILs"], ("ILS", 0.01)),
    **dict.fromkeys(["USX", "USc", "USd"], ("USD", 0.01)),
    **dict.fromkeys(["EUX", "EUr"], ("EUR", 0.01)),
    **dict.fromkeys(["KWF", "KWf", "KWd"], ("KWD", 0.001)),
}
"""The major currency of each minor unit, and what the unit is worth in it.

Bloomberg marks a minor unit by writing the last letter of the major currency in lower case.
"""
_CODE_OF_SIGN = {
    "€": "EUR",
    "£": "GBP",
    "$": "USD",
    "US$": "USD",
    "p": "GBp",
    "PENCE": "GBp",
    "EURO": "EUR",
}
_CODE_OF_EXCHANGE = {
    **dict.fromkeys(["DE", "F", "PA", "AS", "BR", "MI", "MC", "LS", "VI", "HE", "IR", "AT"], "EUR"),
    **dict.fromkeys(["MU", "SG", "DU", "HM", "HA", "BE", "TL", "RG", "VS"], "EUR"),
    **{"KQ": "KRW", "TWO": "TWD", "JK": "IDR", "KL": "MYR", "BK": "THB", "PS": "PHP", "VN": "VND"},
    **{"SR": "SAR", "QA": "QAR", "AE": "AED", "CA": "EGP", "BD": "HUF", "RO": "RON", "IC": "ISK"},
    **{"SN": "CLP", "CL": "COP", "BA": "ARS", "CN": "CAD", "NE": "CAD"},
    **{"L": "GBp", "SW": "CHF", "T": "JPY", "HK": "HKD", "TO": "CAD", "V": "CAD", "AX": "AUD"},
    **{"ST": "SEK", "OL": "NOK", "CO": "DKK", "WA": "PLN", "PR": "CZK", "NS": "INR", "BO": "INR"},
    **{"SS": "CNY", "SZ": "CNY", "KS": "KRW", "TW": "TWD", "SI": "SGD", "SA": "BRL", "MX": "MXN"},
    **{"JO": "ZAc", "TA": "ILA", "NZ": "NZD", "IS": "TRY", "KW": "KWF"},
}
"""The usual quote currency for each exchange suffix of Yahoo's tickers."""

_PAIR_NAME = re.compile(
    r"(?:.*?[\W_])??([A-Z]{3})(?P<per>[_ ]PER[_ ])?[/_ .-]?([A-Z]{3})(?:[=_]X)?(?: CURNCY)?"
)
"""Two codes at the end of a name, which may have a prefix as in FX_EURUSD."""
_DOLLAR_RATE_NAME = re.compile(r"([A-Z]{3})[=_]X")
"""Yahoo's name for a currency per US dollar. In the name of a file, "_" may stand for "="."""
_DOWNLOAD_WORDS = re.compile(
    r"(?:[\W_]+(?:1?[DW]|D1|1WK|1MO|DAILY|WEEKLY|MONTHLY|HISTORICAL|HISTORY|DATA|PRICES?|RATES?"
    r"|SPOT|COPY|\d{1,8}\)?)){1,12}$"
)
"""What vendors and browsers add to the name of a file. "1M" and "VOL" would name something else."""
_FRED_NAME = re.compile(r"DEX([A-Z]{2})([A-Z]{2})")
"""FRED's daily rates name the quote currency first: DEXUSEU is dollars for one euro."""
_CODE_AT_FRED = {
    **{"US": "USD", "EU": "EUR", "UK": "GBP", "JP": "JPY", "SZ": "CHF", "CA": "CAD", "AL": "AUD"},
    **{"NZ": "NZD", "SD": "SEK", "NO": "NOK", "DN": "DKK", "CH": "CNY", "HK": "HKD", "TA": "TWD"},
    **{"KO": "KRW", "SI": "SGD", "IN": "INR", "MA": "MYR", "TH": "THB", "SL": "LKR", "SF": "ZAR"},
    **{"BZ": "BRL", "MX": "MXN"},
}


class Pair(NamedTuple):
    """What an exchange rate is the price of: one unit of `base`, in units of `quote`."""

    base: str
    quote: str

    def __str__(self) -> str:
        return f"{self.base}/{self.quote}"

    @property
    def inverse(self) -> "Pair":
        """The same two currencies the other way round."""
        return Pair(self.quote, self.base)


def parse_code(written: str) -> str | None:
    """The code for a currency as a user wrote it, or None if it is no currency.

    Case matters only for minor units: GBp is pence, while gbp and GBP are pounds.
    """
    if code := _CODE_OF_SIGN.get(written) or _CODE_OF_SIGN.get(written.upper()):
        return code
    if is_minor_unit(written):
        return written
    return written.upper() if re.fullmatch("[A-Za-z]{3}", written) else None


def is_minor_unit(currency: str | None) -> bool:
    """Whether a code stands for a fraction of a currency, as GBp does."""
    return currency in _MINOR_UNITS


def major(currency: str) -> str:
    """The major currency of a minor unit, such as GBP for GBp. Any other code is unchanged."""
    return _MINOR_UNITS[currency][0] if currency in _MINOR_UNITS else currency


def unit_size(currency: str | None) -> float:
    """What one quoted unit is worth in its major currency: 0.01 for pence, and 1 for pounds."""
    return _MINOR_UNITS[currency][1] if currency in _MINOR_UNITS else 1.0


def infer_from_ticker(symbol: str) -> str | None:
    """The currency that a Yahoo suffix implies, such as EUR for SAP.DE and USD for BTC-USD."""
    stem, _, exchange = symbol.upper().rpartition(".")
    if stem:
        return _CODE_OF_EXCHANGE.get(exchange)
    stem, _, code = symbol.upper().rpartition("-")
    return code if stem and code in CODES else None


def group_by_currency(currency_of_name: Mapping[str, str | None]) -> dict[str, list[str]]:
    """The names in each major currency. Those whose currency is unknown are left out."""
    groups: dict[str, list[str]] = {}
    for name, currency in currency_of_name.items():
        if currency:
            groups.setdefault(major(currency), []).append(name)
    return groups


def describe_groups(groups: Mapping[str, list[str]]) -> str:
    """Names by currency, for a message: "BAC, IBM in USD; SAP.DE in EUR"."""
    return "; ".join(f"{short_list(names, 2)} in {code}" for code, names in groups.items())


def without_download_words(name: str) -> str:
    """A name in capitals, without endings such as "_1d", " (1)" or " Historical Data"."""
    return _DOWNLOAD_WORDS.sub("", name.upper())


def parse_pair(name: str) -> Pair | None:
    """The pair that a series is named after, or None if the name is not that of an exchange rate.

    EURUSD, EUR/USD, EURUSD=X and "USD per EUR" are all dollars for one euro. JPY=X is yen for one
    dollar. Before "=X", any three letters count as a code.
    """
    name = without_download_words(name)
    if match := _FRED_NAME.fullmatch(name):
        pair = Pair(_CODE_AT_FRED.get(match[2], ""), _CODE_AT_FRED.get(match[1], ""))
    elif match := _DOLLAR_RATE_NAME.fullmatch(name):
        pair = Pair("USD", match[1])
    elif match := _PAIR_NAME.fullmatch(name):
        pair = Pair(match[3], match[1]) if match["per"] else Pair(match[1], match[3])
    else:
        return None
    return pair if name.endswith("=X") or set(pair) <= ALL_CODES else None


def quote_currency(symbol: str, reported: str | None, stated: str | None = None) -> str | None:
    """The currency of a symbol's prices, from the best evidence that there is.

    That is the one `reported` with the prices, then the one that the user `stated`, and last the
    usual one on the symbol's exchange. That is only a guess: London also quotes in dollars.
    """
    return reported or stated or infer_from_ticker(symbol)
