import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import (
    BAC,
    IBM,
)


@pytest.mark.parametrize("frequency", ["", "--frequency monthly"])
def test_a_portfolio_is_pandas_weighted_returns(result, frequency):
    closes = [pd.read_csv(path, index_col=0, parse_dates=True)["Adj Close"] for path in (BAC, IBM)]
    joined = pd.concat(closes, axis=1, join="inner")
    joined = joined.resample("ME").last() if frequency else joined
    losses = -np.log1p(joined.pct_change().dropna().to_numpy() @ [0.6, 0.4])
    output = result("describe", BAC, IBM, "--weights BAC=0.6,IBM=0.4", frequency)
    assert output["series"]["n"] == losses.size
    assert (output["summary"]["max"], output["summary"]["mean"]) == approx(
        (losses.max(), losses.mean())
    )


def test_a_portfolio_needs_all_its_symbols(refusal):
    assert "MSFT" in refusal(1, "var", BAC, IBM, "--weights BAC=0.6,MSFT=0.4")
