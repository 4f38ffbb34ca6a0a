"""How often the checks of the data fire on sound series, and what they mend in corrupted ones.

The thresholds were chosen on training/, or by hand, and markets/ judges them. To add a check,
put its warning code in CODES, and a function that corrupts a sound table in CORRUPTIONS.
"""

import sys
import tempfile
from pathlib import Path

import common
import numpy as np
import pandas as pd

from evtcli.analysis.risk.autocorrelation import autocorrelation_notices
from evtcli.analysis.risk.methods import METHODS
from evtcli.core.adaptive.method import AdaptiveEstimator
from evtcli.core.history import History
from evtcli.data.corrections.unfinished_bar import describe_if_unfinished
from evtcli.data.raw import LastBar

CODES = (
    *("unfinished_bar", "filled_days", "rebuilt_bars", "partial_period", "partial_first_period"),
    *("adjusted_prices", "unused_events", "smoothed_prices", "autocorrelated_losses"),
)
MAX_SHARE = 0.03
HORIZON = 20
ROWS = 1500
"""A corrupted series has this many rows, and ends on a day that is drawn at random."""


def codes_of(series) -> set[str]:
    """The codes of the data warnings, and of those for a GARCH figure over `HORIZON` periods."""
    at_horizon = autocorrelation_notices(series, [METHODS["garch-evt"]], HORIZON)
    return {notice.code for notice in (*series.notices, *at_horizon)}.intersection(CODES)


def unfinished_share(path: Path) -> float:
    """The share of every tenth day that would be taken for unfinished if the file ended there."""
    table = pd.read_csv(path)
    if "high" not in table:
        return np.nan
    days, unknown = table.date.to_numpy("datetime64[D]"), np.full(len(table), np.nan)
    columns = (days, table.high.to_numpy(), table.low.to_numpy(), unknown)
    bars = [LastBar.from_rows(*(c[:end] for c in columns)) for end in range(61, len(table), 10)]
    return np.mean([bool(describe_if_unfinished(bar)) for bar in bars])


def false_alarms() -> float:
    """Print the sound series on which each check fires, and return their share of all."""
    common.show("set", "series", "any check", "fires on", "days taken for unfinished", heading=True)
    flagged = total = 0
    for folder in ("training", "markets"):
        paths = common.universe(folder)
        fired = {name: codes_of(common.market(path)) for name, path in paths.items()}
        names = [f"{name} ({', '.join(sorted(codes))})" for name, codes in fired.items() if codes]
        unfinished = np.nanmean([unfinished_share(path) for path in paths.values()])
        common.show(folder, len(paths), len(names), "; ".join(names), f"{unfinished:.2%}")
        flagged, total = flagged + len(names), total + len(paths)
    return flagged / total


def unfinished_bar(table, rng):
    """Add the first minutes of a day, with a twentieth of the usual range."""
    if "high" not in table:
        return None
    close, width = table.close.iloc[-1], (table.high - table.low)[-20:].median() / 20
    low = close - width * rng.random()
    day = table.index[-1] + pd.offsets.BDay()
    bar = {"open": close, "high": low + width, "low": low, "close": low + width * rng.random()}
    return pd.concat([table, pd.DataFrame(bar, [day])])


def filled_weekends(table, rng):
    """Repeat the last row on every Saturday and Sunday."""
    filled = table.asfreq("D").ffill()
    filled = filled[filled.index.isin(table.index) | (filled.index.day_of_week > 4)]
    return filled if len(filled) > 1.2 * len(table) else None


def filled_calendar(table, rng):
    """Repeat the last row on weekends and holidays."""
    return None if filled_weekends(table, rng) is None else table.asfreq("D").ffill()


def rebuilt_bars(table, rng):
    """Replace the highs and lows of the last 20 to 250 rows by the open and the close."""
    if "high" not in table:
        return None
    body = table[["open", "close"]][-rng.integers(20, 250) :]
    table = table.copy()
    table.update(pd.DataFrame({"high": body.max(axis=1), "low": body.min(axis=1)}))
    return table


def _scaled(table, steps):
    """The table with its prices multiplied by each step from its row on."""
    return table.mul(np.cumprod(steps), axis=0)


def _every(period, table, rng):
    return np.arange(len(table)) % period == rng.integers(1, period)


def dividends(table, rng):
    """Take a quarterly dividend of 0.5% to 2% off the price, and list it."""
    paid = _every(63, table, rng) * rng.uniform(0.005, 0.02)
    quoted = _scaled(table, 1 / (1 + paid))
    return quoted.assign(dividend=paid * quoted.close)


def dividends_in_prices(table, rng):
    """List the same dividends as yfinance does, beside prices that allow for them."""
    paid = _every(63, table, rng) * rng.uniform(0.005, 0.02)
    return table.assign(**{"Dividends": paid * table.close, "Stock Splits": 0})


def splits(table, rng):
    """Split the shares once a year, and list the ratio."""
    ratios = np.where(_every(250, table, rng), rng.choice([2, 3, 1.5, 0.1], len(table)), 1)
    return _scaled(table, 1 / ratios).assign(split=ratios)


def cash_flows(table, rng):
    """Pay in or take out up to a tenth of the value every month, and list it."""
    shares = _every(21, table, rng) * rng.uniform(-0.1, 0.1, len(table))
    value = _scaled(table, 1 / (1 - shares))
    return value.assign(flow=shares * value.close)


def rolls(table, rng):
    """Change the contract every quarter, with a gap of about five standard deviations."""
    is_roll = _every(63, table, rng)
    gaps = 5 * np.log(table.close).diff().std() * rng.normal(size=len(table))
    return _scaled(table, np.exp(is_roll * gaps)).assign(contract=is_roll.cumsum())


def no_bars(table, rng):
    """Keep the closes alone, which is the best that can be made of rebuilt bars."""
    return table[["close"]] if "high" in table else None


CORRUPTIONS = (
    *(unfinished_bar, filled_weekends, filled_calendar, rebuilt_bars, no_bars, dividends),
    *(dividends_in_prices, splits, cash_flows, rolls),
)


def forecast(table, path: Path, **settings):
    """The next day's 99% VaR by adaptive-evt, and the codes of the warnings."""
    table.rename_axis("date").to_csv(path)
    series = common.market(path, **settings)
    fit = AdaptiveEstimator().fit_latest(History(series.losses, bars=series.bars))
    return float(np.ravel(fit.model.var_and_es([0.99]))[0]), codes_of(series)


def corrections(folder: Path) -> None:
    """Print the mean change in the forecast by each corruption, without and with its correction."""
    results = {corrupt: [] for corrupt in CORRUPTIONS}
    for seed, (name, path) in enumerate(common.universe("markets").items()):
        if name.startswith("yield"):
            continue
        rng = np.random.default_rng(seed)
        table = pd.read_csv(path, index_col=0, parse_dates=True)
        table = table[: rng.integers(min(ROWS, len(table)), len(table) + 1)][-ROWS:]
        sound, sound_codes = forecast(table, folder / "a.csv")
        for corrupt, rows in results.items():
            if (corrupted := corrupt(table, rng)) is not None:
                before, _ = forecast(corrupted, folder / "a.csv", uncorrected=("all",))
                after, codes = forecast(corrupted, folder / "a.csv")
                errors = [var / sound - 1 for var in (before, after)]
                rows.append([bool(codes - sound_codes), *errors])
    changes = ("uncorrected", "corrected", "at worst")
    common.show("corruption", "series", "with a new warning", *changes, heading=True)
    for corrupt, rows in results.items():
        reported, before, after = np.transpose(rows)
        worst = after[np.abs(after).argmax()]
        errors = (f"{error:+.1%}" for error in (before.mean(), after.mean(), worst))
        common.show(corrupt.__name__.replace("_", " "), len(rows), int(reported.sum()), *errors)


if __name__ == "__main__":
    share = false_alarms()
    print(f"\nThe checks fire on {share:.1%} of the sound series.\n")
    with tempfile.TemporaryDirectory() as scratch:
        corrections(Path(scratch))
    sys.exit(share > MAX_SHARE)
