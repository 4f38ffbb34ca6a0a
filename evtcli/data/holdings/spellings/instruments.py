"""How classes, names and symbols show what a line holds."""

import re
from functools import lru_cache

from evtcli.data.holdings.spellings.lookup import any_phrase, keys, words_of

# A class is matched whole, so that "Managed Futures" and "Covered Call" remain names of strategies.
_CLASSES = {
    "fund": """etf, etfs, etp, etn, etc, fund, funds, mutual fund, mutual funds, fonds,
        etfs closed end funds, exchange traded fund, closed end fund""",
    "equity": """equity, equities, stock, stocks, stk, common stock, common, com, share, shares,
        ordinary shares, preferred stock, preferred, adr, reit, depository receipt, aktien, aktie,
        actions, azionario, azioni, aandelen, renta variable, acciones, 株式, 股票""",
    "cash": """cash, money market, money market fund, money market funds, money fund, mmf,
        cash and money market, cash equivalent, cash equivalents, cash and equivalents,
        cash and cash equivalents, cash collateral and margins, cash collateral, collateral,
        currency, currencies, curr, deposit, deposits, sweep, short term investment, stif,
        geldmarkt, barmittel, liquiditat, liquidites, liquidita, contanti, efectivo, キャッシュ""",
    "option": """option, options, opt, fop, put, puts, call, calls, put option, call option,
        optionen, optionsschein, swaption""",
    "future": "future, futures, fut, terminkontrakte",
    "forward": """fx, forex, forward, forwards, fwd, fx forward, fx forwards, spot, fx spot,
        foreign exchange, devisentermingeschaft""",
    "swap": """swap, swaps, total return swap, interest rate swap, credit default swap, cds, irs,
        trs, cfd, cfds""",
    "bond": """bond, bonds, fixed income, corporate bond, corporate bonds, government bond,
        government bonds, municipal bond, convertible bond, treasury, treasuries, treasury bill,
        treasury bills, treasury note, treasury bond, t bill, bill, bills, note, notes, corp, govt,
        muni, debt, dbt, prn, mbs, abs, cd, cds fixed income, anleihe, anleihen, renten, obligation,
        obligations, obligaties, obbligazionario, renta fija, 債券, 债券""",
    "crypto": "crypto, cryptocurrency, cryptocurrencies, digital asset, digital assets, coin",
}
_CLASS_OF_KEY = {key: name for name, spellings in _CLASSES.items() for key in keys(spellings)}
_QUALIFIER = any_phrase(
    "equity, index, and, stock, listed, contract, contracts, commodity, otc, us"
)
_DERIVATIVE_OF = re.compile(
    r"(?:currency|fx|bond|treasury|interest rate|futures?) (futures?|options?|forwards?|swaps?)"
    r"|(options?) on \w+"
)

LOOSE_CLASS_HEADERS = frozenset(keys("asset class, class, category, anlageklasse, asset group"))
"""Under these, a fund that holds bonds is often called a bond."""
ACCOUNT_TYPE_HEADERS = frozenset(keys("type, typ"))
"""Under these, "Cash" may mean that shares are held in a cash account."""

# Written as text, these lists are a fraction of the length.
BOND_FUNDS = frozenset(
    """AGG BND BNDX BNDW TLT TLH IEF IEI SHY SHV BIL SGOV GOVT TIP VTIP SCHP STIP LQD HYG JNK EMB
    MUB MBB VCIT VCSH VCLT VGIT VGSH VGLT BSV BIV BLV EDV ZROZ IGSB IGIB USHY FLOT JPST MINT SCHZ
    SCHO SCHR SPTL IUSB VTEB BKLN USFR IAGG VWOB TMF""".split()  # noqa: SIM905
)
"""Widely held funds of bonds, whose tickers are no issuer's shares."""
CURRENCY_TICKERS = frozenset(["COP", "NOK", "SAR", "AMD", "ALL", "PEN", "TOP", "BAM", "CVE", "MOP"])
"""Currency codes that are better known as tickers in New York."""

FUND_NAME = any_phrase("etf, etn, etp, ucits, fund, fd, trust, index, ishares, spdr, vanguard")
CASH_LABEL = re.compile(
    r"^(\w{3} |net |total |futures |free |other |uninvested |settled )?"
    r"(cash|bargeld|kasse|liquiditat|liquidites|barmittel|contanti|efectivo|kontanter)\b"
    r"|^(pending activity|margin balance|accrued (income|interest|dividends)|receivables?"
    r"|payables?|(net )?other assets|net current assets|other net assets|core position)\b"
)
MONEY_FUND_NAME = re.compile(
    r"\b(money (market|mkt|mrkt|fund)|mmkt|mmf|cash (fund|reserves?|collateral|mgmt|man\w*"
    r"|sweep|balance|equivalents?)|csh fnd|(bank|deposit|insured) sweep|fdic insured"
    r"|liquidity fund|(trsy|treasury|govt|government) oblig\w*"
    r"|(govt?|government) agency portfolio)\b"
)
MONEY_FUND_TICKER = re.compile(r"[A-Z]{3}XX\**|\w+\*\*")
"""Nasdaq gives money funds five letters that end in XX, and brokers star a sweep account."""

_CURRENCY_NAMES = {
    "USD": "us dollar, u s dollar, united states dollar",
    "EUR": "euro, euro currency",
    "GBP": "pound sterling, british pound, uk pound, sterling",
    "JPY": "japanese yen, japan yen",
    "CHF": "swiss franc",
    "CAD": "canadian dollar",
    "AUD": "australian dollar",
    "NZD": "new zealand dollar",
    "HKD": "hong kong dollar",
    "SGD": "singapore dollar",
    "TWD": "new taiwan dollar, taiwan dollar",
    "SEK": "swedish krona",
    "NOK": "norwegian krone",
    "DKK": "danish krone",
    "PLN": "polish zloty",
    "CZK": "czech koruna",
    "HUF": "hungarian forint",
    "TRY": "turkish lira",
    "CNY": "yuan renminbi, chinese yuan, chinese renminbi",
    "KRW": "south korean won, korean won",
    "INR": "indian rupee",
    "IDR": "indonesian rupiah",
    "MYR": "malaysian ringgit",
    "THB": "thai baht, thailand baht",
    "PHP": "philippine peso",
    "ZAR": "south african rand",
    "BRL": "brazilian real",
    "MXN": "mexican peso",
    "CLP": "chilean peso",
    "COP": "colombian peso",
    "ILS": "israeli shekel, new israeli sheqel, new israeli shekel",
    "SAR": "saudi riyal",
    "AED": "uae dirham",
}
CURRENCY_OF_NAME = {
    key + plural: code
    for code, names in _CURRENCY_NAMES.items()
    for key in keys(names)
    for plural in ("", "s")
}

_MONTH = "(?:JAN|FEB|MAR|APR|MAY|JUN|JUL|AUG|SEP|OCT|NOV|DEC)"
_NUMERIC_DATE = r"\d\d?/\d\d?/\d{2,4}|\d{4}-\d\d-\d\d"
_DATE = rf"(?:{_NUMERIC_DATE}|\d\d? ?{_MONTH} ?\d\d+|{_MONTH} ?\d\d?,? ?'?\d\d+)"
_STRIKE = r"\$?(?P<strike>\d+(?:\.\d+)?)"
OCC_OPTION = re.compile(r"[A-Z][A-Z0-9.]{0,5} *\d{6}[CP](?P<strike>\d{6,8})\b")
"""The Options Clearing Corporation's symbol, whose last digits are the strike in thousandths.

Some brokers drop the leading zeros.
"""
OPTION_PATTERNS = (
    re.compile(rf"^[-+ ]*[A-Z]{{1,6}}\d{{6}}[CP]{_STRIKE}$"),
    re.compile(rf"(?:{_DATE}| \d{{6}}) +{_STRIKE} ?(?:[CP]|CALL|PUT)\b"),
    re.compile(rf"{_DATE} +(?:[CP]|CALL |PUT ) ?{_STRIKE}\b"),
    re.compile(rf"\b(?:CALL|PUT)\b.* {_STRIKE} (?:EXP )?{_DATE}"),
    re.compile(rf" {_STRIKE} (?:CALL|PUT)\b"),
    re.compile(rf" [CP]{_STRIKE} {_DATE}"),
)
"""Other ways to write an option, each with its strike. They are matched against capitals."""
OPTION_TERMS = re.compile(
    rf"(?:1/)?(?P<multiplier>\d+) (?:\(\w+\) )?(?P<terms>{_DATE} .*\d (?:CALL|PUT))"
)
"""An option without its underlying, as in "100 (Weeklys) 31 MAY 22 4650 PUT"."""
ACCOUNT_FIGURE = any_phrase(
    """p l, pnl, profit loss, buying power, bp, available dollars, available funds,
    available to invest, available to trade, margin requirement, excess liquidity"""
)
"""The labels of figures about an account that are no holdings."""
BOND_NAME = re.compile(
    rf"\d(?:\.\d+| \d/\d)? ?%.*(?:{_DATE}|\b20\d\d\b|\d\d/\d\d)"
    rf"|(?:\d\.\d+|\d \d/\d) +(?:DUE )?{_DATE}"
    r"|\b(?:TREAS(?:URY)?|T)[ -](?:BILLS?|NOTES?|NTS?|BONDS?|BDS?|N/B)\b|\bZERO CPN\b|\bMTN\b"
)
FUTURE_NAME = re.compile(rf"\b(?:FUT|FUTR|FUTURES?|E-?MINI)\b.*(?:\b|\d){_MONTH}[-/ ]?\d\d")
FUTURE_CODE_IN_NAME = re.compile(
    r"(?<![\w/])/(?P<after_slash>[A-Z0-9]{1,4}?)[FGHJKMNQUVXZ]\d\d?\b"
    r"|\b(?P<before_sector>[A-Z][A-Z0-9]{1,3}?)[FGHJKMNQUVXZ]\d\d? (?:INDEX|COMDTY|CURNCY)$"
)
"""A contract's code inside a description, as in "E-MINI 18/DEC/2026 NQZ6 INDEX"."""
FUTURE_ROOT = re.compile(r"/[A-Z0-9]{1,4}")
"""A future without its month, as in /ES."""
CONTRACT_MONTH = re.compile(rf"\b{_MONTH} ?(?:20)?\d\d\b")
FUTURE_SYMBOL = re.compile(
    r"(?P<slash>/)?(?P<root>[A-Z0-9]{1,4}?) ?[FGHJKMNQUVXZ]\d\d?"
    r"(?P<sector> (?:INDEX|COMDTY|CURNCY))?"
)
"""A root, the letter of a month and a year, as in ESH7, /MESZ26 and CLF7 Comdty."""
CURRENCY_PAIR = re.compile(r"([A-Z]{3})[/.]([A-Z]{3})")
FORWARD_NAME = re.compile(
    r"\b(?:FX|CURRENCY|CCY) (?:FORWARD|FWD|CONTRACT)|\bFORWARD (?:FX|CURRENCY)"
)
SWAP_NAME = re.compile(r"\b(?:SWAPS?|TRS|CFD)\b(?!.*\b(?:ETF|UCITS)\b)")

FUTURE_MULTIPLIERS = {
    **{"ES": 50, "MES": 5, "NQ": 20, "MNQ": 2, "RTY": 50, "M2K": 5, "YM": 5, "MYM": 0.5},
    **{"CL": 1000, "MCL": 100, "NG": 10_000, "GC": 100, "MGC": 10, "SI": 5000, "HG": 25_000},
    **{"ZT": 2000, "ZF": 1000, "ZN": 1000, "ZB": 1000, "UB": 1000},
}
"""Dollars per point of the CME Group contracts that Yahoo quotes as ROOT=F."""


@lru_cache(maxsize=1024)
def class_of(cell: str) -> str | None:
    """The class that a cell or a heading names, such as "option" for "Equity and Index Options"."""
    words = words_of(cell)
    if name := _CLASS_OF_KEY.get(words.replace(" ", "")):
        return name
    if derivative := _DERIVATIVE_OF.fullmatch(words):
        return _CLASS_OF_KEY[derivative[1] or derivative[2]]
    return _CLASS_OF_KEY.get(_QUALIFIER.sub("", words).replace(" ", ""))
