import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import (
    BAC,
    IBM,
    student,
    write_table,
)


@pytest.mark.parametrize("frequency", ["", "--frequency monthly"])
def test_a_portfolio_is_pandas_weighted_returns(result, frequency):
    closes = [pd.read_csv(path, index_col=0, parse_dates=True)["Adj Close"] for path in (BAC, IBM)]
    joined = pd.concat(closes, axis=1, join="inner")
    # IBM ends on 1 March, and one day is no month.
    joined = joined[:-1].resample("ME").last() if frequency else joined
    losses = -np.log1p(joined.pct_change().dropna().to_numpy() @ [0.6, 0.4])
    output = result("describe", BAC, IBM, "--weights BAC=0.6,IBM=0.4", frequency)
    assert output["series"]["n"] == losses.size
    assert (output["summary"]["max"], output["summary"]["mean"]) == approx(
        (losses.max(), losses.mean())
    )


def test_a_portfolio_needs_all_its_symbols(refusal):
    assert "MSFT" in refusal(1, "var", BAC, IBM, "--weights BAC=0.6,MSFT=0.4")


@pytest.mark.parametrize(
    "weights, fractions",
    [
        ("BAC=60,IBM=40", "BAC=0.6,IBM=0.4"),
        ("BAC=6%,IBM=4%", "BAC=0.06,IBM=0.04"),
        ("BAC=130,IBM=-30", "BAC=1.3,IBM=-0.3"),
        ("BAC=1500%,IBM=-1400%", "BAC=15,IBM=-14"),
    ],
)
def test_weights_may_be_percentages(result, weights, fractions):
    given, expected = (result("describe", BAC, IBM, "--weights", w) for w in (weights, fractions))
    assert given["summary"] == expected["summary"]
    assert given["series"]["column"] == fractions.replace(",", ", ")


def test_weights_are_written_alike(refusal):
    assert "BAC=60%,IBM=40%" in refusal(2, "var", BAC, IBM, "--weights BAC=60%,IBM=0.4")


def test_a_portfolio_of_monthly_returns_keeps_its_first_month(result):
    months = np.arange("2005-02", "2010-02", dtype="datetime64[M]").astype("datetime64[D]")
    path = write_table("r.csv", months - np.timedelta64(1, "D"), A=student(60), B=student(60, 1))
    assert result("describe --kind returns --weights A=0.5,B=0.5", path)["series"]["n"] == 60
