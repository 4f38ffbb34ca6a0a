"""One function for each method of the table, which builds its estimator from the settings.

Each function imports what it needs when it is called. The table of methods imports this module for
`--help`, which must not load numpy, and a plain `var` would spend a tenth of its time loading the
methods that it does not use.
"""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from evtcli.analysis.risk.estimator_inputs import EstimatorInputs
    from evtcli.analysis.settings import Settings
    from evtcli.core.models import Estimator
    from evtcli.core.tails.gev import GevEstimator
    from evtcli.core.tails.thresholds import ThresholdRule


def gpd(inputs: EstimatorInputs) -> Estimator[Any]:
    """Build the peaks-over-threshold estimator, which fits a GPD by the method of --fit."""
    from evtcli.analysis.risk.threshold_rules import gpd_rule
    from evtcli.core.tails.gpd import GpdEstimator

    return GpdEstimator(gpd_rule(inputs.settings), inputs.settings.fit)


def hill(inputs: EstimatorInputs) -> Estimator[Any]:
    """Build the estimator of a power-law tail with Hill's ξ, at the first --k."""
    from evtcli.analysis.risk.threshold_rules import hill_rules

    return tail_index_estimator("hill", hill_rules(inputs.settings)[0], inputs.settings)


def tail_index_estimator(name: str, rule: ThresholdRule, settings: Settings) -> Estimator[Any]:
    """Build the "hill", "pickands" or "moment" estimator for the tail that `rule` selects."""
    from evtcli.core.tails.tail_index import TailIndexEstimator

    return TailIndexEstimator(rule, name, settings.hill_anchor == "k")


def gev(inputs: EstimatorInputs) -> Estimator[Any]:
    """Build the block-maxima estimator for the first --block.

    Blocks depend on the dates and the length of the series. The estimator is therefore given a way
    to rebuild itself for the first losses alone, which a backtest with expanding windows needs.
    """
    from evtcli.analysis.blocks import divide_into_blocks

    series, settings = inputs.series, inputs.settings
    block = settings.block[0] if settings.block else None

    def for_first_losses(count: int) -> GevEstimator:
        beginning = series.select_periods(slice(series.period_index(count - 1) + 1))
        return divide_into_blocks(beginning, block, settings.keep_partial).estimator(settings.fit)

    division = divide_into_blocks(series, block, settings.keep_partial, inputs.window)
    return replace(division.estimator(settings.fit), build_for_first=for_first_losses)


def mixture(inputs: EstimatorInputs) -> Estimator[Any]:
    """Build the estimator of the Weibull–GPD dynamic mixture (Frigessi, Haug and Rue, 2002)."""
    from evtcli.core.mixture.fit import MixtureEstimator

    return MixtureEstimator()


def garch_evt(inputs: EstimatorInputs) -> Estimator[Any]:
    """Build a GARCH filter with a GPD for the top --tail-fraction of its residuals."""
    from evtcli.core.volatility.garch_methods import GarchEstimator
    from evtcli.core.volatility.residuals import RESIDUAL_FRACTION, ResidualTail

    return GarchEstimator(ResidualTail(inputs.settings.tail_fraction or RESIDUAL_FRACTION))


def garch_normal(inputs: EstimatorInputs) -> Estimator[Any]:
    """Build a GARCH filter whose standardised residuals are taken to be normal."""
    from evtcli.core.volatility.garch_methods import GarchEstimator
    from evtcli.core.volatility.residuals import ResidualTail

    return GarchEstimator(ResidualTail(None))


def historical(inputs: EstimatorInputs) -> Estimator[Any]:
    """Build the estimator of historical simulation, whose VaR is a sample quantile."""
    from evtcli.core.tails.baselines import HistoricalEstimator

    return HistoricalEstimator()


def normal(inputs: EstimatorInputs) -> Estimator[Any]:
    """Build the estimator of a normal distribution with the sample's mean and variance."""
    from evtcli.core.tails.baselines import NormalEstimator

    return NormalEstimator()


def adaptive_evt(inputs: EstimatorInputs) -> Estimator[Any]:
    """Build the trained volatility filter with a GPD tail that is updated every period."""
    from evtcli.core.adaptive.method import AdaptiveEstimator

    return AdaptiveEstimator()


def ewma(inputs: EstimatorInputs) -> Estimator[Any]:
    """Build the RiskMetrics estimator: a normal law with an exponentially weighted variance."""
    from evtcli.core.volatility.ewma import EwmaEstimator

    return EwmaEstimator()
