"""Times the reading of a fund's holdings file of 4,000 lines, before any prices are needed.

The CPU time covers splitting the text, finding the table, classifying each row and listing the
tickers to try. It is given beside that of pandas.read_csv on the same text, which only splits it.
"""

import csv
import io
import random
import string
import time
from collections.abc import Callable

import pandas as pd

from evtcli.data.holdings.pricing.candidates import candidates_of
from evtcli.data.holdings.reading.reader import read_holdings
from evtcli.data.settings import DataSettings

LINES = 4000
MARKETS = [("NASDAQ", "USD"), ("Tokyo Stock Exchange", "JPY"), ("London Stock Exchange", "GBP")]
HEADER = "Ticker,Name,Asset Class,Market Value,Weight (%),Shares,Price,Exchange,Market Currency"


def fund_file() -> bytes:
    """A made-up download with a preamble, in which every ticker and name differs."""
    rng = random.Random(0)
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerows([["Example Fund"], ["Holdings as of", "Dec 18, 2026"], [], HEADER.split(",")])
    for _ in range(LINES):
        ticker = "".join(rng.choices(string.ascii_uppercase, k=4))
        shares, price = rng.randrange(1000, 10**6), rng.uniform(5, 500)
        figures = [f"{figure:,.2f}" for figure in (shares * price, 100 / LINES, shares, price)]
        writer.writerow(
            [ticker, f"{ticker} HOLDINGS INC", "Equity", *figures, *rng.choice(MARKETS)]
        )
    return text.getvalue().encode()


def cpu_seconds(work: Callable[[], object]) -> float:
    """The CPU time of one call, with nothing cached from an earlier one."""
    start = time.process_time()
    work()
    return time.process_time() - start


def main() -> None:
    """Print the two times and their ratio."""
    content = fund_file()

    def read() -> None:
        lines = read_holdings(content, DataSettings()).snapshot().lines
        assert len([candidates_of(line, None) for line in lines]) == LINES

    ours = cpu_seconds(read)
    splitting = cpu_seconds(lambda: pd.read_csv(io.BytesIO(content), skiprows=3))
    print(f"{LINES:,} lines: {ours:.2f} s, or {ours / splitting:.0f} times pandas.read_csv")


if __name__ == "__main__":
    main()
