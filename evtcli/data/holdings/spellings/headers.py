"""What the headers of a table of holdings mean."""

import re
from functools import lru_cache

from evtcli.data import currencies
from evtcli.data.holdings.spellings.lookup import key_of, keys, words_of
from evtcli.data.tables.cells.vocabulary import unbracketed_words

IDENTIFIER_ROLES = ("symbol", "isin", "cusip", "name")
SIZE_ROLES = ("quantity", "value", "weight")
NUMBER_ROLES = (*SIZE_ROLES, "price", "multiplier", "notional", "strike", "local_value")

# A header may have several roles. Of several headers for one role, the one listed earlier is used.
_HEADERS_OF_ROLE = {
    "symbol": """symbol, ticker, ticker symbol, yahoo symbol, yahoo ticker, stock symbol, sym, tic,
        symbols, tickers, holding ticker, stock ticker, security ticker, issuer ticker,
        constituent ticker, component ticker, security symbol, instrument symbol, trading symbol,
        local ticker, exchange ticker, bloomberg ticker, bbg ticker, bloomberg code, bloomberg, ric,
        epic, tidm, symbol cusip, symbol isin, ticker cusip, ticker isin, symbool, symbool isin,
        simbolo isin, symbole isin, emittententicker, ticker dell emittente, kortnamn, code,
        stock code, security code, asx code, instrument code, scrip, financial instrument,
        contract desc, slice,
        security id, instrument, security, asset, holding, stock, fund, coin, wertpapier, titre,
        symbole, simbolo, identifier, security identifier, 代码, 股票代码, 证券代码, 銘柄コード,
        コード, ティッカー, 종목코드""",
    "isin": "isin, isin code, code isin, security isin, constituent isin, isin number",
    "cusip": "cusip, cusip number, security identifier, identifier, security id",
    "name": """name, security name, holding name, constituent name, instrument name, stock name,
        asset name, investment name, company name, company, security description, description,
        name of issuer, issuer name, issuer, product, produkt, produit, producto, prodotto,
        investment, holdings, holding, security, instrument, stock, asset, bezeichnung, nom, nombre,
        nome, naam, namn, navn, libelle, fund name,
        名称, 股票名称, 证券名称, 銘柄名, 銘柄, 종목명""",
    "quantity": """quantity, qty, shares, units, number of shares, no of shares, no shares,
        shares held, units held, share count, stuck, stucke, stuckzahl, anzahl, menge, quantite,
        cantidad, shares par value, shares par, share par, shares units, shares contracts,
        shares face value, shares or principal amount, shares or par, shares held of, ssh prnamt,
        number of units, number of contracts, contracts, quantity held, quantity available,
        total quantity, net quantity, net qty, current quantity, share quantity, num shares,
        total shares, shares owned, unit balance, nominal, nominale, stuck nominal, aantal, antal,
        antall, quantita, quantidade, acciones, par value, par, face value, face amount,
        owned quantity, volym, antal andelar, beholdning, maara, ilosc, liczba,
        数量, 持仓数量, 持有数量, 持股数量, 保有数量, 股数, 株数, 수량""",
    "value": """market value, mkt value, mkt val, mv, current value, position value, value,
        exposure, net exposure, notional, marktwert, kurswert, wert, valeur, valor, market val,
        total value, total market value, current market value, holding value, holdings value,
        traded market value, fair value, cur val, present value, valuation, ending value, val,
        waarde, marktwaarde, valore, valore di mercato, controvalore, valor de mercado,
        valeur de marche, valeur boursiere, valorisation, marknadsvarde, markedsverdi, varde,
        市值, 評価額, 時価評価額, 평가금액""",
    "weight": """weight, weights, wt, wgt, weighting, portfolio weight, target weight, allocation,
        alloc, of portfolio, of account, of acct, of nav, of net assets, of total, of fund, percent,
        percentage, pct, percent of portfolio, percent of account, gewicht, gewichtung, anteil,
        poids, peso, of funds, of net asset, of total net assets, of assets, of holdings, of aum,
        of market value, net assets, percent of fund, percent of nav, percent of net assets,
        percent of assets, percentage of fund, percentage of net assets, fund weight, index weight,
        weightings, market weight, market value weight, holding percent, holdings percent,
        portfolio percent, ponderation, ponderazione, weging, vikt, 权重, 比率, 비중""",
    "price": """price, last price, market price, mark price, current price, close price,
        closing price, share price, price per share, price share, unit price, last, ltp, close,
        mkt price, mark, closing,
        px last, kurs, aktueller kurs, schlusskurs, slotkoers, koers, cours, prix,
        precio, prezzo, preco, 現在値, 现价""",
    "multiplier": """multiplier, mult, contract multiplier, contract size, point value,
        price multiplier, multiplikator""",
    "notional": """notional value, notional, notional amount, notional exposure, exposure value,
        notional market value, underlying notional, nominalwert""",
    "strike": "strike, strike price, basispreis",
    "local_value": """local value, lokale waarde, wert in lokalwahrung, valeur locale, valor local,
        valore locale, montant local""",
    "currency": """market currency, trading currency, quote currency, price currency,
        local currency, listing currency, security currency, instrument currency, marktwahrung,
        devise de marche, valuta di mercato, divisa de mercado, marktvaluta, currency, ccy, cur,
        curr, crncy, currency code, currency iso code, currency primary,
        wahrung, devise, moneda, divisa,
        valuta, munt""",
    "value_currency": """value currency, market value currency, base currency, fund currency,
        reporting currency, portfolio currency""",
    "exchange": """exchange, listing exchange, listing exch,
        primary exchange, stock exchange, exchange code,
        exchange name, main exchange name, mic, exch, market, venue, listing, primary listing,
        borse, handelsplatz,
        bourse, bolsa, borsa, beurs, cambio, marknad""",
    "country": """trade country, trade country name, listing country, country, country code,
        location, standort, land, pays, pais, paese, region""",
    "group": """group, sector, industry, industry classification name,
        asset class, class, category, strategy, desk, book, sleeve,
        region, country, gruppe, sektor, branche, secteur""",
    "class": """security type, instrument type, asset type, type of security, sec type,
        product type, holding type, investment type, asset category, asset class, class of shares,
        asset cat, asset group, anlageklasse, wertpapierart, gattung, classe d actifs, asset klasse,
        clase de activo, beleggingscategorie, class, category, type, typ, sh prn, sh prn type,
        ssh prnamt type""",
    "put_call": "put call, call put, put or call, option type, right, p c, c p",
    "expiry": "expiry, expiration, expiry date, expiration date, exp date, verfall",
    "maturity": "maturity, maturity date, falligkeit, echeance, coupon, coupon rate, kupon",
    "side": """side, long short, l s, direction, buy sell, long short indicator, long or short,
        position side, payoff profile""",
    "action": """action, transaction type, transaction, trans code, activity, activity type,
        trade type, order type, operation, transaktion, buy sell, side, type, typ""",
    "as_of": """as of, as of date, as at, as at date, report date, position date, holdings date,
        holding date, valuation date, snapshot date, portfolio date, business date, effective date,
        stichtag""",
    "trade_date": """trade date, transaction date, run date, activity date, execution date,
        settlement date, settle date, purchase date, date acquired, acquired, open date, buy date,
        kaufdatum, date time, time""",
    "date": "date, datum, fecha, data",
    "account": """account number, account, account id, client account id, account name,
        account name number, portfolio, fund ticker, account ticker, etf ticker, fund, konto,
        depot, kontonummer""",
    "detail": "data discriminator, level of detail",
    # These are used only once the cells have shown what they are.
    "amount": "amount, betrag, montant, balance",
    "position": "position, positions, pos, holding, holdings, bestand",
    "other": "sedol, figi, wkn, conid, valoren",
    "total": "total, net amount, current total",
    "trade_price": "purchase price, trade price, execution price, fill price, t price, price",
    "fee": "commission, commissions, fee, fees, fees comm",
    "ending_cash": "ending cash, cash balance, closing cash",
}

FUND_TICKER_HEADERS = frozenset(keys("fund ticker, account ticker, etf ticker"))
"""Under these, an issuer that lists all its funds in one file says whose holding a row is."""

_NEVER_THE_POSITION = re.compile(r"\b(cost|gain|loss|change|chg|prior|previous|paid|avg|average)\b")
"""Words that, even in brackets, mark a figure as something other than today's size or price."""
_UNIT_WORDS = frozenset(
    words_of("in base local percent pct thousand thousands million millions mn mm mio tsd").split()
)
_OF_A_HOLDING = "constituent"
"""Like a unit, this word adds nothing to the role of a header such as Constituent Weighting."""
_SCALES = (
    (re.compile(r"000[,.' ]?000|\b(millions?|mn|mm|mio)\b|[(\[$€£]\s*m\s*([)\]]|$)"), 1e6),
    (
        re.compile(r"(?<![\d.,])1?[,.' ]?000(?!\d)|\b(thousands?|tsd)\b|[(\[$€£]\s*k\s*([)\]]|$)"),
        1e3,
    ),
)
_LAST_RANK = 1000


def _index_headers() -> dict[str, dict[str, int]]:
    ranks_by_key: dict[str, dict[str, int]] = {}
    for role, headers in _HEADERS_OF_ROLE.items():
        for rank, key in enumerate(keys(headers)):
            ranks_by_key.setdefault(key, {}).setdefault(role, rank)
    return ranks_by_key


_RANKS_BY_KEY = _index_headers()
_LISTING_CURRENCY_RANKS = range(_RANKS_BY_KEY["currency"]["currency"])


@lru_cache(maxsize=4096)
def roles_of(header: str) -> dict[str, int]:
    """The roles that a header may have, each with its rank, of which the lowest is preferred.

    A unit is allowed for, as in "Weight (%)", "Value in USD" and "Market Value (000s)".
    """
    if header.strip() == "%":
        return {"weight": _LAST_RANK}
    spaced = _split_camel_case(header)
    ranks = _RANKS_BY_KEY.get(key_of(header))
    words = unbracketed_words(spaced)
    while ranks is None and words:
        ranks = _RANKS_BY_KEY.get("".join(words))
        if _is_unit(words[-1]):
            words = words[:-1]
        elif _is_unit(words[0]):
            words = words[1:]
        else:
            break
    ranks = ranks or {}
    if _NEVER_THE_POSITION.search(words_of(spaced)):
        return {role: rank for role, rank in ranks.items() if role not in NUMBER_ROLES}
    if says_percent(spaced) and "weight" not in ranks:
        is_share_of_value = not ranks.keys().isdisjoint(("value", "position", "account"))
        return {"weight": _LAST_RANK} if is_share_of_value else {}
    return ranks


def _split_camel_case(header: str) -> str:
    return re.sub(r"(?<=[a-z]{2})(?=[A-Z])|_", " ", header)


def _is_unit(word: str) -> bool:
    return (
        word in _UNIT_WORDS
        or word == _OF_A_HOLDING
        or word in ("s", "x", "k", "m")
        or word.upper() in currencies.CODES
    )


def says_percent(header: str) -> bool:
    """Whether a header says that its column is in percent."""
    return "%" in header or bool(re.search(r"\b(percent|percentage|pct)\b", words_of(header)))


def names_listing_currency(header: str) -> bool:
    """Whether a header means the currency that a security trades in, and can mean no other."""
    return roles_of(header).get("currency") in _LISTING_CURRENCY_RANKS


def scale_of(header: str) -> float:
    """The factor that a header states, such as 1,000 for "Value (000s)", or else 1."""
    text = _split_camel_case(header).casefold()
    return next((scale for pattern, scale in _SCALES if pattern.search(text)), 1.0)


@lru_cache(maxsize=4096)
def currency_in(text: str) -> str | None:
    """The currency, or "base", that a header or an amount names. A $ could be any dollar."""
    for word in re.findall("[A-Za-z]+|[€£]", _split_camel_case(text)):
        if word.casefold() == "base":
            return "base"
        if word.upper() in currencies.CODES or word in ("€", "£"):
            return currencies.parse_code(word)
    return None
