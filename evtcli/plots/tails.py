"""Plots of fitted tails against the losses, and of how a fit moves with the threshold or with k."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from evtcli.analysis.fits.gpd import GpdResult
from evtcli.analysis.risk.row import RiskRow
from evtcli.core.checks import diagnostics
from evtcli.core.mixture.fit import MixtureFit
from evtcli.core.models import TailModel
from evtcli.core.numerics.arrays import Array, Values, ignoring_float_errors
from evtcli.core.numerics.curves import Curve
from evtcli.data.series import LossSeries
from evtcli.plots import style
from evtcli.plots.panel import Axes, named
from evtcli.plots.style import BLUE, GREEN, GREY, INK, LINES, PALE, PURPLE, RED

# These were set by eye, not fitted.
_MIN_LOSSES_SHOWN = 10
_MAX_PERCENT = 1e9
"""A short position's loss has no bound, and its percentage could overflow."""
_ES_OFFSET = 0.72
"""An ES is drawn at this multiple of its tail probability, so that it clears the VaR's bar."""
_UNBOUNDED = 1e6
"""An interval with no upper end is drawn to this multiple of its estimate, far off the panel."""
_MAX_INTERVAL_SHOWN = 4
"""The x axis makes room for an interval only up to this multiple of its estimate."""
_PATH_QUANTILES = (0.01, 0.985)
"""The y axis of a Hill plot spans these quantiles of its values, since the first few k are wild."""
_MIN_XI = 1e-3
"""A lower bound on xi is raised to this before it is inverted into an upper bound on alpha."""


class _Bar(NamedTuple):
    """A VaR or an ES with its interval, in the units and at the height of the tail plot."""

    value: Values
    lower: Values
    upper: Values
    probability: float


@named("tail")
def tail(
    ax: Axes,
    series: LossSeries,
    models: Mapping[str, TailModel],
    marked: Sequence[RiskRow] = (),
    tail_fraction: float = 0.1,
    sample: Array | None = None,
    as_percent_of_position: bool = False,
) -> None:
    """The tail plot: the probability P(X > x) of exceeding each loss x, on a log scale.

    Dots are the largest `tail_fraction` of `sample`, which defaults to the series' losses, and
    curves are the `models` by method name. Each row of `marked` adds its VaR and ES with their
    intervals.
    `as_percent_of_position` shows relative losses as a percentage of the position.
    """
    as_percent_of_position &= series.unit.is_relative

    def displayed(loss: Values) -> Values:
        return (
            np.minimum(100 * series.unit.share_lost(loss), _MAX_PERCENT)
            if as_percent_of_position
            else loss
        )

    sample = displayed(series.losses if sample is None else sample)
    tail_fraction = min(max(tail_fraction, _MIN_LOSSES_SHOWN / sample.size), 0.99)
    observed = diagnostics.empirical_tail(
        sample, np.quantile(sample, 1 - tail_fraction, method="lower")
    )
    if not observed.x.size:  # The largest losses are all tied.
        observed = diagnostics.empirical_tail(sample, -np.inf)
    style.dots(ax, observed.x, observed.y, GREY, label="Observed")

    lowest_probability = min([observed.y.min(), *(1 - row.level for row in marked)]) / 2
    probabilities = np.geomspace(max(tail_fraction, observed.y.max()), lowest_probability, 70)
    for method, model in models.items():
        colour, dash = style.method_line(method)
        # A threshold model says nothing at probabilities above its exceedance rate.
        modelled = probabilities[probabilities <= getattr(model, "rate", 1)]
        quantiles = displayed(model.inverse_survival(modelled))
        ax.plot(quantiles, modelled, color=colour, linestyle=dash, label=method)

    var_bars = _bars(marked, displayed, is_es=False, as_cost=as_percent_of_position)
    es_bars = _bars(marked, displayed, is_es=True, as_cost=as_percent_of_position)
    _draw_bars(ax, var_bars, "VaR", INK, "o")
    _draw_bars(ax, es_bars, "ES", PURPLE, "s")

    in_view = [observed.x.min(), observed.x.max()]
    for bar in var_bars + es_bars:
        in_view += [bar.value, bar.lower, min(bar.upper, _MAX_INTERVAL_SHOWN * abs(bar.value))]
    name = "Percent of the position lost" if as_percent_of_position else style.loss_label(series)
    _loss_axis(ax, name, [x for x in in_view if np.isfinite(x)])
    style.log_axis(ax, "y", lowest_probability, 1.4 * probabilities[0], as_percent=True)
    ax.set_ylabel("Exceedance probability")
    style.legend(ax, "upper right", columns=2 if len(models) > 4 else 1)


def _bars(
    rows: Sequence[RiskRow], displayed: Callable[[Values], Values], is_es: bool, as_cost: bool
) -> list[_Bar]:
    """The bar of each row's VaR or ES, where the row has one."""
    bars = []
    for row in rows:
        estimate = row.es if is_es else row.var
        if estimate.value is None:
            continue
        value = displayed(estimate.value)
        lower = value if estimate.lower is None else displayed(estimate.lower)
        upper = value if estimate.upper is None else displayed(estimate.upper)
        if is_es and as_cost and row.es_share is not None:
            # The mean of the percentages lost is not the percentage lost at the mean log loss.
            value = 100 * row.es_share
            lower = min(lower, value)
        if estimate.is_open and estimate.upper is None:
            upper = _UNBOUNDED * abs(value)
        bars.append(_Bar(value, lower, upper, (1 - row.level) * (_ES_OFFSET if is_es else 1)))
    return bars


def _draw_bars(ax: Axes, bars: Sequence[_Bar], name: str, colour: str, marker: str) -> None:
    for index, bar in enumerate(bars):
        label = name if index == 0 else None
        y = bar.probability
        ax.plot([bar.lower, bar.upper], [y, y], color=colour, linewidth=1, marker="|")
        style.dots(ax, bar.value, y, colour, marker=marker, markersize=4.5, label=label)


def _loss_axis(ax: Axes, name: str, in_view: Sequence[float]) -> None:
    """Make the x axis span these losses, on a log scale if they are positive and far apart."""
    low, high = min(in_view), max(in_view)
    if low > 0 and high > 2 * low:
        style.log_axis(ax, "x", low / 1.08, high * 1.25)
        ax.set_xlabel(f"{name} (log scale)")
    else:
        margin = 0.06 * (high - low) or 1
        ax.set_xlim(low - margin, high + 3 * margin)
        ax.set_xlabel(name)


@named("excess-distribution")
def excess_distribution(ax: Axes, series: LossSeries, result: GpdResult) -> None:
    """The empirical and fitted distribution function P(X <= x | X > u) above the threshold u."""
    fit = result.fit
    observed = diagnostics.empirical_tail(fit.excesses, 0)
    style.dots(ax, observed.x + fit.threshold, 1 - observed.y, GREY, label="Observed")
    # Squaring the grid puts most of its points near the threshold, where the curve is steep.
    x = fit.threshold + np.linspace(0, 1, 150) ** 2 * observed.x.max()
    ax.plot(x, 1 - fit.model.tail_probability(x) / fit.model.rate, color=BLUE, label="gpd")
    ax.set(xlabel=style.loss_label(series), ylabel="Cumulative probability")
    style.legend(ax, "lower right")


@named("residuals")
def residuals(ax: Axes, series: LossSeries, result: GpdResult) -> None:
    """The residual log(1 + xi (x - u) / beta) / xi of each loss x above the threshold u, in time.

    Under the model the residuals are unit exponential, and the line marks their mean of 1.
    """
    fit = result.fit
    is_exceedance = fit.sample > fit.threshold
    times = style.times(series)[is_exceedance]
    values = fit.model.residuals(fit.sample[is_exceedance])
    kept = style.envelope_indices(values)
    style.dots(ax, times[kept], values[kept])
    ax.axhline(1, color=GREY, linewidth=0.9)
    ax.set_ylabel("Residual")
    style.time_axis(ax, times)


def _across_thresholds_name(figure: str, **_: object) -> str:
    return f"{figure}-by-threshold"


@named(_across_thresholds_name)
def across_thresholds(ax: Axes, series: LossSeries, result: GpdResult, figure: str) -> None:
    """A threshold stability plot of the shape (`figure` is "xi") or the VaR ("var").

    The band is the Wald interval of the GPD that is fitted at each threshold.
    """
    sweep = result.sweep
    if figure == "xi":
        values, standard_errors, label = sweep.xi, sweep.xi_se, "Shape ξ"
    else:
        values, standard_errors, label = sweep.var, sweep.var_se, style.loss_label(series)
    curve = Curve.with_band(sweep.thresholds, values, standard_errors, result.confidence)
    style.curve_with_band(ax, curve, BLUE)
    style.vertical_line(ax, result.threshold, "Threshold used")
    ax.set(xlabel=f"Threshold, {series.unit.label}", ylabel=label)
    style.headroom(ax, 0.12)
    style.legend(ax, "upper right")


@ignoring_float_errors
def hill_plot(
    ax: Axes, paths: Mapping[str, tuple[Curve, Sequence[int]]], as_alpha: bool = False
) -> None:
    """A Hill plot, or its like for another estimator: xi against the number k of losses used.

    `paths` maps a legend label, which is empty for a lone series, to the curve and to the values
    of k that the tables report. `as_alpha` shows the tail index alpha = 1 / xi instead.
    """
    plotted = []
    for (name, (path, reported_ks)), (colour, dash) in zip(paths.items(), LINES, strict=False):
        if as_alpha and path.lower is not None and path.upper is not None:
            path = Curve(path.x, 1 / path.y, 1 / path.upper, 1 / np.maximum(path.lower, _MIN_XI))
        style.curve_with_band(ax, path, colour, linestyle=dash, linewidth=1, label=name or None)
        ks_in_view = [k for k in reported_ks if k <= path.x.max(initial=0)]
        for index, k in enumerate(ks_in_view):
            label = "k used" if index == 0 and not name else None
            style.vertical_line(ax, k, label, colour if name else INK)
        plotted += [part for part in (path.y, path.lower, path.upper) if part is not None]
    values = np.concatenate(plotted)
    values = values[np.isfinite(values)]
    if values.size:
        low, high = np.quantile(values, _PATH_QUANTILES)
        ax.set_ylim(low - 0.15 * (high - low) - 0.01, high + 0.3 * (high - low) + 0.01)
    ax.set_xlabel("k, the number of largest losses")
    ax.set_ylabel("Tail index α" if as_alpha else "Shape ξ")
    style.legend(ax, "upper right")


@named("density")
def mixture_density(ax: Axes, series: LossSeries, fit: MixtureFit) -> None:
    """The mixture's density and its two parts, over the positive losses up to their 99% point."""
    positive = fit.sample[fit.sample > 0]
    bars = diagnostics.histogram(positive, 0, float(np.quantile(positive, 0.99)))
    ax.stairs(bars.y, bars.x, fill=True, color=PALE)
    x = np.linspace(0, bars.x[-1], 300)[1:]  # A Weibull density can be infinite at 0.
    weibull, gpd = fit.distribution.components(x)
    ax.plot(x, weibull + gpd, color=INK, label="Mixture")
    ax.plot(x, weibull, color=GREEN, linestyle="--", label="Weibull part")
    ax.plot(x, gpd, color=RED, linestyle="-.", label="GPD part")
    ax.set(xlabel=style.loss_label(series), ylabel="Density", ylim=(0, 1.25 * bars.y.max()))
    style.legend(ax, "upper right")
