"""The estimator and the fit of adaptive-evt, with its interval and its warnings.

The constants here were set by hand, not fitted.
"""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from evtcli import text
from evtcli.core.adaptive import trained
from evtcli.core.adaptive.forecast import ForecastPath, horizon_path, one_period_path, volatility
from evtcli.core.adaptive.portfolio_volatility import FilteredHoldings, filter_holdings
from evtcli.core.adaptive.signals import FilterState, compute_signals
from evtcli.core.adaptive.tail import AdaptiveTail, sampling_variances
from evtcli.core.history import Forecasts, History, Horizon, Windows
from evtcli.core.models import Estimator, Fit, delta_method_steps
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.tails import ties
from evtcli.errors import FitError, Notice

MIN_PERIODS = 60
"""A shorter history is refused."""
_SMALL_SAMPLE_PERIODS = 240
"""A shorter history gets a warning. This is a year of trading days, less a margin for holidays."""
_MIN_LEVEL = 0.8
"""Lower levels lie in the body of the distribution, which the method does not model."""
_LOG_VOLATILITY_ERROR = 0.13
"""How far, in logs, the filter lies from the true volatility of simulated series.

benchmarks/forecast_interval.py measures the coverage of the interval that results.
"""
_VOLATILITY_RATIO_BOUNDS = (0.2, 5)
"""The range allowed to the holdings' estimate of a portfolio's volatility, over its direct one."""
_RECENT_BARS = 20
"""A result says that it uses bars if any of this many latest ones is valid."""
_CHECKED_PERIODS = 1000
"""How many of the latest periods the warnings look at."""
_MIN_MEDIAN_TO_MEAN = 0.1
"""A series mostly stands still if its median absolute loss is below this share of the mean one."""


@dataclass(frozen=True)
class AdaptiveEstimator(Estimator[AdaptiveTail]):
    """The conditional VaR and ES by adaptive-evt, which has no options and nothing to optimise."""

    intervals = ("wald",)
    updates_between_refits = True

    def fit(self, sample: Array) -> "AdaptiveFit":
        return self.fit_latest(History(sample))

    def fit_many(self, samples: Array) -> AdaptiveTail:
        _, path = _filter_rows(samples, None, is_short=False)
        return path.loss_tail.latest()

    @ignoring_float_errors
    def fit_latest(self, history: History) -> "AdaptiveFit":
        _check_length(history.losses.size, "use a longer history")
        state, path = _filter_history(history)
        if not state.is_warmed_up[0, -1]:
            raise FitError("the price has moved too seldom to have a volatility; use more data")
        return AdaptiveFit(
            estimator=self,
            sample=history.losses,
            model=path.loss_tail.latest().single(),
            notices=tuple(_notices(history.losses, path)),
            history=history,
            path=path,
        )

    def check_level(self, level: float, window: Array) -> None:
        _check_tail_probability(1 - level)

    @ignoring_float_errors
    def forecasts(self, windows: Windows, levels: Sequence[float]) -> Forecasts:
        """The backtest's forecasts, which are earlier points of the path that ends in tomorrow's.

        With a window of fixed length, the filter starts afresh at the beginning of each window.
        """
        _check_length(windows.size, "raise --window")
        history = windows.history

        def figures_of(losses: Array, state: FilterState, one_period: ForecastPath) -> Array:
            """Each level's VaR, each level's ES and the volatility, along a new first axis."""
            path = horizon_path(windows.horizon, losses, state, one_period)
            stacked = np.vstack([path.loss_tail.var_and_es(levels), path.volatility[None]])
            return np.where(state.is_warmed_up, stacked, np.nan)

        def figures_of_history(span: History) -> Array:
            return figures_of(span.losses[None], *_filter_history(span))[:, 0]

        def figures_of_rows(losses: Array, bars: Array | None) -> Array:
            return figures_of(losses, *_filter_rows(losses, bars, history.is_short))

        if windows.is_expanding:
            figures = figures_of_history(history)[:, windows.origins - 1]
        elif history.constituents:
            # The holdings must be filtered again for each window, so windows cannot be batched.
            by_window = []
            for end in windows.ends:
                until_refit = history.over(slice(end - windows.size, end + windows.refit - 1))
                by_window.append(figures_of_history(until_refit)[:, windows.size - 1 :])
            figures = np.hstack(by_window)[:, windows.origins - windows.size]
        else:
            figures = windows.filter_at_origins(figures_of_rows)
        var, es = np.split(figures[:-1], 2)
        return Forecasts(var, es, figures[-1], np.zeros(windows.ends.size, bool))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class AdaptiveFit(Fit[AdaptiveTail]):
    """The forecast after the last period of a history, with the path that led to it."""

    history: History
    path: ForecastPath

    is_conditional = True
    has_power_law_quantiles = True

    @ignoring_float_errors
    def at_horizon(self, horizon: Horizon) -> "AdaptiveFit":
        path = horizon_path(horizon, self.sample[None], *_filter_history(self.history))
        notices = self.notices
        if horizon.periods > trained.HORIZONS[-1]:
            message = (
                f"The filter was trained for up to {trained.HORIZONS[-1]} periods, and beyond "
                "that it scales by the square root of time."
            )
            notices += (Notice("extrapolation", message),)
        return replace(self, model=path.loss_tail.latest().single(), path=path, notices=notices)

    def perturbed_models(self) -> AdaptiveTail:
        """The models for the delta method, from five errors that are taken as independent.

        They are those of the log rate, the log mean excess, ξ, the log stretch and the log
        volatility. A step in ξ leaves the mean excess β/(1 − ξ) unchanged.
        """
        running = self.path.residual_tail
        tail = running.model.latest().single()
        variances = sampling_variances(tail, running.exceedances[0, -1], running.exceptions[0, -1])
        steps = delta_method_steps(np.diag([*variances, _LOG_VOLATILITY_ERROR**2]))
        rate_step, mean_excess_step, xi_step, stretch_step, volatility_step = steps.T
        xi = tail.xi + xi_step
        perturbed = replace(
            tail,
            xi=xi,
            beta=tail.beta * np.exp(mean_excess_step) * (1 - xi) / (1 - tail.xi),
            rate=tail.rate * np.exp(rate_step),
            stretch=tail.stretch * np.exp(stretch_step),
        )
        sigma = self.path.volatility[0, -1] * np.exp(volatility_step)
        return perturbed.scaled(self.path.mean[0, -1], sigma)

    def details(self) -> dict[str, Any]:
        tail = self.path.residual_tail.model.latest().single()
        state, _ = _filter_history(self.history)
        is_valid = np.zeros(0, bool) if state.has_valid_bar is None else state.has_valid_bar[0]
        details = {
            "mean": self.path.mean[0, -1],
            "volatility": self.path.volatility[0, -1],
            **{f"residual_{name}": value for name, value in asdict(tail).items()},
            "uses_bars": bool(is_valid[-_RECENT_BARS:].any()),
            "bars_used": int(is_valid.sum()),
            "bad_bars": int((~is_valid).sum()),
        }
        holding_count = len(filtered_holdings(self.history).standalone_tails)
        if holding_count > 1:
            details["holdings_filtered"] = holding_count
        return details

    def constituent_models(self) -> AdaptiveTail:
        return AdaptiveTail.stacked(filtered_holdings(self.history).standalone_tails)

    def check_probability(self, probability: float) -> None:
        _check_tail_probability(probability)


def filtered_holdings(history: History) -> FilteredHoldings:
    """The filter's results for each holding, computed once. A single series has no holdings."""

    def compute() -> FilteredHoldings:
        return filter_holdings(history.constituents() if history.constituents else ())

    return history.memo.get_or_compute("holdings", compute)


def _filter_rows(
    losses: Array, bars: Array | None, is_short: bool
) -> tuple[FilterState, ForecastPath]:
    """The one-period filter of a batch of single series."""
    state = compute_signals(losses, bars, is_short)
    return state, one_period_path(losses, state)


def _filter_history(history: History) -> tuple[FilterState, ForecastPath]:
    """The one-period filter of a series or a portfolio, as a batch of one, computed once."""

    def compute() -> tuple[FilterState, ForecastPath]:
        losses = history.losses[None]
        bars = None if history.bars is None else history.bars[:, None]
        state = compute_signals(losses, bars, history.is_short)
        holdings = filtered_holdings(history)
        if len(holdings.standalone_tails) > 1:
            state = replace(state, portfolio_factor=_portfolio_factor(state, holdings))
        return state, one_period_path(losses, state)

    return history.memo.get_or_compute("adaptive", compute)


def _portfolio_factor(state: FilterState, holdings: FilteredHoldings) -> Array:
    """The factor that turns a portfolio's direct volatility into a geometric mean.

    The mean is that of the direct volatility and of the one built from the holdings. The factor
    is 1 where the holdings give none.
    """
    ratio = holdings.portfolio_volatility() / volatility(state, state.signals, 1)
    return np.sqrt(np.where(ratio > 0, np.clip(ratio, *_VOLATILITY_RATIO_BOUNDS), 1))


def _check_length(count: int, advice: str) -> None:
    if count < MIN_PERIODS:
        raise FitError(
            f"too few periods: there are {count} and the adaptive filter needs "
            f"{MIN_PERIODS}; {advice}"
        )


def _check_tail_probability(probability: float) -> None:
    if 1 - probability < _MIN_LEVEL - 1e-9:
        raise FitError(f"the method models only the tail; give a --level from {_MIN_LEVEL}")


def _notices(losses: Array, path: ForecastPath) -> Iterator[Notice]:
    """Warnings about a series that mostly stands still, is short, or has too many exceptions."""
    absolute = np.abs(losses[-_CHECKED_PERIODS:])
    if np.median(absolute) < _MIN_MEDIAN_TO_MEAN * absolute.mean():
        reason = ties.describe_zeros(losses) or "most periods hardly move"
        yield Notice(
            "tied_losses",
            f"As {reason}, the adaptive filter takes rare jumps for changes in volatility, and its "
            "figure may be far off; use var --method historical.",
        )
    if losses.size < _SMALL_SAMPLE_PERIODS:
        yield Notice(
            "small_sample",
            f"With only {losses.size} periods, the adaptive tail is mostly that of a typical "
            "market; take its figures as rough.",
        )
    # The path holds every earlier forecast, so this backtest costs nothing.
    is_exception = losses[1:] > path.loss_tail.quantile_99[0, :-1]
    recent = is_exception[MIN_PERIODS:][-_CHECKED_PERIODS:]
    exceptions = int(recent.sum())
    expected = recent.size / 100
    # The limit is twice the expected count, plus two Poisson standard deviations, plus one.
    if exceptions > 2 * expected + 2 * expected**0.5 + 1:
        yield Notice(
            "poor_record",
            "The adaptive filter is poorly calibrated on this series: its 99% VaR was exceeded "
            f"{exceptions} times in the last {recent.size:,} periods, against "
            f"{text.fixed_bounded(expected, 1)} expected. Compare with var --method historical.",
        )
