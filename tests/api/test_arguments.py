"""Bad input from Python is an EvtError, in Python's words."""

from datetime import date
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import evtcli
from evtcli.api.wording import for_python
from tests.support import IBM, student


@pytest.mark.parametrize(
    ("source", "keywords", "said"),
    [
        (IBM, {"levle": 0.99}, "did you mean 'level'"),
        (IBM, {"level": 1.5}, "level=1.5 is not a level"),
        (IBM, {"level": float("nan")}, "level=nan"),
        (IBM, {"method": "garch"}, "'garch-evt'"),
        (IBM, {"percent": "no"}, "True or False"),
        (IBM, {"position": True}, "position=True"),
        (IBM, {"k": [10, 20]}, "one value"),
        (IBM, {"k": 50.5}, "a count"),
        (IBM, {"k": 50, "threshold": 0.01}, "only one of `threshold`, `k`"),
        (IBM, {"horizon": 10}, "use method='adaptive-evt'"),
        (IBM, {"start": "2030-01-01"}, "change `start` or `end`"),
        (IBM, {"threshold": 5}, "largest is"),
        (student(300), {}, "add kind='returns', 'percent-returns'"),
        (Path("BAC"), {}, "no such file"),
        (None, {}, "no source"),
        (3, {}, "pass a pandas Series"),
        (np.ones((2, 2, 2)), {}, "one or two dimensions"),
        (pd.Series([], dtype=float), {}, "empty"),
        (pd.Series([1.0, np.inf, 2]), {}, "'inf'"),
        ({"a": 3}, {}, "not a series"),
    ],
)
def test_bad_input(source, keywords, said):
    with pytest.raises(evtcli.EvtError) as raised:
        evtcli.var(source, **keywords)
    assert said in str(raised.value) and "--" not in str(raised.value)


def test_a_misspelt_keyword_is_a_type_error_too():
    with pytest.raises(TypeError):
        evtcli.describe(IBM, level=0.99)


@pytest.mark.parametrize(
    "day",
    [
        "2005-01-03",
        date(2005, 1, 3),
        pd.Timestamp("2005-01-03 09:00+09:00"),
        np.datetime64("2005-01-03"),
    ],
)
def test_a_date_has_many_types(day):
    assert (
        evtcli.describe(IBM, start=day).to_dict()["results"][0]["series"]["first"] == "2005-01-03"
    )


def test_numpy_values_serve_as_keywords():
    found = evtcli.var(IBM, level=np.array([0.99, 0.995]), k=np.int64(100), percent=np.True_)
    assert found.to_dict() == evtcli.var(IBM, level=(99, 99.5), k=100, percent=True).to_dict()


@pytest.mark.parametrize(
    ("typed", "called"),
    [
        ("drop --losses-only", "drop `losses_only`"),
        ("use --loss diff, leave it out", "use loss='diff', leave it out"),
        ("above --fail-above-money 1,000.", "above fail_above_money=1000."),
        ("with --decimal . or --decimal ,", "with decimal='.' or decimal=','"),
        ("give --k a number", "give `k` a number"),
        ("up to --split 2007-05-29, too few", "up to split='2007-05-29', too few"),
        ("or run backtest --method garch-evt.", "or run evtcli.backtest(method='garch-evt')."),
        ("a--kind.csv and --unknown", "a--kind.csv and --unknown"),
    ],
)
def test_flags_become_keywords(typed, called):
    assert for_python(typed) == called
