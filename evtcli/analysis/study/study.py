"""Everything that a report shows. A part that cannot be computed says why, and the rest stands."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from evtcli.analysis.backtest.run import Backtests, run_backtests
from evtcli.analysis.context import FOR_CLUSTERING, Context
from evtcli.analysis.description import Description, describe
from evtcli.analysis.fits.gev import GevResult, analyse_block_maxima
from evtcli.analysis.fits.gpd import GpdResult, analyse_exceedances
from evtcli.analysis.fits.mixture import MixtureResult, analyse_mixture
from evtcli.analysis.fits.tail_index import TailIndices, tail_indices
from evtcli.analysis.results import JsonObject, Result, distinct, json_value, series_json
from evtcli.analysis.risk.table import RiskTable, risk_table
from evtcli.analysis.study.plan import HEADLINE_LEVELS, Plan, plan
from evtcli.analysis.study.summary import Summary, attempt, summarise
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, FitError, Notice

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
    def results(self) -> list[Result]:
        parts = [self.description, *self.gev[::-1], self.gpd, self.tail_index, self.mixture]
        return [part for part in [*parts, self.risk] if part]

    def to_json(self) -> JsonObject:
        merged = {key: value for part in self.results for key, value in part.to_json().items()}
        return merged | {"gev_blocks": json_value(self.gev), "missing": self.missing}


@dataclass(frozen=True)
class LaterExceptions:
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
    var_breaches: list[LaterExceptions]
    before: Period = field(repr=False)


@dataclass(frozen=True, eq=False, kw_only=True)
class Study(Result):
    whole: Period
    summary: Summary
    clustered: RiskTable | None
    """Long-run figures with intervals that allow for clustering."""
    conditional: RiskTable | None
    backtests: Backtests | None
    split: Split | None
    sections: tuple[str, ...]

    def csv_rows(self) -> list[JsonObject]:
        return []

    def to_json(self) -> JsonObject:
        record = self.whole.to_json()
        record["risk"] = record.get("risk", []) + json_value(
            self.conditional.risk if self.conditional else []
        )
        record["risk_clustered"] = json_value(self.clustered.risk if self.clustered else [])
        record |= self.backtests.to_json() if self.backtests else {}
        if self.split:
            before = self.split.before
            earlier = {"series": series_json(before.series), **before.to_json()}
            record["split"] = json_value(self.split) | {"before": earlier}
        added = self.summary.to_json()
        if self.backtests and self.summary.supplied:
            record["backtests"] += added["backtests"]
            record["readings"] = added["readings"]
        return record | {key: value for key, value in added.items() if key not in record}


def study(context: Context, before: LossSeries | None = None) -> Study:
    context = replace(context, is_lenient=True)
    planned, every = plan(context), context.with_all_periods()
    whole = _period(context, planned)
    missing = whole.missing
    if not (whole.risk or whole.gpd or whole.gev):
        raise FitError(missing["risk"])
    clustered = whole.risk if context.settings.ci in FOR_CLUSTERING else None
    if planned.clustered:
        clustered = attempt("clustered", missing, risk_table, context, planned.clustered)
    tomorrow = attempt("tomorrow", missing, _tomorrow, every, planned)
    tested = (
        attempt("backtest", missing, _backtests, every, planned) if planned.backtested else None
    )
    split = _split(context, before, planned) if before else None

    parts = [part for part in (*whole.results, clustered, tomorrow, tested) if part]
    notices = [notice for part in parts for notice in part.notices]
    notices += [Notice("section_missing", f"No {k} figures: {why}.") for k, why in missing.items()]
    if split:
        earlier = distinct(notice for part in split.before.results for notice in part.notices)
        own = [notice for notice in earlier if notice not in notices]
        notices += [Notice(n.code, f"Up to {split.date}: {n.message}") for n in own]
    first = summarise(context)
    return Study(
        failures=first.failures,
        limits_breached=first.limits_breached,
        limit_warnings=first.limit_warnings,
        summary=first,
        whole=whole,
        clustered=clustered,
        conditional=tomorrow,
        backtests=tested,
        split=split,
        sections=planned.sections,
        notices=distinct([*notices, *first.notices]),
    )


def _tomorrow(context: Context, planned: Plan) -> RiskTable:
    if context.series.period == "observation":
        raise FitError(
            "the losses are separate events and no series of periods, so none comes next"
        )
    return risk_table(context, planned.conditional)


def _backtests(context: Context, planned: Plan) -> Backtests:
    # A threshold chosen for the whole series would carry later knowledge into early windows.
    blind = replace(context.settings, threshold=None, k=())
    return run_backtests(replace(context, settings=blind), planned.backtested, HEADLINE_LEVELS)


def _period(context: Context, planned: Plan) -> Period:
    missing: dict[str, str] = {}

    def section(name: str, work: Callable[[Context], R]) -> R | None:
        return attempt(name, missing, work, context) if name in planned.sections else None

    gev = [attempt(f"gev ({b})", missing, analyse_block_maxima, context, b) for b in planned.blocks]
    return Period(
        series=context.series,
        description=describe(context),
        gev=[result for result in gev if result],
        gpd=attempt("gpd", missing, analyse_exceedances, context),
        tail_index=section("tail-index", tail_indices),
        mixture=section("mixture", analyse_mixture),
        risk=attempt("risk", missing, risk_table, context, planned.unconditional),
        missing=missing,
    )


def _split(context: Context, earlier: LossSeries, planned: Plan) -> Split:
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
    before = _period(Context(earlier, own, context.progress, is_lenient=True), planned)
    record = float(earlier.losses.max())
    beyond = later[later > record]
    return Split(
        date=str(settings.split),
        later_losses=later.size,
        earlier_record=record,
        record_breaches=beyond.size,
        mean_record_breach=float(beyond.mean()) if beyond.size else None,
        var_breaches=[
            LaterExceptions(
                row.method, row.level, var, int((later > var).sum()), (1 - row.level) * later.size
            )
            for row in (before.risk.risk if before.risk else [])
            if (var := row.var.value) is not None
        ],
        before=before,
    )
