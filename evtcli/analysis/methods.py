"""The table of methods: how the settings become each method's estimator."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from evtcli.analysis.settings import CONDITIONAL_METHODS, Settings
from evtcli.core.mixture.fit import MixtureEstimator, MixtureThreshold
from evtcli.core.models import Estimator
from evtcli.core.tails.automatic_thresholds import ClosestPareto, Eqd
from evtcli.core.tails.baselines import HistoricalEstimator, NormalEstimator
from evtcli.core.tails.gev import Blocks, GevEstimator
from evtcli.core.tails.gpd import GpdEstimator
from evtcli.core.tails.tail_index import TailIndexEstimator
from evtcli.core.tails.thresholds import Fixed, RootCount, ThresholdRule, TopCount, TopFraction
from evtcli.core.volatility.conditional import RESIDUAL_FRACTION, ConditionalEstimator
from evtcli.data import periods
from evtcli.data.series import LossSeries
from evtcli.errors import Notice, SettingsError


def gpd_rule(settings: Settings) -> ThresholdRule:
    """--threshold goes first here and --k for Hill, so that each can have its own."""
    return next(iter([*_by_threshold(settings), *_by_count(settings)]), TopFraction())


def hill_rules(settings: Settings) -> list[ThresholdRule]:
    return [*_by_count(settings)] or [*_by_threshold(settings)] or [RootCount()]


def _by_threshold(settings: Settings) -> Iterator[ThresholdRule]:
    if isinstance(settings.threshold, str):
        yield Eqd(settings.seed) if settings.threshold == "eqd" else MixtureThreshold()
    elif settings.threshold is not None:
        yield Fixed(settings.threshold)
    if settings.tail_fraction is not None:
        yield TopFraction(settings.tail_fraction)


def _by_count(settings: Settings) -> Iterator[ThresholdRule]:
    for k in dict.fromkeys(settings.k):
        yield TopCount(k) if isinstance(k, int) else ClosestPareto()


@dataclass(frozen=True, eq=False)
class Blocking:
    block: int | str
    blocks: Blocks
    per_year: float
    notices: tuple[Notice, ...]

    def estimator(self, fit: str) -> GevEstimator:
        size = (
            self.block
            if isinstance(self.block, int)
            else self.blocks.sizes[self.blocks.kept].mean()
        )
        return GevEstimator(fit, self.blocks, float(size))


def blocking(series: LossSeries, settings: Settings, window: int | None = None) -> Blocking:
    """The first kind of block asked for, over the series or over an undated window of it."""
    block, days, notices = next(iter(settings.block), "month"), series.days, []
    if isinstance(block, str) and (days is None or window):
        size = max(1, round(series.per_year * periods.MONTHS_IN[block] / 12))
        message = f"There are no dates, so a {block} is taken as {size} losses in a row."
        notices.append(Notice("undated_blocks", message))
        block = size
    if isinstance(block, int):
        labels = np.arange(window or series.losses.size) // block
        blocks = Blocks.from_labels(labels, settings.keep_partial, block)
        per_year = series.per_year / block
    else:
        assert days is not None
        labels = periods.labels(days, block)
        blocks = Blocks.from_labels(labels, settings.keep_partial)
        per_year = 12 / periods.MONTHS_IN[block]
        if blocks.sizes.size < 0.9 * (np.ptp(labels) + 1):
            # Many calendar blocks are empty, so a year has fewer maxima than blocks.
            per_year = min(per_year, series.per_year / blocks.sizes.mean())
    if dropped := int((~blocks.kept).sum()):
        what = "One block is" if dropped == 1 else f"{dropped} blocks are"
        is_worst = not window and series.losses.max() not in blocks.maxima(series.losses)
        cost = ", and the largest loss with it" if is_worst else ""
        message = f"{what} under half the usual size and left out{cost}; see --keep-partial."
        notices.append(Notice("partial_block", message))
    return Blocking(block, blocks, per_year, tuple(notices))


def estimator_of(
    method: str, series: LossSeries, settings: Settings, window: int | None = None
) -> Estimator[Any]:
    table: dict[str, Callable[[], Estimator[Any]]] = {
        "gpd": lambda: GpdEstimator(gpd_rule(settings), settings.fit),
        "hill": lambda: tail_index_estimator("hill", hill_rules(settings)[0], settings),
        "gev": lambda: blocking(series, settings, window).estimator(settings.fit),
        "mixture": MixtureEstimator,
        "garch-evt": lambda: ConditionalEstimator(settings.tail_fraction or RESIDUAL_FRACTION),
        "garch-normal": lambda: ConditionalEstimator(None),
        "historical": HistoricalEstimator,
        "normal": NormalEstimator,
    }
    return table[method]()


def tail_index_estimator(name: str, rule: ThresholdRule, settings: Settings) -> TailIndexEstimator:
    return TailIndexEstimator(rule, name, settings.hill_anchor == "k")


def check_any_applies(settings: Settings, default: tuple[str, ...]) -> None:
    """Refuse, before anything is read, what no data could answer."""
    obstacles = [obstacle(name, settings) for name in settings.methods(default)]
    if all(obstacles):
        raise SettingsError(obstacles[0])


def obstacle(method: str, settings: Settings) -> str | None:
    """Why a method cannot answer under these settings, whatever the data."""
    if method in CONDITIONAL_METHODS and settings.losses_only:
        return f"{method} follows the volatility of every period; drop --losses-only"
    if method not in CONDITIONAL_METHODS and settings.horizon > 1:
        return f"{method} gives one-period figures and no --horizon; use --method garch-evt"
    return None
