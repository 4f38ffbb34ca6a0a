import numpy as np
from pytest import approx

from tests.support import (
    BAC,
    IBM,
    codes,
    losses_of,
    write_losses,
)


def test_declustering_fits_the_peaks(result):
    plain, peaks = (result("fit-gpd", IBM, more)["gpd"] for more in ("", "--decluster 5"))
    assert peaks["exceedances"] == plain["clusters"] < plain["exceedances"] == peaks["losses_above"]


def test_a_threshold_that_matters_is_warned_of(result):
    rng = np.random.default_rng(0)
    kinked = np.append(rng.random(3900), 1 + 0.5 * rng.random(100))
    assert "threshold_sensitive" in codes(
        result("var --kind losses", write_losses("a.csv", kinked))
    )
    smooth = write_losses("b.csv", rng.standard_exponential(4000))
    assert "threshold_sensitive" not in codes(result("var --kind losses", smooth))


def test_automatic_thresholds(result):
    assert "rival_threshold" in codes(result("fit-gpd", IBM, "--threshold mixture"))
    implied = result("fit-mixture", BAC)["mixture"]["implied_thresholds"][1]
    assert implied["epsilon"] == 0.001
    assert result("fit-gpd", BAC, "--threshold mixture")["gpd"]["threshold"] == approx(
        implied["threshold"]
    )
    assert (
        result("fit-gpd", IBM, "--threshold eqd")["gpd"]["threshold"]
        >= np.quantile(losses_of(IBM), 0.8) - 1e-12
    )
    assert 10 <= result("hill", IBM, "--k auto")["tail_index"][0]["k"] <= 0.15 * 3269
