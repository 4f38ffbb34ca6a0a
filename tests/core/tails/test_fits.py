"""The GEV and GPD fits against scipy's densities, closed forms and their own invariances."""

import doctest
import sys

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import evtcli
from evtcli.core.tails import gev_likelihood, gpd_likelihood, pwm
from evtcli.core.tails.gev_likelihood import Gev
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.uncertainty.intervals import IntervalRequest, estimate
from tests.support import student

SCALES = (1e-4, 0.01, 1000)


def slow_search(loglik, starts):
    """Nelder–Mead on scipy's density, with ξ ≥ −1."""

    def cost(params):
        with np.errstate(all="ignore"):
            value = loglik(*params) if params[0] >= -1 else -np.inf
        return -value if np.isfinite(value) else 1e12

    options = {"xatol": 1e-7, "fatol": 1e-8, "maxfev": 2000}
    return -min(
        optimize.minimize(cost, s, method="Nelder-Mead", options=options).fun for s in starts
    )


@pytest.mark.parametrize("size", [30, 100, 1000])
@pytest.mark.parametrize("xi", [-0.4, 0, 0.5])
def test_gpd_is_never_below_a_slow_search(xi, size):
    for seed in range(2):
        y = stats.genpareto.rvs(xi, size=size, random_state=seed)
        starts = [(0.1, 0), (0.7, -0.5), (-0.5, np.log(y.max()))]
        best = slow_search(
            lambda c, s, y=y: stats.genpareto.logpdf(y, c, 0, np.exp(s)).sum(), starts
        )
        for scale in SCALES:
            fit = evtcli.fit_gpd(y * scale, threshold=0)
            scipy_loglik = stats.genpareto.logpdf(y * scale, fit.xi, 0, fit.beta).sum()
            assert fit.loglik == pytest.approx(scipy_loglik, abs=1e-7)
            assert fit.loglik + size * np.log(scale) > best - 1e-4


@pytest.mark.parametrize("size", [30, 100, 1000])
@pytest.mark.parametrize("xi", [-0.4, 0, 0.5])
def test_gev_is_never_below_a_slow_search(xi, size):
    for seed in range(2):
        x = stats.genextreme.rvs(-xi, size=size, random_state=seed)
        best = slow_search(
            lambda c, m, s, x=x: stats.genextreme.logpdf(x, -c, m, np.exp(s)).sum(),
            [(0.01, 0.1, 0.1), (xi, 0.05, 0.3)],
        )
        for scale in SCALES:
            fit = evtcli.fit_gev(x * scale)
            scipy_loglik = stats.genextreme.logpdf(x * scale, -fit.xi, fit.mu, fit.sigma).sum()
            assert fit.loglik == pytest.approx(scipy_loglik, abs=1e-7)
            assert fit.loglik + size * np.log(scale) > best - 1e-4


@pytest.mark.parametrize("method", ["mle", "pwm"])
@pytest.mark.parametrize("seed", range(12))
def test_the_unit_changes_nothing(seed, method):
    rng = np.random.default_rng(seed)
    losses = stats.genextreme.rvs(rng.uniform(-0.6, 0.3), size=800, random_state=rng)
    for fitter in (evtcli.fit_gpd, evtcli.fit_gev):
        plain = fitter(losses, method=method)
        assert plain.expected_shortfall(0.99) >= plain.var(0.99)
        for scale in (1e-6, 10 ** rng.uniform(-6, 9), 1e9):
            scaled = fitter(losses * scale, method=method)
            assert scaled.xi == pytest.approx(plain.xi, abs=1e-6)
            assert scaled.var(0.999) == pytest.approx(scale * plain.var(0.999), rel=1e-6)


@pytest.mark.parametrize("xi", [0, 1e-300, -1e-15, 1e-12, -1e-9, 1e-7])
def test_models_are_continuous_through_zero(xi):
    gpd, gev = GpdTail(xi, 2.0, 1.0, 0.1), Gev(xi, 1.0, 2.0)
    assert gpd.var(0.999) == pytest.approx(1 + 2 * np.log(100), rel=1e-6)
    assert gpd.expected_shortfall(0.999) == pytest.approx(3 + 2 * np.log(100), rel=1e-6)
    assert gpd.tail_probability(5) == pytest.approx(0.1 * np.exp(-2), rel=1e-6)
    assert gev.return_level(50) == pytest.approx(stats.gumbel_r.isf(1 / 50, 1, 2), rel=1e-6)
    mean = stats.gumbel_r(1, 2).expect(lb=gev.var(0.99), ub=200, conditional=True)
    assert gev.expected_shortfall(0.99) == pytest.approx(mean, rel=1e-6)


def test_fits_are_continuous_through_zero():
    hazards = np.random.default_rng(0).standard_exponential(500)

    def fit(shape):
        return evtcli.fit_gpd(np.expm1(shape * hazards) / shape, threshold=0)

    root = optimize.brentq(lambda shape: fit(shape).xi, -0.31, 0.3, xtol=1e-13)
    near = [fit(root + step) for step in (-1e-6, 0, 1e-6)]
    assert near[0].xi < 0 < near[2].xi
    for figure in (lambda f: f.var(0.999), lambda f: f.standard_errors["xi"]):
        assert [figure(f) for f in near] == pytest.approx([figure(near[1])] * 3, rel=2e-5)


@pytest.mark.parametrize("seed", range(20))
def test_es_is_the_mean_quantile_and_above_var(seed):
    rng = np.random.default_rng(seed)
    xi, level = rng.uniform(-0.9, 0.7), 1 - 10 ** rng.uniform(-4, -1.5)
    for model in (GpdTail(xi, 0.7, 2.0, 0.05), Gev(xi, 1.0, 0.5, 21)):
        area = integrate.quad(
            lambda t, m=model: m.inverse_survival((1 - level) * np.exp(-t)) * np.exp(-t), 0, 150
        )
        assert model.expected_shortfall(level) == pytest.approx(area[0], rel=1e-6)
        assert model.expected_shortfall(level) >= model.var(level)


def test_there_is_no_es_without_a_mean():
    assert GpdTail(1.0, 1.0).expected_shortfall(0.99) == np.inf
    assert Gev(1.2, 0.0, 1.0).expected_shortfall(0.99) == np.inf


def test_a_batch_gives_what_single_fits_give():
    rows = stats.genpareto.rvs(0.2, size=(30, 80), random_state=1)
    one_by_one = [evtcli.fit_gpd(row, threshold=0).xi for row in rows]
    assert gpd_likelihood.fit_mle(rows)[0] == pytest.approx(one_by_one, abs=1e-6)
    assert gev_likelihood.fit_mle(rows)[0] == pytest.approx(
        [evtcli.fit_gev(r).xi for r in rows], abs=1e-6
    )


def test_pwm_standard_errors_match_the_spread_of_the_estimates():
    rows = stats.genpareto.rvs(0.1, size=(2000, 400), random_state=2)
    errors = [evtcli.fit_gpd(row, 0, method="pwm").standard_errors["xi"] for row in rows[:30]]
    assert np.mean(errors) == pytest.approx(pwm.gpd_parameters(rows)[0].std(), rel=0.1)


def test_profile_ends_lie_where_scipy_loses_the_critical_likelihood():
    fit = evtcli.fit_gpd(student(3000))
    estimates = estimate(fit, {"var": lambda model: model.var(0.999)}, IntervalRequest("profile"))
    for end in (estimates.figures["var"].lower, estimates.figures["var"].upper):

        def cost(xi, end=end):
            beta = (end - fit.threshold) * xi / ((0.05 / 0.001) ** xi - 1)
            return -stats.genpareto.logpdf(fit.excesses, xi, 0, beta).sum()

        best = optimize.minimize_scalar(cost, bounds=(-0.1, 0.9))
        assert 2 * (fit.loglik + best.fun) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=2e-3)


@pytest.mark.parametrize(
    "sample", [[], [1, 2, 3], [1.0] * 500, [np.nan] * 500, [[1, 2]] * 300, ["a"] * 300]
)
def test_the_library_refuses_with_its_own_error(sample):
    for fitter in (evtcli.fit_gpd, evtcli.fit_gev, evtcli.fit_mixture):
        with pytest.raises(evtcli.EvtError):
            fitter(sample)


def test_losses_tied_up_to_rounding_are_tied():
    exact = np.round(student(2000), 2)
    noisy = np.diff(100 + np.cumsum(np.append(0, exact)))
    assert np.unique(noisy).size > np.unique(exact).size
    for rule in ({}, {"threshold": 0.02}):
        fits = [evtcli.fit_gpd(losses, **rule) for losses in (exact, noisy)]
        assert fits[1].exceedances == fits[0].exceedances
        assert fits[1].var(0.999) == pytest.approx(fits[0].var(0.999), rel=1e-6)
        assert fits[1].refit(noisy[None]).xi == pytest.approx(fits[0].xi, abs=1e-6)


def test_several_levels_give_an_array_and_one_gives_a_float():
    losses, levels = student(4000), [0.99, 0.999, 0.975]
    gpd, gev = evtcli.fit_gpd(losses), evtcli.fit_gev(losses.reshape(-1, 20).max(axis=1))
    gev_law = stats.genextreme(-gev.xi, gev.mu, gev.sigma)
    gpd_law = stats.genpareto(gpd.xi, gpd.threshold, gpd.beta)
    assert gpd.var(levels) == pytest.approx(gpd_law.isf((1 - np.array(levels)) / 0.05))
    assert gev.var(levels) == pytest.approx(gev_law.ppf(levels))
    assert gev.return_level((12, 120)) == pytest.approx(gev_law.isf([1 / 12, 1 / 120]))
    for fit in (gpd, gev):
        one_by_one = [fit.expected_shortfall(level) for level in levels]
        assert fit.expected_shortfall(np.array(levels)).tolist() == one_by_one
    scalars = (gpd.var(0.99), gpd.expected_shortfall(np.float64(0.99)), gev.return_level(12))
    assert [type(value) for value in scalars] == [float] * 3
    assert gpd.var([0.99]).shape == (1,)


def test_each_of_several_levels_is_checked():
    losses = student(4000)
    gpd, gev = evtcli.fit_gpd(losses), evtcli.fit_gev(losses.reshape(-1, 20).max(axis=1))
    with pytest.raises(evtcli.EvtError, match=r"between 0 and 1.*got 99$"):
        gpd.var([0.99, 99])
    with pytest.raises(evtcli.EvtError, match="must be a number"):
        gpd.var("99%")
    with pytest.raises(evtcli.EvtError, match="below the threshold"):
        gpd.expected_shortfall([0.99, 0.5])
    with pytest.raises(evtcli.EvtError, match="longer than one block"):
        gev.return_level([12, 1])
    with pytest.warns(evtcli.EvtWarning, match="below the threshold") as caught:
        gpd.var([0.99, 0.94])
    assert [warning.filename for warning in caught] == [__file__]


@pytest.mark.parametrize(
    "module", [evtcli.fit_gpd.__module__, evtcli.fit_gev.__module__, "evtcli.core.models"]
)
def test_the_docstring_examples_are_true(module):
    failed, attempted = doctest.testmod(sys.modules[module])
    assert attempted > 0 and failed == 0


def test_a_fit_prints_its_model_and_not_its_sample():
    losses = student(4000)
    for fit in (evtcli.fit_gpd(losses), evtcli.fit_gev(losses)):
        assert repr(fit) == f"{type(fit).__name__}({fit.model}, loglik={fit.loglik})"
