"""What column headers mean, in European and East Asian languages and as vendors' field names.

Headers are compared without case, accents, digits, punctuation or spaces, so the one entry
"adj close" also covers Adj_Close, AdjClose and "5. adj. close".
"""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache

from evtcli.data.events import EventKind
from evtcli.data.tables.cells.event_headers import EVENT_HEADERS


class Role(Enum):
    """What a column holds, judged by its header alone."""

    DATE = auto()
    TIME = auto()
    SYMBOL = auto()
    """A ticker, code or name that identifies the series to which a row belongs."""
    ADJUSTED = auto()
    """The close, adjusted for splits and dividends."""
    CLOSE = auto()
    LAST = auto()
    """A price that is not called a close: the last trade, a settlement or a net asset value."""
    VALUE = auto()
    """A number of no stated kind, such as a rate or a level."""
    RETURN = auto()
    LOSS = auto()
    OTHER = auto()
    """A known field that is not the series, such as the open or the volume."""


_HEADERS_BY_ROLE = {
    Role.DATE: """date, dates, datetime, date time, timestamp, time stamp, trade date, trading date,
        trading day, price date, nav date, as of, as of date, observation date, time period, period,
        day, week, month, year, open time, time open, unix, epoch, local time, gmt time, caldt,
        datadate, dlycaldt, datum, handelstag, tag, fecha, data, dato, dia, jour, seance,
        paivamaara, pvm, tarih, дата, ημερομηνια,
        trddt, trdmnt, mthcaldt, names date, exchange date, begins at,
        日期, 交易日期, 交易日, 净值日期, 交易时间, 年月日, 日付, データ日付, 基準日, 날짜, 일자""",
    Role.TIME: "time, zeit, uhrzeit, heure, hora, ora, tijd, tid, czas, godzina, cas, время, hour",
    Role.SYMBOL: """symbol, symbols, ticker, tickers, name, code, isin, ric, tic, stock, security,
        instrument, asset, company, pair, permno, wkn, symbole, simbolo, walor, nazwa, тикер,
        gvkey, stkcd, ts code, stock code, 代码, 股票代码, 证券代码, 名称, 股票名称, 證券代號,
        銘柄コード, コード, 종목코드, 종목명""",
    Role.ADJUSTED: """adj close, adjusted close, adjusted, close adj, close adjusted, adj price,
        adjusted price, adjusted closing price, adj close price, adjusted close price,
        bereinigter schlusskurs, schluss bereinigt, cloture ajustee, cours ajuste, cierre ajustado,
        chiusura aggiustata, fechamento ajustado, aangepaste slotkoers, скорр закрытие,
        adjprcwd, 复权收盘价, 后复权收盘价, 前复权收盘价, 調整後終値, 終値調整値, 수정종가""",
    Role.CLOSE: """close, closing, close price, closing price, close last, price close, px last,
        official close, schluss, schlusskurs, schlusspreis, cloture, cours de cloture, fermeture,
        cierre, precio de cierre, chiusura, prezzo di chiusura, fechamento, fecho, slot, slotkoers,
        zamkniecie, kurs zamkniecia, zaver, zaverecny kurz, zaviraci cena, stangning,
        stangningskurs, slutkurs, lukkekurs, sluttkurs, paatoskurssi, zaro, zaroar, inchidere,
        kapanis, закрытие, цена закрытия, закриття, κλεισιμο, trade close, clsprc,
        收盘, 收盘价, 收盤, 收盤價, 收市价, 收市價, 終値, 종가""",
    Role.LAST: """price, prices, last, last price, ltp, settle, settlement, settlement price, prc,
        prccd, nav, net asset value, kurs, preis, zuletzt, letzter, dernier, cours, prix, ultimo,
        precio, preco, cotacao, prezzo, koers, laatste, prijs, cena, ostatnio, kurz, senaste, siste,
        seneste, pris, hinta, fiyat, simdi, arfolyam, pret, цена, курс, ціна, τιμη,
        dlyprc, mthprc, 价格, 最新价, 结算价, 单位净值, 基準価額, 価格, 현재가, 기준가""",
    Role.VALUE: "value, obs value, rate, level, mid, wert, valeur, valor, valore, значение",
    Role.RETURN: """return, returns, ret, log return, log returns, daily return, change, chg,
        pct change, change percent, var, rendite, rendement, rendimento, variation, variacion,
        zmiana, изм, доходность,
        rtn, retx, dlyret, mthret, 收益率, 涨跌幅, 騰落率, 수익률, 등락률""",
    Role.LOSS: "loss, losses, claim, claims, verlust, schaden, perte, perdida, strata, ztrata",
    Role.OTHER: """open, high, low, volume, vol, open price, high price, low price, px open,
        px high, px low, px volume, bid, ask, vwap, turnover, openint, open interest, dividends,
        dividend, stock splits, capital gains, market cap, trades, per, id, no, nr, row, currency,
        adj open, adj high, adj low, adj volume, adjusted open, adjusted high, adjusted low,
        eroffnung, erster, hoch, tief, tageshoch, tagestief, volumen, umsatz, stucke, ouverture,
        ouv, haut, bas, plus haut, plus bas, apertura, maximo, minimo, abertura, maxima, minima,
        massimo, hoog, laag, otwarcie, najwyzszy, najnizszy, wolumen, max, min, objem, volym, откр,
        открытие, макс, мин, объем,
        permco, cusip, ncusip, shrout, shrcd, siccd, exchcd, cfacpr, cfacshr, bidlo, askhi, opnprc,
        开盘, 开盘价, 開盤價, 最高, 最高价, 最高價, 最低, 最低价, 最低價, 前收盘, 涨跌额, 成交量,
        成交额, 成交金额, 始値, 高値, 安値, 出来高, 前日比, 시가, 고가, 저가, 거래량, 대비""",
}
_HIGH_HEADERS = """high, high price, px high, day high, daily high, hoch, tageshoch, haut,
    plus haut, maximo, maxima, massimo, hoog, najwyzszy, max, макс,
    最高, 最高价, 最高價, 高値, 고가"""
_LOW_HEADERS = """low, low price, px low, day low, daily low, tief, tagestief, bas, plus bas,
    minimo, minima, laag, najnizszy, min, мин, 最低, 最低价, 最低價, 安値, 저가"""
_OPEN_HEADERS = """open, open price, opening, opening price, px open, opnprc, eroffnung, erster,
    ouverture, ouv, apertura, abertura, otwarcie, откр, открытие, 开盘, 开盘价, 開盤價, 始値,
    시가"""
_VOLUME_HEADERS = """volume, vol, px volume, total volume, shares traded, volumen, stucke, wolumen,
    objem, volym, объем, 成交量, 出来高, 거래량"""
_QUALIFIERS = {"prev", "previous", "prior", "time", "date", "change", "ma", "sma", "ema", "lag"}
"""Words that modify a field and are not symbols: Prev Close is not the close of PREV."""
_CURRENCIES = {"usd", "eur", "gbp", "gbx", "chf", "jpy", "pln", "czk", "sek", "nok", "dkk", "rub"}
_INITIALS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume", "t": "timestamp"}
_PROFIT = re.compile(
    r"pnl|pandl|\b(p (and |n )?l|[ah]?pl|rtpl|profits?|gains?"
    r"|result|guv|gewinn|ergebnis|resultat|resultado)\b"
)
_PLAIN_LETTERS = str.maketrans("łøıß", "lois")
"""Letters that Unicode does not decompose into a plain letter and an accent."""
_FIRST_EAST_ASIAN_LETTER = "\u1100"

# These limits are set by hand, not fitted.
_MAX_FIELD_NAME_WORDS = 5
"""A longer header that ends in a full stop is a field name followed by its description."""
_MAX_COLUMNS_WITH_INITIALS = 12
"""In a wider table, the headers O, H, L and C are tickers."""
_MAX_HEADER_LENGTH = 200
"""Only this many characters are searched for the gap between a symbol and a field."""


def normalize_words(text: str) -> str:
    """Return the words of a text in lower case, without accents, digits or punctuation."""
    decomposed = unicodedata.normalize("NFKD", text.casefold()).translate(_PLAIN_LETTERS)
    unaccented = "".join(char for char in decomposed if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W\d_]+", unaccented))


def _lookup_keys(headers: str) -> list[str]:
    """Turn a comma-separated list of headers into the form in which headers are looked up."""
    # Most are plain words already, and normalising them all would slow every start.
    keys = ("".join(header.split()) for header in headers.split(","))
    return [key.lower() if key.isascii() and key.isalpha() else _normal_key(key) for key in keys]


def _normal_key(header: str) -> str:
    return normalize_words(header).replace(" ", "")


_EVENT_KINDS = {
    key: kind for kind, headers in EVENT_HEADERS.items() for key in _lookup_keys(headers)
}
_ROLES = {key: role for role, headers in _HEADERS_BY_ROLE.items() for key in _lookup_keys(headers)}
_BAR_FIELDS = {
    **dict.fromkeys(_lookup_keys(_OPEN_HEADERS), "open"),
    **dict.fromkeys(_lookup_keys(_VOLUME_HEADERS), "volume"),
    **dict.fromkeys(_lookup_keys(_HIGH_HEADERS), "high"),
    **dict.fromkeys(_lookup_keys(_LOW_HEADERS), "low"),
}


def is_known_word(word: str) -> bool:
    """Tell whether a normalised word is a known header, and too long to be one by accident."""
    min_length = 2 if word[:1] > _FIRST_EAST_ASIAN_LETTER else 4
    return len(word) >= min_length and word in _ROLES


def unbracketed_words(header: str) -> list[str]:
    """Return the normalised words of a header, without a bracketed unit such as (USD) or [%]."""
    return normalize_words(re.sub(r"(?<=\S)\s*[(\[][^)\]]*[)\]]", "", header)).split()


def _field_words(header: str) -> list[str]:
    """Return the words of a header without its unit, which may also be a final "in EUR"."""
    words = unbracketed_words(header)
    if len(words) > 1 and words[-1] in _CURRENCIES:
        return words[:-2] if words[-2] == "in" else words[:-1]
    return words


@lru_cache(maxsize=4096)
def role_of(header: str) -> Role | None:
    """Return the role of a header that is a known field name, ignoring a unit or numbering."""
    words = _field_words(header)
    if len(words) > _MAX_FIELD_NAME_WORDS and header.endswith("."):
        # The header was copied from a web page, together with its tooltip.
        return _ROLES.get("".join(words[:2])) or _ROLES.get(words[0])
    return _ROLES.get("".join(words))


def bar_field(header: str) -> str | None:
    """Return "open", "high", "low" or "volume", perhaps after "adjusted", if a header names it."""
    words = _field_words(header)
    unadjusted_words = [word for word in words if word not in ("adj", "adjusted")]
    field = _BAR_FIELDS.get("".join(unadjusted_words))
    if field is None:
        return None
    return field if unadjusted_words == words else f"adjusted {field}"


@lru_cache(maxsize=4096)
def event_kind(header: str) -> EventKind | None:
    """Return the kind of events that a header names. A yield in percent is no event.

    This is not a `Role`, because Deposits and FLOW may also head a series of their own.
    """
    return None if "%" in header else _EVENT_KINDS.get("".join(_field_words(header)))


def is_pnl_header(header: str) -> bool:
    """Tell whether a header names profit and loss, as P&L, DailyPnL and Gewinn do.

    This is not a `Role`, because PL and GAIN are tickers too.
    """
    camel_case_split = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header)
    return bool(_PROFIT.search(normalize_words(camel_case_split)))


def expand_initials(headers: list[str]) -> list[str]:
    """Replace o, h, l, c, v and t by the fields for which some vendors write them.

    This is done only in a narrow table that has all of o, h, l and c. Otherwise they are tickers.
    """
    has_ohlc = set("ohlc") <= {header.lower() for header in headers}
    if len(headers) > _MAX_COLUMNS_WITH_INITIALS or not has_ohlc:
        return headers
    return [_INITIALS.get(header.lower(), header) for header in headers]


def split_symbol(header: str) -> tuple[str, str] | None:
    """Split a header such as AAPL.Close or Adj Close_AAPL into its symbol and its field.

    Of several possible splits, the one with the longest field name wins, so that Adj Close is
    preferred to Close. The result is None if neither end of the header is a known field.
    """
    header = header.strip("()")
    splits = []
    for gap in re.finditer(r"[\s._:,|'\"-]+", header[:_MAX_HEADER_LENGTH]):
        left = header[: gap.start()].strip("'\"")
        right = header[gap.end() :].strip("'\"")
        for symbol, field in [(left, right), (right, left)]:
            is_qualifier = _QUALIFIERS & set(normalize_words(symbol).split())
            if symbol and field[:1].isalpha() and role_of(field) and not is_qualifier:
                splits.append((symbol, field))
    return max(splits, key=lambda split: len(normalize_words(split[1])), default=None)
