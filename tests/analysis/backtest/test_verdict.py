from types import SimpleNamespace

import pytest

from evtcli.analysis.backtest.verdict import outcome_label, verdict

MANY, CLUSTERED, LOW_ES = "too many breaches", "breaches in bunches", "ES too low"


def backtest(name, rank, *faults, column=None):
    counts = {"level": 0.99, "breaches": 21, "expected": 10.06, "is_too_short": False}
    return SimpleNamespace(name=name, rank=rank, faults=list(faults), column=column, **counts)


@pytest.mark.parametrize(
    ("outcome", "label"),
    [
        ("held up", "passed"),
        ("too short to tell", "too short to tell"),
        ("too few breaches", "too few"),
        (f"{MANY}, {CLUSTERED}, {LOW_ES}", "too many, clustered, ES too low"),
    ],
)
def test_a_released_outcome_is_translated(outcome, label):
    assert outcome_label(outcome) == label


def test_each_set_of_faults_has_a_sentence():
    backtests = [backtest("d", 4, LOW_ES), backtest("b", 2), backtest("a", 1)]
    assert verdict([*backtests, backtest("c", 3, CLUSTERED), backtest("e", 5, CLUSTERED)]) == (
        "At 99%, a and b passed, and of these a had the best score. The methods c and e failed "
        "because the exceptions were clustered. The method d failed because the ES was too low."
    )


def test_a_supplied_column_fails_with_its_count():
    assert verdict([backtest("VaR", 1, MANY, CLUSTERED, column="VaR")]) == (
        "At 99%, VaR failed, with 21 exceptions against 10.1 expected, because there were too "
        "many exceptions and they were clustered."
    )
