"""The stock markets of the world, by Yahoo's suffix and by what else they are called."""

import re
from dataclasses import dataclass
from functools import lru_cache

from evtcli.data.holdings.spellings.lookup import any_phrase, key_of, keys, words_of

# The columns are: Yahoo's suffixes, the likeliest first | currency | country, by its ISO code and
# its names | Bloomberg's codes | the exchange's MICs, abbreviations and names. The suffixes and
# MICs were checked against yfinance's table. Of markets that share a country or a currency, the
# first is the main one.
_TABLE = """
 | USD | US, USA, United States, Vereinigte Staaten | US UN UW UQ UR UA UP UF UV | XNYS, XNAS, ARCX, XASE, BATS, NYSE, Nasdaq, New York, Arca, Amex, Cboe BZX, NMS, NYQ, NGS, OTC, Pink, IEX
DE | EUR | DE, Germany, Deutschland | GY GR | XETR, Xetra, IBIS, ETR, XET, GER, Deutsche Boerse, Deutsche Börse, Tradegate, Gettex
PA | EUR | FR, France, Frankreich | FP | XPAR, Paris, SBF, EPA, PAR
AS | EUR | NL, Netherlands, Niederlande | NA | XAMS, Amsterdam, AEB, AMS, EAM
MI | EUR | IT, Italy, Italien | IM | XMIL, MTAA, Borsa Italiana, Milan, Milano, BVME, BIT, MIL
MC | EUR | ES, Spain, Spanien | SM SQ | XMAD, BMEX, Madrid, BME, BM, MCE
BR | EUR | BE, Belgium, Belgien | BB | XBRU, Brussels, Bruxelles, EBR, ENEXT BE
HE | EUR | FI, Finland, Finnland | FH | XHEL, Helsinki, HEX, HEL
LS | EUR | PT, Portugal | PL | XLIS, Lisbon, BVL, ELI
VI | EUR | AT, Austria, Österreich | AV | XWBO, XVIE, Vienna, Wiener, Wien, VIE
IR | EUR | IE, Ireland, Irland | ID | XDUB, XMSM, Irish, Dublin
AT | EUR | GR, Greece, Griechenland | GA | XATH, Athens
F | EUR | DE | GF | XFRA, Frankfurt, FWB, FRA
L | GBP | GB, UK, United Kingdom, Vereinigtes Königreich | LN | XLON, London, LSE, LSEETF, LON
SW | CHF | CH, Switzerland, Schweiz | SW SE VX | XSWX, XVTX, SIX, Swiss, SWX, EBS, VTX, Zurich
ST | SEK | SE, Sweden, Schweden | SS | XSTO, Stockholm, SFB, STO
CO | DKK | DK, Denmark, Dänemark | DC | XCSE, Copenhagen, CPH
OL | NOK | NO, Norway, Norwegen | NO | XOSL, Oslo, OSL
WA | PLN | PL, Poland, Polen | PW | XWAR, Warsaw, WSE, GPW
PR | CZK | CZ, Czech Republic, Czechia | CP | XPRA, Prague
BD | HUF | HU, Hungary | HB | XBUD, Budapest
IS | TRY | TR, Turkey, Türkiye | TI | XIST, Istanbul, BIST
TA | ILS | IL, Israel | IT | XTAE, Tel Aviv, TASE
JO | ZAR | ZA, South Africa | SJ | XJSE, Johannesburg, JSE
SR | SAR | SA, Saudi Arabia | AB | XSAU, Saudi, Tadawul
QA | QAR | QA, Qatar | QD | DSMD, Qatar
KW | KWD | KW, Kuwait | KK | XKUW, Kuwait
AE | AED | AE, United Arab Emirates | UH DB DH | XDFM, Dubai, Abu Dhabi
CA | EGP | EG, Egypt | EC | XCAI, Egyptian
TO V | CAD | CA, Canada, Kanada | CN CT | XTSE, Toronto, TSX, TOR
V | CAD | CA | CV | XTSX, TSX Venture, TSXV, Venture
MX | MXN | MX, Mexico | MM MF | XMEX, Mexicana, BMV, MEXI
SA | BRL | BR, Brazil | BZ BS | BVMF, XBSP, Bovespa, Sao Paulo, Brasil Bolsa
SN | CLP | CL, Chile | CI CC | XSGO, Santiago
CL | COP | CO, Colombia | CB CX | XBOG, Colombia
T | JPY | JP, Japan | JP JT | XTKS, XJPX, Tokyo, TYO, TSEJ, JPX
HK | HKD | HK, Hong Kong, Hongkong | HK | XHKG, Hong Kong, HKEX, SEHK, HKG
SS SZ | CNY | CN, China | CH CG C1 | XSHG, Shanghai, SHA
SZ | CNY | CN | CS C2 | XSHE, Shenzhen, SHE
TW TWO | TWD | TW, Taiwan | TT | XTAI, Taiwan, TWSE, TPE
TWO | TWD | TW | | ROCO, Gretai, Taipei Exchange
KS KQ | KRW | KR, South Korea, Korea, Korea South | KS KP | XKRX, Korea, KRX, KOSPI
KQ | KRW | KR | KQ | XKOS, Kosdaq, Korea Exchange Kosdaq
NS BO | INR | IN, India, Indien | IN IS | XNSE, NSE, National Stock Exchange of India
BO | INR | IN | IB | XBOM, BSE, Bombay
SI | SGD | SG, Singapore, Singapur | SP | XSES, Singapore, SGX
KL | MYR | MY, Malaysia | MK | XKLS, Bursa Malaysia
JK | IDR | ID, Indonesia | IJ | XIDX, Indonesia, IDX
BK | THB | TH, Thailand | TB | XBKK, Thailand
PS | PHP | PH, Philippines | PM | XPHS, Philippine
AX | AUD | AU, Australia, Australien | AU AT | XASX, ASX, Australian
NZ | NZD | NZ, New Zealand | NZ | XNZE, NZX, New Zealand
"""  # noqa: E501

_UMBRELLA_NAMES = frozenset(map(words_of, ["NYSE", "Nasdaq", "OTC"]))
"""Groups that run markets in several countries, as in "Nyse Euronext - Euronext Paris"."""
_SEVERAL_MARKETS = any_phrase("euronext, omx, nordic")
_DIGITS_OF_SUFFIX = {"HK": 4, "KS": 6, "KQ": 6, "SS": 6, "SZ": 6}
_OTHER_YAHOO_SUFFIXES = "BE BM DU HM HA MU SG CN NE IL IC TL RG VS RO VN BA ME NYB CME CBT CMX NYM"
_SUFFIX_OF_VENDOR_SUFFIX = {
    **dict.fromkeys(["US", "O", "OQ", "N", "K", "P"], ""),
    **{"S": "SW", "VX": "SW", "UK": "L", "LON": "L", "I": "IR", "SH": "SS", "JP": "T", "FR": "PA"},
}
"""Reuters' and other vendors' suffixes that differ from Yahoo's."""


@dataclass(frozen=True)
class Market:
    """A stock market, or the markets of a country that share their tickers."""

    suffixes: tuple[str, ...]
    """Yahoo's suffixes, without the point. New York's is empty."""
    currency: str

    @property
    def is_us(self) -> bool:
        """Whether its tickers have no suffix."""
        return self.suffixes == ("",)

    def tickers(self, local: str) -> list[str]:
        """Yahoo's spellings of a local ticker: NOVO B is NOVO-B.CO, and 700 is 0700.HK."""
        stem = re.sub(r"[ ./_-]+", "-", local.upper().strip(" ./*"))
        if self.suffixes[0] in ("IS", "BK"):
            # These mark the trading board, and are no share class.
            stem = re.sub(r"-[ERF]$", "", stem)
        if stem.isdigit() and (digits := _DIGITS_OF_SUFFIX.get(self.suffixes[0])):
            stem = stem.lstrip("0").zfill(digits)
        return [f"{stem}.{suffix}" if suffix else stem for suffix in self.suffixes]


BY_SUFFIX: dict[str, Market] = {}
BY_BLOOMBERG_CODE: dict[str, Market] = {}
BY_CURRENCY: dict[str, list[Market]] = {}
_BY_COUNTRY: dict[str, Market] = {}
_BY_EXCHANGE: dict[str, Market] = {}


def _index_markets() -> None:
    for row in _TABLE.strip("\n").splitlines():
        suffixes, currency, country, codes, exchange = row.split("|")
        market = Market(tuple(suffixes.split()) or ("",), currency.strip())
        BY_SUFFIX[market.suffixes[0]] = market
        BY_BLOOMBERG_CODE.update(dict.fromkeys(codes.split(), market))
        _BY_EXCHANGE.update(dict.fromkeys(map(words_of, exchange.split(",")), market))
        if keys(country)[0] not in _BY_COUNTRY:
            _BY_COUNTRY.update(dict.fromkeys(keys(country), market))
            BY_CURRENCY.setdefault(market.currency, []).append(market)


_index_markets()
_EXCHANGE_NAME = any_phrase(",".join(_BY_EXCHANGE))
UNITED_STATES = BY_SUFFIX[""]
YAHOO_SUFFIXES = frozenset([*BY_SUFFIX, *_OTHER_YAHOO_SUFFIXES.split()]) - {""}


@lru_cache(maxsize=1024)
def of_exchange(name: str) -> Market | None:
    """The market of an exchange's name, MIC or abbreviation, or None if it is not known."""
    words = words_of(name)
    found = _EXCHANGE_NAME.findall(words)
    specific = [phrase for phrase in found if phrase not in _UMBRELLA_NAMES]
    if specific:
        return _BY_EXCHANGE[max(specific, key=len)]
    if words == "nasdaq omx nordic":
        # Funds name the other Nordic exchanges by their cities.
        return BY_SUFFIX["ST"]
    if found and not _SEVERAL_MARKETS.search(words):
        return UNITED_STATES
    return None


def of_country(name: str) -> Market | None:
    """The main market of a country, given by its name or its two-letter code."""
    return _BY_COUNTRY.get(key_of(name))


def of_vendor_suffix(suffix: str) -> Market | None:
    """The market of a suffix that is not Yahoo's, as in AAPL.OQ, NESN.S and AAPL.US."""
    return BY_SUFFIX.get(_SUFFIX_OF_VENDOR_SUFFIX.get(suffix, "?"))


def of_any_name(name: str) -> Market | None:
    """The market that a user means by an exchange, a Yahoo suffix or a country."""
    by_suffix = BY_SUFFIX.get(name.upper().removeprefix(".") or "?")
    if name.startswith("."):
        return by_suffix
    return of_exchange(name) or of_country(name) or by_suffix
