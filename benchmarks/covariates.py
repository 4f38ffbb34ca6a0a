"""Fits with covariates: their likelihood against scipy's, their coverage and size, and their speed.

Name the parts to run: samples, markets, placebos, coverage, effects, speed. The default is all.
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
from evtcli.analysis.blocks import divide_into_blocks
from evtcli.analysis.context import Context
from evtcli.analysis.fits.regression.alignment import Spans, align
from evtcli.analysis.fits.regression.estimates import estimates_for
from evtcli.analysis.settings import Settings
from evtcli.data import sources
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
    """The fit of one market against the VIX, from the values that the command would give it."""
    options = {"loss": "diff", "side": "short"} if path.name.startswith("yield") else {}
    settings = Settings(covariate=(str(data("vix.csv")),), wants_bars=False, **options)
    (raw,) = sources.load([str(path)], settings)
    series = to_loss_series(raw, settings)
    values, first = series.losses, np.arange(series.losses.size)
    spans, is_used = Spans(first, first), np.ones(first.size, bool)
    if model == "GEV":
        blocks = divide_into_blocks(series, "month", False).blocks
        spans = Spans(blocks.starts, blocks.starts + blocks.sizes - 1, "month")
        values, is_used = np.maximum.reduceat(values, blocks.starts), blocks.kept
    (vix,) = align(series, spans, settings)
    is_used = is_used & ~np.isnan(vix.values)
    values, x = values[is_used], vix.values[is_used]
    if model == "GEV":
        fit = evtcli.fit_gev(values, location_covariates=x, scale_covariates=x)
    else:
        threshold = evtcli.fit_gpd(series.losses).threshold
        fit = evtcli.fit_gpd(values, threshold, scale_covariates=x, rate_covariates=x)
    return fit, Context(series, settings)


def likelihood(name, fit_case, cases):
    """Print the smallest gain over the stationary fit and over scipy, and the number warned of."""
    show("data", "fits", "errors", "least gain on stationary", "on scipy", "warned", heading=True)
    for model in ("GEV", "GPD"):
        rows, warned = [], 0
        for case in cases:
            try:
                fit, has_warning = fit_case(model, case)
            except evtcli.EvtError as error:
                print(case, error, file=sys.stderr)
                continue
            rows.append(gains(fit))
            warned += has_warning
        least = (f"{gain:.1e}" for gain in np.min(rows, axis=0))
        show(f"{model}, {name}", len(rows), len(cases) - len(rows), *least, warned)


def samples():
    """Compare the likelihoods on the seeded samples."""
    likelihood("seeded", lambda model, seed: (seeded_fit(model, seed), False), range(SAMPLES))


def markets():
    """Compare the likelihoods on each market against the VIX."""

    def fit_and_warning(model, path):
        fit, context = market_fit(model, path)
        return fit, bool(estimates_for(context, fit).notices)

    likelihood("markets", fit_and_warning, list(universe("markets").values()))


def covers_zero(estimates):
    """Whether each slope's interval holds 0."""
    slopes = (
        estimates.of_coefficients(lambda b, n=names: estimates.fit.slope(b, *n))
        for names in estimates.fit.slope_names
    )
    return [slope.lower is not None and slope.lower <= 0 <= slope.upper for slope in slopes]


def placebo_outcomes(model, fit, context, rng):
    """Rejected, covered and warned: for a rotated VIX, and for a trend in the rotated losses."""
    (x,), size = fit.covariates.values(), fit.sample.size
    for values, placebo in (
        (fit.sample, np.roll(x, int(size * rng.uniform(0.15, 0.85)))),
        (np.roll(fit.sample, rng.integers(size)), np.arange(size) / size),
    ):
        if model == "GEV":
            refit = evtcli.fit_gev(values, location_covariates=placebo, scale_covariates=placebo)
        else:
            refit = evtcli.fit_gpd(
                values, fit.threshold, scale_covariates=placebo, rate_covariates=placebo
            )
        estimates = estimates_for(context, refit)
        rejects = estimates.comparisons()[-1].lr_p < 0.05
        yield rejects, np.mean(covers_zero(estimates)), bool(estimates.notices)


def placebos():
    """Print the size and the coverage on the markets, for covariates that can have no effect."""
    show("placebo", "model", "rejects", "slopes covered", "warns", "markets warned", heading=True)
    rng = np.random.default_rng(1)  # The second jackknife was chosen on other rotations.
    for model in ("GEV", "GPD"):
        rows, warned = [], 0
        for path in universe("markets").values():
            fit, context = market_fit(model, path)
            warned += bool(estimates_for(context, fit).notices)
            rows += [list(placebo_outcomes(model, fit, context, rng)) for _ in range(3)]
        for name, shares in zip(("VIX", "trend"), np.mean(rows, axis=0), strict=True):
            show(name, model, *(f"{100 * share:.1f}" for share in shares), warned)


def context_of(losses):
    """The context of a command that is given these daily losses."""
    settings = Settings(kind="pnl", side="short")
    raw = RawSeries(name="", source="", column="", sha256="", values=losses)
    return Context(to_loss_series(raw, settings), settings)


def outcomes(losses, x):
    """For the GEV and the GPD: rejected, rejected by χ², each slope covered, and warned."""
    context = context_of(losses)
    first = x[::BLOCK]
    maxima = losses.reshape(-1, BLOCK).max(axis=1)
    rows = []
    for fit in (
        evtcli.fit_gev(maxima, location_covariates=first, scale_covariates=first),
        evtcli.fit_gpd(losses, scale_covariates=x, rate_covariates=x),
    ):
        estimates = estimates_for(context, fit)
        test = estimates.comparisons()[-1]
        covered = covers_zero(estimates)
        warned = estimates.notices or any(notice.code == "small_sample" for notice in fit.notices)
        rows.append([test.lr_p < 0.05, test.lr_p_independent < 0.05, *covered, bool(warned)])
    return rows


def coverage():
    """Print the trend test's size and the slopes' coverage on stationary losses, in percent."""
    headings = "rejects", "χ² rejects", "slopes covered", "warns", "rejects unwarned", "errors"
    show("losses", "years", "model", *headings, heading=True)
    for process, years in CASES:
        rows, size = [], 12 * BLOCK * years
        for seed in range(SERIES):
            try:
                rows.append(outcomes(simulate(process, seed, size), np.arange(size) / 252))
            except evtcli.EvtError:
                continue
        for model, table in zip(("GEV", "GPD"), np.moveaxis(rows, 1, 0), strict=True):
            rejects, naive, first, second, warns = (f"{100 * v:.1f}" for v in table.mean(axis=0))
            unwarned = f"{100 * np.mean(table[:, 0] & ~table[:, -1]):.1f}"
            cells = rejects, naive, f"{first} / {second}", warns, unwarned, SERIES - len(rows)
            show(process.removesuffix(" (not tuned on)"), years, model, *cells)


def effects():
    """Print the coverage of a real slope, and of a return level, for a persistent covariate.

    Each monthly maximum's distance from the stationary μ is multiplied by exp(0.3x), and 0.5x is
    added. So 0.3 is the true slope of ln σ, and μ is linear in x.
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
            fit = evtcli.fit_gev(maxima, location_covariates=x, scale_covariates=x)
            estimates = estimates_for(context_of(losses), fit)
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
    parts = {part.__name__: part for part in (samples, markets, placebos, coverage, effects, speed)}
    for name in sys.argv[1:] or parts:
        parts[name]()
        print()
