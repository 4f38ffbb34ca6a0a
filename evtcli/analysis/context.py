"""One series under one set of settings, with the work that its results share."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from evtcli.analysis.results import distinct
from evtcli.analysis.settings import Settings
from evtcli.core.models import Estimator, Fit, Statistic
from evtcli.core.past import Memo, Past
from evtcli.core.tails import clustering
from evtcli.core.uncertainty import intervals
from evtcli.core.uncertainty.intervals import Estimates, IntervalRequest, Progress, no_progress
from evtcli.core.volatility import histories
from evtcli.data.series import LossSeries
from evtcli.errors import Notice, SettingsError

RESAMPLES = 1000
SLOW_RESAMPLES = 200
CLUSTERING = Notice(
    "clustering",
    "Large losses cluster, so intervals that assume independence are too narrow; "
    "--ci garch allows for it.",
)
OPEN_INTERVAL = Notice(
    "open_interval",
    "An interval has an end that does not exist: the data cannot rule out a tail so heavy that "
    "the figure is unbounded.",
)


@dataclass(frozen=True)
class IntervalChoice:
    """None leaves the kind to the method, and the count to its speed."""

    kind: str | None = None
    resamples: int | None = None
    is_lenient: bool = False
    """Whether a model that lacks this kind gets its default one instead."""

    def for_estimator(self, estimator: Estimator[Any], name: str) -> tuple[str, list[Notice]]:
        asked, offered = self.kind, estimator.intervals
        if asked is None or asked in (*offered, "none"):
            return asked or offered[0], []
        if not self.is_lenient:
            raise inapplicable(asked, name, offered)
        message = f"--ci {asked} does not apply to {name}, which has --ci {offered[0]} instead."
        return offered[0], [Notice("other_interval", message)]


@dataclass(frozen=True, eq=False)
class Context:
    series: LossSeries
    settings: Settings
    progress: Progress = no_progress
    is_lenient: bool = False
    memo: Memo = field(default_factory=Memo)

    @property
    def past(self) -> Past:
        return Past(self.series.all_losses, self.series.losses_only, self.memo)

    @property
    def interval(self) -> IntervalChoice:
        """The interval that the user asked for."""
        return IntervalChoice(self.settings.ci, self.settings.resamples, self.is_lenient)

    def with_all_periods(self) -> "Context":
        return replace(self, series=self.series.with_all_periods())

    def fit(self, estimator: Estimator[Any]) -> Any:
        key = estimator, self.series.losses_only
        return self.memo.once(key, lambda: estimator.fit_latest(self.past))

    @property
    def is_clustered(self) -> bool:
        return self.memo.once("clustered", lambda: clustering.is_clustered(self.series.all_losses))

    def estimates(
        self,
        fit: Fit[Any],
        statistics: Mapping[Any, Statistic],
        name: str,
        choice: IntervalChoice | None = None,
    ) -> Estimates:
        """Statistics of a fit with their intervals, and every caveat about them."""
        choice, settings = choice or self.interval, self.settings
        kind, notices = choice.for_estimator(fit.estimator, name)
        total = choice.resamples or (SLOW_RESAMPLES if fit.estimator.slow else RESAMPLES)
        simulated = None if kind == "none" else fit.own_replicates(self.past, total, settings.seed)
        if simulated is None and kind == "garch":
            others = histories.of(self.past, total, settings.seed)
            simulated = others.refits(fit, self.series.losses_only)
        request = IntervalRequest(
            kind, settings.confidence, total, settings.seed, simulated, self.progress
        )
        found = intervals.estimate(fit, statistics, request)
        if any(figure.is_open for figure in found.figures.values()):
            notices.append(OPEN_INTERVAL)
        if simulated is None and kind != "none" and self.is_clustered:
            notices.append(CLUSTERING)
        return replace(found, notices=distinct([*fit.notices, *found.notices, *notices]))

    def interval_facts(self, found: Estimates) -> dict[str, Any]:
        """The fields of `HasIntervals`."""
        counts = {"resamples": found.resamples, "failed_resamples": found.failed_resamples}
        return {"ci": found.kind, "confidence": self.settings.confidence, **counts}


def inapplicable(kind: str, name: str, offered: tuple[str, ...]) -> SettingsError:
    choices = ", ".join(dict.fromkeys(offered))
    return SettingsError(f"--ci {kind} does not apply to {name}; choose from {choices} or none")
