"""The sentences with which the sections of a full report open.

Each function words one finding so that it is true whatever the fits gave. It returns an empty
string if the fit that it needs is missing.
"""

from evtcli import text
from evtcli.analysis.context import INTERVALS_FOR_CLUSTERING
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.study.plan import BASELINE_METHOD, HEADLINE_LEVELS, UNCONDITIONAL_METHOD
from evtcli.analysis.study.study import Study
from evtcli.data.series import LossSeries
from evtcli.reports import cells
from evtcli.reports.sections import split
from evtcli.reports.sections.gev import block_name

_NORMAL_TAIL_AT_4_SD = 3.167e-5
"""P(Z > 4) for a standard normal Z."""
_QUOTED_RETURN_YEARS = 10
"""The GEV's finding quotes the return level whose period is nearest to this. Set by hand."""


def json_sentences(study: Study) -> list[str]:
    """Return the findings that the JSON key `sentences` holds after those of page one."""
    findings = [unconditional_var(study), gpd_shape(study), normal_comparison(study)]
    if study.split:
        findings.append(split.record_loss_finding(study.split))
    return [finding for finding in findings if finding]


def unconditional_var(study: Study) -> str:
    """State the GPD's VaR at 99% and 99.9%, or why there is none.

    The intervals are those that allow for clustering, if they were computed.
    """
    series, table = study.full_sample.series, study.risk_clustered or study.full_sample.risk
    rows = [
        row
        for level in HEADLINE_LEVELS
        if table and (row := table.row(UNCONDITIONAL_METHOD, level))
    ]
    if not rows:
        reason = study.full_sample.missing.get("gpd", "the threshold is too high for these levels")
        worst_loss = _format_loss(series, study.full_sample.description.summary.max)
        return f"There is no tail estimate: {reason}. The largest loss so far is {worst_loss}."
    first, rarest = rows[0], rows[-1]
    position = "a short position" if series.unit.side == "short" else "a position"
    if series.book:
        position = "the portfolio"
    elif first.position:
        position += f" of {cells.position_size(series, first.position)}"
    if series.unit.is_relative or first.position:
        exceeds = f"{position} loses more than"
    else:
        exceeds = "the loss exceeds"
    finding = (
        f"On average over calm and volatile periods, {exceeds} {_format_var(series, first)} "
        f"on one {series.period_noun} in {_return_period(first.level)}."
    )
    if rarest is not first:
        frequency = f"On one in {_return_period(rarest.level)}"
        if series.days is not None:
            frequency += f", about once in {text.duration(rarest.waiting_years)},"
        finding += f" {frequency} the loss exceeds {_format_var(series, rarest)}."
    if first.var.lower is not None:
        assumption = (
            "allow for clustering"
            if first.ci in INTERVALS_FOR_CLUSTERING
            else "assume independent losses"
        )
        finding += f" Brackets hold {text.level(first.confidence)} intervals that {assumption}."
    expected_exceptions = (1 - rarest.level) * series.losses.size
    if expected_exceptions < 1:
        finding += (
            f" The history has only {series.losses.size:,} {series.period_noun}s, so the 1-in-"
            f"{_return_period(rarest.level)} figure is an extrapolation."
        )
    return finding


def gpd_shape(study: Study) -> str:
    """Say whether the tail is heavy, thin or undecided, by whether ξ's interval excludes 0.

    A GPD has no finite variance if ξ ≥ 1/2, and no finite mean if ξ ≥ 1.
    """
    result = study.full_sample.gpd
    if result is None or result.xi.value is None:
        return ""
    xi = result.xi
    shape = f"its shape ξ is {text.fixed(xi.value, 2)}"
    if xi.lower is not None:
        assumption = (
            "allowing for clustering"
            if result.ci in INTERVALS_FOR_CLUSTERING
            else "if losses are independent"
        )
        shape += f" ({cells.interval(xi, 2, ' to ')}, {assumption})"
    if xi.lower is not None and xi.lower > 0:
        finding = f"The tail is heavy: {shape}, where normal or exponential losses have 0."
        if result.xi.value >= 0.5:
            moment = "mean" if result.xi.value >= 1 else "variance"
            finding += f" At that shape, losses have no finite {moment}."
        return finding
    if xi.upper is not None and xi.upper < 0:
        return f"The tail looks thin: {shape}, and a shape below 0 implies a largest loss."
    if xi.lower is not None:
        return f"The data do not settle whether the tail is heavy (ξ > 0): {shape}."
    return f"For the tail, {shape}, with no interval. A shape above 0 means a heavy tail."


def gpd_shape_if_clustered(study: Study) -> str:
    """Give ξ's wider interval from the comparison of shapes, where the GPD's table has another."""
    result, estimates = study.full_sample.gpd, study.shapes.estimates if study.shapes else []
    compared = next((estimate for estimate in estimates if estimate.name == "GPD"), None)
    if not (result and compared) or compared.ci == result.ci or compared.xi.lower is None:
        return ""
    if compared.ci not in INTERVALS_FOR_CLUSTERING:
        return ""
    interval = cells.interval(compared.xi, 2, " to ")
    if interval == cells.interval(result.xi, 2, " to "):
        return "Allowing for clustering does not widen the interval."
    finding = f"Allowing for clustering, the interval is {interval}"
    if compared.xi.lower <= 0 < (result.xi.lower or 0):
        finding += ", which no longer rules out 0"
    return f"{finding}."


def normal_comparison(study: Study) -> str:
    """Compare the normal 99.9% VaR with the GPD's, and count its exceptions in the sample."""
    series, table = study.full_sample.series, study.full_sample.risk
    if table is None:
        return ""
    level = HEADLINE_LEVELS[-1]
    fitted, normal = table.row(UNCONDITIONAL_METHOD, level), table.row(BASELINE_METHOD, level)
    if not (fitted and normal):
        return ""
    assert fitted.var.value is not None and normal.var.value is not None
    side = "below" if normal.var.value < fitted.var.value else "above"
    comparison = f"{side} the fitted tail's {_format_loss(series, fitted.var.value)}"
    fitted_money = fitted.var_money.value if fitted.var_money else None
    normal_money = normal.var_money.value if normal.var_money else None
    if fitted.position and fitted_money and normal_money:
        difference = abs(fitted_money - normal_money)
        comparison += f", a difference of {text.number(difference, 2)}"
        comparison += cells.currency_suffix(series) or " in money"
    exceptions = int((series.losses > normal.var.value).sum())
    expected = (1 - level) * series.losses.size
    return (
        f"A normal model puts the 1-in-{_return_period(level)} loss at "
        f"{_format_loss(series, normal.var.value)}, {comparison}. Past losses exceeded the "
        f"normal figure {text.pluralise(exceptions, 'time')}, against "
        f"{text.fixed_bounded(expected, 1)} expected."
    )


def largest_loss(study: Study) -> str:
    """State the largest loss, both as a share of the position and in the unit of the fits."""
    series, worst = study.full_sample.series, study.full_sample.description.worst[0]
    when = f", on {worst.date}" if worst.date else ""
    amount = _format_loss(series, worst.loss)
    finding = f"The largest of {series.losses.size:,} losses was {amount}{when}."
    if series.unit.is_relative:
        finding += (
            f" As a {series.unit} that is {text.number(worst.loss)}. The fits below use that "
            "unit, whereas the opening pages give losses as percentages of the position."
        )
        if series.unit.leverage > 1:
            finding += (
                " It is the loss on the book's gross exposure, times its leverage of "
                f"{series.unit.leverage:.1f}."
            )
    return finding


def four_sigma_losses(study: Study) -> str:
    """Count the losses over four standard deviations above the mean, against a normal's count."""
    losses, moments = study.full_sample.series.losses, study.full_sample.description.summary
    count = int((losses > moments.mean + 4 * moments.sd).sum())
    expected = _NORMAL_TAIL_AT_4_SD * losses.size
    return (
        f"The series has {text.pluralise(count, 'loss')} more than four standard deviations above "
        f"the mean, where a normal distribution would give {text.number(expected, 1)}. The plots "
        "below need no model of the tail."
    )


def gev_shape(study: Study) -> str:
    """State the GEV's shape and one return level, for the first block length."""
    if not study.full_sample.gev:
        return ""
    series, result = study.full_sample.series, study.full_sample.gev[0]
    xi = text.fixed(result.xi.value, 2)
    finding = f"For {block_name(result)}, the shape ξ is {xi}"
    if estimated := [row for row in result.return_levels if row.level.value is not None]:
        quoted = min(estimated, key=lambda row: abs(row.years - _QUOTED_RETURN_YEARS))
        return_level = _format_fitted_loss(series, quoted.level.value)
        finding += f", and the {quoted.years:g}-year return level is {return_level}"
    return f"{finding}."


def tail_index_estimates(study: Study) -> str:
    """List each estimator's ξ at the first k, beside that of the GPD."""
    result = study.full_sample.tail_index
    if result is None:
        return ""
    k = result.tail_index[0].k
    estimates = [
        f"{text.fixed(row.xi.value, 2)} ({row.estimator.capitalize()})"
        for row in result.tail_index
        if row.k == k
    ]
    finding = f"From the {k:,} largest losses, ξ is {text.join_with_and(estimates)}"
    if study.full_sample.gpd:
        finding += f", against the GPD's {text.fixed(study.full_sample.gpd.xi.value, 2)}"
    return f"{finding}."


def mixture_transition(study: Study) -> str:
    """State the loss near which the mixture's GPD takes over from its Weibull, and its shape."""
    result = study.full_sample.mixture
    if result is None:
        return ""
    return (
        "The GPD takes over from the Weibull distribution near a loss of "
        f"{_format_fitted_loss(study.full_sample.series, result.location.value)}, and its shape ξ "
        f"is {text.fixed(result.xi.value, 2)}."
    )


def _format_loss(series: LossSeries, loss: float | None) -> str:
    """Format a loss as the tables do, as a percentage of the position if the unit is relative.

    None is the open end of an interval.
    """
    if loss is None:
        return "no limit"
    if series.unit.is_relative:
        return cells.percent(float(series.unit.share_lost(loss)))
    return text.number(loss)


def _format_fitted_loss(series: LossSeries, loss: float | None) -> str:
    """Format a loss in the unit of the fits' tables, and then as a percentage if it has one."""
    if loss is None or not series.unit.is_relative:
        return text.number(loss)
    return f"{text.number(loss)} ({_format_loss(series, loss)} of the position)"


def _format_var(series: LossSeries, row: RiskRow) -> str:
    """Format a VaR with any interval and money, such as "4.4% (4.1% to 4.7%) or 44,000"."""
    var = row.var
    formatted = _format_loss(series, var.value)
    if var.lower is not None:
        formatted += f" ({_format_loss(series, var.lower)} to {_format_loss(series, var.upper)})"
    if row.position and row.var_money:
        formatted += f" or {text.number(row.var_money.value)}"
    return formatted


def _return_period(level: float) -> str:
    """Format 1 / (1 - level), the mean number of periods between exceptions of a VaR."""
    return f"{1 / (1 - level):,.0f}"
