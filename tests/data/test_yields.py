"""Yields are told from prices by their names and their levels."""

import numpy as np
import pytest

from evtcli.data.raw import RawSeries
from evtcli.data.yields import looks_like_yield


@pytest.mark.parametrize(
    ("name", "level", "is_yield"),
    [
        *((name, 4, True) for name in ["DGS10", "^TNX", "T10YIE", "BAMLC0A0CM", "UST10", "DE10Y"]),
        *((name, 4, True) for name in ["10-Year Bond Yield", "swap_rate", "yield__DGS2"]),
        ("CDX IG spread", 80, True),
        ("Bund", 0, True),
        *((name, 9, False) for name in ["F", "High Yield", "Yield fund", "fx_rate", "EURSEK rate"]),
        ("Treasury 10Y", 110, False),
    ],
)
def test_names_and_levels(name, level, is_yield):
    values = level + 0.5 * np.sin(np.arange(300) / 20)
    series = RawSeries(name=name, source=name, column="Price", sha256="", values=values)
    assert looks_like_yield(series) is is_yield
