"""Factors, currencies, active risk and shocks, against regressions and closed forms."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy import stats

import evtcli
from evtcli.errors import EvtError

pytestmark = pytest.mark.filterwarnings("ignore::evtcli.errors.EvtWarning")

DAYS = pd.bdate_range("2016-01-01", periods=1001)
VALUES = {"A": 6e5, "B": 5e5, "C": -2e5}


def prices_of(returns):
    returns = pd.DataFrame(returns)
    levels = 100 * np.vstack([np.ones(returns.shape[1]), (1 + returns).cumprod()])
    return pd.DataFrame(levels, DAYS, returns.columns)


def market(seed=0):
    """A, B and C follow MKT. BOND has a duration of 7 on DGS10, which goes below zero."""
    rng = np.random.default_rng(seed)
    mkt, oil, fx, *noise = 0.006 * rng.standard_t(5, (6, 1000))
    changes = rng.normal(0, 0.05, 1000)
    returns = {"A": 1.2 * mkt + noise[0], "B": 0.7 * mkt + 0.4 * oil + noise[1]}
    returns |= {"C": mkt + noise[2], "MKT": mkt, "OIL": oil, "EURUSD": fx / 2}
    prices = prices_of(returns | {"BOND": np.expm1(-7 * changes / 100)})
    levels = np.append(0, changes.cumsum())
    return prices.assign(DGS10=levels - np.quantile(levels, 0.3), EURUSD=prices.EURUSD / 100)


def book(values=VALUES, **columns):
    return pd.DataFrame({"Symbol": list(values), "Value USD": list(values.values()), **columns})


def var(prices, method="historical", **options):
    options = {"level": 0.975, "offline": True} | options
    return evtcli.var(prices, method=method, **options).to_dict()["results"][0]


def shock(prices, shocks, **options):
    result = evtcli.stress(prices, shock=shocks, offline=True, **options).to_dict()["results"][0]
    return result["stress"]["scenarios"][-1]


def profits(prices, values=VALUES):
    return prices[list(values)].pct_change().dropna() @ pd.Series(values)


@pytest.mark.parametrize(("seed", "method"), enumerate(["gpd", "normal", "ewma", "adaptive-evt"]))
def test_shares_add_up_and_factors_keep_their_order(seed, method):
    result = var(market(seed), method, holdings=book(), factor=["OIL", "MKT", "DGS10"])
    factors = result["factors"]
    assert [row["name"] for row in factors] == ["OIL", "MKT", "DGS10", "specific"]
    assert sum(row["share"] for row in factors) == approx(1)
    assert sum(row["es_money"] for row in factors) == approx(result["risk"][0]["es_money"]["value"])
    assert factors[1]["exposure"] == approx(8.7e5, rel=0.15)


@pytest.mark.parametrize("method", ["historical", "gpd", "adaptive-evt"])
@pytest.mark.parametrize("size", [1e6, -1e6])
def test_a_factor_that_is_the_only_holding_explains_everything(method, size):
    holdings = book({"A": size, "Cash": 2e6})
    factor, specific = var(market(), method, holdings=holdings, factor="A")["factors"]
    assert (factor["share"], specific["share"]) == approx((1, 0), abs=1e-6)
    assert factor["exposure"] == approx(size)


def test_betas_and_shares_are_those_of_an_independent_regression():
    prices = market()
    y, x = profits(prices), prices[["MKT", "OIL"]].pct_change().dropna()
    slopes = np.linalg.lstsq(x.assign(one=1.0), y, rcond=None)[0][:2]
    tail = y.nsmallest(25).index
    factors = var(prices, holdings=book(), factor=["MKT", "OIL"])["factors"][:2]
    assert [row["exposure"] for row in factors] == approx(slopes)
    assert [row["share"] for row in factors] == approx(
        list(slopes * x.loc[tail].sum() / y[tail].sum())
    )


def test_a_single_series_has_scipys_slope_and_about_its_error():
    prices = market()
    fit = stats.linregress(prices.MKT.pct_change()[1:], prices.A.pct_change()[1:])
    factor, _ = var(prices, symbol="A", factor="MKT")["factors"]
    assert factor["beta"]["value"] == approx(fit.slope)
    assert factor["beta"]["se"] == approx(fit.stderr, rel=0.3)
    assert factor["exposure"] is None
    (given, _) = var(prices.A, factor=prices.MKT, side="short")["factors"]
    assert (given["name"], given["beta"]["value"]) == ("MKT", approx(-fit.slope))


def test_the_normal_closed_form_of_two_uncorrelated_positions():
    """2m at 5% and 1m at 12% volatility have a VaR of 257,738 = 105,630 + 152,108 at z = 1.65."""
    noise = np.random.default_rng(0).normal(size=(1000, 2))
    unit = np.linalg.qr(noise - noise.mean(axis=0))[0] * np.sqrt(999)
    prices = prices_of({"A": 0.05 * unit[:, 0], "B": 0.12 * unit[:, 1]})
    options = {"level": stats.norm.cdf(1.65), "loss": "simple", "factor": ["A", "B"]}
    result = var(prices, "normal", holdings=book({"A": 2e6, "B": 1e6}), change=True, **options)
    parts = [257_738 * row["share"] for row in result["factors"]]
    assert parts == approx([105_630, 152_108, 0], abs=1)
    after = {row["symbol"]: row["after"] for row in result["change"]["holdings"]}
    assert after == approx({"A": 105_630, "B": 152_108}, abs=1)
    closed = var(
        prices, "normal", holdings=book({"B": 1e6}), previous=book({"A": 2e6, "B": 1e6}), **options
    )
    assert closed["change"]["from_trades"] == approx(-59_738, abs=1)


@pytest.mark.parametrize(
    ("name", "scale", "unit"),
    [("DGS10", 1, "in percent"), ("US 10Y", 0.01, "as a fraction"), ("OAS", 100, "basis points")],
)
def test_a_yield_enters_by_its_change_in_any_unit(name, scale, unit):
    prices = market()
    prices = prices[["BOND"]].assign(**{name: scale * (prices.DGS10 + 3)})
    factor, _ = var(prices, holdings=book({"BOND": 1e6}), factor=name)["factors"]
    assert factor["exposure"] == approx(-70_000, rel=0.01)
    assert factor["kind"] == "yield" and factor["reading"].endswith(unit)


def test_a_prefix_settles_what_the_name_does_not():
    prices = market().assign(GILT=lambda table: table.DGS10 + 5)
    for word, kind in [("GILT", "price"), ("yield:GILT", "yield"), ("DGS10", "yield")]:
        assert var(prices, symbol="BOND", factor=word)["factors"][0]["kind"] == kind


def test_a_market_that_closes_earlier_gets_its_whole_beta():
    mkt, noise = np.random.default_rng(1).normal(0, 0.01, (2, 1000))
    prices = prices_of({"MKT": mkt, "TOKYO": 0.3 * mkt + 0.55 * np.roll(mkt, 1) + noise / 2})
    factor, _ = var(prices, symbol="TOKYO", factor="MKT")["factors"]
    design = np.column_stack([mkt, np.append(0, mkt[:-1]), np.ones(1000)])
    same, previous, _ = np.linalg.lstsq(design, prices.TOKYO.pct_change()[1:], rcond=None)[0]
    assert factor["beta"]["value"] == approx(same + previous)
    assert "previous day" in factor["reading"]


def test_nearly_collinear_factors_get_a_warning_and_others_do_not():
    prices = market().assign(TWIN=lambda table: table.MKT * table.OIL**0.1)

    def codes(*factors):
        return [w["code"] for w in var(prices, holdings=book(), factor=factors)["warnings"]]

    assert "collinear_factors" in codes("MKT", "TWIN")
    assert "collinear_factors" not in codes("MKT", "OIL")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"factor": "NOPE"}, "no SOURCE has it"),
        ({"factor": "absent.csv"}, "no file"),
        ({"factor": "NEW"}, "29 days of common history"),
        ({"factor": "MONTHLY"}, "one value a month"),
        ({"factor": ["MKT", "COPY"]}, "MKT and COPY are exactly collinear"),
        ({"active": True}, "needs `benchmark`"),
    ],
)
def test_bad_input_is_refused(options, message):
    prices = market()
    prices = prices.assign(NEW=prices.MKT[-30:], COPY=2 * prices.MKT, MONTHLY=prices.MKT[::21])
    with pytest.raises(EvtError, match=message):
        var(prices, holdings=book(), **options)


@pytest.mark.parametrize("method", ["historical", "adaptive-evt"])
def test_foreign_cash_is_all_currency_risk(method):
    holdings = pd.DataFrame({"Symbol": ["EUR cash", "A"], "Quantity": [1e6, 1e-6]})
    prices = market()
    result = var(prices, method, holdings=holdings, base_currency="USD", percent=True)
    (euro,) = result["currencies"]
    assert euro["exposure"] == approx(1e6 * prices.EURUSD.iloc[-1])
    assert (euro["currency"], euro["share"]) == ("EUR", approx(1, abs=0.01))


def test_the_currencys_share_is_that_of_its_moves_in_the_tail():
    prices = market()
    holdings = book({"A": 6e5, "B": 4e5}, Currency=["EUR", "USD"])
    y = profits(prices.assign(A=prices.A * prices.EURUSD), {"A": 6e5, "B": 4e5})
    tail = y.nsmallest(25).index
    (euro,) = var(prices, holdings=holdings, base_currency="USD")["currencies"]
    assert euro["exposure"] == approx(6e5)
    assert euro["share"] == approx(6e5 * prices.EURUSD.pct_change()[tail].sum() / y[tail].sum())


@pytest.mark.parametrize("method", ["historical", "adaptive-evt"])
@pytest.mark.parametrize("benchmark", ["MKT", "A"])
def test_active_risk_is_that_of_the_book_with_a_short_benchmark(method, benchmark):
    prices = market()
    result = var(prices, method, holdings=book(), benchmark=benchmark, active=True)
    hedged = VALUES | {benchmark: VALUES.get(benchmark, 0) - 9e5}
    (expected,) = var(prices, method, holdings=book(hedged | {"Cash": 9e5}))["risk"]
    for key in ("var_money", "es_money"):
        assert result["active"][0][key]["value"] == approx(expected[key]["value"], rel=1e-5)
    annual = profits(prices, hedged).std() / 9e5 * np.sqrt(result["series"]["periods_per_year"])
    assert result["tracking_error"] == approx(annual)


def test_a_shock_to_a_series_equals_that_to_a_line_of_size_0():
    prices = market()
    listed = shock(prices, "MKT=-20%", holdings=book(VALUES | {"MKT": 0}))
    assert shock(prices, "MKT=-20%", holdings=book())["loss"] == approx(listed["loss"])
    worst = np.log(prices[["A", "MKT"]]).diff().nsmallest(50, "MKT")
    beta = worst.A @ worst.MKT / (worst.MKT @ worst.MKT)
    assert shock(prices, "MKT=-20%", symbol="A")["loss"] == approx(1 - 0.8**beta)


def test_a_shock_in_basis_points_costs_the_duration():
    scenario = shock(market(), "DGS10=+100bp", holdings=book({"BOND": 1e6}))
    assert scenario["loss"] == approx(1 - np.exp(-0.07))


def test_a_group_moves_as_one_and_a_named_holding_overrides_it():
    holdings = book(Sector=["Tech", "Tech", "Banks"])
    losses = shock(market(), ["tech=-30%", "B=-10%"], holdings=holdings)["by_holding"]
    assert (losses["A"], losses["B"]) == approx((0.3 * 6 / 9, 0.1 * 5 / 9))
    assert losses["C"] < 0


@pytest.mark.parametrize("word", ["EUR=-20%", "EURUSD=-20%", "USD=+25%"])
def test_a_currency_shock_converts_what_is_held_in_it(word):
    holdings = book({"A": 6e5, "EUR cash": 4e5}, Currency=["EUR", "EUR"])
    scenario = shock(market(), [word, "A=-50%"], holdings=holdings, base_currency="USD")
    assert scenario["translation_loss"] == approx(0.2)
    assert scenario["loss"] == approx(0.6 * (1 - 0.5 * 0.8) + 0.4 * 0.2)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("NOPE=-5%", "none of A, B"),
        ("DGS10=+1%", r"DGS10=\+100bp"),
        ("MKT=+50bp", "does not look like a yield"),
        ("group:Tech=-5%", "which the book lacks"),
        ("USD=-5%", "nothing is held in another currency"),
    ],
)
def test_a_shock_that_cannot_be_understood_is_refused(word, message):
    with pytest.raises(EvtError, match=message):
        shock(market(), word, holdings=book(Currency="USD"))


def test_a_limit_on_var_takes_the_same_shocks_also_before_a_trade():
    prices, words = market(), ["MKT=-20%", "DGS10=-50bp"]
    limit = {"name": "Crash", "measure": "stress", "scenario": ", ".join(words), "max": 1e6}
    (check,) = var(prices, holdings=book(), limits=limit)["limits"]
    assert check["value"] == approx(shock(prices, words, holdings=book())["loss_money"])
    traded = var(prices, holdings=book(), limits=limit, trade="A=-50%")
    assert traded["limits"][0]["value"] < check["value"]


def test_a_report_and_every_table_have_the_exposures():
    options = {"holdings": book(), "factor": "MKT", "benchmark": "MKT", "active": True}
    report = evtcli.report(market(), brief=True, **options).to_dict()["results"][0]
    result = evtcli.var(market(), method="adaptive-evt", level=0.975, change=True, **options)
    assert report["factors"] == result.to_dict()["results"][0]["factors"]
    assert list(result.tables["factors"].name) == ["MKT", "specific"]
    assert set(result.tables["change.by_holding"].symbol) == set(VALUES)
    row = result.to_frame().iloc[0]
    assert row["factor_MKT_share"] == report["factors"][0]["share"]
    assert row["active_es_money"] == approx(report["active"][1]["es_money"]["value"])
