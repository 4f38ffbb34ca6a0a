"""What column headers mean, in European and East Asian languages and as vendors' fields."""

import re
import unicodedata
from enum import Enum, auto
from functools import lru_cache


class Role(Enum):
    DATE = auto()
    TIME = auto()
    SYMBOL = auto()
    ADJUSTED = auto()
    CLOSE = auto()
    LAST = auto()
    VALUE = auto()
    RETURN = auto()
    LOSS = auto()
    OTHER = auto()
    """A known column that is not the series."""


_PHRASES = {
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
_QUALIFIERS = {"prev", "previous", "prior", "time", "date", "change", "ma", "sma", "ema", "lag"}
_CURRENCIES = {"usd", "eur", "gbp", "gbx", "chf", "jpy", "pln", "czk", "sek", "nok", "dkk", "rub"}
_INITIALS = {"o": "open", "h": "high", "l": "low", "c": "close", "v": "volume", "t": "timestamp"}
_PROFIT = re.compile(
    r"pnl|pandl|\b(p (and |n )?l|[ah]?pl|rtpl|profits?|gains?"
    r"|result|guv|gewinn|ergebnis|resultat|resultado)\b"
)
_WITHOUT_ACCENT = str.maketrans("łøıß", "lois")


def fold(text: str) -> str:
    """Lower-case words without accents, digits or punctuation."""
    decomposed = unicodedata.normalize("NFKD", text.casefold()).translate(_WITHOUT_ACCENT)
    plain = "".join(char for char in decomposed if not unicodedata.combining(char))
    return " ".join(re.findall(r"[^\W\d_]+", plain))


_ROLES = {
    fold(phrase).replace(" ", ""): role
    for role, phrases in _PHRASES.items()
    for phrase in phrases.split(",")
}


def is_known_word(word: str) -> bool:
    return len(word) > (1 if word[:1] > "\u1100" else 3) and word in _ROLES


def unbracketed_words(header: str) -> list[str]:
    """Without a unit such as (USD) or [%]."""
    return fold(re.sub(r"(?<=\S)\s*[(\[][^)\]]*[)\]]", "", header)).split()


def _words(header: str) -> list[str]:
    words = unbracketed_words(header)
    if len(words) > 1 and words[-1] in _CURRENCIES:
        return words[: -2 if words[-2] == "in" else -1]
    return words


@lru_cache(maxsize=4096)
def role_of(header: str) -> Role | None:
    """The role of a header that is a field name, give or take a unit or numbering."""
    words = _words(header)
    if len(words) > 5 and header.endswith("."):
        # Copied from a web page, with its tooltip.
        return _ROLES.get("".join(words[:2])) or _ROLES.get(words[0])
    return _ROLES.get("".join(words))


_HIGHS = """high, high price, px high, day high, daily high, hoch, tageshoch, haut, plus haut,
    maximo, maxima, massimo, hoog, najwyzszy, max, макс, 最高, 最高价, 最高價, 高値, 고가"""
_LOWS = """low, low price, px low, day low, daily low, tief, tagestief, bas, plus bas, minimo,
    minima, laag, najnizszy, min, мин, 最低, 最低价, 最低價, 安値, 저가"""
_EXTREMES = {
    fold(phrase).replace(" ", ""): side
    for side, phrases in [("high", _HIGHS), ("low", _LOWS)]
    for phrase in phrases.split(",")
}


def extreme_of(header: str) -> str | None:
    """Either high or low, with the word adjusted in front if the header has it."""
    words = _words(header)
    name = "".join(word for word in words if word not in ("adj", "adjusted"))
    side = _EXTREMES.get(name)
    return side and (side if name == "".join(words) else f"adjusted {side}")


def is_profit(header: str) -> bool:
    """Whether a header names profit and loss. It is no role, as PL and GAIN are tickers too."""
    return bool(_PROFIT.search(fold(re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", header))))


def spelled_out(headers: list[str]) -> list[str]:
    """Some vendors write o, h, l and c. Among many columns, those are tickers."""
    if len(headers) > 12 or not set("ohlc") <= {header.lower() for header in headers}:
        return headers
    return [_INITIALS.get(header.lower(), header) for header in headers]


def split_symbol(header: str) -> tuple[str, str] | None:
    """The symbol and the field of a header such as AAPL.Close or Adj Close_AAPL."""
    header = header.strip("()")
    found = []
    for gap in re.finditer(r"[\s._:,|'\"-]+", header[:200]):
        left, right = header[: gap.start()].strip("'\""), header[gap.end() :].strip("'\"")
        for symbol, field in [(left, right), (right, left)]:
            is_qualified = _QUALIFIERS & set(fold(symbol).split())
            if symbol and field[:1].isalpha() and role_of(field) and not is_qualified:
                found.append((symbol, field))
    return max(found, key=lambda pair: len(fold(pair[1])), default=None)
