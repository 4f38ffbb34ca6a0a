"""The next period's loss given today's volatility: GARCH with a normal or a GPD tail.

The method with a GPD is McNeil and Frey's, with one addition: a floor under ξ.
"""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import starmap
from typing import Any

import numpy as np

from evtcli.core.history import Forecasts, History, Horizon, Windows
from evtcli.core.models import Estimator, Fit, TailModel
from evtcli.core.numerics.arrays import Array
from evtcli.core.tails import ties as lumps
from evtcli.core.tails.baselines import Empirical
from evtcli.core.tails.gpd import check_reach
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.volatility import filtered_bootstrap as histories
from evtcli.core.volatility import garch, garch_rolling, outliers
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.garch_paths import simulated
from evtcli.core.volatility.residuals import Innovation, ResidualTail, far_shape, scaled
from evtcli.errors import FitError, Notice

_FEW_PERIODS = 500
_NEAR_UNIT_ROOT = 0.999
_LEAST_WEIGHT, _MOST_WEIGHT = 1e-4, 0.99


@dataclass(frozen=True)
class GarchEstimator(Estimator[Any]):
    tail: ResidualTail = field(default_factory=ResidualTail)

    intervals = ("garch", "parametric")
    is_slow = True
    updates_between_refits = True

    def fit(self, sample: Array) -> "GarchFit":
        return self.fit_latest(History(sample))

    def fit_latest(self, history: History) -> "GarchFit":
        sample, (fitted, is_refitted) = history.losses, outliers.filter_of(history)
        residuals, volatility = fitted.standardise(sample[None])
        floor = None
        if history.full_losses is not None and self.tail.fraction:
            floor = far_shape(
                [garch_rolling.long_residuals(fitted, history.full_losses, sample.size)]
            )
        innovation = self.tail.fit(residuals, floor).single()
        if not innovation.is_fitted():
            way_out = "raise --tail-fraction"
            if lump := lumps.mostly_zeros(sample):
                way_out = f"{lump}, so use var --method historical"
            raise FitError(f"too few GARCH residuals make the tail; {way_out}")
        wildest = history.describe_period(int(np.abs(residuals).argmax()))
        return GarchFit(
            estimator=self,
            sample=sample,
            model=scaled(innovation, float(fitted.mean[0]), float(volatility[0])),
            loglik=float(fitted.loglik(sample[None])[0]),
            notices=tuple(_notices(sample, fitted, is_refitted, wildest)),
            garch=fitted,
            innovation=innovation,
            volatility=float(volatility[0]),
            residuals=residuals[0],
        )

    def forecasts(self, windows: Windows, levels: Sequence[float]) -> Forecasts:
        return garch_rolling.forecasts(self.tail, windows, levels)

    def fit_many(self, samples: Array) -> Innovation:
        fitted, _ = outliers.resistant(samples, garch.fit(samples))
        residuals, volatility = fitted.standardise(samples)
        return scaled(self.tail.fit(residuals), fitted.mean, volatility)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GarchFit(Fit[Any]):
    estimator: GarchEstimator
    garch: Garch
    innovation: Innovation
    volatility: float
    residuals: Array
    horizon: Horizon | None = None

    def at_horizon(self, horizon: Horizon) -> "GarchFit":
        """The loss over several periods, by simulation."""
        losses = simulated(self.garch, self.volatility, self.innovation, self.residuals, horizon)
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
        return starmap(self._remodel, histories.of(history, total, seed).filters())

    def _remodel(self, fitted: Garch, residuals: Array, volatility: Array) -> TailModel:
        """The same forecast from a batch of other filters."""
        innovations = self.estimator.tail.fit(residuals)
        if self.horizon is None:
            return scaled(innovations, fitted.mean, volatility)
        fewer = replace(self.horizon, paths=self.horizon.paths // 10)
        losses = [
            simulated(fitted.take([row]), volatility[row], innovations.single(row), z, fewer)
            for row, z in enumerate(residuals)
        ]
        return Empirical(np.array(losses))

    def check_probability(self, probability: float) -> Notice | None:
        if self.horizon and probability * self.horizon.paths < 20:
            raise FitError("the level is too high to simulate over a horizon; use a lower one")
        if isinstance(self.model, GpdTail):
            return check_reach(probability, self.model.rate, lumps.mostly_zeros(self.sample))
        return None


def _notices(losses: Array, fitted: Garch, is_refitted: bool, wildest: str) -> Iterator[Notice]:
    size, persistence = losses.size, fitted.persistence[0]
    weight = max(fitted.after_gain[0], fitted.after_loss[0])
    if is_refitted:
        yield Notice(
            "outlier",
            f"The move {wildest} would have switched the GARCH filter off, so the filter's weights "
            "were fitted with it cut to the next largest. It still counts in the tail.",
        )
    elif not _LEAST_WEIGHT < weight < _MOST_WEIGHT:
        what = "ignores recent moves" if weight < 0.5 else "follows little but the last move"
        yield Notice(
            "boundary",
            f"The GARCH filter sits on a boundary and {what}. Its wildest residual is {wildest}; "
            "check that value, or leave it out with --start.",
        )
    if lump := lumps.mostly_zeros(losses):
        yield Notice("tied_losses", f"As {lump}, their volatility is poorly measured.")
    if size < _FEW_PERIODS:
        message = f"The GARCH filter rests on only {size} periods; take its figures as rough."
        yield Notice("small_sample", message)
    if persistence > _NEAR_UNIT_ROOT:
        yield Notice(
            "persistent_volatility",
            "In the GARCH filter shocks to volatility hardly fade, so what is simulated from it, "
            "--horizon and --ci garch, can be very wide.",
        )
