"""The estimator and the fit of garch-normal and garch-evt.

The next loss is mean + √h·z, where h is the GARCH variance and z is normal or has a GPD tail. The
method with a GPD is that of McNeil and Frey (2000), with one addition: a floor under ξ. The
constants here were set by hand, not fitted.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from evtcli.core.history import Forecasts, History, Horizon, Windows
from evtcli.core.models import Estimator, Fit, TailModel
from evtcli.core.numerics.arrays import Array
from evtcli.core.tails import ties
from evtcli.core.tails.baselines import Empirical
from evtcli.core.tails.fit_checks import check_in_tail
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.volatility import filtered_bootstrap, garch, garch_rolling, outliers
from evtcli.core.volatility.filtered_bootstrap import GarchReplicates
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.garch_paths import simulate_horizon
from evtcli.core.volatility.replicate_paths import simulate_replicates
from evtcli.core.volatility.residuals import (
    Innovation,
    ResidualTail,
    loss_distribution,
    shape_floors,
)
from evtcli.errors import FitError, Notice

_SMALL_SAMPLE_PERIODS = 500
"""A shorter history gets a warning."""
_NEAR_UNIT_ROOT = 0.999
"""A higher persistence gets a warning."""
_MIN_SHOCK_WEIGHT = 1e-4
_MAX_SHOCK_WEIGHT = 0.99
"""A model is on its boundary unless its larger weight of a squared shock lies between these."""
_MIN_PATHS_IN_TAIL = 20
"""How many simulated paths must be expected beyond a VaR over a horizon."""
_REPLICATE_PATH_DIVISOR = 10
"""A bootstrap replicate simulates this many times fewer paths than the estimate does."""


@dataclass(frozen=True)
class GarchEstimator(Estimator[Any]):
    """The conditional VaR and ES in two steps: a GARCH model, then the tail of its residuals."""

    tail: ResidualTail = field(default_factory=ResidualTail)

    intervals = ("garch", "parametric")
    is_slow = True
    updates_between_refits = True

    def fit(self, sample: Array) -> "GarchFit":
        return self.fit_latest(History(sample))

    def fit_latest(self, history: History) -> "GarchFit":
        losses = history.losses
        model, is_refitted = outliers.robust_garch(history)
        residuals, volatility = model.standardise(losses[None])
        min_xi = None
        if history.full_losses is not None and self.tail.fraction:
            # The floor looks back beyond the window, as it does in a backtest.
            longer = garch_rolling.floor_residuals(model, history.full_losses, losses.size)
            min_xi = shape_floors([longer])
        innovation = self.tail.fit(residuals, min_xi).single()
        if not innovation.is_fitted():
            advice = "raise --tail-fraction"
            if reason := ties.describe_zeros(losses):
                advice = f"{reason}, so use var --method historical"
            raise FitError(f"too few GARCH residuals lie in the tail; {advice}")
        largest_residual_place = history.describe_period(int(np.abs(residuals).argmax()))
        return GarchFit(
            estimator=self,
            sample=losses,
            model=loss_distribution(innovation, float(model.mean[0]), float(volatility[0])),
            loglik=float(model.loglik(losses[None])[0]),
            notices=tuple(_notices(losses, model, is_refitted, largest_residual_place)),
            garch=model,
            innovation=innovation,
            volatility=float(volatility[0]),
            residuals=residuals[0],
        )

    def forecasts(self, windows: Windows, levels: Sequence[float]) -> Forecasts:
        return garch_rolling.forecasts(self.tail, windows, levels)

    def fit_many(self, samples: Array) -> Innovation:
        models, _ = outliers.refit_for_outliers(samples, garch.fit(samples))
        residuals, volatility = models.standardise(samples)
        return loss_distribution(self.tail.fit(residuals), models.mean, volatility)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GarchFit(Fit[Any]):
    """The forecast after the last period of a history, with both steps of the fit behind it."""

    estimator: GarchEstimator
    garch: Garch
    innovation: Innovation
    volatility: float
    """The next period's standard deviation, in the unit of the losses."""
    residuals: Array
    horizon: Horizon | None = None
    """The horizon over which `model` was simulated; None for one period."""

    def at_horizon(self, horizon: Horizon) -> "GarchFit":
        """The loss over several periods, by simulation."""
        losses = simulate_horizon(
            self.garch, self.volatility, self.innovation, self.residuals, horizon
        )
        return replace(self, model=Empirical(losses), horizon=horizon)

    @property
    def far_tail(self) -> TailModel:
        return self.innovation if self.horizon else self.model

    def details(self) -> dict[str, Any]:
        return {
            **{name: value[0] for name, value in vars(self.garch).items()},
            "persistence": self.garch.persistence[0],
            "loglik": self.loglik,
            "volatility": self.volatility,
            **{f"residual_{name}": value for name, value in vars(self.innovation).items()},
        }

    def model_based_replicates(
        self, history: History, total: int, seed: int
    ) -> Iterable[TailModel]:
        """Forecasts with parameters from simulated histories and volatility from the real one."""
        replicates = filtered_bootstrap.simulated_histories(history, total, seed).garch_replicates()
        return map(self._forecasts_of, replicates)

    def check_probability(self, probability: float) -> Notice | None:
        if self.horizon and probability * self.horizon.paths < _MIN_PATHS_IN_TAIL:
            raise FitError("the level is too high to simulate over a horizon; use a lower one")
        if isinstance(self.model, GpdTail):
            return check_in_tail(probability, self.model.rate, ties.describe_zeros(self.sample))
        return None

    def _forecasts_of(self, replicates: GarchReplicates) -> TailModel:
        """The same forecast as this one, from each of a batch of refitted models."""
        models, residuals, volatility = replicates
        innovations = self.estimator.tail.fit(residuals)
        if self.horizon is None:
            return loss_distribution(innovations, models.mean, volatility)
        horizon = replace(self.horizon, paths=self.horizon.paths // _REPLICATE_PATH_DIVISOR)
        return Empirical(simulate_replicates(models, volatility, innovations, residuals, horizon))


def _notices(losses: Array, model: Garch, is_refitted: bool, place: str) -> Iterator[Notice]:
    """Warnings about the GARCH fit. `place` says where the largest residual is, as in "on DATE"."""
    shock_weight = max(model.after_gain[0], model.after_loss[0])
    if is_refitted:
        yield Notice(
            "outlier",
            f"The move {place} is so large that the GARCH filter would ignore recent moves, so "
            "its parameters were fitted with that move capped at the next largest. It still "
            "counts in the tail.",
        )
    elif not _MIN_SHOCK_WEIGHT < shock_weight < _MAX_SHOCK_WEIGHT:
        fault = "ignores recent moves" if shock_weight < 0.5 else "follows little but the last move"
        yield Notice(
            "boundary",
            f"The GARCH filter sits on a boundary and {fault}. Its largest residual is {place}; "
            "check that value, or leave it out with --start.",
        )
    if reason := ties.describe_zeros(losses):
        yield Notice("tied_losses", f"As {reason}, their volatility is poorly measured.")
    if losses.size < _SMALL_SAMPLE_PERIODS:
        yield Notice(
            "small_sample",
            f"The GARCH filter rests on only {losses.size} periods; take its figures as rough.",
        )
    if model.persistence[0] > _NEAR_UNIT_ROOT:
        yield Notice(
            "persistent_volatility",
            "The GARCH persistence is close to 1, so shocks to volatility hardly decay, and the "
            "simulations behind --horizon and --ci garch can spread very widely.",
        )
