"""How the settings become the estimators of the methods that have options.

Each loads its own modules, as a plain `var` would spend a tenth of its time on them.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from evtcli.analysis.risk.estimator_inputs import EstimatorInputs
from evtcli.analysis.settings import Settings
from evtcli.core.models import Estimator
from evtcli.core.tails.gpd import GpdEstimator
from evtcli.core.tails.thresholds import Fixed, RootCount, ThresholdRule, TopCount, TopFraction


def gpd(recipe: EstimatorInputs) -> Estimator[Any]:
    return GpdEstimator(gpd_rule(recipe.settings), recipe.settings.fit)


def hill(recipe: EstimatorInputs) -> Estimator[Any]:
    return tail_index_estimator("hill", hill_rules(recipe.settings)[0], recipe.settings)


def gev(recipe: EstimatorInputs) -> Estimator[Any]:
    from evtcli.analysis.blocks import blocking

    settings, block = recipe.settings, next(iter(recipe.settings.block), None)
    series = recipe.series

    def earlier(count: int) -> Any:
        part = series.part(slice(series.place_of(count - 1) + 1))
        return blocking(part, block, settings.keep_partial).estimator(settings.fit)

    whole = blocking(series, block, settings.keep_partial, recipe.window).estimator(settings.fit)
    return replace(whole, earlier=earlier)


def garch_evt(recipe: EstimatorInputs) -> Estimator[Any]:
    from evtcli.core.volatility.garch_methods import GarchEstimator
    from evtcli.core.volatility.residuals import RESIDUAL_FRACTION, ResidualTail

    return GarchEstimator(ResidualTail(recipe.settings.tail_fraction or RESIDUAL_FRACTION))


def garch_normal(recipe: EstimatorInputs) -> Estimator[Any]:
    from evtcli.core.volatility.garch_methods import GarchEstimator
    from evtcli.core.volatility.residuals import ResidualTail

    return GarchEstimator(ResidualTail(None))


def tail_index_estimator(name: str, rule: ThresholdRule, settings: Settings) -> Estimator[Any]:
    from evtcli.core.tails.tail_index import TailIndexEstimator

    return TailIndexEstimator(rule, name, settings.hill_anchor == "k")


def gpd_rule(settings: Settings) -> ThresholdRule:
    """--threshold goes first here and --k for Hill, so that each can have its own."""
    return next(iter([*_by_threshold(settings), *_by_count(settings)]), TopFraction())


def hill_rules(settings: Settings) -> list[ThresholdRule]:
    return [*_by_count(settings)] or [*_by_threshold(settings)] or [RootCount()]


def _by_threshold(settings: Settings) -> Iterator[ThresholdRule]:
    if isinstance(settings.threshold, str):
        from evtcli.core.mixture.fit import MixtureThreshold
        from evtcli.core.tails.automatic_thresholds import Eqd

        yield Eqd(settings.seed) if settings.threshold == "eqd" else MixtureThreshold()
    elif settings.threshold is not None:
        yield Fixed(settings.threshold)
    if settings.tail_fraction is not None:
        yield TopFraction(settings.tail_fraction)


def _by_count(settings: Settings) -> Iterator[ThresholdRule]:
    for k in dict.fromkeys(settings.k):
        from evtcli.core.tails.automatic_thresholds import ClosestPareto

        yield TopCount(k) if isinstance(k, int) else ClosestPareto()
