"""Adaptive EVT as a method: a trained volatility filter under a running GPD tail."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from evtcli import text
from evtcli.core.adaptive import path, signals, tail, trained
from evtcli.core.adaptive import portfolio_volatility as holdings
from evtcli.core.adaptive.path import Path
from evtcli.core.adaptive.signals import Signals
from evtcli.core.adaptive.tail import AdaptiveTail
from evtcli.core.history import Forecasts, History, Horizon, Windows
from evtcli.core.models import Estimator, Fit, delta_method_steps
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.tails import ties as lumps
from evtcli.errors import FitError, Notice

FEWEST_PERIODS = 60
_A_YEAR = 250
_LOWEST_LEVEL = 0.8
_VOLATILITY_ERROR = 0.13
"""In logs, how far the filter lies from the true volatility of simulated series."""


@dataclass(frozen=True)
class AdaptiveEstimator(Estimator[AdaptiveTail]):
    intervals = ("wald",)
    updates_between_refits = True

    def fit(self, sample: Array) -> "AdaptiveFit":
        return self.fit_latest(History(sample))

    def fit_many(self, samples: Array) -> AdaptiveTail:
        return path.one_period(samples, signals.read(samples, None, False)).models.last()

    @ignoring_float_errors
    def fit_latest(self, history: History) -> "AdaptiveFit":
        _check_length(history.losses.size, "use a longer history")
        found, daily = _whole(history)
        if not found.is_ready[0, -1]:
            raise FitError("the price has moved too seldom to have a volatility; use more data")
        return AdaptiveFit(
            estimator=self,
            sample=history.losses,
            model=daily.models.last().single(),
            notices=tuple(_notices(history.losses, daily)),
            past=history,
            path=daily,
        )

    def check_level(self, level: float, window: Array) -> None:
        _check_chance(1 - level)

    @ignoring_float_errors
    def forecasts(self, windows: Windows, levels: Sequence[float]) -> Forecasts:
        _check_length(windows.size, "raise --window")
        past = windows.history

        def figures(losses: Array, found: Signals, daily: Path) -> Array:
            ahead = path.over(windows.horizon, losses, found, daily)
            rows = np.vstack([ahead.models.var_and_es(levels), ahead.volatility[None]])
            return np.where(found.is_ready, rows, np.nan)

        if windows.is_expanding:
            found = figures(past.losses[None], *_whole(past))[:, 0, windows.origins - 1]
        elif past.constituents:
            spans = (slice(end - windows.size, end + windows.refit - 1) for end in windows.ends)
            each = (figures(own.losses[None], *_whole(own)) for own in map(past.over, spans))
            found = np.hstack([own[:, 0, windows.size - 1 :] for own in each])
            found = found[:, windows.origins - windows.size]
        else:
            found = windows.filter_at_origins(
                lambda x, bars: figures(x, *_run(x, bars, past.is_short))
            )
        var, es = np.split(found[:-1], 2)
        return Forecasts(var, es, found[-1], np.zeros(windows.ends.size, bool))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdaptiveFit(Fit[AdaptiveTail]):
    past: History
    path: Path
    periods: int = 1

    is_conditional = True
    has_power_law_quantiles = True

    @ignoring_float_errors
    def at_horizon(self, horizon: Horizon) -> "AdaptiveFit":
        ahead = path.over(horizon, self.sample[None], *_whole(self.past))
        notices = self.notices
        if horizon.periods > trained.HORIZONS[-1]:
            message = (
                f"The filter was trained for up to {trained.HORIZONS[-1]} periods, and beyond "
                "that it scales by the square root of time."
            )
            notices += (Notice("extrapolation", message),)
        model = ahead.models.last().single()
        return replace(self, model=model, path=ahead, periods=horizon.periods, notices=notices)

    def perturbed_models(self) -> AdaptiveTail:
        residual = self.path.residual.last().single()
        errors = tail.variances(residual, self.path.excesses[0, -1], self.path.breaches[0, -1])
        rate, mean, shape, stretch, scale = delta_method_steps(
            np.diag([*errors, _VOLATILITY_ERROR**2])
        ).T
        xi = residual.xi + shape
        beta = residual.beta * np.exp(mean) * (1 - xi) / (1 - residual.xi)
        near = replace(residual, xi=xi, beta=beta, rate=residual.rate * np.exp(rate))
        near = replace(near, stretch=residual.stretch * np.exp(stretch))
        return near.scaled(self.path.mean[0, -1], self.path.volatility[0, -1] * np.exp(scale))

    def details(self) -> dict[str, Any]:
        residual, has_bar = self.path.residual.last().single(), _whole(self.past)[0].has_bar
        used = 0 if has_bar is None else int(has_bar.sum())
        count = len(filtered_holdings(self.past).alone)
        return {
            "mean": self.path.mean[0, -1],
            "volatility": self.path.volatility[0, -1],
            **{f"residual_{name}": value for name, value in asdict(residual).items()},
            "uses_bars": has_bar is not None and bool(has_bar[0, -20:].any()),
            "bars_used": used,
            "bad_bars": 0 if has_bar is None else has_bar.size - used,
            **({"holdings_filtered": count} if count > 1 else {}),
        }

    def constituent_models(self) -> AdaptiveTail:
        return AdaptiveTail.stacked(filtered_holdings(self.past).alone)

    def check_probability(self, probability: float) -> None:
        _check_chance(probability)


def _run(losses: Array, bars: Array | None, is_short: bool) -> tuple[Signals, Path]:
    found = signals.read(losses, bars, is_short)
    return found, path.one_period(losses, found)


def _whole(past: History) -> tuple[Signals, Path]:
    def work() -> tuple[Signals, Path]:
        losses = past.losses[None]
        found = signals.read(
            losses, None if past.bars is None else past.bars[:, None], past.is_short
        )
        if past.constituents and len((members := filtered_holdings(past)).alone) > 1:
            # Halfway, in logs, between the portfolio's own volatility and that of its holdings.
            ratio = members.volatility() / path.volatility(found, found.named, 1)
            found = replace(found, lift=np.sqrt(np.where(ratio > 0, np.clip(ratio, 0.2, 5), 1)))
        return found, path.one_period(losses, found)

    return past.memo.get_or_compute("adaptive", work)


def filtered_holdings(past: History) -> holdings.Filtered:
    return past.memo.get_or_compute(
        "holdings", lambda: holdings.filtered(past.constituents() if past.constituents else ())
    )


def _check_length(count: int, way_out: str) -> None:
    if count < FEWEST_PERIODS:
        raise FitError(
            f"too few periods: there are {count} and the adaptive filter needs "
            f"{FEWEST_PERIODS}; {way_out}"
        )


def _check_chance(chance: float) -> None:
    if 1 - chance < _LOWEST_LEVEL - 1e-9:
        raise FitError(f"the method models the tail alone; give a --level from {_LOWEST_LEVEL}")


def _notices(losses: Array, daily: Path) -> Iterator[Notice]:
    sizes = np.abs(losses[-1000:])
    if np.median(sizes) < 0.1 * sizes.mean():
        lump = lumps.mostly_zeros(losses) or "most periods hardly move"
        yield Notice(
            "tied_losses",
            f"As {lump}, the adaptive filter takes rare jumps for changes in volatility, and its "
            "figure may be far off; use var --method historical.",
        )
    if losses.size < _A_YEAR - 10:
        yield Notice(
            "small_sample",
            f"With only {losses.size} periods, the adaptive tail is mostly that of a typical "
            "market; take its figures as rough.",
        )
    # Its whole record comes free with the forecast, so a series that it misreads can be told.
    recent = (losses[1:] > daily.models.knee[0, :-1])[FEWEST_PERIODS:][-1000:]
    count, expected = int(recent.sum()), recent.size / 100
    if count > 2 * expected + 2 * expected**0.5 + 1:
        yield Notice(
            "poor_record",
            f"The adaptive filter misreads this series: its 99% VaR was passed {count} times in "
            f"the last {recent.size:,} periods, against {text.capped(expected, 1)} expected. "
            "Compare with var --method historical.",
        )
