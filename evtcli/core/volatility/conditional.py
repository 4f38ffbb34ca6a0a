"""The next period's loss given today's volatility: GARCH with a normal or a GPD tail.

The method with a GPD is McNeil and Frey's, with one addition: a floor under ξ.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from evtcli.core.models import FEW, Estimator, Fit, TailModel
from evtcli.core.numerics.arrays import Array, Values, largest, quietly, row_chunks
from evtcli.core.tails import gpd_likelihood
from evtcli.core.tails.baselines import Empirical, Normal
from evtcli.core.tails.gpd import GpdEstimator, check_reach
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.tails.thresholds import TopFraction, excesses_over, is_above
from evtcli.core.volatility import garch
from evtcli.core.volatility.garch import Garch
from evtcli.errors import FitError, Notice

RESIDUAL_FRACTION = 0.10
FEWEST_PERIODS = 100
_FEW_PERIODS = 500
_FAR_TAIL = TopFraction(0.05)
_NEAR_UNIT_ROOT = 0.999

Innovation: TypeAlias = GpdTail | Normal
"""The distribution of a standardised residual."""


def far_shape(histories: Iterable[Array]) -> Array:
    """ξ of the top 5% of each history of residuals, whatever its length; NaN if too short."""
    tops = [largest(history, _FAR_TAIL.k_for(history.size) + 1).copy() for history in histories]
    excesses = np.zeros((len(tops), max(top.size for top in tops)))
    for row, top in zip(excesses, tops, strict=True):
        row[: top.size] = np.where(is_above(top, top[-1]), top - top[-1], 0)
    xi = np.full(len(tops), np.nan)
    enough = (excesses > 0).sum(axis=1) >= FEW
    xi[enough] = gpd_likelihood.fit_mle(excesses[enough])[0]
    return xi


def scaled(innovation: Innovation, mean: Values, volatility: Values) -> Innovation:
    """The distribution of mean + volatility × residual."""
    if isinstance(innovation, Normal):
        return Normal(mean, volatility)
    threshold = mean + volatility * innovation.threshold
    return replace(innovation, beta=volatility * innovation.beta, threshold=threshold)


def fit_filter(losses: Array) -> Garch:
    """The GARCH filter of one series, or `FitError`."""
    if losses.size < FEWEST_PERIODS:
        raise FitError(
            f"too few periods: there are {losses.size} and a GARCH filter needs "
            f"{FEWEST_PERIODS}; use a longer history"
        )
    fitted = garch.fit(losses[None])
    if np.isnan(fitted.b[0]) or fitted.variances(losses[None]).min() < 1e-6 * losses.var():
        raise FitError(
            "the GARCH likelihood has no maximum, as happens when the price stands still for "
            "long; choose other dates with --start or --end"
        )
    return fitted


@dataclass(frozen=True)
class ConditionalEstimator(Estimator[Any]):
    fraction: float | None = RESIDUAL_FRACTION
    """The share of residuals that make the GPD tail; None takes them as normal."""
    floors_shape: bool = True

    intervals = ("garch", "parametric")
    slow = True

    @quietly
    def innovations(self, residuals: Array, least_xi: Array | None = None) -> Innovation:
        """The tail of each row of residuals.

        A tenth of the residuals reaches into the body, and a short window often holds no jump.
        Both make ξ too low, so it may not fall below that of the far tail.
        """
        if self.fraction is None:
            return Normal(np.zeros(len(residuals)), np.ones(len(residuals)))
        tail = GpdEstimator(TopFraction(self.fraction)).fit_many(residuals)
        if not self.floors_shape:
            return tail
        least_xi = far_shape(residuals) if least_xi is None else least_xi
        raised = least_xi > tail.xi
        excesses, beta = excesses_over(residuals[raised], tail.threshold[raised]), tail.beta.copy()
        beta[raised] = gpd_likelihood.scale_given(least_xi[raised], excesses)
        return replace(tail, xi=np.where(raised, least_xi, tail.xi), beta=beta)

    def fit(self, sample: Array, fitted: Garch | None = None) -> "ConditionalFit":
        fitted = fitted or fit_filter(sample)
        residuals, volatility = fitted.standardise(sample[None])
        innovation = self.innovations(residuals).single()
        if not innovation.fitted():
            raise FitError("too few GARCH residuals make the tail; raise --tail-fraction")
        return ConditionalFit(
            estimator=self,
            sample=sample,
            model=scaled(innovation, float(fitted.mean[0]), float(volatility[0])),
            loglik=float(fitted.loglik(sample[None])[0]),
            notices=tuple(_notices(sample.size, float(fitted.persistence[0]))),
            garch=fitted,
            innovation=innovation,
            volatility=float(volatility[0]),
            residuals=residuals[0],
        )

    def fit_many(self, samples: Array) -> Innovation:
        fitted = garch.fit(samples)
        residuals, volatility = fitted.standardise(samples)
        return scaled(self.innovations(residuals), fitted.mean, volatility)


@dataclass(frozen=True)
class Horizon:
    periods: int
    paths: int
    combine: Callable[[Array, Array], Array]
    """The loss over two stretches in a row."""
    seed: int = 0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ConditionalFit(Fit[Any]):
    estimator: ConditionalEstimator
    garch: Garch
    innovation: Innovation
    volatility: float
    residuals: Array
    horizon: Horizon | None = None

    def over(self, horizon: Horizon) -> "ConditionalFit":
        """The loss over several periods, by simulation."""
        losses = _simulated(self.garch, self.volatility, self.innovation, self.residuals, horizon)
        return replace(self, model=Empirical(losses), horizon=horizon)

    def remodel(self, fitted: Garch, residuals: Array, volatility: Array) -> TailModel:
        """The same forecast from a batch of other filters."""
        innovations = self.estimator.innovations(residuals)
        if self.horizon is None:
            return scaled(innovations, fitted.mean, volatility)
        fewer = replace(self.horizon, paths=self.horizon.paths // 10)
        losses = [
            _simulated(fitted.take([row]), volatility[row], innovations.single(row), z, fewer)
            for row, z in enumerate(residuals)
        ]
        return Empirical(np.array(losses))

    def check_chance(self, chance: float) -> Notice | None:
        if self.horizon and chance * self.horizon.paths < 20:
            raise FitError("the level is too high to simulate over a horizon; use a lower one")
        if isinstance(self.model, GpdTail):
            return check_reach(chance, self.model.rate)
        return None


@quietly
def _simulated(
    fitted: Garch, volatility: float, innovation: Innovation, residuals: Array, horizon: Horizon
) -> Array:
    """Losses over the horizon in rising order. Sorted residuals keep refits' paths alike."""
    rng, ordered, losses = np.random.default_rng(horizon.seed), np.sort(residuals), []
    for part in row_chunks(horizon.paths, horizon.periods, 1 << 18):
        shape = (horizon.periods, part.stop - part.start)
        if isinstance(innovation, Normal):
            shocks = rng.standard_normal(shape)
        else:
            shares = rng.random(shape)
            shocks = ordered[(shares * ordered.size).astype(int)]
            in_tail = shares > 1 - innovation.rate
            shocks[in_tail] = innovation.var(shares[in_tail])
        total, *later = fitted.run(shocks, volatility**2)
        for period in later:
            total = horizon.combine(total, period)
        losses.append(total)
    return np.sort(np.concatenate(losses))


def _notices(size: int, persistence: float) -> Iterator[Notice]:
    if size < _FEW_PERIODS:
        message = f"The GARCH filter rests on only {size} periods; take its figures as rough."
        yield Notice("small_sample", message)
    if persistence > _NEAR_UNIT_ROOT:
        yield Notice(
            "persistent_volatility",
            "In the GARCH filter shocks to volatility hardly fade, so what is simulated from it, "
            "--horizon and --ci garch, can be very wide.",
        )
