"""An option that changes nothing is named in a warning, and one that changes something is not."""

import warnings

import pytest

import evtcli
from evtcli.analysis.risk.methods import METHODS
from tests.support import IBM, clustered, codes, write, write_prices

TAIL_OPTIONS = [
    *("--threshold 0.012", "--k 80", "--tail-fraction 0.08", "--hill-anchor k", "--block 30"),
    *("--keep-partial", "--fit pwm"),
]


def unused(result):
    return [w["message"].split()[0] for w in result["warnings"] if w["code"] == "unused_option"]


@pytest.mark.parametrize("method", METHODS)
def test_the_table_knows_which_methods_an_option_affects(result, method):
    # 1,003 business days end with a partial month.
    path = write_prices("p.csv", clustered(1003))
    command = f"var {path} --method {method} --level 99.5 --ci none"
    plain = result(command)["risk"]
    for option in TAIL_OPTIONS:
        changed = result(command, option)
        assert unused(changed) == [option.split()[0]] * (changed["risk"] == plain), option


@pytest.mark.parametrize(
    ("command", "option"),
    [
        ("stress", "--ci bca"),
        ("stress", "--losses-only"),
        ("describe", "--confidence 0.9"),
        ("describe", "--max-age 3"),
        ("describe", "--sheet 2"),
        ("backtest --method normal", "--resamples 50"),
        ("backtest --method ewma", "--refit 5"),
        ("var", "--resamples 50"),
        ("var", "--seed 4"),
        ("fit-gpd", "--resamples 50"),
        ("var --ci none", "--confidence 0.9"),
        ("var --method hill --k 50", "--threshold 0.03"),
        ("hill --estimator moment", "--hill-anchor k"),
        ("report --brief", "--return-period 5"),
        ("report --brief", "--method hill"),
        ("report --brief", "--as pdf"),
        ("report --brief", "--figure-format svg"),
        ("report --section data --ci none", "--estimator hill"),
    ],
)
def test_an_option_without_effect_is_named(result, command, option):
    plain, given = result(command, IBM), result(command, IBM, option)
    assert unused(given) == [option.split()[0]] and not unused(plain)
    for key in plain.keys() - {"warnings", "command", "refit"}:
        assert without_echoes(given[key]) == without_echoes(plain[key]), key


def without_echoes(value):
    """Rows repeat the confidence level and the count of windows, whether or not they mattered."""
    is_rows = isinstance(value, list) and all(isinstance(row, dict) for row in value)
    return [row | {"confidence": None, "fits": None} for row in value] if is_rows else value


@pytest.mark.parametrize(
    "words",
    [
        "var --ci percentile --resamples 50 --seed 4 --confidence 0.9",
        "var --method gpd --method hill --threshold 0.03 --k 50",
        "var --method garch-normal --horizon 2 --ci none --seed 4",
        "report --brief --refit 100",
        "describe --confidence 0.9 --plot d.png --offline",
        "backtest --method ewma --window 500 --refit 5 --seed 2",
        "report --brief --threshold 0.03 --method hill --k 50 --level 99 --fail-above 0.5",
    ],
)
def test_an_option_with_an_effect_is_not(result, words):
    assert not unused(result(words, IBM))


@pytest.mark.parametrize("output", ["--quiet", "--format csv", "-o out.txt"])
def test_the_warning_goes_to_standard_error_once_where_the_table_is_not_shown(cli, output):
    other = write("other.csv", IBM.read_bytes())
    outcome = cli("var", IBM, other, "--method garch-normal --ci none --threshold 0.5", output)
    assert outcome.status == 0
    assert outcome.err.count("--threshold has no effect on garch-normal") == 1


def test_a_repeated_option_is_named_and_its_last_value_used(result):
    repeated = result("var", IBM, "--k 50 --k=100 --percent --no-percent --offline --offline")
    named = [
        w["message"].split()[0] for w in repeated["warnings"] if w["code"] == "repeated_option"
    ]
    assert named == ["--k", "--percent"]
    assert repeated["risk"] == result("var", IBM, "--k 100")["risk"]
    assert "repeated_option" not in codes(result("hill", IBM, "--k 50 --k 100"))


def test_the_library_warns_in_its_own_words_but_not_of_a_default():
    with pytest.warns(evtcli.EvtWarning, match="`ci` has no effect on stress"):
        evtcli.stress(IBM, ci="bca")
    with warnings.catch_warnings(action="error"):
        evtcli.stress(IBM, seed=0, confidence=0.95)
