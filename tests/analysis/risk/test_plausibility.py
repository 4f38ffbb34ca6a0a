import numpy as np
import pytest
from pytest import approx

from tests.support import codes, student, write_column, write_prices


@pytest.mark.parametrize("kind", ["wald", "normal", "basic", "jackknife", "profile"])
@pytest.mark.parametrize("loss", ["log", "simple"])
def test_no_interval_exceeds_the_position(result, kind, loss):
    path = write_prices("wild.csv", 0.05 * np.random.default_rng(3).standard_t(2, 400))
    options = f"--ci {kind} --loss {loss} --position 100 --level 99.99 --resamples 100"
    (row,) = result("var", path, options)["risk"]
    for key, maximum in [("var_money", 100), ("es_money", 100), ("var", 1)][
        : 2 + (loss == "simple")
    ]:
        assert all(
            row[key][part] is None or row[key][part] <= maximum for part in ("value", "upper")
        )
    assert row["var_money"]["upper"] > 90


def test_a_negative_var_is_commented_on(result):
    path = write_column("gains.csv", "PnL", 5 + student(500))
    assert "negative_var" in codes(result("var --kind pnl", path))


def test_historical_es_counts_losses_tied_with_the_var(result):
    losses = np.concatenate([np.linspace(0, 1, 900), np.full(98, 2), [10, 20]])
    path = write_column("tied.csv", "Loss", losses)
    (row,) = result("var --kind losses --method historical --level 99", path)["risk"]
    assert (row["var"]["value"], row["es"]["value"]) == approx((2, (8 * 2 + 30) / 10))
