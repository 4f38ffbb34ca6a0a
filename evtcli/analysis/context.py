"""The input of every analysis: a series and its settings, with cached fits and intervals."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from evtcli.analysis.results import unique_notices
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

DEFAULT_RESAMPLES = 1000
"""The number of bootstrap resamples without --resamples; set by hand, not fitted."""
SLOW_METHOD_RESAMPLES = 200
"""The same for an estimator whose fit is slow; set by hand, not fitted."""
INTERVALS_FOR_CLUSTERING = ("garch", "jackknife")
"""The kinds of interval that do not assume independent losses."""

CLUSTERING_NOTICE = Notice(
    "clustering",
    "Large losses cluster, so intervals that assume independence are too narrow; "
    "--ci jackknife allows for it.",
)
_CLUSTERING_AFTER_FAILED_JACKKNIFE = Notice(
    "clustering", CLUSTERING_NOTICE.message.replace("jackknife", "garch")
)
OPEN_INTERVAL = Notice(
    "open_interval",
    "A confidence interval lacks a bound, because the data cannot rule out a tail so heavy that "
    "the figure is unbounded.",
)


@dataclass(frozen=True, eq=False, repr=False)
class IntervalChoice:
    """The confidence interval that was requested, before it is matched to an estimator."""

    kind: str | None = None
    """The kind, as --ci names it. None leaves the choice to the estimator."""
    resamples: int | None = None
    """The number of resamples. None chooses it by the speed of the estimator."""
    allows_fallback: bool = False
    """Whether an estimator that lacks `kind` gets its default with a warning, and not an error."""
    preferred: str | None = None
    """A kind that becomes the default of every estimator that offers it."""

    def resolve(self, estimator: Estimator[Any], model_name: str) -> tuple[str, list[Notice]]:
        """Return the kind of interval to compute, with a warning if another was requested."""
        offered = estimator.intervals
        default = self.preferred if self.preferred in offered else offered[0]
        if self.kind is None or self.kind in (*offered, "none"):
            return self.kind or default, []
        if not self.allows_fallback:
            raise unsupported_interval_error(self.kind, model_name, offered)
        message = (
            f"--ci {self.kind} does not apply to {model_name}, which uses --ci {default} instead."
        )
        return default, [Notice("other_interval", message)]


@dataclass(frozen=True, eq=False, repr=False)
class Context:
    """One loss series under one set of settings.

    Fits and intervals are cached, so the analyses that make up a report share that work.
    """

    series: LossSeries
    settings: Settings
    progress: Progress = no_progress
    allows_interval_fallback: bool = False
    """Whether a model that lacks the requested --ci gets its default interval instead."""
    memo: Memo = field(default_factory=Memo)
    full_losses: Array | None = None
    """If the series is a window of a longer one, all the losses up to the window's end."""
    has_position_of_book: bool = False
    """Whether `settings.position` is the book's value, and was not given by the user."""

    @classmethod
    def for_series(cls, series: LossSeries, settings: Settings, progress: Progress) -> "Context":
        """Build a context in which a book's value in money is the default for --position."""
        book_value = series.book and series.book.value
        if book_value and settings.position is None:
            settings = replace(settings, position=book_value)
            return cls(series, settings, progress, has_position_of_book=True)
        return cls(series, settings, progress)

    @property
    def stated_settings(self) -> Settings:
        """The settings without the position that the book supplied, for use on another book."""
        return replace(self.settings, position=None) if self.has_position_of_book else self.settings

    @property
    def history(self) -> History:
        """The series in the form that the core's estimators take."""
        series, constituents = self.series, None
        if series.book:
            from evtcli.analysis.constituents import constituents_of

            constituents = partial(constituents_of, series.book, series.unit)
        return History(
            series.all_losses,
            series.losses_only,
            self.memo,
            series.all_days,
            series.bars,
            series.unit.side == "short",
            self.full_losses,
            constituents,
        )

    def windowed(self, size: int) -> "Context":
        """Return the context of the last `size` losses, as a backtest's window would hold them."""
        series = self.series
        if series.losses.size < size:
            raise FitError(
                f"there are only {series.losses.size:,} losses for a --window of {size:,}; "
                "lower it, or give --window all"
            )
        window = series.select_periods(slice(series.period_index(-size), None))
        return replace(self, series=window, memo=Memo(), full_losses=series.all_losses)

    def with_all_periods(self) -> "Context":
        """Return the context in which gains count as periods too, even under --losses-only."""
        return replace(self, series=self.series.with_all_periods())

    @property
    def interval(self) -> IntervalChoice:
        """The interval that the user asked for."""
        settings = self.settings
        return IntervalChoice(settings.ci, settings.resamples, self.allows_interval_fallback)

    @property
    def risk_interval(self) -> IntervalChoice:
        """The interval for VaR and ES, whose default is the block jackknife if losses may cluster.

        The test for clustering misses mild cases, so every series of periods is taken to cluster.
        Only a list of separate events is tested, unless it is sorted by size.
        """
        steps = np.diff(self.series.all_losses)
        is_sorted = (steps >= 0).all() or (steps <= 0).all()
        may_cluster = self.series.period != "observation" or (self.is_clustered and not is_sorted)
        return replace(self.interval, preferred="jackknife" if may_cluster else None)

    @property
    def is_clustered(self) -> bool:
        """Whether a test finds that the large losses of the series cluster in time."""
        return self.memo.get_or_compute(
            "clustered", lambda: clustering.is_clustered(self.series.all_losses)
        )

    def fit(self, estimator: Estimator[Any]) -> Any:
        """Return the estimator's `Fit` to the series, from the cache if possible."""
        key = estimator, self.series.losses_only
        return self.memo.get_or_compute(key, lambda: estimator.fit_latest(self.history))

    def estimates(
        self,
        fit: Fit[Any],
        statistics: Mapping[Any, Statistic],
        model_name: str,
        choice: IntervalChoice | None = None,
        adjust_wald: Callable[[Any, Estimate], Estimate] | None = None,
    ) -> Estimates:
        """Evaluate statistics of a fit, with their intervals and all the warnings about them.

        The result has the keys of `statistics`. `model_name` is used in messages, and `choice`
        defaults to the user's. `adjust_wald` is given the key and the estimate of each Wald
        interval, and returns the estimate to report.

        A jackknife interval is the estimator's default interval, widened by the block jackknife.
        """
        choice = choice or self.interval
        kind, notices = choice.resolve(fit.estimator, model_name)
        base_kind = fit.estimator.intervals[0] if kind == "jackknife" else kind
        estimates, assumes_independence = self.memo.get_or_compute(
            (fit, base_kind, choice.resamples, *statistics),
            lambda: self._compute_estimates(fit, statistics, base_kind, choice.resamples),
        )
        if adjust_wald and estimates.kind == "wald":
            adjusted = {key: adjust_wald(key, figure) for key, figure in estimates.figures.items()}
            estimates = replace(estimates, figures=adjusted)

        if kind == "jackknife":
            confidence = self.settings.confidence
            widened = intervals.allow_for_clustering(fit, statistics, estimates, confidence)
            assumes_independence = widened is None
            if widened is not None:
                estimates = widened
            elif choice.kind:
                message = (
                    f"Too few losses are left in the jackknife's refits, so {model_name} uses "
                    f"--ci {base_kind}."
                )
                notices.append(Notice("other_interval", message))

        if any(figure.is_open for figure in estimates.figures.values()):
            notices.append(OPEN_INTERVAL)
        if assumes_independence and kind != "none" and self.is_clustered:
            notices.append(
                _CLUSTERING_AFTER_FAILED_JACKKNIFE if kind == "jackknife" else CLUSTERING_NOTICE
            )
        return replace(
            estimates, notices=unique_notices([*fit.notices, *estimates.notices, *notices])
        )

    def _compute_estimates(
        self, fit: Fit[Any], statistics: Mapping[Any, Statistic], kind: str, resamples: int | None
    ) -> tuple[Estimates, bool]:
        """Return the estimates, and whether their intervals assume independent losses."""
        seed = self.settings.seed
        if not resamples:
            resamples = SLOW_METHOD_RESAMPLES if fit.estimator.is_slow else DEFAULT_RESAMPLES
        replicates = None
        if kind != "none":
            replicates = fit.model_based_replicates(self.history, resamples, seed)
        if replicates is None and kind == "garch":
            # This import is deferred, because a plain `var` does not need the GARCH modules.
            from evtcli.core.volatility import filtered_bootstrap

            simulated_histories = filtered_bootstrap.simulated_histories(
                self.history, resamples, seed
            )
            replicates = simulated_histories.refits(fit, self.series.losses_only)
        request = IntervalRequest(
            kind, self.settings.confidence, resamples, seed, replicates, self.progress
        )
        assumes_independence = replicates is None and not fit.is_conditional
        return intervals.estimate(fit, statistics, request), assumes_independence

    def clip_to_possible(self, loss: Estimate) -> Estimate:
        """Clip a loss and its interval to the range that a loss of this series can have."""
        return loss.clipped(*self.series.loss_bounds)

    def interval_fields(self, estimates: Estimates) -> dict[str, Any]:
        """Return the fields of `HasIntervals` for a result that reports these estimates."""
        return {
            "ci": estimates.kind,
            "confidence": self.settings.confidence,
            "resamples": estimates.resamples,
            "failed_resamples": estimates.failed_resamples,
        }


def unsupported_interval_error(
    kind: str, model_name: str, offered: tuple[str, ...]
) -> SettingsError:
    """Return the error for a --ci that a model lacks, which lists the kinds that it has."""
    choices = ", ".join(dict.fromkeys(offered))
    return SettingsError(
        f"--ci {kind} does not apply to {model_name}; choose from {choices} or none"
    )
