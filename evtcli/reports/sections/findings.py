"""What each section of the study found for this series, in words true whatever the fits gave."""

from evtcli import text
from evtcli.analysis.context import FOR_CLUSTERING
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.study.plan import BASELINE_METHOD, HEADLINE_LEVELS, UNCONDITIONAL_METHOD
from evtcli.analysis.study.study import Study
from evtcli.data.series import LossSeries
from evtcli.reports import cells
from evtcli.reports.sections import split
from evtcli.reports.sections.maxima import block_name


def sentences(study: Study) -> list[str]:
    """Those of the study that a script may want beside the opening ones."""
    parts = [long_run(study), heaviness(study), normal(study)]
    return [part for part in (*parts, study.split and split.record_sentence(study.split)) if part]


def _amount(series: LossSeries, loss: float | None) -> str:
    if loss is None:
        return "no limit"
    if series.unit.is_relative:
        return text.percent(float(series.unit.share_lost(loss)))
    return text.number(loss, 2)


def _figure(series: LossSeries, row: RiskRow) -> str:
    details = []
    if row.var.lower is not None:
        details.append(f"{_amount(series, row.var.lower)} to {_amount(series, row.var.upper)}")
    money = f", or {text.number(row.var_money.value, 2)}" if row.position and row.var_money else ""
    return f"{_amount(series, row.var.value)}{''.join(f' ({part})' for part in details)}{money}"


def _odds(level: float) -> str:
    return f"{1 / (1 - level):,.0f}"


def long_run(study: Study) -> str:
    series, table = study.whole.series, study.clustered or study.whole.risk
    rows = [
        row
        for level in HEADLINE_LEVELS
        if table and (row := table.row(UNCONDITIONAL_METHOD, level))
    ]
    if not rows:
        why = study.whole.missing.get("gpd", "the threshold is too high for these levels")
        worst = _amount(series, study.whole.description.summary.max)
        return f"There is no tail estimate: {why}. The largest loss so far is {worst}."
    first, last = rows[0], rows[-1]
    subject = "a short position" if series.unit.side == "short" else "a position"
    subject += f" of {cells.position(series, first.position)}" if first.position else ""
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


def heaviness(study: Study) -> str:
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


def normal(study: Study) -> str:
    series, table = study.whole.series, study.whole.risk
    level = HEADLINE_LEVELS[-1]
    if not (
        table
        and (fitted := table.row(UNCONDITIONAL_METHOD, level))
        and (bell := table.row(BASELINE_METHOD, level))
    ):
        return ""
    assert fitted.var.value is not None and bell.var.value is not None
    side = "below" if bell.var.value < fitted.var.value else "above"
    gap = f"{side} the fitted tail's {_amount(series, fitted.var.value)}"
    if (
        fitted.position
        and fitted.var_money
        and bell.var_money
        and fitted.var_money.value
        and bell.var_money.value
    ):
        difference = abs(fitted.var_money.value - bell.var_money.value)
        gap += f", a difference of {text.number(difference, 2)} in money"
    passed = int((series.losses > bell.var.value).sum())
    return (
        f"A normal model puts the 1-in-{_odds(level)} loss at {_amount(series, bell.var.value)}, "
        f"{gap}. The history passed the normal figure {text.counted(passed, 'time')}, against "
        f"{text.capped((1 - level) * series.losses.size, 1)} expected."
    )


def data(study: Study) -> str:
    series, found = study.whole.series, study.whole.description
    worst = found.worst[0]
    when = f", on {worst.date}" if worst.date else ""
    words = f"The largest of {series.losses.size:,} losses was {_amount(series, worst.loss)}{when}."
    if series.unit.is_relative:
        words += (
            f" As a {series.unit} that is {text.number(worst.loss)}; the fits below use that unit, "
            "and the opening pages the share of the position."
        )
    return words


def evidence(study: Study) -> str:
    losses, moments = study.whole.series.losses, study.whole.description.summary
    count = int((losses > moments.mean + 4 * moments.sd).sum())
    return (
        f"{text.counted(count, 'loss')} passed four standard deviations, where a normal law "
        "expects "
        f"{text.number(3.167e-5 * losses.size, 1)}. The plots below need no model of the tail."
    )


def maxima(study: Study) -> str:
    if not study.whole.gev:
        return ""
    series, first = study.whole.series, study.whole.gev[0]
    words = (
        f"The worst losses of {block_name(first)} have a shape ξ of {text.fixed(first.xi.value, 2)}"
    )
    if known := [row for row in first.return_levels if row.level.value is not None]:
        row = min(known, key=lambda row: abs(row.years - 10))
        words += (
            f", and once in {row.years:g} years the loss passes {_amount(series, row.level.value)}"
        )
    return f"{words}."


def tail_index(study: Study) -> str:
    if not (found := study.whole.tail_index):
        return ""
    k = found.tail_index[0].k
    values = [
        f"{text.fixed(r.xi.value, 2)} ({r.estimator.capitalize()})"
        for r in found.tail_index
        if r.k == k
    ]
    gpd = (
        f", against the GPD's {text.fixed(study.whole.gpd.xi.value, 2)}" if study.whole.gpd else ""
    )
    return f"From the {k:,} largest losses, ξ is {text.joined(values)}{gpd}."


def mixture(study: Study) -> str:
    if not (found := study.whole.mixture):
        return ""
    return (
        f"Left to the data, the tail takes over near a loss of "
        f"{_amount(study.whole.series, found.location.value)}, with a shape ξ of "
        f"{text.fixed(found.xi.value, 2)}."
    )
