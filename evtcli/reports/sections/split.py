"""The series up to a date against the whole of it."""

from collections.abc import Iterator
from functools import partial

from evtcli import text
from evtcli.analysis.study.plan import SPLIT_CURVES
from evtcli.analysis.study.study import Period, Split
from evtcli.errors import Notice
from evtcli.plots import series as series_plots
from evtcli.plots.style import Panel
from evtcli.plots.tails import tail
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Table, warnings_of
from evtcli.reports.sections import data, maxima, tail_index


def record_sentence(split: Split) -> str:
    later = text.counted(split.later_losses, split.before.series.counted)
    record = f"the earlier record loss of {text.number(split.earlier_record)}"
    if not split.record_breaches:
        return f"None of the {later} after {split.date} broke {record}."
    size = "losses that average" if split.record_breaches > 1 else "a loss of"
    return (
        f"In the {later} after {split.date}, {record} was broken "
        f"{text.counted(split.record_breaches, 'time')}, by {size} "
        f"{text.number(split.mean_record_breach)}."
    )


def blocks(whole: Period, split: Split, confidence: float) -> Iterator[Block]:
    before = split.before
    periods = {f"Up to {split.date}": before, "Whole series": whole}
    yield Paragraph(
        f"What would the same analysis have said on {split.date}? {record_sentence(split)}"
    )
    for name, why in before.missing.items():
        yield Paragraph(f"Up to {split.date} there are no {name} figures: {why}.")
    yield from _breaches(split)
    yield data.summary({name: period.description for name, period in periods.items()})
    yield _fits(periods)
    yield from _risk(periods)
    known = {notice.code for part in whole.results for notice in part.notices}
    own = [notice for part in before.results for notice in part.notices if notice.code not in known]
    yield from warnings_of(Notice(n.code, f"Up to {split.date}: {n.message}") for n in own)
    yield from _figures(dict(reversed(periods.items())), confidence)


def _breaches(split: Split) -> Iterator[Block]:
    if not split.var_breaches:
        return
    levels = {row.level: row.expected for row in sorted(split.var_breaches, key=lambda r: r.level)}
    counts = {(row.method, row.level): f"{row.breaches:,}" for row in split.var_breaches}
    rows = [
        [method, *(counts.get((method, level), text.ABSENT) for level in levels)]
        for method in dict.fromkeys(method for method, _ in counts)
    ]
    rows.append(["Expected", *(text.number(expected, 2) for expected in levels.values())])
    columns = ["Method", *map(text.level, levels)]
    yield Table("Later losses above the earlier VaR", columns, rows)


def _fits(periods: dict[str, Period]) -> Table:
    figures: dict[str, dict[str, str]] = {}
    for name, period in periods.items():
        for label, value in _fitted(period):
            figures.setdefault(label, {})[name] = value
    rows = [[label, *(by.get(n, text.ABSENT) for n in periods)] for label, by in figures.items()]
    return Table(
        "The fits", ["Figure", *periods], rows, "A larger ξ, or a smaller α, is a heavier tail."
    )


def _fitted(period: Period) -> Iterator[tuple[str, str]]:
    yield "Periods", f"{period.series.all_losses.size:,}"
    yield "Losses analysed", f"{period.series.losses.size:,}"
    if gpd := period.gpd:
        yield "GPD threshold", text.short(gpd.threshold)
        yield "GPD exceedances", f"{gpd.exceedances:,}"
        yield "GPD shape ξ", text.fixed(gpd.xi.value, 3)
        yield "GPD scale β", text.number(gpd.beta.value)
    if period.tail_index:
        k = period.tail_index.tail_index[0].k
        yield "Tail-index k", f"{k:,}"
        for row in (row for row in period.tail_index.tail_index if row.k == k):
            yield f"{row.estimator.capitalize()} ξ", text.fixed(row.xi.value, 3)
            if row.estimator == "hill":
                yield "Hill α", text.fixed(row.alpha.value, 3)
    for gev in period.gev:
        yield f"GEV ξ, {maxima.block_name(gev)}", text.fixed(gev.xi.value, 3)
    if period.mixture:
        yield "Mixture ξ", text.fixed(period.mixture.xi.value, 3)


def _risk(periods: dict[str, Period]) -> Iterator[Block]:
    tables = [period.risk for period in periods.values() if period.risk]
    if len(tables) < 2:
        return
    decimals = cells.decimals_of(row.var for table in tables for row in table.risk)
    rows = [
        [
            pair[0].method,
            text.level(pair[0].level),
            *(text.fixed(getattr(r, key).value, decimals) for key in ("var", "es") for r in pair),
        ]
        for pair in zip(tables[0].risk, tables[1].risk, strict=True)
    ]
    columns = ["Method", "Level", "VaR before", "VaR whole", "ES before", "ES whole"]
    title = "Long-run risk, up to the split and over the whole series"
    yield Table(title, columns, cells.without_repeats(rows))


def _figures(periods: dict[str, Period], confidence: float) -> Iterator[Figure]:
    whole, before = periods.values()
    thresholds = {n: (p.series, p.gpd.threshold if p.gpd else None) for n, p in periods.items()}
    losses = partial(series_plots.losses, series=whole.series, before=before.series)
    excess = partial(series_plots.mean_excess, periods=thresholds, confidence=confidence)
    yield Figure(
        "split-losses",
        "Later losses against the earlier record, and the mean excess of both periods with their "
        "thresholds dotted. A steeper rise is a heavier tail.",
        [Panel("Losses", losses, True), Panel("Mean excess", excess, True)],
    )
    indices = {name: (p.series, p.tail_index) for name, p in periods.items() if p.tail_index}
    if len(indices) > 1:
        yield tail_index.figure(indices)
    panels = []
    for name, period in reversed(periods.items()):
        fits = period.risk.fits if period.risk else {}
        models = {method: fit.model for method, fit in fits.items() if method in SPLIT_CURVES}
        panels.append(Panel(name, partial(tail, series=period.series, models=models)))
    yield Figure("split-tails", "The observed tail of each period with its fitted ones.", panels)
