"""Fits with covariates: their likelihood against scipy's, their coverage and size, and their speed.

Name the parts to run: likelihood, coverage, speed. The default is all three.
"""

from common import data, show, universe  # isort: skip

import sys
import time
import warnings
from statistics import median

import numpy as np
from coverage import PROCESSES, garch, simulate
from scipy import optimize, signal, stats

import evtcli
from evtcli.analysis.context import Context
from evtcli.analysis.fits.regression.estimates import estimates_for
from evtcli.analysis.settings import Settings
from evtcli.core.tails.regression import inference
from evtcli.data.raw import RawSeries
from evtcli.data.series import to_loss_series

SAMPLES = 200
SERIES = 400
BLOCK = 21
PROCESSES["GARCH, persistence 0.998"] = lambda shocks, rng: garch(shocks, 0.918)
CASES = [
    ("independent", 20),
    ("GARCH, persistence 0.95", 20),
    ("GARCH, persistence 0.99", 20),
    ("GARCH, persistence 0.998", 20),
    ("long memory (not tuned on)", 20),
    ("independent", 5),
    ("GARCH, persistence 0.99", 5),
]
"""Each process with its years of daily losses. The method was chosen on seeds from 9,000 up."""


def nelder_mead(log_density, start, **options):
    """The highest log-likelihood that Nelder–Mead finds with ξ, the last parameter, above −1."""

    def cost(parameters):
        total = log_density(parameters).sum()
        return -total if np.isfinite(total) and parameters[-1] > -1 else np.inf

    return -optimize.minimize(cost, start, method="Nelder-Mead", options=options).fun


def scipy_gev(maxima, x, in_scale=True, **options):
    """The log-likelihood of the GEV on standardised data, from a Gumbel start."""
    x, unit = (x - x.mean()) / x.std(), maxima.std()
    y = (maxima - maxima.mean()) / unit

    def log_density(p):
        log_scale = p[2] + p[3] * x if in_scale else p[2]
        return stats.genextreme.logpdf(y, -p[-1], p[0] + p[1] * x, np.exp(log_scale))

    start = [-0.45, 0.05, -0.25, *([0.05] if in_scale else []), 0.05]
    return nelder_mead(log_density, start, **options) - y.size * np.log(unit)


def scipy_gpd(fit, x):
    """The log-likelihoods of the excesses and of the rate."""
    x, is_above = (x - x.mean()) / x.std(), fit.sample > fit.threshold
    excesses = fit.sample[is_above] - fit.threshold
    y = excesses / excesses.mean()

    def log_density(p):
        return stats.genpareto.logpdf(y, p[2], 0, np.exp(p[0] + p[1] * x[is_above]))

    def rate_cost(p):
        logit = p[0] + p[1] * x
        return -stats.logistic.logcdf(np.where(is_above, logit, -logit)).sum()

    rate = -optimize.minimize(rate_cost, [-3, 0.1], method="Nelder-Mead").fun
    return nelder_mead(log_density, [-0.1, 0.05, 0.1]) - y.size * np.log(excesses.mean()), rate


def gains(fit):
    """By how much each likelihood of a fit is above the stationary one, and above scipy's."""
    (x,) = fit.covariates.values()
    if hasattr(fit, "threshold"):
        peers = scipy_gpd(fit, x)
        stationary = evtcli.fit_gpd(fit.sample, fit.threshold)
    else:
        peers = [scipy_gev(fit.sample, x)]
        stationary = evtcli.fit_gev(fit.sample)
    over_scipy = min(part.loglik - peer for part, peer in zip(fit.parts, peers, strict=True))
    return fit.loglik - stationary.loglik, over_scipy


def seeded_fit(model, seed):
    """A sample of 50 to 500 extremes, with ξ from −0.3 to 0.7 and a normal or skewed covariate."""
    rng = np.random.default_rng([24, seed])
    size, xi = rng.integers(50, 500) * (1 if model == "GEV" else 10), rng.uniform(-0.3, 0.7)
    x = rng.standard_normal(size) if seed % 2 else rng.lognormal(0, 0.5, size)
    scale = np.exp(rng.uniform(-0.4, 0.4) * x)
    if model == "GEV":
        maxima = stats.genextreme.rvs(-xi, rng.uniform(-2, 2) * x, scale, random_state=rng)
        return evtcli.fit_gev(maxima, location_covariates=x, scale_covariates=x)
    losses = stats.genpareto.rvs(xi, 0, scale, random_state=rng)
    return evtcli.fit_gpd(losses, tail_fraction=0.1, scale_covariates=x, rate_covariates=x)


def market_fit(model, path):
    """The fit of one market against the VIX, as the command makes it."""
    options = {"loss": "diff", "side": "short"} if path.name.startswith("yield") else {}
    analyse = evtcli.gev if model == "GEV" else evtcli.gpd
    result = analyse(path, covariate=data("vix.csv"), ci="none", **options)
    WARNED.append(any(notice.code == "persistent_residuals" for notice in result.warnings))
    return result.regression.fit


WARNED = []


def likelihood():
    """Print the smallest gain over the stationary fit and over scipy."""
    show("data", "fits", "errors", "least gain on stationary", "on scipy", heading=True)
    groups = {
        "seeded samples": (seeded_fit, range(SAMPLES)),
        "markets against the VIX": (market_fit, universe("markets").values()),
    }
    for name, (fit, cases) in groups.items():
        for model in ("GEV", "GPD"):
            rows, errors = [], []
            WARNED.clear()
            for case in cases:
                try:
                    rows.append(gains(fit(model, case)))
                except evtcli.EvtError as error:
                    errors.append(f"{case}: {error}")
            least = (f"{gain:.1e}" for gain in np.min(rows, axis=0))
            show(f"{model}, {name}", len(rows), len(errors), *least)
            print(*errors, f"{sum(WARNED)} warn of persistent residuals", sep="\n", file=sys.stderr)


def outcomes(losses, x, truth):
    """For the GEV and the GPD: rejected, rejected if independent, least coverage flags, warned."""
    raw = RawSeries(name="", source="", column="", sha256="", values=losses)
    settings = Settings(kind="pnl", side="short")
    context = Context(to_loss_series(raw, settings), settings)
    first = x[::BLOCK]
    maxima = losses.reshape(-1, BLOCK).max(axis=1)
    rows = []
    for fit in (
        evtcli.fit_gev(maxima, location_covariates=first, scale_covariates=first),
        evtcli.fit_gpd(losses, scale_covariates=x, rate_covariates=x),
    ):
        estimates = estimates_for(context, fit)
        test = inference.comparisons(fit.parts, estimates.refits)[-1]
        covered = []
        for names in fit.slope_names:
            slope = estimates.of_coefficients(lambda b, f=fit, n=names: f.slope(b, *n))
            covered.append(slope.lower is not None and slope.lower <= truth <= slope.upper)
        warned = bool(fit.notices and fit.notices[0].code == "small_sample") or bool(
            estimates.notices
        )
        rows.append([test.lr_p < 0.05, test.lr_p_independent < 0.05, *covered, warned])
    return rows


def coverage():
    """Print the trend test's size and the slopes' coverage on stationary losses, in percent."""
    headings = "rejects", "χ² rejects", "slopes covered", "warns", "rejects unwarned", "errors"
    show("losses", "years", "model", *headings, heading=True)
    for process, years in CASES:
        rows, size = [], 12 * BLOCK * years
        for seed in range(SERIES):
            try:
                rows.append(outcomes(simulate(process, seed, size), np.arange(size) / 252, 0))
            except evtcli.EvtError:
                continue
        for model, table in zip(("GEV", "GPD"), np.moveaxis(rows, 1, 0), strict=True):
            rejects, naive, first, second, warns = (f"{100 * v:.1f}" for v in table.mean(axis=0))
            unwarned = f"{100 * np.mean(table[:, 0] & ~table[:, -1]):.1f}"
            cells = rejects, naive, f"{first} / {second}", warns, unwarned, SERIES - len(rows)
            show(process.removesuffix(" (not tuned on)"), years, model, *cells)


def effects():
    """Print the coverage of a real slope, and of a return level, for a persistent covariate.

    Each month's losses are multiplied by exp(0.3x), so that is the true slope of ln σ. The shift
    that it makes in μ is not linear in x, so the maxima are divided around the stationary μ.
    """
    show("losses", "slope of ln σ covered", "10-year level at x = 1 covered", heading=True)
    for process in ("independent", "GARCH, persistence 0.99"):
        long_run = simulate(process, SERIES, BLOCK * 100_000).reshape(-1, BLOCK).max(axis=1)
        centre = evtcli.fit_gev(long_run).mu
        true_level = 0.5 + (np.quantile(long_run, 1 - 1 / 120) - centre) * np.exp(0.3)
        rows = []
        for seed in range(SERIES):
            losses = simulate(process, seed, 240 * BLOCK)
            shocks = np.random.default_rng([25, seed]).standard_normal(240)
            x = signal.lfilter([0.6], [1, -0.8], shocks)
            maxima = 0.5 * x + (losses.reshape(-1, BLOCK).max(axis=1) - centre) * np.exp(0.3 * x)
            raw = RawSeries(name="", source="", column="", sha256="", values=losses)
            settings = Settings(kind="pnl", side="short")
            fit = evtcli.fit_gev(maxima, location_covariates=x, scale_covariates=x)
            estimates = estimates_for(Context(to_loss_series(raw, settings), settings), fit)
            slope = estimates.of_coefficients(lambda b, f=fit: f.slope(b, "scale", "x1"))
            level = estimates.loss(lambda model: model.return_level(120), {"x1": 1})
            rows.append(
                [slope.lower <= 0.3 <= slope.upper, level.lower <= true_level <= level.upper]
            )
        show(process, *(f"{100 * share:.1f}" for share in np.mean(rows, axis=0)))


def speed():
    """Print median CPU times over 15 samples, with evtcli and Nelder–Mead taking turns."""

    def seconds(work, *arguments, **keywords):
        started = time.process_time()
        work(*arguments, **keywords)
        return time.process_time() - started

    show(
        "covariate in", "360 maxima", "Nelder–Mead", "ratio", "3,600 maxima", "ratio", heading=True
    )
    for in_scale in (False, True):
        rows = []
        for seed in range(15):
            rng = np.random.default_rng(seed)
            x = rng.lognormal(3, 0.35, 3600)
            scale = np.exp(-4.8 + 0.013 * x)
            maxima = stats.genextreme.rvs(-0.25, 0.01 + 0.00057 * x, scale, random_state=rng)
            small, large = (
                seconds(
                    evtcli.fit_gev,
                    maxima[:size],
                    location_covariates=x[:size],
                    scale_covariates=x[:size] if in_scale else None,
                )
                for size in (360, 3600)
            )
            rows.append([small, seconds(scipy_gev, maxima[:360], x[:360], in_scale), large])
        small, peer, large = (1000 * median(column) for column in zip(*rows, strict=True))
        times = f"{small:.1f} ms", f"{peer:.0f} ms", f"1/{peer / small:.0f}", f"{large:.1f} ms"
        show("location and scale" if in_scale else "location", *times, f"{large / small:.1f}×")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    parts = {"likelihood": [likelihood], "coverage": [coverage, effects], "speed": [speed]}
    for part in sys.argv[1:] or parts:
        for run in parts[part]:
            run()
            print()
