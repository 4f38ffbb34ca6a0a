"""A series' VaR as a multiple of that of a reference portfolio."""

from dataclasses import dataclass, replace

from evtcli.analysis.context import Context, IntervalChoice
from evtcli.analysis.risk.table import RiskRequest, RiskTable, risk_table
from evtcli.data.series import to_series
from evtcli.errors import DataError, FitError, Notice

_STALE_DAYS = 7


@dataclass(frozen=True)
class BenchmarkRatio:
    method: str
    level: float
    var: float | None
    """The benchmark's."""
    ratio: float | None
    horizon: int
    name: str


def compare(
    context: Context, table: RiskTable, question: RiskRequest
) -> tuple[list[BenchmarkRatio], list[Notice]]:
    series, raw = context.series, context.series.observed.benchmark
    if raw is None:
        return [], []
    days = series.observed.days
    kind = "prices" if "origin" in raw.choices else series.kind
    own = context.settings.for_other_source(kind)
    if days is not None and raw.days is not None:
        own = replace(own, end=days[-1].item())
    try:
        other = to_series(raw, own)
        if other.period != series.period:
            raise DataError(f"it has one value a {other.period}; set --frequency to match")
        plain = Context(other, replace(context.settings, position=None))
        theirs = risk_table(plain, replace(question, interval=IntervalChoice("none")))
    except (DataError, FitError) as error:
        raise type(error)(f"the benchmark {raw.name}: {error}") from None
    notices = [
        Notice(notice.code, f"The benchmark {raw.name}: {notice.message}")
        for notice in (*other.notices, *theirs.notices)
        if notice not in table.notices
    ]
    if days is not None and other.days is not None and other.days[-1] < days[-1] - _STALE_DAYS:
        message = f"The benchmark {raw.name} ends on {other.days[-1]}, so its VaR is that old."
        notices.append(Notice("stale_holding", message))
    rows = []
    for row, reference in zip(table.risk, theirs.risk, strict=True):
        var, ours = reference.var.value, row.var.value
        ratio = ours / var if ours is not None and var and var > 0 else None
        rows.append(BenchmarkRatio(row.method, row.level, var, ratio, row.horizon, raw.name))
    return rows, notices
