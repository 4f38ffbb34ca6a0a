import doctest
from datetime import date

import numpy as np
import pytest
from scipy import integrate, stats

from evtcli import DynamicMixture, EvtError, EvtWarning, fit_mixture
from evtcli.core.mixture.likelihood import loglik_derivatives
from tests.support import BAC, losses_of

DOW = DynamicMixture(1.415, 1.2, 0.545, 1.935, 0.25, 0.5)
BASE = {"weibull_shape": 2, "weibull_rate": 0.886, "location": 1, "width": 1, "xi": 0.5, "sigma": 1}
VARIED = {"xi": (0.25, 1), "sigma": (0.5, 5), "location": (0.5, 5), "width": (0.5, 5)}
CASES = [
    {},
    *({name: value} for name, values in VARIED.items() for value in values),
    *({"weibull_shape": 0.5, "weibull_rate": 2, "xi": xi} for xi in (0.5, 0.25, 1)),
]


def test_quantiles_shortfalls_and_thresholds_match_reference_values():
    levels = [0.95, 0.99, 0.999, 0.9999, 0.99999]
    assert DOW.ppf(levels) == pytest.approx([2.1401, 4.1694, 9.1560, 17.9759, 33.6393], rel=1e-4)
    shortfalls = [3.5026, 6.3063, 12.9341, 24.6847, 45.5650]
    assert DOW.expected_shortfall(levels) == pytest.approx(shortfalls, rel=1e-4)
    thresholds = [DOW.implied_threshold(10.0**-power) for power in range(2, 7)]
    assert thresholds == pytest.approx([3.8964, 4.7404, 5.4965, 6.1949, 6.8506], rel=1e-4)


@pytest.mark.parametrize("change", [*CASES, {"width": 1e-5}, {"xi": 0}, {"xi": -0.2}])
def test_density_distribution_and_sampler_agree(change):
    mixture = DynamicMixture(**BASE | change)
    area = integrate.quad(mixture.pdf, 0, 3, points=[0.01, 0.999, 1, 1.001], limit=200)[0]
    assert mixture.cdf(3) == pytest.approx(area, rel=1e-6)
    levels = np.array([1e-4, 0.3, 0.9, 1 - 1e-9])
    assert mixture.cdf(mixture.ppf(levels)) == pytest.approx(levels, rel=1e-8)
    assert stats.kstest(mixture.rvs(20_000, seed=1), mixture.cdf).pvalue > 0.005


def test_the_ends_of_the_range():
    assert (DOW.cdf(-1), DOW.cdf(0), DOW.cdf(np.inf), DOW.pdf(-1)) == pytest.approx((0, 0, 1, 0))
    assert (DOW.ppf(0), DOW.ppf(1)) == (0, np.inf)
    assert DynamicMixture(**BASE | {"xi": 1}).expected_shortfall(0.99) == np.inf
    with pytest.raises(EvtError):
        DynamicMixture(**BASE | {"width": 0})


def test_derivatives_match_differences():
    logs, weights = np.log(DOW.rvs(200, 0)), np.full(200, 1 / 200)
    params, steps = np.array([[0.3, 0.1, 0.5, -0.4, 0.3, -0.2]]), 1e-6 * np.eye(6)
    _, gradient, hessian = loglik_derivatives(params, logs, weights)
    up, down = (loglik_derivatives(params + sign * steps, logs, weights) for sign in (1, -1))
    assert gradient[0] == pytest.approx((up[0] - down[0]) / 2e-6, abs=1e-7)
    assert hessian[0] == pytest.approx((up[1] - down[1]) / 2e-6, abs=1e-7)


@pytest.mark.parametrize("change", CASES)
def test_the_fit_is_never_below_the_truth(change):
    truth = DynamicMixture(**BASE | change)
    sample = truth.rvs(10_000, seed=0)
    fit = fit_mixture(sample)
    assert fit.loglik == pytest.approx(np.log(fit.distribution.pdf(sample)).sum())
    assert fit.loglik >= np.log(truth.pdf(sample)).sum()
    is_warned = any(notice.code == "rival_peaks" for notice in fit.notices)
    assert abs(fit.distribution.xi - truth.xi) < 0.15 or is_warned


def test_the_standard_error_of_xi_is_the_published_size():
    fit = fit_mixture(DynamicMixture(**BASE).rvs(10_000, seed=0))
    assert 0.02 < fit.standard_errors["xi"] < 0.035


@pytest.mark.parametrize("documented", [DynamicMixture, fit_mixture])
def test_the_docstring_examples_run(documented):
    examples = doctest.DocTestParser().get_doctest(documented.__doc__, {}, "examples", None, 0)
    outcome = doctest.DocTestRunner().run(examples)
    assert outcome.attempted > 0 and outcome.failed == 0


def test_a_tail_that_the_body_hides_is_flagged():
    def codes(sample):
        return {notice.code for notice in fit_mixture(sample).notices}

    body = np.random.default_rng(0).standard_exponential(4000)
    assert "poor_fit" not in codes(body)
    assert "poor_fit" in codes(losses_of(BAC, losses_only=True))


def test_prices_get_a_warning_and_their_losses_do_not(recwarn):
    losses = losses_of(BAC)[-1000:]
    fit = fit_mixture(losses[losses > 0])
    assert not recwarn and "looks_like_prices" not in {notice.code for notice in fit.notices}
    with pytest.warns(EvtWarning, match=r"evtcli\.mixture\(prices\)") as caught:
        fit = fit_mixture(50 * np.exp(-losses.cumsum()))
    assert fit.notices[0].code == "looks_like_prices"
    assert caught[0].filename == __file__


def test_a_thin_tail_is_flagged_as_on_the_boundary():
    fit = fit_mixture(np.random.default_rng(0).random(1000))
    assert "boundary" in {notice.code for notice in fit.notices}


@pytest.mark.parametrize("scale", [1, 0.01, 1e6])
def test_dow_jones_in_any_unit(shared, scale):
    span = {"start": date(1950, 1, 1), "end": date(2005, 8, 10)}
    losses = losses_of(shared / "data/djia.csv", percent=True, losses_only=True, **span)
    fit = fit_mixture(losses * scale)
    logliks = [peak.loglik + losses.size * np.log(scale) for peak in fit.peaks]
    assert logliks[0] == pytest.approx(-3621.52, abs=0.01)
    assert logliks[1] >= -3622.7
    assert [peak.distribution.xi for peak in fit.peaks[:2]] == pytest.approx([0.07, 0.33], abs=0.01)
    assert "rival_peaks" in {notice.code for notice in fit.notices}
