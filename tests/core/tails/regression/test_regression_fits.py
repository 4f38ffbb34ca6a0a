"""The array fits with covariates, against reference values, scipy and what must not matter."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, stats

import evtcli
from evtcli.core.checks.goodness_of_fit import regression_anderson_darling
from evtcli.core.tails.regression import densities
from tests.support import clustered


def sample(seed=0, size=200, xi=0.2):
    rng = np.random.default_rng(seed)
    x = rng.lognormal(3, 0.3, size)
    return stats.genextreme.rvs(-xi, 0.1 * x, np.exp(0.02 * x), random_state=rng), x


@pytest.mark.parametrize(
    ("columns", "loglik", "slopes", "errors", "xi"),
    [
        (["Year"], 49.91281, [0.0020322], [0.000518], -0.12533),
        (["Year", "SOI"], 53.89875, [0.0021140, 0.05452], [0.000519, 0.0196], -0.14999),
    ],
)
def test_fremantle_agrees_with_evd(shared, columns, loglik, slopes, errors, xi):
    table = pd.read_csv(shared / "data/fremantle.csv")
    fit = evtcli.fit_gev(table["SeaLevel"], location_covariates=table[columns])
    assert (fit.loglik, fit.stationary_loglik) == pytest.approx((loglik, 43.56663), abs=1e-4)
    assert [term.covariate for term in fit.terms] == columns
    assert [term.estimate for term in fit.terms] == pytest.approx(slopes, rel=1e-3)
    assert [term.se for term in fit.terms] == pytest.approx(errors, rel=5e-3)
    assert fit.xi == pytest.approx(xi, abs=1e-4)
    assert fit.lr_p == pytest.approx(stats.chi2.sf(2 * (loglik - 43.56663), len(slopes)), rel=1e-3)


@pytest.mark.parametrize("xi", [-0.3, -1e-6, 0.0, 2e-5, 0.4])
@pytest.mark.parametrize("family", ["gev", "gpd", "bernoulli"])
def test_densities_agree_with_scipy_and_with_differences(family, xi):
    values = np.array([0.0, 1.0, 1.0] if family == "bernoulli" else [0.1, 0.9, 2.2])
    point, expected = {
        "gev": ([0.3, 0.2, xi], stats.genextreme.logpdf(values, -xi, 0.3, np.exp(0.2))),
        "gpd": ([0.2, xi], stats.genpareto.logpdf(values, xi, 0, np.exp(0.2))),
        "bernoulli": ([xi], stats.bernoulli.logpmf(values, stats.logistic.cdf(xi))),
    }[family]
    density = getattr(densities, family)
    exact = density(values, *np.array(point))
    assert exact.value == pytest.approx(expected)
    for i, step in enumerate(1e-4 * np.eye(len(point))):
        up, down = density(values, *(point + step)), density(values, *(point - step))
        assert exact.gradient[i] == pytest.approx((up.value - down.value) / 2e-4, abs=1e-5)
        for j in range(i + 1):
            difference = (up.gradient[j] - down.gradient[j]) / 2e-4
            assert exact.hessian[i][j] == pytest.approx(difference, abs=1e-4)


@pytest.mark.parametrize(("seed", "xi"), [(0, -0.3), (1, 0.0), (2, 0.6)])
def test_no_likelihood_is_below_the_stationary_one_or_scipys(seed, xi):
    maxima, x = sample(seed, 80, xi)
    fit = evtcli.fit_gev(maxima, location_covariates=x, scale_covariates=x)

    def cost(p):
        return -stats.genextreme.logpdf(
            maxima, -p[4], p[0] + p[1] * x, np.exp(p[2] + p[3] * x)
        ).sum()

    (location, scale), intercepts = (term.estimate for term in fit.terms), fit.intercepts
    ours = [intercepts["location"], location, intercepts["scale"], scale, fit.xi]
    assert fit.loglik == pytest.approx(-cost(ours))
    assert fit.loglik >= -optimize.minimize(cost, [0, 0.1, 0, 0.02, xi], method="Nelder-Mead").fun
    assert fit.loglik >= fit.stationary_loglik == pytest.approx(evtcli.fit_gev(maxima).loglik)


@pytest.mark.parametrize(("unit", "origin"), [(1e-6, 0), (1e5, -3e6), (100, 7)])
def test_units_and_origins_change_no_conclusion(unit, origin):
    values, x = sample(size=600)
    for fit, figure in [
        (lambda y, x: evtcli.fit_gev(y, location_covariates=x, scale_covariates=x), "return_level"),
        (lambda y, x: evtcli.fit_gpd(y, k=90, scale_covariates=x, rate_covariates=x), "var"),
    ]:
        plain, moved = fit(values, x), fit(unit * values + origin, 1e4 - x / unit)
        assert moved.xi == pytest.approx(plain.xi, abs=1e-6)
        for ours, theirs in zip(plain.comparisons, moved.comparisons, strict=True):
            assert (theirs.lr, theirs.lr_p) == pytest.approx((ours.lr, ours.lr_p), rel=1e-4)
        for ours, theirs in zip(plain.terms, moved.terms, strict=True):
            assert theirs.estimate / theirs.se == pytest.approx(-ours.estimate / ours.se, rel=1e-4)
        argument = 0.99 if figure == "var" else 50
        expected = unit * getattr(plain, figure)(argument, at=25) + origin
        assert getattr(moved, figure)(argument, at=1e4 - 25 / unit) == pytest.approx(expected)


def test_a_dummy_splits_the_rate_and_the_var_follows_its_formula():
    losses, is_wild = np.random.default_rng(0).standard_t(4, 3000), np.arange(3000) % 2
    losses *= 1 + is_wild
    fit = evtcli.fit_gpd(losses, 2, scale_covariates={"w": is_wild}, rate_covariates={"w": is_wild})
    rate, beta = (losses[1::2] > 2).mean(), np.exp(fit.intercepts["scale"] + fit.terms[0].estimate)
    expected = 2 + stats.genpareto.isf(0.01 / rate, fit.xi, scale=beta)
    assert fit.var(0.99, at={"w": 1}) == fit.var(0.99) == pytest.approx(expected)
    assert fit.expected_shortfall(0.99, 1) > expected > fit.var(0.99, 0)
    assert fit.residuals.mean() == pytest.approx(1, abs=1e-6)
    with pytest.warns(evtcli.EvtWarning, match="outside the range"):
        fit.var(0.99, at=2)
    with pytest.raises(evtcli.EvtError, match="one finite value each for w"):
        fit.var(0.99, at={"v": 1})


def test_a_trend_that_dwarfs_the_noise_is_found():
    noise, time = np.random.default_rng(0).gumbel(size=100), np.arange(100)
    fit = evtcli.fit_gev(1000 * time + noise, location_covariates=time)
    flat = evtcli.fit_gev(noise, location_covariates=time)
    assert fit.loglik == pytest.approx(flat.loglik)
    assert fit.terms[0].estimate == pytest.approx(1000 + flat.terms[0].estimate)


MAXIMA, X = sample()


@pytest.mark.parametrize(
    ("maxima", "covariates", "cause"),
    [
        (MAXIMA, np.full(200, 0.1), "x1 is constant"),
        (MAXIMA, {"a": X, "noise": X[::-1], "b": 3 - 2 * X}, "covariates a and b are collinear"),
        (MAXIMA[:15], X[:15], "too few block maxima for 4 parameters"),
        (MAXIMA, X[1:], "a row for each of the 200"),
        (MAXIMA, np.append(X[1:], np.nan), "NaN"),
        (MAXIMA, ["a"] * 200, "must hold numbers"),
        (MAXIMA, MAXIMA, "no maximum"),
    ],
)
def test_a_failure_names_its_cause(maxima, covariates, cause):
    with pytest.raises(evtcli.EvtError, match=cause):
        evtcli.fit_gev(maxima, location_covariates=covariates)


def test_separation_and_pwm_are_refused():
    with pytest.raises(evtcli.EvtError, match="separates the exceedances"):
        evtcli.fit_gpd(MAXIMA, k=40, rate_covariates=np.median(MAXIMA) < MAXIMA)
    with pytest.raises(evtcli.EvtError, match="maximum likelihood only"):
        evtcli.fit_gev(MAXIMA, method="pwm", scale_covariates=X)


def test_anderson_darling_tells_a_right_model_from_a_wrong_one():
    maxima, x = sample(size=100)
    two_humps = maxima + 12 * (np.arange(100) % 2)
    right, wrong = (
        regression_anderson_darling(evtcli.fit_gev(y, location_covariates=x), 0)
        for y in (maxima, two_humps)
    )
    assert wrong.p_value < 0.05 < right.p_value and right.resamples > 190


def test_the_test_for_a_trend_allows_for_clustering():
    fits = [
        evtcli.fit_gpd(clustered(3000, seed), rate_covariates=np.arange(3000)) for seed in range(40)
    ]
    tests = [fit.comparisons[1] for fit in fits]
    assert sum(test.lr_p < 0.05 for test in tests) <= 4
    assert sum(test.lr_p_independent < 0.05 for test in tests) > 8
    assert sum("clustering" in [notice.code for notice in fit.notices] for fit in fits) > 30
