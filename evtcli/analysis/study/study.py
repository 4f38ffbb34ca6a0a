"""Everything that a full report shows.

A part that cannot be computed is left out with its reason, and the other parts still appear.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import TypeVar

import numpy as np

from evtcli.analysis.backtest.run import Backtests, run_backtests
from evtcli.analysis.context import INTERVALS_FOR_CLUSTERING, Context
from evtcli.analysis.decisions.trades import BeforeTrades, TradeEffects
from evtcli.analysis.description import Description, describe
from evtcli.analysis.fits.gev import GevResult, analyse_block_maxima
from evtcli.analysis.fits.gpd import GpdResult, analyse_exceedances
from evtcli.analysis.fits.mixture import MixtureResult, analyse_mixture
from evtcli.analysis.fits.regression.analysis import add_to_gev, add_to_gpd
from evtcli.analysis.fits.shapes import ShapeComparison, compare_shapes
from evtcli.analysis.fits.tail_index import TailIndices, tail_indices
from evtcli.analysis.results import (
    NOT_IN_JSON,
    JsonObject,
    Result,
    json_value,
    series_json,
    unique_notices,
)
from evtcli.analysis.risk.table import RiskTable, risk_table
from evtcli.analysis.settings import Settings
from evtcli.analysis.study.plan import HEADLINE_LEVELS, Plan, plan_report
from evtcli.analysis.study.summary import Summary, attempt, summarise
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, FitError, Notice

R = TypeVar("R", bound=Result)


@dataclass(frozen=True, eq=False, kw_only=True)
class SampleAnalyses:
    """The unconditional analyses of one sample: the whole history, or the part up to --split."""

    series: LossSeries
    description: Description
    gev: list[GevResult]
    """A fit for each block size."""
    gpd: GpdResult | None
    tail_index: TailIndices | None
    mixture: MixtureResult | None
    risk: RiskTable | None
    missing: dict[str, str]
    """The reason why each part that failed is absent, by the name of the part."""

    @property
    def results(self) -> list[Result]:
        """The parts that exist. The GEV fits are reversed, so that the first wins the key `gev`."""
        parts = [self.description, *self.gev[::-1], self.gpd, self.tail_index, self.mixture]
        return [part for part in [*parts, self.risk] if part]

    def to_json(self) -> JsonObject:
        """Merge the JSON of all the parts, each under the keys that its own command uses."""
        document: JsonObject = {}
        for part in self.results:
            document |= part.to_json()
        return document | {"gev_blocks": json_value(self.gev), "missing": self.missing}


@dataclass(frozen=True)
class LaterExceptions:
    """How often the losses after --split exceeded a VaR that was estimated before it."""

    method: str
    level: float
    var: float
    breaches: int
    """The number of exceptions."""
    expected: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Split:
    """An out-of-sample check: models fitted up to `date` against the losses that followed it."""

    date: str
    later_losses: int
    """The number of losses after the date."""
    earlier_record: float
    """The largest loss up to the date."""
    record_breaches: int
    """The number of later losses that exceeded `earlier_record`."""
    mean_record_breach: float | None
    """The mean of those losses."""
    var_breaches: list[LaterExceptions]
    """The later exceptions of each earlier VaR."""
    before: SampleAnalyses = field(repr=NOT_IN_JSON)
    """The analyses up to the date, which `Study.to_json` writes itself."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Study(Result):
    """All the results behind the full report of one series."""

    full_sample: SampleAnalyses
    summary: Summary
    risk_clustered: RiskTable | None
    """The unconditional VaR and ES with intervals that allow for clustering."""
    conditional: RiskTable | None
    backtests: Backtests | None
    split: Split | None
    sections: tuple[str, ...]
    shapes: ShapeComparison | None = None

    def csv_rows(self) -> list[JsonObject]:
        """Return no rows, as a report is not a single table."""
        return []

    def to_json(self) -> JsonObject:
        """Merge the JSON of all the parts. The summary adds only the keys that are still free."""
        document = self.full_sample.to_json()
        conditional_rows = self.conditional.risk if self.conditional else []
        document["risk"] = document.get("risk", []) + json_value(conditional_rows)
        document["risk_clustered"] = json_value(
            self.risk_clustered.risk if self.risk_clustered else []
        )
        if self.backtests:
            document |= self.backtests.to_json()
        if self.split:
            before = self.split.before
            before_json = {"series": series_json(before.series), **before.to_json()}
            document["split"] = json_value(self.split) | {"before": before_json}
        summary = self.summary.to_json()
        if self.backtests and self.summary.supplied:
            document["backtests"] += summary["backtests"]
            document["readings"] = summary["readings"]
            document["comparison"] = summary["comparison"]
        document |= {key: value for key, value in summary.items() if key not in document}
        return document | ({"shapes": json_value(self.shapes)} if self.shapes else {})


def study(context: Context, before: LossSeries | None = None) -> Study:
    """Compute a full report. `before` is the series up to --split, if that option was given.

    `FitError` is raised only if there is no unconditional VaR, no GPD fit and no GEV fit.
    """
    context = replace(context, allows_interval_fallback=True)
    all_periods = context.with_all_periods()
    plan = plan_report(context)
    whole, covariate_failures = _with_covariates(context, _analyse_sample(context, plan), plan)
    shapes = None
    if "tail-index" in plan.sections:
        shapes = compare_shapes(context, whole.gev, whole.gpd, whole.tail_index, whole.mixture)
    # The parts below add their reasons to the same dict, which is the one that the report shows.
    missing = whole.missing
    if not (whole.risk or whole.gpd or whole.gev):
        raise FitError(missing["risk"])
    clustered = whole.risk if context.settings.ci in INTERVALS_FOR_CLUSTERING else None
    if plan.unconditional_jackknife:
        clustered = attempt("clustered", missing, risk_table, context, plan.unconditional_jackknife)
    conditional = attempt("tomorrow", missing, _conditional_risk, all_periods, plan)
    backtests = None
    if plan.backtested:
        backtests = attempt("backtest", missing, _backtests, all_periods, plan)
    split = _analyse_split(context, before, plan) if before else None

    parts = [part for part in (*whole.results, clustered, conditional, backtests) if part]
    notices = [notice for part in parts for notice in part.notices]
    notices += [
        Notice("section_missing", f"No {name} figures: {reason}.")
        for name, reason in missing.items()
    ]
    if split:
        earlier = unique_notices(notice for part in split.before.results for notice in part.notices)
        notices += [
            Notice(notice.code, f"Up to {split.date}: {notice.message}")
            for notice in earlier
            if notice not in notices
        ]
    summary = summarise(context)
    return Study(
        failures=(*summary.failures, *covariate_failures),
        shapes=shapes,
        trade_effects=_trade_effects(context, summary, plan, has_conditional=bool(conditional)),
        limits=summary.limits,
        limit_warnings=summary.limit_warnings,
        summary=summary,
        full_sample=whole,
        risk_clustered=clustered,
        conditional=conditional,
        backtests=backtests,
        split=split,
        sections=plan.sections,
        notices=unique_notices([*notices, *summary.notices]),
    )


def _trade_effects(
    context: Context, summary: Summary, plan: Plan, has_conditional: bool
) -> TradeEffects | None:
    """The summary's comparison, with the rows that the study's `risk` had before the trades."""
    if not isinstance(summary.trade_effects, TradeEffects):
        return None
    before = BeforeTrades(context)
    rows = before.rows(plan.unconditional)
    if has_conditional:
        rows += before.rows(plan.conditional, all_periods=True)
    return replace(summary.trade_effects, before_trades=rows)


def _conditional_risk(context: Context, plan: Plan) -> RiskTable:
    if context.series.period == "observation":
        raise FitError(
            "the losses are separate events and no series of periods, so none comes next"
        )
    return risk_table(context, plan.conditional)


def _backtests(context: Context, plan: Plan) -> Backtests:
    # A threshold chosen for the whole series would carry later knowledge into early windows.
    settings = replace(context.settings, threshold=None, k=())
    return run_backtests(replace(context, settings=settings), plan.backtested, HEADLINE_LEVELS)


def _analyse_sample(context: Context, plan: Plan) -> SampleAnalyses:
    missing: dict[str, str] = {}

    def if_planned(section: str, analyse: Callable[[Context], R]) -> R | None:
        return attempt(section, missing, analyse, context) if section in plan.sections else None

    gev_results = [
        attempt(f"gev ({block})", missing, analyse_block_maxima, context, block)
        for block in plan.blocks
    ]
    return SampleAnalyses(
        series=context.series,
        description=describe(context),
        gev=[result for result in gev_results if result],
        gpd=attempt("gpd", missing, analyse_exceedances, context),
        tail_index=if_planned("tail-index", tail_indices),
        mixture=if_planned("mixture", analyse_mixture),
        risk=attempt("risk", missing, risk_table, context, plan.unconditional),
        missing=missing,
    )


def _with_covariates(
    context: Context, sample: SampleAnalyses, plan: Plan
) -> tuple[SampleAnalyses, list[str]]:
    """Add any fit with covariates to the first GEV and to the GPD, where their sections are shown.

    These were asked for by name, so each one that is missing also gives a failure's message.
    """
    if not context.settings.has_covariates:
        return sample, []
    gev, gpd, missing = list(sample.gev), sample.gpd, sample.missing
    if gev:
        gev[0] = attempt("gev with covariates", missing, add_to_gev, context, gev[0]) or gev[0]
    if gpd and "gpd" in plan.sections:
        gpd = attempt("gpd with covariates", missing, add_to_gpd, context, gpd) or gpd
    failures = [
        f"there is no {model.upper()} with covariates: "
        + missing.get(f"{model} with covariates", "the stationary fit failed")
        for model, result in {"gev": gev[0] if gev else None, "gpd": gpd}.items()
        if model in plan.sections and not (result and result.regression)
    ]
    return replace(sample, gev=gev, gpd=gpd), failures


def _analyse_split(context: Context, earlier_series: LossSeries, plan: Plan) -> Split:
    """Repeat the analyses up to --split, and count the later losses that exceeded their figures."""
    settings, days = context.settings, context.series.days
    assert days is not None and settings.split is not None
    later_losses = context.series.losses[days > np.datetime64(settings.split)]
    if not later_losses.size:
        raise DataError(f"no loss follows --split {settings.split}; choose an earlier date")
    earlier_context = Context(
        earlier_series,
        _settings_before_split(settings),
        context.progress,
        allows_interval_fallback=True,
    )
    before = _analyse_sample(earlier_context, plan)
    earlier_record = float(earlier_series.losses.max())
    above_record = later_losses[later_losses > earlier_record]
    later_exceptions = [
        LaterExceptions(
            method=row.method,
            level=row.level,
            var=row.var.value,
            breaches=int((later_losses > row.var.value).sum()),
            expected=(1 - row.level) * later_losses.size,
        )
        for row in (before.risk.risk if before.risk else [])
        if row.var.value is not None
    ]
    return Split(
        date=str(settings.split),
        later_losses=later_losses.size,
        earlier_record=earlier_record,
        record_breaches=above_record.size,
        mean_record_breach=float(above_record.mean()) if above_record.size else None,
        var_breaches=later_exceptions,
        before=before,
    )


def _settings_before_split(settings: Settings) -> Settings:
    """Let --before-threshold and --before-k take the place of the options that select the tail."""
    threshold = settings.before_threshold
    if threshold is None:
        threshold = settings.threshold
    k = settings.before_k or settings.k
    tail_fraction = settings.tail_fraction if threshold is None and not k else None
    return replace(settings, threshold=threshold, k=k, tail_fraction=tail_fraction)
