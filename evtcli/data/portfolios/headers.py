"""What the headers and labels of a table of holdings mean."""

import re

from evtcli.data.tables.cells.vocabulary import fold, unbracketed_words

# Within a field, an earlier phrase wins.
_FIELDS = {
    "symbol": """symbol, ticker, ticker symbol, yahoo symbol, yahoo ticker, stock symbol, sym,
        tic, code, security id, instrument, security, asset, holding, stock, fund, isin, name,
        wertpapier, titre, symbole, simbolo""",
    "quantity": """quantity, qty, shares, units, number of shares, no of shares, no shares,
        shares held, units held, share count, stuck, stucke, stuckzahl, anzahl, menge, quantite,
        cantidad""",
    "value": """market value, mkt value, mkt val, mv, current value, position value, value,
        exposure, net exposure, notional, amount, marktwert, kurswert, wert, betrag, valeur,
        valor, montant""",
    "weight": """weight, weights, wt, wgt, weighting, portfolio weight, target weight,
        allocation, alloc, of portfolio, of account, of acct, of nav, of net assets, of total, of
        fund, percent, percentage, pct, percent of portfolio, percent of account, gewicht,
        gewichtung, anteil, poids, peso""",
    "position": "position, positions",
    "group": """group, sector, industry, asset class, class, category, strategy, desk, book,
        sleeve, region, country, gruppe, sektor, branche, secteur""",
    "currency": """currency, ccy, cur, curr, crncy, price currency, local currency, market
        currency, trading currency, quote currency, wahrung, devise, moneda, divisa""",
    "side": "side, long short, l s, direction, buy sell, position type, type",
}
_KNOWN = {
    fold(phrase).replace(" ", ""): (field, rank)
    for field, phrases in _FIELDS.items()
    for rank, phrase in enumerate(phrases.split(","))
}
_TOTAL = re.compile(
    r"\b((sub|grand) ?)?totals?\b|^(sum|summe|gesamt\w*|net assets|net asset value)$"
)
_CASH = re.compile(r"^(\w{3} )?(cash|bargeld|kasse|liquiditat|liquidites)\b")
SHORT, LONG = {"short", "s", "sell", "sold"}, {"long", "l", "buy", "b", "bought"}


def field_of(header: str) -> tuple[str, int] | None:
    """The field and its rank, give or take a unit such as (%), in USD or (base)."""
    if header.strip() == "%":
        return "weight", len(_KNOWN)
    words = unbracketed_words(header)
    for kept in (words, words[:-1], words[:-2] if words[-2:-1] == ["in"] else []):
        is_unit = kept == words or len(words[-1]) == 3 or words[-1] in ("base", "local", "percent")
        if is_unit and (found := _KNOWN.get("".join(kept))):
            return found
    return None


def is_total(label: str) -> bool:
    return bool(_TOTAL.search(fold(label)))


def is_cash(label: str) -> bool:
    return bool(_CASH.search(fold(label)))
