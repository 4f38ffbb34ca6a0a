"""Writes what a release offers and stores: python -P tests/promises/record.py FOLDER

Run it once for a release, from the root of the checkout, with that release installed.
"""

import csv
import inspect
import json
import os
import shlex
import subprocess
import sys
import tempfile
import warnings
from datetime import datetime
from pathlib import Path

import numpy as np

import evtcli
from evtcli.cli.main import cli

HERE = Path(__file__).resolve().parent
BOTH = "sample_data/BAC.csv sample_data/IBM.csv"
BOOK = "sample_data/book/prices.csv --holdings sample_data/book/holdings.csv"
DESK = "sample_data/desk/pnl.csv --kind pnl --var-column 'VaR 99' --es-column 'ES 99'"
LINES = {
    "fetch": f"fetch {BOTH} --start 2013-02-25 --end 2013-03-01",
    "describe": f"describe {BOTH}",
    "fit-gev": f"fit-gev {BOTH} --exceed 0.2",
    "fit-gpd": f"fit-gpd {BOTH} --exceed 0.2",
    "hill": f"hill {BOTH}",
    "fit-mixture": f"fit-mixture {BOTH}",
    "var": f"var {BOTH} --method all --position 1e6 --resamples 50",
    "var-profile": f"var {BOTH} --ci profile",
    "var-portfolio": f"var {BOTH} --weights BAC=0.6,IBM=0.4 --ci garch --resamples 50",
    "backtest": f"backtest {BOTH}",
    "report": "report sample_data/IBM.csv --split 2007-06-29 --resamples 20",
    "describe-book": f"describe {BOOK}",
    "var-book": f"var {BOOK} --method gpd --method adaptive-evt --level 99 --benchmark SP500",
    "var-horizon": f"var {BOTH} --method adaptive-evt --method ewma --horizon 10 --side short",
    "backtest-desk": f"backtest {DESK}",
    "stress": f"stress {BOTH} --position 1e6",
    "stress-book": f"stress {BOOK} --scenario 2008 --shock AAPL=-20%",
    "brief": "report sample_data/BAC.csv --brief --position 1e6 --fail-above 0.2",
    "brief-book": f"report {BOOK} --brief",
}
CALLS = {
    "describe": {"source": "sample_data/IBM.csv"},
    "hill": {"source": "sample_data/IBM.csv", "k": [50, 100]},
    "var": {"source": "sample_data/IBM.csv", "method": ["gpd", "ewma"], "position": 1e6},
    "backtest": {"source": "sample_data/IBM.csv", "method": "adaptive-evt"},
    "stress": {"source": "sample_data/book/prices.csv", "holdings": {"KO": 0.6, "JNJ": 0.4}},
    "report": {"source": "sample_data/IBM.csv", "brief": True},
}
HOLDINGS = """\
Symbol,Quantity,Value,Sector
BAC,"3,000",,Banks
IBM,,"50,000",Technology
"""
STUDY = """\
source = ["fetched.csv"]
start = 2012-01-03
loss = "log10"
percent = true
method = ["gpd", "historical"]
level = [0.95, "99%"]
tail_fraction = 0.1
ci = "percentile"
resamples = 100
seed = 3
position = 1_000_000
"""


def run(line, program=("-m", "evtcli"), **how):
    words = [sys.executable, "-P", *program, *shlex.split(line)]
    return subprocess.run(words, capture_output=True, text=True, check=True, **how).stdout


def save(path, value):
    path.write_text(json.dumps(value, separators=(",", ":")) + "\n")


def options(command):
    return {
        flag: {"repeats": option.multiple, "choices": list(getattr(option.type, "choices", []))}
        for option in command.params[1:]
        for flag in option.opts + option.secondary_opts
    }


def yahoo_reply():
    """The last 300 days of the IBM sample, as Yahoo would send them."""
    rows = list(csv.DictReader(Path("sample_data/IBM.csv").read_text().splitlines()))[-300:]
    opens = [int(datetime.fromisoformat(f"{row['Date']}T14:30Z").timestamp()) for row in rows]
    session = {"timezone": "X", "start": opens[-1], "end": opens[-1] + 3600, "gmtoffset": 0}
    meta = {
        "currency": "USD",
        "instrumentType": "EQUITY",
        "exchangeTimezoneName": "America/New_York",
        "validRanges": ["1d", "max"],
        "currentTradingPeriod": dict.fromkeys(["pre", "regular", "post"], session),
    }
    bars = {name.lower(): [float(row[name]) for row in rows] for name in list(rows[0])[1:]}
    indicators = {"adjclose": [{"adjclose": bars.pop("adj close")}], "quote": [bars]}
    result = {"meta": meta, "timestamp": opens, "indicators": indicators}
    return {"chart": {"error": None, "result": [result]}}


def record_stored_files(folder):
    environment = os.environ | {"EVTCLI_CACHE_DIR": str(folder / "cache")}
    with tempfile.TemporaryDirectory() as scratch:
        save(Path(scratch, "replies.json"), [yahoo_reply()])
        run(
            f"fetch IBM -o {folder / 'fetched.csv'}",
            [next(HERE.parent.rglob("canned_yahoo.py"))],
            cwd=scratch,
            env=environment | {"CANNED_REPLIES": "replies.json"},
        )
    run(f"fetch {BOTH} --start 2013-01-01 --end 2013-03-01 -o {folder / 'fetched-stacked.csv'}")
    (folder / "study.toml").write_text(STUDY)
    (folder / "holdings.csv").write_text(HOLDINGS)
    lines = [
        "describe fetched-stacked.csv --holdings holdings.csv",
        "describe IBM --max-age 1e6",
        "describe fetched.csv",
        "describe fetched-stacked.csv",
        "var --config study.toml",
    ]
    answers = {line: run(f"{line} --format json", cwd=folder, env=environment) for line in lines}
    save(folder / "stored.json", {line: json.loads(out) for line, out in answers.items()})


def public_members(value):
    return sorted(name for name in dir(value) if not name.startswith("_"))


def library_results():
    """What the library's functions and fits give, and which keywords they take."""
    results = {}
    for name, keywords in CALLS.items():
        function = getattr(evtcli, name)
        with warnings.catch_warnings(action="ignore", category=evtcli.EvtWarning):
            result = function(**keywords)
            frame = result.to_frame()
        results[name] = {
            "keywords": sorted(inspect.signature(function).parameters),
            "members": public_members(result),
            "rows": json.loads(frame.to_json(orient="records", double_precision=15)),
        }
    losses = 0.01 * np.random.default_rng(0).standard_t(4, 5000)
    gpd, gev = evtcli.fit_gpd(losses), evtcli.fit_gev(losses.reshape(-1, 20).max(axis=1))
    mixture = evtcli.fit_mixture(losses[losses > 0])
    known = evtcli.DynamicMixture(
        weibull_shape=2, weibull_rate=0.886, location=1, width=1, xi=0.5, sigma=1
    )
    figures = {
        "fit_gpd": [gpd.xi, gpd.beta, gpd.loglik, gpd.var(0.99), gpd.expected_shortfall(0.99)],
        "standard_errors": [*gpd.standard_errors.values(), *gev.standard_errors.values()],
        "fit_gev": [gev.xi, gev.mu, gev.sigma, gev.return_level(120)],
        "fit_mixture": [mixture.loglik, mixture.distribution.ppf(0.999), len(mixture.notices)],
        "DynamicMixture": [
            *(known.pdf(1), known.cdf(1), *known.rvs(3, seed=0)),
            *(known.expected_shortfall(0.99), known.implied_threshold(0.001)),
        ],
    }
    return {"functions": results, "fits": {k: list(map(float, v)) for k, v in figures.items()}}


def record(folder):
    folder.mkdir(exist_ok=True)
    save(folder / "library.json", library_results())
    commands = {name: options(command) for name, command in cli.commands.items()}
    save(folder / "names.json", {"library": evtcli.__all__, "commands": commands})
    for name, line in LINES.items():
        header = run(f"{line} --format csv").partition("\n")[0]
        answer = json.loads(run(f"{line} --format json"))
        save(folder / f"{name}.json", {"line": line, "columns": header, "answer": answer})
    record_stored_files(folder)


if __name__ == "__main__":
    record(Path(sys.argv[1]).resolve())
