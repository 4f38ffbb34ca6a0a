"""The section for `--split`, which compares the series up to a date with the whole of it."""

from collections.abc import Iterator, Mapping
from functools import partial

from evtcli import text
from evtcli.analysis.study.plan import SPLIT_CURVE_METHODS
from evtcli.analysis.study.study import SampleAnalyses, Split
from evtcli.errors import Notice
from evtcli.plots import series as series_plots
from evtcli.plots.style import Panel
from evtcli.plots.tails import tail
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Paragraph, Table, warning_blocks
from evtcli.reports.sections import data, gev, tail_index


def record_loss_finding(split: Split) -> str:
    """Say how often the later losses exceeded the largest one up to the split, and their mean."""
    later_periods = text.pluralise(split.later_losses, split.before.series.period_noun)
    record = f"the earlier record loss of {text.number(split.earlier_record)}"
    if not split.record_breaches:
        return f"None of the {later_periods} after {split.date} exceeded {record}."
    losses = "losses that average" if split.record_breaches > 1 else "a loss of"
    return (
        f"In the {later_periods} after {split.date}, {record} was exceeded "
        f"{text.pluralise(split.record_breaches, 'time')}, by {losses} "
        f"{text.number(split.mean_record_breach)}."
    )


def blocks(whole: SampleAnalyses, split: Split, confidence: float) -> Iterator[Block]:
    """Yield the later exceptions, and the statistics, fits, risk and plots of both periods.

    `confidence` is the coverage of the bands in the mean excess plot.
    """
    before = split.before
    before_label = f"Up to {split.date}"
    periods = {before_label: before, "Whole series": whole}
    yield Paragraph(
        f"This section repeats the analysis with only the data up to {split.date}, and checks it "
        f"against what followed. {record_loss_finding(split)}"
    )
    for name, reason in before.missing.items():
        yield Paragraph(f"{before_label} there are no {name} figures: {reason}.")
    yield from _later_exceptions_table(split)
    yield data.statistics_table({label: period.description for label, period in periods.items()})
    yield _fits_table(periods)
    yield from _risk_table(before, whole)
    # A kind of warning that the whole series also has is already in the other sections.
    reported_codes = {notice.code for result in whole.results for notice in result.notices}
    yield from warning_blocks(
        Notice(notice.code, f"{before_label}: {notice.message}")
        for result in before.results
        for notice in result.notices
        if notice.code not in reported_codes
    )
    yield from _figures(periods, confidence)


def _later_exceptions_table(split: Split) -> Iterator[Table]:
    """Count the later losses above each VaR that was estimated up to the split."""
    if not split.var_breaches:
        return
    expected = {row.level: row.expected for row in split.var_breaches}
    levels = sorted(expected)
    counts = {(row.method, row.level): f"{row.breaches:,}" for row in split.var_breaches}
    rows = [
        [method, *(counts.get((method, level), text.NOT_AVAILABLE) for level in levels)]
        for method in dict.fromkeys(row.method for row in split.var_breaches)
    ]
    rows.append(["Expected", *(text.number(expected[level], 2) for level in levels)])
    columns = ["Method", *(text.level(level) for level in levels)]
    note = (
        "Each unconditional VaR was estimated once, at the split, and then held fixed. The counts "
        "therefore differ from those of the backtests, which estimate it again as time passes."
    )
    yield Table("Exceptions after the split", columns, rows, note, summary_rows=1)


def _fits_table(periods: Mapping[str, SampleAnalyses]) -> Table:
    """Tabulate the fitted parameters with a column for each period."""
    columns = [dict(_fit_cells(period)) for period in periods.values()]
    labels = dict.fromkeys(label for column in columns for label in column)
    rows = [
        [label, *(column.get(label, text.NOT_AVAILABLE) for column in columns)] for label in labels
    ]
    note = "A larger ξ, or a smaller α, means a heavier tail."
    return Table("The fits of both periods", ["Figure", *periods], rows, note, keeps_order=True)


def _fit_cells(period: SampleAnalyses) -> Iterator[tuple[str, str]]:
    """Yield the label and the formatted value of each figure that was fitted for a period."""
    decimals = cells.XI_DECIMALS
    yield "Periods", f"{period.series.all_losses.size:,}"
    yield "Losses analysed", f"{period.series.losses.size:,}"
    if period.gpd:
        yield "GPD threshold", text.compact(period.gpd.threshold)
        yield "GPD exceedances", f"{period.gpd.exceedances:,}"
        yield "GPD shape ξ", text.fixed(period.gpd.xi.value, decimals)
        yield "GPD scale β", text.number(period.gpd.beta.value)
    if period.tail_index:
        k = period.tail_index.tail_index[0].k
        yield "Tail-index k", f"{k:,}"
        for row in period.tail_index.tail_index:
            if row.k != k:
                continue
            yield f"{row.estimator.capitalize()} ξ", text.fixed(row.xi.value, decimals)
            if row.estimator == "hill":
                yield "Hill α", text.fixed(row.alpha.value, decimals)
    for result in period.gev:
        yield f"GEV ξ, {gev.block_name(result)}", text.fixed(result.xi.value, decimals)
    if period.mixture:
        yield "Mixture ξ", text.fixed(period.mixture.xi.value, decimals)


def _risk_table(before: SampleAnalyses, whole: SampleAnalyses) -> Iterator[Table]:
    """Compare the unconditional VaR and ES, if both periods have them."""
    if not (before.risk and whole.risk):
        return
    decimals = cells.common_decimals(row.var for row in [*before.risk.risk, *whole.risk.risk])
    rows = [
        [
            before_row.method,
            text.level(before_row.level),
            text.fixed(before_row.var.value, decimals),
            text.fixed(whole_row.var.value, decimals),
            text.fixed(before_row.es.value, decimals),
            text.fixed(whole_row.es.value, decimals),
        ]
        for before_row, whole_row in zip(before.risk.risk, whole.risk.risk, strict=True)
    ]
    columns = ["Method", "Level", "VaR before", "VaR whole", "ES before", "ES whole"]
    title = "Unconditional risk, up to the split and over the whole series"
    yield Table(title, columns, cells.blank_repeated_labels(rows))


def _figures(periods: Mapping[str, SampleAnalyses], confidence: float) -> Iterator[Figure]:
    """Plot the losses, mean excess, tail index and tails of the earlier and the whole period."""
    before, whole = periods.values()
    # Where both periods share a plot, the whole series is drawn first.
    overlaid = list(reversed(list(periods.items())))
    thresholds = {
        label: (period.series, period.gpd.threshold if period.gpd else None)
        for label, period in overlaid
    }
    losses = partial(series_plots.losses, series=whole.series, before=before.series)
    mean_excess = partial(series_plots.mean_excess, periods=thresholds, confidence=confidence)
    caption = "The losses after the split, against the largest loss before it."
    yield Figure("split-losses", caption, [Panel("Losses", losses, wide=True)])
    caption = (
        "The mean excess of both periods. Dotted lines mark their thresholds, and a steeper rise "
        "means a heavier tail."
    )
    yield Figure("split-mean-excess", caption, [Panel("Mean excess", mean_excess, wide=True)])
    tail_indices = {
        label: (period.series, period.tail_index) for label, period in overlaid if period.tail_index
    }
    if len(tail_indices) > 1:
        yield from tail_index.figures(tail_indices)
    panels = []
    for label, period in periods.items():
        fits = period.risk.fits if period.risk else {}
        models = {
            method: fit.model for method, fit in fits.items() if method in SPLIT_CURVE_METHODS
        }
        panels.append(Panel(label, partial(tail, series=period.series, models=models)))
    caption = (
        "The observed losses of each period, as dots, with the tails that were fitted to them."
    )
    yield Figure("split-tails", caption, panels)
