"""The words for the side of a position, and for the entries of a ledger."""

from evtcli.data.holdings.spellings.lookup import any_phrase, key_of, keys, words_of

_SHORT = frozenset(
    keys(
        """short, s, sell, sold, ss, sh, sht, shrt, sld, sell short, short sell, short sale,
        sold short, sell to open, sto, short position, written, verkauf, vente, venta"""
    )
)
_LONG = frozenset(
    keys(
        """long, l, buy, b, bought, lg, lng, bot, buy long, buy to open, bto, long position,
        buy to cover, cover, kauf, achat, compra"""
    )
)
_SIGN_OF_MARK = {"-1": -1, "-": None, "−1": -1, "1": 1, "+1": 1, "+": 1, "1.0": 1, "-1.0": -1}
HOLDING_PERIOD = any_phrase("term, period, holding period, gain, tax, duration, maturity, horizon")
"""Under these headers, Long and Short are lengths of time."""

# The first that matches counts, so that a reinvested dividend is a purchase.
_ENTRIES = {
    "buy": any_phrase(
        """buy, bought, bot, purchase, purchased, reinvest, reinvestment, cover, kauf, achat,
        compra, koop"""
    ),
    "sell": any_phrase("sell, sold, sld, sale, verkauf, vente, venta, verkoop"),
    "deposit": any_phrase("deposit, contribution, einzahlung, einlage"),
    "withdrawal": any_phrase("withdrawal, withdraw, auszahlung, entnahme"),
    "expense": any_phrase("fee, fees, tax, commission"),
    "income": any_phrase("dividend, dividends, div, interest, distribution, dividende, zinsen"),
}


def sign_of(cell: str) -> int | None:
    """+1 if a cell says long, −1 if it says short, and None if it says neither."""
    key = key_of(cell)
    if key in _SHORT:
        return -1
    return 1 if key in _LONG else _SIGN_OF_MARK.get(cell)


def is_withdrawal(cell: str) -> bool:
    """Whether a cell says just that money was taken out."""
    return bool(_ENTRIES["withdrawal"].fullmatch(words_of(cell)))


def entry_of(cell: str) -> str | None:
    """What an entry of a ledger is, such as buy, sell or deposit, or None if that is unknown."""
    words = words_of(cell)
    if words in ("b", "s"):
        return "buy" if words == "b" else "sell"
    return next((entry for entry, pattern in _ENTRIES.items() if pattern.search(words)), None)
