"""The books that the tests of trades and hedges share."""

import numpy as np
from scipy import stats

from tests.support import market, prices_of, student, write, write_table

BOOK = {"S0": 400_000, "S1": 500_000, "S2": -100_000, "Cash": 100_000}
OF_BOOK = "prices.csv --holdings book.csv --base-currency USD"
VAR = f"var {OF_BOOK} --level 99 --ci none"


def write_market():
    """Four stocks in dollars, and one in euros that has holidays of its own."""
    prices = market(5, 700)
    prices["F.DE"] = prices.pop("S4")
    prices["F.DE"][50:650:40] = np.nan
    for symbol in ("S0", "S1", "S2"):
        prices[symbol][75:650:60] = np.nan
    write_table("prices.csv", **prices, EURUSD=prices_of(student(700, 9) / 4) / 90)


def write_book(values=BOOK):
    rows = [f"{s},{value},USD,{'EUR' if '.' in s else 'USD'}\n" for s, value in values.items()]
    write("book.csv", "Symbol,Value,Value currency,Currency\n" + "".join(rows))


def money(rows):
    return [row[key]["value"] for row in rows for key in ("var_money", "es_money")]


def exact_book(values, volatilities, correlation, level, size=400):
    """Two holdings whose sample returns have a mean of 0 and exactly these moments.

    Returns the words that analyse them by the normal method, with its VaR and ES for a unit sd.
    """
    draws = np.random.default_rng(0).standard_normal((size, 2))
    orthogonal, _ = np.linalg.qr(draws - draws.mean(axis=0))
    mixing = np.linalg.cholesky([[1, correlation], [correlation, 1]])
    returns = np.sqrt(size - 1) * orthogonal @ mixing.T * volatilities
    write_table("exact.csv", A=returns[:, 0], B=returns[:, 1])
    write("exact-book.csv", f"Symbol,Value\nA,{values[0]}\nB,{values[1]}\n")
    words = "exact.csv --holdings exact-book.csv --kind returns --loss simple --method normal"
    z = stats.norm.ppf(level)
    return f"{words} --level {level}", z, stats.norm.pdf(z) / (1 - level)
