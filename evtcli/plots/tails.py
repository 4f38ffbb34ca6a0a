"""Fitted tails against the losses, and how they move with the threshold or with k."""

from collections.abc import Mapping, Sequence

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
from evtcli.plots.panel import named
from evtcli.plots.style import BLUE, GREEN, GREY, INK, LINES, PALE, RED, Axes


@named("tail")
def tail(
    ax: Axes,
    series: LossSeries,
    models: Mapping[str, TailModel],
    marked: Sequence[RiskRow] = (),
    share: float = 0.1,
    sample: Array | None = None,
    as_cost: bool = False,
) -> None:
    """The chance of passing each loss: the top `share` of the losses, and each model."""
    as_cost &= series.unit.is_relative

    def shown(loss: Values) -> Values:
        return np.minimum(100 * series.unit.share_lost(loss), 1e9) if as_cost else loss

    sample = shown(series.losses if sample is None else sample)
    share = min(max(share, 10 / sample.size), 0.99)
    seen = diagnostics.empirical_tail(sample, np.quantile(sample, 1 - share, method="lower"))
    seen = seen if seen.x.size else diagnostics.empirical_tail(sample, -np.inf)
    rarest = min(seen.y.min(), *(1 - row.level for row in marked), 1) / 2
    chances = np.geomspace(max(share, seen.y.max()), rarest, 70)
    style.dots(ax, seen.x, seen.y, GREY, label="Observed")
    reach = [seen.x.min(), seen.x.max()]
    for name, model in models.items():
        colour, dash = style.method_line(name)
        within = chances[chances <= getattr(model, "rate", 1)]
        ax.plot(
            shown(model.inverse_survival(within)), within, color=colour, linestyle=dash, label=name
        )
    for key, colour, mark, lift in [("var", INK, "o", 1), ("es", RED, "s", 0.72)]:
        label: str | None = "VaR" if key == "var" else "ES"
        for row in marked:
            figure, y = getattr(row, key), (1 - row.level) * lift
            if figure.value is None:
                continue
            value = shown(figure.value)
            ends = [value if end is None else shown(end) for end in (figure.lower, figure.upper)]
            if as_cost and key == "es" and row.es_share is not None:
                value = 100 * row.es_share
                ends[0] = min(ends[0], value)
            if figure.is_open and figure.upper is None:
                ends[1] = 1e6 * abs(value)
            ax.plot(ends, [y, y], color=colour, linewidth=1, marker="|")
            style.dots(ax, value, y, colour, marker=mark, markersize=4.5, label=label)
            reach += [value, ends[0], min(ends[1], 4 * abs(value))]
            label = None
    reach = [end for end in reach if np.isfinite(end)]
    is_log = min(reach) > 0 and max(reach) > 2 * min(reach)
    if is_log:
        style.log_axis(ax, "x", min(reach) / 1.08, max(reach) * 1.25)
    else:
        margin = 0.06 * np.ptp(reach) or 1
        ax.set_xlim(min(reach) - margin, max(reach) + 3 * margin)
    style.log_axis(ax, "y", rarest, 1.4 * chances[0], as_percent=True)
    name = "Percent of the position lost" if as_cost else style.loss_label(series)
    ax.set_xlabel(f"{name}{' (log scale)' if is_log else ''}")
    ax.set_ylabel("Chance of a larger loss")
    style.legend(ax, "upper right", 1 + (len(models) > 4))


@named("excess-distribution")
def excess_distribution(ax: Axes, series: LossSeries, result: GpdResult) -> None:
    fit = result.fit
    seen = diagnostics.empirical_tail(fit.excesses, 0)
    style.dots(ax, seen.x + fit.threshold, 1 - seen.y, GREY, label="Observed")
    x = fit.threshold + np.linspace(0, 1, 150) ** 2 * seen.x.max()
    ax.plot(x, 1 - fit.model.tail_probability(x) / fit.model.rate, color=BLUE, label="gpd")
    ax.set(xlabel=style.loss_label(series), ylabel="Share of the tail below")
    style.legend(ax, "lower right")


@named("residuals")
def residuals(ax: Axes, series: LossSeries, result: GpdResult) -> None:
    fit = result.fit
    above = fit.sample > fit.threshold
    moments, values = style.times(series)[above], fit.model.residuals(fit.sample[above])
    at = style.envelope_indices(values)
    style.dots(ax, moments[at], values[at])
    ax.axhline(1, color=GREY, linewidth=0.9)
    ax.set_ylabel("Residual")
    style.time_axis(ax, moments)


@named(lambda figure, **_: f"{figure}-by-threshold")
def across_thresholds(ax: Axes, series: LossSeries, result: GpdResult, figure: str) -> None:
    sweep = result.sweep
    values, errors = getattr(sweep, figure), getattr(sweep, f"{figure}_se")
    style.curve_with_band(
        ax, Curve.with_band(sweep.thresholds, values, errors, result.confidence), BLUE
    )
    style.vertical_line(ax, result.threshold, "Threshold used")
    ax.set_xlabel(f"Threshold, {series.unit}")
    ax.set_ylabel("Shape ξ" if figure == "xi" else style.loss_label(series))
    style.headroom(ax, 0.12)
    style.legend(ax, "upper right")


@ignoring_float_errors
def index_paths(
    ax: Axes, paths: Mapping[str, tuple[Curve, Sequence[int]]], as_alpha: bool = False
) -> None:
    """Each period's estimate against k, with the k that were used."""
    shown = []
    for (name, (path, used)), (colour, dash) in zip(paths.items(), LINES, strict=False):
        if as_alpha and path.lower is not None and path.upper is not None:
            path = Curve(path.x, 1 / path.y, 1 / path.upper, 1 / np.maximum(path.lower, 1e-3))
        style.curve_with_band(ax, path, colour, linestyle=dash, linewidth=1, label=name or None)
        for at, k in enumerate(k for k in used if k <= path.x.max(initial=0)):
            style.vertical_line(ax, k, None if name or at else "k used", colour if name else INK)
        shown += [path.y, path.lower, path.upper]
    values = np.concatenate([part for part in shown if part is not None])
    if (values := values[np.isfinite(values)]).size:
        # The first few k are wild, and would flatten the rest.
        low, high = np.quantile(values, [0.01, 0.985])
        ax.set_ylim(low - 0.15 * (high - low) - 0.01, high + 0.3 * (high - low) + 0.01)
    ax.set(
        xlabel="k, the number of largest losses", ylabel="Tail index α" if as_alpha else "Shape ξ"
    )
    style.legend(ax, "upper right")


@named("density")
def mixture_density(ax: Axes, series: LossSeries, fit: MixtureFit) -> None:
    positive = fit.sample[fit.sample > 0]
    bars = diagnostics.histogram(positive, 0, float(np.quantile(positive, 0.99)))
    ax.stairs(bars.y, bars.x, fill=True, color=PALE)
    x = np.linspace(0, bars.x[-1], 300)[1:]
    body, gpd = fit.distribution.components(x)
    ax.plot(x, body + gpd, color=INK, label="Mixture")
    ax.plot(x, body, color=GREEN, linestyle="--", label="Weibull part")
    ax.plot(x, gpd, color=RED, linestyle="-.", label="GPD part")
    ax.set(xlabel=style.loss_label(series), ylabel="Density", ylim=(0, 1.25 * bars.y.max()))
    style.legend(ax, "upper right")
