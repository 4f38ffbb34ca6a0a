import numpy as np
import pandas as pd
import pytest
from pytest import approx

from tests.support import business_days, clustered, codes, losses_of, prices_of, write

LOSSES = clustered(1000)
PRICES = pd.Series(prices_of(LOSSES), pd.DatetimeIndex(business_days(1001, "2001-01-02")))


def saved(prices, name="a.csv", header="Close"):
    prices.rename(header).rename_axis("Date").to_csv(name)
    return name


@pytest.mark.parametrize("fill", ["ffill", "bfill", "interpolate"])
def test_filled_weekends_are_left_out(result, fill):
    path = saved(getattr(PRICES.asfreq("D"), fill)())
    assert losses_of(path) == approx(LOSSES)
    assert codes(result("describe", path)) == {"filled_days"}
    assert losses_of(path, uncorrected=("filled-days",)).size == 1400


def test_a_stretch_of_the_history_may_be_filled():
    prices = pd.concat([PRICES[:900], PRICES[900:].asfreq("D").ffill()])
    assert losses_of(saved(prices)) == approx(LOSSES)


def test_a_market_that_trades_from_sunday_to_thursday_keeps_its_sundays():
    prices = PRICES.shift(-1, "D")
    assert losses_of(saved(prices)) == approx(LOSSES)
    assert losses_of(saved(prices.asfreq("D").ffill())) == approx(LOSSES)


def test_a_special_saturday_session_is_kept():
    prices = PRICES.asfreq("D").ffill()
    prices[prices.index[prices.index.day_of_week == 5][-2] :] *= 1.01
    assert losses_of(saved(prices)).size == LOSSES.size + 1


@pytest.mark.parametrize("unmoved_share", [0, 0.3, 0.8])
def test_a_market_that_trades_every_day_stays_as_it_is(unmoved_share):
    losses = LOSSES * (np.random.default_rng(1).random(1000) >= unmoved_share)
    losses[400:600] = 0
    prices = pd.Series(prices_of(losses), pd.date_range("2001-01-02", periods=1001))
    assert losses_of(saved(prices)) == approx(losses)


@pytest.mark.parametrize("kind", ["log-returns", "pnl"])
def test_weekends_of_zero_are_left_out_of_returns_and_profits(kind):
    changes = pd.Series(-LOSSES, PRICES.index[1:]).asfreq("D", fill_value=0)
    assert losses_of(saved(changes, header="Value"), kind=kind) == approx(LOSSES)


@pytest.mark.parametrize("calendar", ["B", "D"])
def test_filled_holidays_are_left_out(calendar):
    is_movable = np.random.default_rng(0).random(PRICES.size) < 0.03
    traded = PRICES[~(is_movable | (PRICES.index.day_of_year == 1))]
    assert losses_of(saved(traded.asfreq(calendar).ffill())) == approx(-np.diff(np.log(traded)))


def test_days_without_a_move_stay_if_holidays_are_not_filled():
    traded = PRICES[PRICES.index.day_of_year != 1].round(1)
    filled = traded.asfreq("D").ffill()
    filled = filled[(filled.index.day_of_week > 4) | filled.index.isin(traded.index)]
    assert (traded.diff() == 0).sum() > 10
    assert losses_of(saved(filled)).size == traded.size - 1


def test_a_book_of_filled_holdings_has_no_weekends(result):
    other = pd.Series(prices_of(clustered(1000, 5)), PRICES.index)
    frame = pd.DataFrame({"AAA": PRICES, "BBB": other}).rename_axis("Date")
    frame.to_csv("sound.csv")
    frame.asfreq("D").ffill().to_csv("filled.csv")
    write("book.csv", "Symbol,Quantity\nAAA,100\nBBB,50\n")
    twin, output = (
        result("var", path, "--holdings book.csv --method ewma")
        for path in ("sound.csv", "filled.csv")
    )
    assert output["risk"] == twin["risk"]


def test_holidays_that_were_filled_long_ago_cost_no_later_day():
    traded = PRICES[PRICES.index.day_of_year != 1].round(2)
    prices = pd.concat([traded[:"2003-06"].asfreq("B").ffill(), traded["2003-07":]])
    assert losses_of(saved(prices)).size == prices.size - 1
