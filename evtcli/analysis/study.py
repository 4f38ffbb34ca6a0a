"""Everything that a report shows. A part that cannot be computed says why, and the rest stands."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from evtcli.analysis import backtest, risk
from evtcli.analysis.backtest import Backtests
from evtcli.analysis.context import SLOW_RESAMPLES, Context
from evtcli.analysis.description import Description, describe
from evtcli.analysis.maxima import GevResult, fit_maxima
from evtcli.analysis.mixture import MixtureResult, fit_whole
from evtcli.analysis.peaks import GpdResult, fit_peaks
from evtcli.analysis.results import Record, Result, distinct, plain, series_record
from evtcli.analysis.risk import RiskTable
from evtcli.analysis.settings import CALENDAR_BLOCKS, CONDITIONAL_METHODS, METHODS, SECTIONS
from evtcli.analysis.tail_indices import TailIndices, tail_indices
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, FitError, Notice

HEADLINE_LEVELS = (0.99, 0.999)
_LONG_HISTORY = 2000
_HEADLINE_METHODS = ("gpd", "normal", "garch-evt")

_GATES = ("fail_above", "fail_above_money", "fail_on")

R = TypeVar("R", bound=Result)


@dataclass(frozen=True, eq=False, kw_only=True)
class Period:
    """The fits to one stretch of history."""

    series: LossSeries
    description: Description
    gev: list[GevResult]
    gpd: GpdResult | None
    tail_index: TailIndices | None
    mixture: MixtureResult | None
    risk: RiskTable | None
    missing: dict[str, str]
    """Why each absent part is absent."""

    @property
    def parts(self) -> list[Result]:
        parts = [self.description, *self.gev[::-1], self.gpd, self.tail_index, self.mixture]
        return [part for part in [*parts, self.risk] if part]

    def record(self) -> Record:
        merged = {key: value for part in self.parts for key, value in part.record().items()}
        return merged | {"gev_blocks": plain(self.gev), "missing": self.missing}


@dataclass(frozen=True)
class LaterBreaches:
    method: str
    level: float
    var: float
    breaches: int
    expected: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Split:
    date: str
    later_losses: int
    earlier_record: float
    record_breaches: int
    mean_record_breach: float | None
    var_breaches: list[LaterBreaches]
    before: Period = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Study(Result):
    whole: Period
    clustered: RiskTable | None
    """Long-run figures with intervals that allow for clustering."""
    tomorrow: RiskTable | None
    backtests: Backtests | None
    split: Split | None
    sections: tuple[str, ...]

    def rows(self) -> list[Record]:
        return []

    def record(self) -> Record:
        record = self.whole.record()
        record["risk"] = record.get("risk", []) + plain(self.tomorrow.risk if self.tomorrow else [])
        record["risk_clustered"] = plain(self.clustered.risk if self.clustered else [])
        record |= self.backtests.record() if self.backtests else {}
        if self.split:
            before = self.split.before
            earlier = {"series": series_record(before.series), **before.record()}
            record["split"] = plain(self.split) | {"before": earlier}
        return record


def study(context: Context, before: LossSeries | None = None) -> Study:
    settings, series = context.settings, context.series
    context = replace(context, is_lenient=True)
    sections = tuple(name for name in SECTIONS if name in (settings.section or SECTIONS))
    chosen = settings.methods(METHODS) if "risk" in sections else ()
    if not settings.method and "mixture" not in sections:
        chosen = tuple(name for name in chosen if name != "mixture")
    names = [name for name in METHODS if name in (*chosen, *_HEADLINE_METHODS)]
    long_run = tuple(name for name in names if name not in CONDITIONAL_METHODS)
    rarest = (0.9999,) if series.losses.size >= _LONG_HISTORY else ()
    levels = tuple(sorted({*settings.levels(rarest), *HEADLINE_LEVELS}))
    asked = {name: getattr(settings, name) for name in ("level", "method", "horizon", *_GATES)}
    context = context.but(level=levels, method=long_run, horizon=1, **dict.fromkeys(_GATES))

    whole = _period(context, sections)
    missing = whole.missing
    if not (whole.risk or whole.gpd or whole.gev):
        raise FitError(missing["risk"])
    resamples = settings.resamples or SLOW_RESAMPLES
    clustered = tomorrow = tested = None
    if settings.ci == "garch":
        clustered = whole.risk
    elif settings.ci != "none":
        # A mixture takes as long to refit as all the other methods together.
        quick = tuple(name for name in long_run if name != "mixture")
        simulated = context.but(ci="garch", resamples=resamples, method=quick)
        clustered = _attempt("clustered", risk.risk_table, simulated, missing)
    every = replace(context, series=series.with_all_periods()).but(losses_only=False)
    if series.period == "observation":
        reason = "the losses are separate events and no series of periods, so none comes next"
        missing["tomorrow"] = reason
    else:
        ahead = every.but(
            method=tuple(name for name in names if name in CONDITIONAL_METHODS),
            ci="none" if settings.ci == "none" else None,
            resamples=resamples,
            horizon=settings.horizon,
        )
        tomorrow = _attempt("tomorrow", risk.risk_table, ahead, missing)
    if "backtest" in sections:
        # A threshold chosen for the whole series would carry later knowledge into early windows.
        rolling = every.but(method=(), level=HEADLINE_LEVELS, threshold=None, k=())
        tested = _attempt("backtest", backtest.run_backtests, rolling, missing)

    split = _split(context, before, sections) if before else None
    parts = [part for part in (*whole.parts, clustered, tomorrow, tested) if part]
    notices = [notice for part in parts for notice in part.notices]
    notices += [Notice("section_missing", f"No {k} figures: {why}.") for k, why in missing.items()]
    if split:
        earlier = distinct(notice for part in split.before.parts for notice in part.notices)
        own = [notice for notice in earlier if notice not in notices]
        notices += [Notice(n.code, f"Up to {split.date}: {n.message}") for n in own]
    gates = _gates(context.but(**asked), every.but(**asked))
    return Study(
        failures=tuple(failure for gate in gates for failure in gate.failures),
        breaches=tuple(breach for gate in gates for breach in gate.breaches),
        whole=whole,
        clustered=clustered,
        tomorrow=tomorrow,
        backtests=tested,
        split=split,
        sections=sections,
        notices=distinct(notices),
    )


def _gates(counted: Context, every: Context) -> list[Result]:
    """The limits judge the methods and levels that `var` and `backtest` would, not all shown."""
    settings, results = counted.settings, list[Result]()
    if settings.fail_above is not None or settings.fail_above_money is not None:
        results.append(risk.risk_table(counted.but(ci="none")))
    if settings.fail_on:
        results.append(backtest.run_backtests(every.but(horizon=1)))
    return results


def _period(context: Context, sections: tuple[str, ...]) -> Period:
    missing: dict[str, str] = {}

    def part(section: str, work: Callable[[Context], R]) -> R | None:
        return (
            _attempt(section, work, context, missing)
            if section in (*sections, "gpd", "risk")
            else None
        )

    gev = [
        _attempt(f"gev ({block})", fit_maxima, context.but(block=(block,)), missing)
        for block in (dict.fromkeys(context.settings.block) or CALENDAR_BLOCKS)
        if "gev" in sections
    ]
    return Period(
        series=context.series,
        description=describe(context),
        gev=[result for result in gev if result],
        gpd=part("gpd", fit_peaks),
        tail_index=part("tail-index", tail_indices),
        mixture=part("mixture", fit_whole),
        risk=part("risk", risk.risk_table),
        missing=missing,
    )


def _attempt(
    name: str, work: Callable[[Context], R], context: Context, missing: dict[str, str]
) -> R | None:
    try:
        return work(context)
    except FitError as error:
        missing[name] = str(error)
        return None


def _split(context: Context, earlier: LossSeries, sections: tuple[str, ...]) -> Split:
    settings, days = context.settings, context.series.days
    assert days is not None and settings.split is not None
    later = context.series.losses[days > np.datetime64(settings.split)]
    if not later.size:
        raise DataError(f"no loss follows --split {settings.split}; choose an earlier date")
    threshold = (
        settings.threshold if settings.before_threshold is None else settings.before_threshold
    )
    k = settings.before_k or settings.k
    fraction = settings.tail_fraction if threshold is None and not k else None
    own = replace(settings, threshold=threshold, k=k, tail_fraction=fraction)
    before = _period(Context(earlier, own, context.progress, is_lenient=True), sections)
    record = float(earlier.losses.max())
    beyond = later[later > record]
    return Split(
        date=str(settings.split),
        later_losses=later.size,
        earlier_record=record,
        record_breaches=beyond.size,
        mean_record_breach=float(beyond.mean()) if beyond.size else None,
        var_breaches=[
            LaterBreaches(
                row.method, row.level, var, int((later > var).sum()), (1 - row.level) * later.size
            )
            for row in (before.risk.risk if before.risk else [])
            if (var := row.var.value) is not None
        ],
        before=before,
    )
