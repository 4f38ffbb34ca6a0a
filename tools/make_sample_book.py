"""Write the made-up prices of sample_data/global/: python tools/make_sample_book.py

No company, index or rate in them is real. One market factor with GARCH volatility and Student t
shocks moves all the stocks, and the Japanese ones make most of their response a day late.
"""

from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).resolve().parents[1] / "sample_data" / "global"
DAYS = pd.bdate_range(end="2025-12-19", periods=1250, name="Date")
SERIES = {
    # first price, slopes on the market's move today and a day earlier, own volatility
    "USCHIP": (60, 1.5, 0.0, 0.014),
    "USBANK": (45, 1.1, 0.0, 0.010),
    "EUAUTO": (80, 0.8, 0.2, 0.011),
    "EUFOOD": (55, 0.4, 0.1, 0.008),
    "JPROBOT": (4200, 0.3, 0.7, 0.011),
    "JPRAIL": (2600, 0.2, 0.4, 0.008),
    "EURUSD": (1.15, 0.05, 0.0, 0.004),
    "USDJPY": (125, 0.1, 0.0, 0.005),
    "USINDEX": (400, 1.0, 0.0, 0.001),
}


def garch(rng: np.random.Generator, volatility: float) -> np.ndarray:
    """Return GARCH(1, 1) returns with this unconditional volatility."""
    shocks = rng.standard_t(6, DAYS.size) / np.sqrt(1.5)
    variance = 1.0
    for day in range(DAYS.size):
        shocks[day] *= np.sqrt(variance)
        variance = 0.03 + 0.08 * shocks[day] ** 2 + 0.89 * variance
    return volatility * shocks


if __name__ == "__main__":
    rng = np.random.default_rng(0)
    market = 0.0003 + garch(rng, 0.01)
    prices = pd.DataFrame(index=DAYS)
    for name, (first, same_day, next_day, volatility) in SERIES.items():
        returns = same_day * market + next_day * np.append(0, market[:-1]) + garch(rng, volatility)
        prices[name] = (first * np.exp(returns.cumsum())).round(4 if first < 10 else 2)
    index = prices.pop("USINDEX").to_frame("Close").assign(Currency="USD")
    prices.to_csv(FOLDER / "prices.csv")
    index.to_csv(FOLDER / "USINDEX.csv")
