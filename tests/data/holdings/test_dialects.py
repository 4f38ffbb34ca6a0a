"""One book, written in random dialects, is read as that book or refused, and never as another."""

import csv
import io
import os
import random

from pytest import approx

# Yahoo's ticker, the local one, Bloomberg's, the exchange, the currency, the price, its dollars.
SHARES = [
    ("AAPL", "AAPL", "AAPL UW", "NASDAQ", "USD", 200, 200),
    ("COP", "COP", "COP UN", "New York Stock Exchange Inc.", "USD", 100, 100),
    ("BRK-B", "BRKB", "BRK/B US", "NYSE", "USD", 450, 450),
    ("COIN", "COIN", "COIN US Equity", "XNAS", "USD", 150, 150),
    ("ROG.SW", "ROG", "ROG SW", "SIX Swiss Exchange", "CHF", 270, 300),
    ("MC.PA", "MC", "MC FP", "Euronext Paris", "EUR", 650, 715),
    ("7203.T", "7203", "7203 JT", "Tokyo Stock Exchange", "JPY", 2700, 18),
]
QUANTITIES = [1500, -400, 30, 1200, 2000, -70, 12000]
CASH = 25_000
BOOK = {share[0]: share[-1] * held for share, held in zip(SHARES, QUANTITIES, strict=True)}
HEADERS = {
    "symbol": ["Symbol", "Ticker", "Holding Ticker", "Emittententicker", "TICKER", "Papier"],
    "name": ["Name", "Description", "Security Name"],
    "quantity": ["Quantity", "Shares", "Qty.", "Shares/Par Value", "Stück", "Units Held"],
    "value": ["Market Value", "MarketValue", "Marktwert", "Mkt Val (Market Value)"],
    "price": ["Price", "Last Price", "Kurs"],
    "weight": ["Weight (%)", "% of Net Assets", "Gewichtung (%)"],
    "exchange": ["Exchange", "Börse", "Listing Exchange"],
    "currency": ["Currency", "Market Currency", "Ccy"],
    "side": ["Side", "Long/Short", "Direction", "Type"],
    "class": ["Asset Class", "Security Type"],
    "cost": ["Cost Basis", "Avg. cost", "Price Paid", "Value (cost)"],
    "as_of": ["As of Date", "Report Date"],
}


def dialect(rng):
    """The text of the book in one random way of writing it."""
    spelling = rng.choice(["yahoo", "bloomberg", "local"])
    roles = ["symbol", *rng.choice([["quantity"], ["value"], ["quantity", "value"]])]
    optional = ("name", "price", "weight", "currency", "side", "class", "cost", "as_of")
    roles += [role for role in optional if rng.random() < 0.4]
    roles += ["exchange"] * (spelling == "local")
    rng.shuffle(roles)
    names = {role: rng.choice(HEADERS[role]) for role in roles}
    in_dollars = "currency" not in roles or rng.random() < 0.5
    # Values in dollars beside other currencies are a riddle unless something in the file says so.
    is_evident = "quantity" in roles or "weight" in roles or "currency" not in roles
    scale = rng.choice([1, 1, 1000])
    if "value" in roles:
        names["value"] += " USD" if in_dollars and (not is_evident or rng.random() < 0.3) else ""
        names["value"] += " (000s)" if scale > 1 else ""
    is_german, groups, brackets = (rng.random() < chance for chance in (0.3, 0.5, 0.3))
    long_word, short_word = rng.choice([("Long", "Short"), ("L", "S"), ("Buy", "Sell Short")])

    def number(value, decimals=2):
        text = f"{abs(value):{',' if groups else ''}.{decimals}f}"
        text = text.translate(str.maketrans(",.", ".,")) if is_german else text
        return text if value >= 0 else f"({text})" if brackets else f"-{text}"

    net = sum(BOOK.values()) + CASH

    def row(share, held, day="2026-12-18"):
        ticker, local, bloomberg, exchange, currency, price, dollars = share
        size = abs(held) if "side" in roles else held
        return {
            "symbol": {"yahoo": ticker, "bloomberg": bloomberg, "local": local}[spelling],
            "name": f"{local} Holding, Inc",
            "quantity": number(size, rng.choice([0, 2])),
            "value": number(size * (dollars if in_dollars else price) / scale, 4),
            "price": number(price),
            "weight": number(100 * size * dollars / net),
            "exchange": exchange,
            "currency": currency,
            "side": short_word if held < 0 else long_word,
            "class": "Equity",
            "cost": number(price * 0.37),
            "as_of": day,
        }

    rows = []
    for share, held in zip(SHARES, QUANTITIES, strict=True):
        lots = [held // 10, held - held // 10] if rng.random() < 0.2 else [held]
        rows += [row(share, lot) for lot in lots]
    rows.append(
        {
            "symbol": rng.choice(["Cash", "USD", "USD CASH", "Cash & Cash Investments"]),
            "quantity": number(CASH) if "value" not in roles or rng.random() < 0.5 else "--",
            "value": number(CASH / scale, 4),
            "weight": number(100 * CASH / net),
            "currency": "USD",
            "class": "Cash",
            "as_of": "2026-12-18",
        }
    )
    rng.shuffle(rows)
    if "as_of" in roles and rng.random() < 0.5:
        rows = [row(share, 77, "2026-11-30") for share in SHARES[:3]] + rows
    if in_dollars and "value" in roles and "side" not in roles and rng.random() < 0.5:
        rows.append(
            {"symbol": rng.choice(["Total", "Account Total"]), "value": number(net / scale)}
        )

    table = [[cells.get(role, "") for role in roles] for cells in rows]
    header = [names[role] for role in roles]
    if rng.random() < 0.3:
        split = rng.randrange(1, len(table) - 1)
        table[split:split] = [[], header]
    preamble = rng.choice([[], [["My fund"], ["Holdings as of", "Dec 18, 2026"], []]])
    footer = rng.choice([[], [[], ["Past performance is no guide to the future."]]])
    text = io.StringIO()
    csv.writer(
        text,
        delimiter=";" if is_german else rng.choice(",\t;"),
        quoting=rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        lineterminator=rng.choice(["\n", "\r\n"]),
    ).writerows([*preamble, header, *table, *footer])
    return text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"]))


def test_a_dialect_gives_the_book_or_a_refusal(read):
    count = int(os.environ.get("EVTCLI_DIALECTS", 60))
    refusals = []
    for seed in range(count):
        content = dialect(random.Random(seed))
        reading = read(content, base_currency="USD")
        if reading.error:
            refusals.append(reading.error)
            continue
        values = dict(reading.values)
        cash = sum(values.pop(symbol, 0) for symbol in ("Cash", "Cash USD"))
        assert (values, cash) == (approx(BOOK, rel=1e-4), approx(CASH)), (seed, content)
    print(f"{len(refusals)} of {count} refused", *refusals, sep="\n")
    assert len(refusals) < count / 4
