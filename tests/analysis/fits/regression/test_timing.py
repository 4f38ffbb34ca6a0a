"""A covariate's value belongs to a period, and is known only at that period's end."""

import numpy as np
import pandas as pd
import pytest

import evtcli
from tests.support import prices_of, student

pytestmark = [
    pytest.mark.filterwarnings("ignore::evtcli.EvtWarning"),
    pytest.mark.usefixtures("quick_tests_of_fit"),
]

DAYS = pd.bdate_range("2000-01-03", "2009-12-30")
PRICES = pd.Series(prices_of(student(DAYS.size - 1)), DAYS, name="Close")
MONTHS = pd.period_range("1999-01", "2009-12", freq="M")
MONTHLY = pd.Series(np.random.default_rng(2).normal(size=MONTHS.size), MONTHS, name="X")
FIRST = MONTHS.start_time
DATINGS = {
    "first": FIRST,
    "first weekday": FIRST + pd.offsets.BDay(0),
    "middle": FIRST + pd.Timedelta(days=14),
    "last weekday": FIRST + pd.offsets.BMonthEnd(0),
    "last": FIRST + pd.offsets.MonthEnd(0),
}


def given(answer):
    return next(iter(answer.regression.fit.covariates.values()))


def codes(answer):
    return [warning.code for warning in answer.warnings]


@pytest.mark.parametrize("dating", DATINGS)
@pytest.mark.parametrize("lag", [0, 1, 2])
def test_a_months_value_belongs_to_that_month_however_it_is_dated(dating, lag):
    options = {"covariate": MONTHLY.set_axis(DATINGS[dating]), "covariate_lag": lag, "ci": "none"}
    expected = MONTHLY.shift(lag)["2000-01":].to_numpy()
    assert given(evtcli.gev(PRICES, **options)) == pytest.approx(expected)
    monthly = evtcli.gpd(PRICES, frequency="monthly", tail_fraction=0.3, **options)
    assert given(monthly) == pytest.approx(expected[1:])


@pytest.mark.parametrize("dating", ["first", "first weekday", "middle"])
def test_a_day_gets_its_own_months_value_only_at_lag_0(dating):
    covariate = MONTHLY.set_axis(DATINGS[dating])
    own = MONTHLY[DAYS[1:].to_period("M")].to_numpy()
    assert not (given(evtcli.gpd(PRICES, covariate=covariate)) == own).any()
    assert given(evtcli.gpd(PRICES, covariate=covariate, covariate_lag=0)) == pytest.approx(own)


def test_a_year_without_its_last_day_gets_its_own_value():
    days = pd.bdate_range("1970-01-01", "2009-12-30")
    days = days[(days.month < 12) | (days.day < 31)]
    yearly = pd.Series(np.sin(np.arange(40)), pd.date_range("1970", periods=40, freq="YS"))
    prices = pd.Series(prices_of(student(days.size - 1)), days)
    answer = evtcli.gev(prices, block="year", covariate=yearly, covariate_lag=0)
    assert given(answer) == pytest.approx(yearly.to_numpy())


def test_losses_that_straddle_months_get_no_value_from_inside_them_unwarned():
    covariate = MONTHLY.set_axis(FIRST)
    middles = PRICES[DAYS.day <= 15].groupby(lambda day: (day.year, day.month)).tail(1)
    answer = evtcli.gpd(middles, covariate=covariate, tail_fraction=0.3)
    assert given(answer) == pytest.approx(MONTHLY.shift(2)["2000-02":].to_numpy())
    weekly = evtcli.gev(PRICES, frequency="weekly", block="quarter", covariate=covariate)
    assert "covariate_overlap" in codes(weekly)


def test_a_block_of_weeks_takes_the_daily_value_at_the_close_from_which_it_runs():
    daily = pd.Series(np.random.default_rng(3).normal(size=DAYS.size), DAYS)
    answer = evtcli.gev(PRICES, frequency="weekly", block="quarter", covariate=daily)
    fridays = daily[DAYS.day_of_week == 4]
    expected = fridays.groupby(fridays.index.to_period("Q")).last().to_numpy()[:-1]
    assert given(answer) == pytest.approx(expected)


@pytest.mark.parametrize("lag", [0, 1])
def test_nothing_after_the_end_is_used(lag):
    covariate = MONTHLY.mask(MONTHS >= "2009-03", 99).set_axis(FIRST)
    answer = evtcli.gev(PRICES, covariate=covariate, covariate_lag=lag, end="2009-03-20")
    assert 99 not in given(answer)
    assert answer.regression.scenarios[0].at == {"X": MONTHLY["2009-02"]}


def test_the_month_in_which_the_series_stops_is_not_the_latest():
    answer = evtcli.gev(PRICES[:"2009-12-10"], covariate=MONTHLY.set_axis(FIRST))
    assert answer.regression.covariates[0].latest_date == "2009-11-01"


@pytest.mark.parametrize("as_changes", [False, True])
@pytest.mark.parametrize("delay", [0, 1])
def test_a_covariate_that_closes_later_is_known_a_day_later(as_changes, delay):
    news = np.random.default_rng(4).normal(size=DAYS.size)
    covariate = pd.Series(news if as_changes else np.cumsum(news), DAYS)
    losses = student(DAYS.size - 1)
    prices = pd.Series(prices_of(losses + losses.std() * np.roll(news, delay)[1:]), DAYS)
    answer = evtcli.gpd(prices, covariate=covariate)
    assert answer.regression.covariates[0].closes_later == bool(delay)
    assert given(answer) == pytest.approx(covariate.to_numpy()[: -1 - delay])
