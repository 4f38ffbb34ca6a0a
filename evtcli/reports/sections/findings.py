"""The first page: the answer in plain sentences, each true whatever the fits gave."""

from collections.abc import Iterator
from dataclasses import replace

from evtcli import text
from evtcli.analysis.context import FOR_CLUSTERING
from evtcli.analysis.results import distinct
from evtcli.analysis.risk_row import Risk
from evtcli.analysis.study import Study
from evtcli.analysis.study_plan import BASELINE, HEADLINE_LEVELS, LONG_RUN, NEXT_PERIOD
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.errors import Notice
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, warnings_of
from evtcli.reports.sections import risk, split

_MINOR = ("near_threshold", "other_interval", "no_figure", "short_return_period", "open_interval")
_GRAVE = (
    "out_of_proportion",
    "boundary",
    "tied_losses",
    "negative_var",
    "beyond_possible",
    "units",
)


def sentences(study: Study) -> list[Paragraph]:
    parts = [_long_run(study), _heaviness(study), _normal(study), _tomorrow(study), _record(study)]
    parts.append(split.record_sentence(study.split) if study.split else "")
    return [Paragraph(part) for part in parts if part]


def notices(study: Study) -> list[Notice]:
    """The warnings that change the reading; each section has the rest of its own."""
    whole = study.whole
    found = [*whole.series.notices, *(whole.gpd.notices if whole.gpd else ())]
    for table, method in [(study.headline, LONG_RUN), (study.tomorrow, NEXT_PERIOD)]:
        found += [n for n in table.notices_of.get(method, ()) if n.code in _GRAVE] if table else []
    left_out = (*_MINOR, "clustering") if study.headline is study.clustered else _MINOR
    return [notice for notice in distinct(found) if notice.code not in left_out]


def blocks(study: Study) -> Iterator[Block]:
    yield from sentences(study)
    yield from warnings_of(notices(study))
    if figure := key_figure(study):
        yield figure


def key_figure(study: Study) -> Figure | None:
    table = study.headline
    if table is None:
        return None
    rows = [
        r for r in table.risk if r.method in (LONG_RUN, BASELINE) and r.level in HEADLINE_LEVELS
    ]
    if LONG_RUN not in table.fits:
        rows = [replace(row, var=Estimate(), es=Estimate()) for row in rows]
    figure = risk.tail_figure(study.whole.series, replace(table, risk=rows), as_cost=True)
    caption = (
        "The chance of passing each loss. Dots are the history; the curves are the fitted tail "
        "(gpd) and the normal model. Bars mark the loss passed (VaR) and the mean loss beyond it "
        "(ES), with their intervals."
    )
    if LONG_RUN not in table.fits:
        caption = (
            "The chance of passing each loss: the history as dots, the normal model as a curve."
        )
    return replace(figure, name="key", caption=caption)


def _amount(series: LossSeries, loss: float | None) -> str:
    if loss is None:
        return "no limit"
    if series.unit.is_relative:
        return text.percent(float(series.unit.share_lost(loss)))
    return text.number(loss, 2)


def _figure(series: LossSeries, row: Risk) -> str:
    details = []
    if row.var.lower is not None:
        details.append(f"{_amount(series, row.var.lower)} to {_amount(series, row.var.upper)}")
    money = f", or {text.number(row.var_money.value, 2)}" if row.position and row.var_money else ""
    return f"{_amount(series, row.var.value)}{''.join(f' ({part})' for part in details)}{money}"


def _odds(level: float) -> str:
    return f"{1 / (1 - level):,.0f}"


def _long_run(study: Study) -> str:
    series, table = study.whole.series, study.headline
    rows = [row for level in HEADLINE_LEVELS if table and (row := table.row(LONG_RUN, level))]
    if not rows:
        why = study.whole.missing.get("gpd", "the threshold is too high for these levels")
        worst = _amount(series, study.whole.description.summary.max)
        return f"There is no tail estimate: {why}. The largest loss so far is {worst}."
    first, last = rows[0], rows[-1]
    subject = "a short position" if series.unit.side == "short" else "a position"
    subject += f" of {first.position:,.12g}" if first.position else ""
    verb = (
        f"{subject} loses more than"
        if series.unit.is_relative or first.position
        else "the loss passes"
    )
    words = (
        f"Over the long run, on one {series.counted} in {_odds(first.level)} {verb} "
        f"{_figure(series, first)}."
    )
    if last is not first:
        wait = (
            "" if series.days is None else f", about once in {text.duration(last.waiting_years)},"
        )
        words += f" On one in {_odds(last.level)}{wait} the loss passes {_figure(series, last)}."
    if first.var.lower is not None:
        basis = (
            "allow for clustering" if first.ci in FOR_CLUSTERING else "assume independent losses"
        )
        words += f" Brackets are {text.level(first.confidence)} intervals that {basis}."
    if (1 - last.level) * series.losses.size < 1:
        words += (
            f" The history has only {series.losses.size:,} {series.counted}s, so the 1-in-"
            f"{_odds(last.level)} figure is an extrapolation."
        )
    return words


def _heaviness(study: Study) -> str:
    gpd = study.whole.gpd
    if gpd is None or gpd.xi.value is None:
        return ""
    xi = gpd.xi
    has_interval = xi.lower is not None
    basis = "allowing for clustering" if gpd.ci in FOR_CLUSTERING else "if losses are independent"
    ends = f" ({cells.interval(xi, 2, ' to ')}, {basis})" if has_interval else ""
    shape = f"its shape ξ is {text.fixed(xi.value, 2)}{ends}"
    if xi.lower is not None and xi.lower > 0:
        moment = "mean" if gpd.xi.value >= 1 else "variance" if gpd.xi.value >= 0.5 else ""
        extreme = f" At that shape, losses have no finite {moment}." if moment else ""
        return f"The tail is heavy: {shape}, where normal or exponential losses have 0.{extreme}"
    if xi.upper is not None and xi.upper < 0:
        return f"The tail looks thin: {shape}, and a shape below 0 implies a largest loss."
    if has_interval:
        return f"The data do not settle whether the tail is heavy: {shape}, and heavy is above 0."
    return f"For the tail, {shape}, with no interval; above 0 is heavy and below 0 is thin."


def _normal(study: Study) -> str:
    series, table = study.whole.series, study.whole.risk
    level = HEADLINE_LEVELS[-1]
    if not (
        table and (fitted := table.row(LONG_RUN, level)) and (normal := table.row(BASELINE, level))
    ):
        return ""
    assert fitted.var.value is not None and normal.var.value is not None
    side = "below" if normal.var.value < fitted.var.value else "above"
    gap = f"{side} the fitted tail's {_amount(series, fitted.var.value)}"
    if (
        fitted.position
        and fitted.var_money
        and normal.var_money
        and fitted.var_money.value
        and normal.var_money.value
    ):
        difference = abs(fitted.var_money.value - normal.var_money.value)
        gap += f", a difference of {text.number(difference, 2)} in money"
    passed = int((series.losses > normal.var.value).sum())
    return (
        f"A normal model puts the 1-in-{_odds(level)} loss at {_amount(series, normal.var.value)}, "
        f"{gap}. The history passed the normal figure {text.counted(passed, 'time')}, against "
        f"{text.capped((1 - level) * series.losses.size, 1)} expected."
    )


def _tomorrow(study: Study) -> str:
    series = study.whole.series
    row = study.tomorrow.row(NEXT_PERIOD, HEADLINE_LEVELS[0]) if study.tomorrow else None
    if row is None:
        return ""
    counting = f", counting all {series.period}s" if series.losses_only else ""
    return (
        f"Given {risk.latest(series)}, the 1-in-{_odds(row.level)} loss for the "
        f"{risk.ahead(series, row.horizon)} is {_figure(series, row)}{counting}."
    )


def _record(study: Study) -> str:
    if study.backtests is None:
        why = study.whole.missing.get("backtest")
        return f"There is no backtest: {why.partition(';')[0]}." if why else ""
    names = {LONG_RUN: "the long-run method", NEXT_PERIOD: "the method that follows volatility"}
    if study.tomorrow is None:
        del names[NEXT_PERIOD]
    clauses = []
    for test in study.backtests.backtests:
        if test.level == HEADLINE_LEVELS[0] and test.method in names:
            clauses.append(
                f"{names[test.method]} had {text.counted(test.breaches, 'breach')} against "
                f"{text.capped(test.expected, 1)} expected: {test.outcome}"
            )
    return (
        f"Replaying history at 99% with earlier data only, {'; '.join(clauses)}." if clauses else ""
    )
