"""The library and the command line are two doors to the same figures."""

import doctest
import inspect
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import evtcli
from evtcli.cli.main import cli as commands
from tests.support import BAC, IBM, ROOT, write

CASES = {
    "describe": ({"start": "2005-01-03", "percent": True}, "--start 2005-01-03 --percent"),
    "hill": ({"k": [50, "auto"], "hill_anchor": "k"}, "--k 50 --k auto --hill-anchor k"),
    "fit-gev": ({"block": "quarter", "method": "pwm"}, "--block quarter --method pwm"),
    "fit-gpd": (
        {"k": 100, "return_period": [5, 20]},
        "--k 100 --return-period 5 --return-period 20",
    ),
    "fit-mixture": ({"percent": True}, "--percent"),
    "var": (
        {
            "level": [0.99, "99.5%"],
            "method": ["gpd", "garch-evt"],
            "position": 1e6,
            "resamples": 20,
        },
        "--level 0.99 --level 99.5% --method gpd --method garch-evt --position 1e6 --resamples 20",
    ),
    "backtest": ({"window": 500, "level": 97.5}, "--window 500 --level 97.5"),
    "stress": (
        {"scenario": ["2008", "2007-09"], "level": 95},
        "--scenario 2008 --scenario 2007-09 --level 95",
    ),
    "report": (
        {"section": "risk", "method": "hill", "resamples": 20},
        "--section risk --method hill --resamples 20",
    ),
}


def function_of(command):
    return getattr(evtcli, command.removeprefix("fit-"))


@pytest.fixture
def bars():
    # Python's own float, as older pandas may miss the last bit.
    return pd.read_csv(IBM, index_col=0, parse_dates=True, dtype=str).map(float)


def figures(answer):
    # A DataFrame has no name of its own.
    (only,) = json.loads(json.dumps(answer).replace('{"IBM": ', '{"series": '))["results"]
    return {key: only[key] for key in only.keys() - {"series", "choices", "command"}}


@pytest.mark.filterwarnings("ignore::evtcli.EvtWarning")
@pytest.mark.parametrize("name", CASES)
def test_both_doors_give_the_same_figures(cli, bars, name):
    keywords, words = CASES[name]
    printed, from_path = (
        cli(name, IBM, words, "--format json").json,
        function_of(name)(IBM, **keywords),
    )
    assert from_path.to_dict() == printed
    rows = pd.read_csv(io.StringIO(cli(name, IBM, words, "--format csv").out))
    frame = from_path.to_frame().replace("", float("nan"))
    pd.testing.assert_frame_equal(frame, rows, check_dtype=False, rtol=1e-12)
    assert figures(function_of(name)(bars, **keywords).to_dict()) == figures(printed)


def test_both_doors_write_the_same_files(cli):
    result = evtcli.report(IBM, output=["a.html", Path("a.pdf")], section="data", ci="none")
    assert cli("report", IBM, "-o b.html -o b.pdf --section data --ci none").status == 0
    assert result.written == [Path("a.html"), Path("a.pdf")]
    for kind in ("html", "pdf"):
        assert Path(f"a.{kind}").read_bytes() == Path(f"b.{kind}").read_bytes()
    cli("backtest", IBM, "--method historical --forecasts f.csv")
    forecasts = evtcli.backtest(IBM, method="historical").forecasts()
    pd.testing.assert_frame_equal(forecasts, pd.read_csv("f.csv"), check_dtype=False)


def test_a_report_is_written_only_when_asked_and_says_how_to_repeat_it(bars):
    result = evtcli.report(bars, section="data", ci="none", start="2005-01-03").to_dict()
    assert not list(Path().iterdir())
    again = eval(result["results"][0]["command"], {"evtcli": evtcli, "data": bars})
    assert again.to_dict() == result


def test_a_study_file_serves_the_library_too(cli):
    write("s.toml", f'source = "{IBM}"\nk = 100\nlevel = [0.99]\nformat = "csv"\nquiet = false')
    assert evtcli.var(config="s.toml").to_dict() == cli("var --config s.toml --format json").json
    (result,) = evtcli.var(BAC, config="s.toml", threshold=0.04).to_dict()["results"]
    assert (result["series"]["name"], result["risk"][0]["model"]["threshold"]) == ("BAC", 0.04)


@pytest.mark.parametrize("name", CASES)
def test_every_option_is_a_documented_keyword(name):
    printing = {"--format", "--quiet", "--debug"} | ({"--output"} if name != "report" else set())
    flags = {param.opts[-1] for param in commands.commands[name].params[1:]} - printing
    function = function_of(name)
    _, *keywords = inspect.signature(function).parameters
    assert {f"--{keyword.rstrip('_').replace('_', '-')}" for keyword in keywords} == flags
    for keyword in keywords:
        assert re.search(f"(?m)^{keyword} : .+\n    [A-Z]", function.__doc__), keyword
    assert "--" not in function.__doc__.replace("---", "").replace("\n--", "")


@pytest.mark.parametrize("name", [name for name in CASES if name != "report"])
def test_the_signature_shows_the_real_defaults(name):
    function = function_of(name)
    _, *keywords = inspect.signature(function).parameters.values()
    defaults = {keyword.name: keyword.default for keyword in keywords}
    assert (defaults["kind"], defaults["confidence"]) == ("prices", 0.95)
    assert function(IBM, **defaults).to_dict() == function(IBM).to_dict()


@pytest.mark.filterwarnings("ignore::evtcli.EvtWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_example_in_a_docstring_is_true(name):
    Path("sample_data").symlink_to(ROOT / "sample_data")
    source = function_of(name).__doc__
    example = doctest.DocTestParser().get_doctest(source, {"evtcli": evtcli}, name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(example)
    assert attempted and not failed


@pytest.mark.filterwarnings("ignore:.*stock split")
def test_quantities_in_a_dict_get_a_way_out_that_works():
    prices = ROOT / "sample_data/book/prices.csv"
    with pytest.raises(evtcli.EvtError, match="gives weights") as raised:
        evtcli.var(prices, holdings={"AAPL": 1500})
    advice = re.search(r"holdings=(pd\.DataFrame\(.*\))", str(raised.value))[1]
    book = evtcli.describe(prices, holdings=eval(advice, {"pd": pd})).tables["holdings"]
    assert book["value"].item() == pytest.approx(1500 * pd.read_csv(prices)["AAPL"].iloc[-1])
    with pytest.warns(evtcli.EvtWarning, match="numbers of shares") as caught:
        evtcli.describe(prices, holdings={"AAPL": 15, "KO": 20})
    assert caught[0].filename == __file__
    shares = pd.Series({"AAPL": 60, "KO": 40}, name="Quantity")
    assert list(evtcli.describe(prices, holdings=shares).tables["holdings"]["quantity"]) == [60, 40]


def test_a_shock_is_never_misread_in_silence():
    with pytest.warns(evtcli.EvtWarning, match="IBM=500%"):
        evtcli.stress(IBM, shock={"IBM": 5})
    with pytest.raises(evtcli.EvtError, match="one symbol twice"):
        evtcli.stress(IBM, shock=["IBM=-20%", "ibm=-10%"])


def test_importing_stays_light_and_report_stays_a_function():
    script = (
        "import sys, evtcli; assert not {'numpy', 'click'} & set(sys.modules);"
        "import evtcli.reports.compose, evtcli.cli.main; assert callable(evtcli.report)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


UNTOUCHED = """
import gc, json, logging, os, signal, sys, warnings
import distributed, jinja2, matplotlib.pyplot, rich.console, typst, yfinance
import numpy as np, pandas as pd
from curl_cffi import requests
from tests.data.yahoo import canned_yahoo
import evtcli

def state():
    loggers = map(logging.getLogger, [None, "matplotlib", "yfinance", "distributed"])
    return {
        "environment": dict(os.environ),
        "signals": [signal.getsignal(number) for number in signal.valid_signals()],
        "matplotlib": dict(dict.items(matplotlib.rcParams)),
        "figures": matplotlib.pyplot.get_fignums(),
        "logging": [(log.level, log.disabled, log.propagate, log.handlers[:]) for log in loggers],
        "warnings": warnings.filters[:],
        "numpy": (np.geterr(), np.get_printoptions(), np.random.get_state()[1].tolist()),
        "yfinance": yfinance.config.debug.hide_exceptions,
        "its cache": yfinance.cache._TzDBManager.get_location(),
        "process": (gc.get_threshold(), os.getcwd(), sys.stdout.encoding),
        "data": prices.to_csv(),
    }

if __name__ == "__main__":
    requests.Session.request = canned_yahoo.answer
    prices = pd.read_csv(sys.argv[1], index_col=0, parse_dates=True).tz_localize("UTC")[::-1]
    before = state()
    evtcli.var(prices, method="all", resamples=10).figure().savefig("figure.svg")
    evtcli.describe("ACME")._repr_html_()
    both = {"a": prices, "b": prices}
    evtcli.report(both, section="data", ci="none", output="out/", as_="pdf", jobs=2)
    print(json.dumps([name for name, value in state().items() if value != before[name]]))
"""


def test_a_call_changes_nothing_global(tmp_path):
    from tests.data.yahoo.test_download import chart

    write("replies.json", json.dumps([chart()]))
    own = {
        "PYTHONPATH": str(ROOT),
        "CANNED_REPLIES": "replies.json",
        "XDG_CACHE_HOME": str(tmp_path),
    }
    words = [sys.executable, write("script.py", UNTOUCHED), IBM]
    done = subprocess.run(words, env=os.environ | own, capture_output=True, text=True)
    # matplotlib itself says this when a busy machine takes over five seconds.
    slow_cache = "Matplotlib is building the font cache; this may take a moment.\n"
    assert (done.stdout, done.stderr.replace(slow_cache, "")) == ("[]\n", "")
    assert Path("out/b.pdf").is_file() and Path("requests.log").is_file()
