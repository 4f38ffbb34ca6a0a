"""One series under one set of settings, with the work that its results share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from evtcli.analysis.constituents import constituents_of
from evtcli.analysis.results import distinct
from evtcli.analysis.settings import Settings
from evtcli.core.history import History, Memo
from evtcli.core.models import Estimator, Fit, Statistic
from evtcli.core.numerics.arrays import Array
from evtcli.core.tails import clustering
from evtcli.core.uncertainty import intervals
from evtcli.core.uncertainty.intervals import (
    Estimate,
    Estimates,
    IntervalRequest,
    Progress,
    no_progress,
)
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice, SettingsError

RESAMPLES = 1000
SLOW_RESAMPLES = 200
FOR_CLUSTERING = ("garch", "jackknife")
"""The kinds of interval that do not take losses as independent."""
CLUSTERING = Notice(
    "clustering",
    "Large losses cluster, so intervals that assume independence are too narrow; "
    "--ci jackknife allows for it.",
)
_UNMENDED_CLUSTERING = Notice("clustering", CLUSTERING.message.replace("jackknife", "garch"))
OPEN_INTERVAL = Notice(
    "open_interval",
    "An interval has an end that does not exist: the data cannot rule out a tail so heavy that "
    "the figure is unbounded.",
)


@dataclass(frozen=True, eq=False, repr=False)
class IntervalChoice:
    """None leaves the kind to the method, and the count to its speed."""

    kind: str | None = None
    resamples: int | None = None
    is_lenient: bool = False
    """Whether a model that lacks this kind gets its default one instead."""
    preferred: str | None = None
    """The default for every model that has it."""

    def for_estimator(self, estimator: Estimator[Any], name: str) -> tuple[str, list[Notice]]:
        asked, offered = self.kind, estimator.intervals
        default = self.preferred if self.preferred in offered else offered[0]
        if asked is None or asked in (*offered, "none"):
            return asked or default, []
        if not self.is_lenient:
            raise inapplicable(asked, name, offered)
        message = f"--ci {asked} does not apply to {name}, which has --ci {default} instead."
        return default, [Notice("other_interval", message)]


@dataclass(frozen=True, eq=False, repr=False)
class Context:
    series: LossSeries
    settings: Settings
    progress: Progress = no_progress
    is_lenient: bool = False
    memo: Memo = field(default_factory=Memo)
    full_losses: Array | None = None
    """Where the series is a window, all the losses up to its end."""

    @classmethod
    def of(cls, series: LossSeries, settings: Settings, progress: Progress) -> "Context":
        """A book that is valued in money is its own position."""
        value = series.book and series.book.value
        if value and settings.position is None:
            settings = replace(settings, position=value)
        return cls(series, settings, progress)

    @property
    def history(self) -> History:
        series = self.series
        return History(
            series.all_losses,
            series.losses_only,
            self.memo,
            series.all_days,
            series.bars,
            series.unit.side == "short",
            self.full_losses,
            partial(constituents_of, series.book, series.unit) if series.book else None,
        )

    def windowed(self, size: int) -> "Context":
        """The last so many losses, as a backtest's window would hold them."""
        series = self.series
        if series.losses.size < size:
            raise FitError(
                f"there are only {series.losses.size:,} losses for a --window of {size:,}; "
                "lower it, or give --window all"
            )
        recent = series.part(slice(series.place_of(-size), None))
        return replace(self, series=recent, memo=Memo(), full_losses=series.all_losses)

    @property
    def interval(self) -> IntervalChoice:
        """The interval that the user asked for."""
        return IntervalChoice(self.settings.ci, self.settings.resamples, self.is_lenient)

    @property
    def risk_interval(self) -> IntervalChoice:
        """The same for VaR and ES, whose default allows for clustering wherever there may be some.

        The test for clustering misses mild cases, so only a list of events is taken as independent.
        """
        steps = np.diff(self.series.all_losses)
        is_sorted = (steps >= 0).all() or (steps <= 0).all()
        may_cluster = self.series.period != "observation" or (self.is_clustered and not is_sorted)
        return replace(self.interval, preferred="jackknife" if may_cluster else None)

    def with_all_periods(self) -> "Context":
        return replace(self, series=self.series.with_all_periods())

    def fit(self, estimator: Estimator[Any]) -> Any:
        key = estimator, self.series.losses_only
        return self.memo.get_or_compute(key, lambda: estimator.fit_latest(self.history))

    @property
    def is_clustered(self) -> bool:
        return self.memo.get_or_compute(
            "clustered", lambda: clustering.is_clustered(self.series.all_losses)
        )

    def estimates(
        self,
        fit: Fit[Any],
        statistics: Mapping[Any, Statistic],
        name: str,
        choice: IntervalChoice | None = None,
        mend_wald: Callable[[Any, Estimate], Estimate] | None = None,
    ) -> Estimates:
        """Statistics of a fit with their intervals, and every caveat about them."""
        choice = choice or self.interval
        kind, notices = choice.for_estimator(fit.estimator, name)
        first = fit.estimator.intervals[0] if kind == "jackknife" else kind
        found, is_independent = self.memo.get_or_compute(
            (fit, first, choice.resamples, *statistics),
            lambda: self._estimates(fit, statistics, first, choice.resamples),
        )
        if mend_wald and found.kind == "wald":
            found = replace(found, figures={k: mend_wald(k, e) for k, e in found.figures.items()})
        if kind == "jackknife":
            wider = intervals.allow_for_clustering(fit, statistics, found, self.settings.confidence)
            found, is_independent = wider or found, wider is None
            if wider is None and choice.kind:
                message = (
                    f"Too few losses are left in the jackknife's refits; {name} has --ci {first}."
                )
                notices.append(Notice("other_interval", message))
        if any(figure.is_open for figure in found.figures.values()):
            notices.append(OPEN_INTERVAL)
        if is_independent and kind != "none" and self.is_clustered:
            notices.append(CLUSTERING if kind != "jackknife" else _UNMENDED_CLUSTERING)
        return replace(found, notices=distinct([*fit.notices, *found.notices, *notices]))

    def _estimates(
        self, fit: Fit[Any], statistics: Mapping[Any, Statistic], kind: str, resamples: int | None
    ) -> tuple[Estimates, bool]:
        """The figures, and whether their intervals take the losses as independent."""
        settings = self.settings
        total = resamples or (SLOW_RESAMPLES if fit.estimator.is_slow else RESAMPLES)
        simulated = (
            None
            if kind == "none"
            else fit.model_based_replicates(self.history, total, settings.seed)
        )
        if simulated is None and kind == "garch":
            from evtcli.core.volatility import filtered_bootstrap as histories

            others = histories.of(self.history, total, settings.seed)
            simulated = others.refits(fit, self.series.losses_only)
        request = IntervalRequest(
            kind, settings.confidence, total, settings.seed, simulated, self.progress
        )
        return intervals.estimate(
            fit, statistics, request
        ), simulated is None and not fit.is_conditional

    def possible(self, loss: Estimate) -> Estimate:
        return loss.within(*self.series.possible_losses)

    def interval_facts(self, found: Estimates) -> dict[str, Any]:
        """The fields of `HasIntervals`."""
        counts = {"resamples": found.resamples, "failed_resamples": found.failed_resamples}
        return {"ci": found.kind, "confidence": self.settings.confidence, **counts}


def inapplicable(kind: str, name: str, offered: tuple[str, ...]) -> SettingsError:
    choices = ", ".join(dict.fromkeys(offered))
    return SettingsError(f"--ci {kind} does not apply to {name}; choose from {choices} or none")
