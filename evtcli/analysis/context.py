"""One series under one set of settings, with the work that its results share."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from evtcli.analysis.results import distinct
from evtcli.analysis.settings import Settings
from evtcli.core.models import Estimator, Fit, Statistic
from evtcli.core.tails import clustering
from evtcli.core.uncertainty import intervals
from evtcli.core.uncertainty.intervals import Estimates, IntervalRequest, Progress, no_progress
from evtcli.core.volatility import conditional
from evtcli.core.volatility.conditional import ConditionalFit
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.histories import Histories
from evtcli.data.series import LossSeries
from evtcli.errors import FitError, Notice, SettingsError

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


@dataclass(frozen=True, eq=False)
class Context:
    series: LossSeries
    settings: Settings
    progress: Progress = no_progress
    is_lenient: bool = False
    """Whether a model that lacks the interval asked for gets its default one instead."""
    _shared: dict[Any, Any] = field(default_factory=dict)

    def but(self, **changes: Any) -> "Context":
        """The same series under other settings."""
        return replace(self, settings=replace(self.settings, **changes))

    def once(self, key: Any, work: Callable[[], Any]) -> Any:
        if key not in self._shared:
            self._shared[key] = work()
        return self._shared[key]

    def fit(self, estimator: Estimator[Any]) -> Any:
        key = estimator, self.series.losses_only
        if isinstance(estimator, conditional.ConditionalEstimator):
            return self.once(key, lambda: estimator.fit(self.series.losses, self.garch))
        return self.once(key, lambda: estimator.fit(estimator.sample_of(self.series.losses)))

    @property
    def garch(self) -> Garch:
        return self.once("garch", lambda: conditional.fit_filter(self.series.all_losses))

    @property
    def is_clustered(self) -> bool:
        return self.once("clustered", lambda: clustering.is_clustered(self.series.all_losses))

    def estimates(self, fit: Fit[Any], statistics: Mapping[Any, Statistic], name: str) -> Estimates:
        """Statistics of a fit with the intervals asked for, and every caveat about them."""
        kind, notices = self._kind(fit.estimator, name)
        settings, simulated = self.settings, None
        total = settings.resamples or (SLOW_RESAMPLES if fit.estimator.slow else RESAMPLES)
        if kind == "garch" or (kind != "none" and isinstance(fit, ConditionalFit)):
            simulated = self._histories(total).refits(fit, self.series.losses_only)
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

    def _kind(self, estimator: Estimator[Any], name: str) -> tuple[str, list[Notice]]:
        asked, offered = self.settings.ci, estimator.intervals
        if asked is None or asked in (*offered, "none"):
            return asked or offered[0], []
        if not self.is_lenient:
            raise inapplicable(asked, name, offered)
        message = f"--ci {asked} does not apply to {name}, which has --ci {offered[0]} instead."
        return offered[0], [Notice("other_interval", message)]

    def _histories(self, total: int) -> Histories:
        try:
            fitted = self.garch
        except FitError as error:
            raise FitError(f"there is no garch interval: {error}") from None
        losses, seed = self.series.all_losses, self.settings.seed
        return self.once(("histories", total), lambda: Histories(losses, fitted, total, seed))


def inapplicable(kind: str, name: str, offered: tuple[str, ...]) -> SettingsError:
    choices = ", ".join(dict.fromkeys(offered))
    return SettingsError(f"--ci {kind} does not apply to {name}; choose from {choices} or none")
