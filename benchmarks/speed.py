"""The speed of evtcli against its peers, which take turns in one run.

Times are CPU times, which other work on the machine disturbs least. Name keys of `ROWS` as
arguments to run only those rows. The rows against version 0.2.0 need EVTCLI_RELEASED to name its
`evtcli` command.
"""

from common import EVTCLI, cpu_seconds, data, resources_used, show  # isort: skip

import argparse
import contextlib
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import numpy as np
import pandas as pd
from arch import arch_model
from scipy import stats

from evtcli.core.history import History, Windows
from evtcli.core.tails import gev_likelihood, gpd_likelihood
from evtcli.core.volatility.garch_rolling import fit_window_models

SAMPLES = Path(__file__).resolve().parents[1] / "sample_data"
PRICES, HOLDINGS = SAMPLES / "book" / "prices.csv", SAMPLES / "book" / "holdings.csv"
RELEASED = os.environ.get("EVTCLI_RELEASED")
IBM = data("ibm.csv")
STOCKS = data("us_stocks.csv")
VAR = [EVTCLI, "var", IBM, "--level", 0.99, "--level", 0.999, "--level", 0.9999]
READ = f"""
import numpy as np, pandas as pd
prices = pd.read_csv({str(IBM)!r}, index_col=0, parse_dates=True)["Adj Close"]
losses = -np.log(prices).diff().dropna()
"""
PYEXTREMES = f"""{READ}
from pyextremes import EVA
model = EVA(losses)
model.get_extremes("POT", threshold=losses.quantile(0.95), r="1h")
model.fit_model(distribution="genpareto")
model.get_summary(return_period=[100 / 252, 1000 / 252, 10000 / 252], alpha=0.95, n_samples=1000)
"""
QUANTSTATS = f"""{READ}
import quantstats
quantstats.reports.html(prices.pct_change().dropna(), output="peer.html")
"""
SKFOLIO = f"""
import pandas as pd
from skfolio import Portfolio, RiskMeasure
from skfolio.preprocessing import prices_to_returns
prices = pd.read_csv({str(PRICES)!r}, index_col=0, parse_dates=True)
lines = pd.read_csv({str(HOLDINGS)!r}, index_col=0, thousands=",")
quantities = lines["Quantity"].replace({{",": "", "[(](.*)[)]": r"-\\1"}}, regex=True).astype(float)
values = (quantities * prices.iloc[-1]).fillna(lines["Value"]).dropna()
weights = (values / values.sum())[values.index.intersection(prices.columns)]
book = Portfolio(prices_to_returns(prices[weights.index]), weights.to_numpy(), cvar_beta=0.99)
print(book.cvar, book.contribution(RiskMeasure.CVAR))
"""
# In percent, as evd misses the maximum at the scale of daily returns.
EVD = f"""
library(evd)
losses <- -100 * diff(log(read.csv({str(IBM)!r})$Adj.Close))
for (periods in c(100, 1000, 10000)) {{
  fit <- fpot(losses, quantile(losses, 0.95), npp = 1, mper = periods)
  print(confint(profile(fit, which = "rlevel", conf = 0.96)))
}}
"""


def python(script: str) -> list:
    """The command that runs a script in a fresh interpreter."""
    return [sys.executable, "-c", script]


def time_commands(
    measured: list, baseline: list, rounds: int, by_wall_clock: bool = False
) -> tuple[float, float, str]:
    """The least seconds of two commands that take turns, and their peak memory in words."""
    rounds = min(rounds, ARGUMENTS.rounds or rounds)
    runs = [[resources_used(*measured), resources_used(*baseline)] for _ in range(rounds)]
    least = np.min(runs, axis=0)[:, 0 if by_wall_clock else 1 :]
    measured_seconds, baseline_seconds = least[:, 0]
    measured_peak, baseline_peak = least[:, -1]
    return measured_seconds, baseline_seconds, f"{measured_peak:.0f} and {baseline_peak:.0f} MB"


def timed(work) -> float:
    """The CPU seconds that `work()` takes."""
    started = time.process_time()
    work()
    return time.process_time() - started


def time_fits(measured, baseline, count: int, sampled: int) -> tuple[float, float, str]:
    """The median seconds per fit of two functions, which make `count` and `sampled` fits."""
    runs = [(timed(measured) / count, timed(baseline) / sampled) for _ in range(5)]
    measured_seconds, baseline_seconds = map(median, zip(*runs, strict=True))
    return measured_seconds, baseline_seconds, ""


def gpd():
    """Batched GPD fits against scipy's, which fits one sample at a time."""
    rows = stats.genpareto.rvs(0.22, size=(2000, 640), random_state=0)
    peer = lambda: [stats.genpareto.fit(row, floc=0) for row in rows[:20]]  # noqa: E731
    return time_fits(lambda: gpd_likelihood.fit_mle(rows), peer, 2000, 20)


def gev():
    """Batched GEV fits against scipy's, which fits one sample at a time."""
    rows = stats.genextreme.rvs(-0.22, 0.85, 0.41, size=(1000, 612), random_state=0)
    peer = lambda: [stats.genextreme.fit(row) for row in rows[:10]]  # noqa: E731
    return time_fits(lambda: gev_likelihood.fit_mle(rows), peer, 1000, 10)


def garch():
    """Rolling GJR-GARCH refits on IBM against arch, which fits every twentieth window."""
    losses = -100 * np.diff(np.log(pd.read_csv(IBM)["Adj Close"].to_numpy()))
    windows = np.lib.stride_tricks.sliding_window_view(losses[:-1], 1000)[::20]

    def peer_fits():
        for window in windows[::20]:
            arch_model(-window, p=1, o=1, q=1).fit(disp="off", show_warning=False)

    return time_fits(
        lambda: fit_window_models(Windows(History(losses), 1000, 20)),
        peer_fits,
        len(windows),
        len(windows[::20]),
    )


def many_series(is_one_file: bool):
    """`var` on ten copies of the 87 stocks against one copy, as columns or as separate files."""
    stocks = pd.read_csv(STOCKS, index_col=0, dtype=str)
    wide = pd.concat([stocks.add_suffix(f"{copy}") for copy in range(10)], axis=1)
    many, few = [Path("wide.csv")], [STOCKS]
    if is_one_file:
        wide.to_csv(many[0])
    else:
        many = [Path(f"{symbol}.csv") for symbol in wide]
        few = many[:87]
        for path in many:
            wide[path.stem].rename("Close").to_csv(path)
    measured_seconds, baseline_seconds, peaks = time_commands(
        [EVTCLI, "var", *many], [EVTCLI, "var", *few], 3
    )
    sizes = [sum(path.stat().st_size for path in paths) / 2**20 for paths in (many, few)]
    return (
        measured_seconds,
        baseline_seconds,
        f"{peaks}, for {sizes[0]:.0f} and {sizes[1]:.0f} MB of data",
    )


def jobs():
    """A backtest of the 87 stocks with two worker processes against one."""
    measured, baseline = ([EVTCLI, "backtest", STOCKS, "--jobs", count] for count in (2, 1))
    return time_commands(measured, baseline, 1, by_wall_clock=True)


def against_garch(command: str):
    """A command on the 87 stocks with adaptive-evt against the same with garch-evt."""
    measured, baseline = (
        [EVTCLI, command, STOCKS, "--method", name] for name in ("adaptive-evt", "garch-evt")
    )
    return time_commands(measured, baseline, 1)


def against_arch(is_backtest: bool):
    """adaptive-evt on the 87 stocks against GARCH-EVT built from arch and scipy.

    arch makes every tenth fit of every tenth stock, and its time is scaled up.
    """
    measured = [EVTCLI, "backtest" if is_backtest else "var", STOCKS, "--method", "adaptive-evt"]
    stocks, rng = pd.read_csv(STOCKS, index_col=0), np.random.default_rng(0)

    def forecast(returns):
        fit = arch_model(returns, p=1, o=1, q=1).fit(disp="off", show_warning=False)
        top = np.sort(-fit.std_resid)[-(returns.size // 10) - 1 :]
        tail = stats.genpareto(*stats.genpareto.fit(top[1:] - top[0], floc=0))
        return fit.forecast().variance.iloc[-1, 0] ** 0.5 * (top[0] + tail.ppf(0.9))

    def peer(returns):
        if is_backtest:
            samples = np.lib.stride_tricks.sliding_window_view(returns[:-1], 1000)[::20]
        else:
            samples = [rng.choice(returns, returns.size) for _ in range(200)]
        return 10 * timed(lambda: [forecast(sample) for sample in samples[::10]])

    sampled = [100 * np.diff(np.log(stocks[name].dropna())) for name in stocks.columns[::10]]
    return cpu_seconds(*measured), np.mean(list(map(peer, sampled))) * stocks.shape[1], ""


def report(*more):
    """The HTML report of IBM against that of quantstats."""
    return time_commands([EVTCLI, "report", IBM, "-o", "ours.html", *more], python(QUANTSTATS), 5)


def against_released(*words, rounds: int):
    """A command against the same in version 0.2.0."""
    return time_commands([EVTCLI, *words], [RELEASED, *words], rounds)


def long_horizon():
    """garch-evt over 100 days, on the last 600 prices of Bank of America."""
    header, *rows = (SAMPLES / "BAC.csv").read_text().splitlines()
    Path("short.csv").write_text("\n".join([header, *rows[-600:]]))
    return against_released("var", "short.csv", "--method", "garch-evt", "--horizon", 100, rounds=3)


ROWS = {
    "released-help": ("`--help`", "version 0.2.0", lambda: against_released("--help", rounds=21)),
    "released-var": (
        "`var sample_data/BAC.csv`",
        "version 0.2.0",
        lambda: against_released("var", SAMPLES / "BAC.csv", rounds=21),
    ),
    "released-horizon": (
        "`var --method garch-evt --horizon 100` on 600 prices",
        "version 0.2.0",
        long_horizon,
    ),
    "help": (
        "`--help`",
        "`import click`",
        lambda: time_commands([EVTCLI, "--help"], python("import click"), 21),
    ),
    "evd": (
        "`var` at three levels, with intervals",
        "R's evd",
        lambda: time_commands(VAR, ["Rscript", "-e", EVD], 31),
    ),
    "bootstrap": (
        "the same, 1,000 resamples",
        "pyextremes",
        lambda: time_commands([*VAR, "--ci", "percentile"], python(PYEXTREMES), 3),
    ),
    "report": ("the HTML report", "quantstats", report),
    "brief": ("the same with `--brief`", "quantstats", lambda: report("--brief")),
    "skfolio": (
        "ES with contributions for the sample book",
        "skfolio",
        lambda: time_commands([EVTCLI, "var", PRICES, "--holdings", HOLDINGS], python(SKFOLIO), 5),
    ),
    "next": ("`var` of 87 stocks, adaptive-evt", "garch-evt", lambda: against_garch("var")),
    "next-arch": ("the same", "arch, 200 refits each", lambda: against_arch(False)),
    "record": ("their `backtest`, adaptive-evt", "garch-evt", lambda: against_garch("backtest")),
    "record-arch": ("the same", "arch", lambda: against_arch(True)),
    "gpd": ("a GPD fit of 640 values, in a batch", "scipy's `genpareto.fit`", gpd),
    "gev": ("a GEV fit of 612 values, in a batch", "scipy's `genextreme.fit`", gev),
    "garch": ("a rolling GARCH refit of 1,000 days", "arch", garch),
    "jobs": ("`backtest` of 87 stocks, `--jobs 2`", "`--jobs 1`", jobs),
    "files": ("`var` on 870 files", "87 files", lambda: many_series(False)),
    "columns": ("`var` on 870 columns of a file", "87 columns", lambda: many_series(True)),
}


def format_seconds(value: float) -> str:
    if value >= 100:
        return f"{round(value, -1):,.0f} s"
    return f"{value:.3g} s" if value >= 0.1 else f"{value * 1000:.3g} ms"


def format_ratio(value: float) -> str:
    return f"{value:.2f}×" if value >= 0.15 else f"1/{1 / value:,.0f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="*")
    parser.add_argument("--rounds", type=int, help="Run each command at most this many times.")
    ARGUMENTS = parser.parse_args()
    show("work", "against", "evtcli", "peer", "time ratio", "peak memory", heading=True)
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        for name in ARGUMENTS.rows or ROWS:
            work, peer, run = ROWS[name]
            if name == "evd" and not shutil.which("Rscript"):
                show(work, peer, "not measured: install r-cran-evd")
                continue
            if name.startswith("released") and not RELEASED:
                show(work, peer, "not measured: set EVTCLI_RELEASED")
                continue
            measured_seconds, baseline_seconds, memory = run()
            times = format_seconds(measured_seconds), format_seconds(baseline_seconds)
            show(work, peer, *times, format_ratio(measured_seconds / baseline_seconds), memory)
