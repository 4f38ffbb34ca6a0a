"""The description of the data, and the evidence of a heavy tail that needs no fitted model."""

from collections.abc import Mapping
from functools import partial

from evtcli import text
from evtcli.analysis.description import Description
from evtcli.core.checks import diagnostics
from evtcli.core.numerics.curves import Curve
from evtcli.data.book import Holding
from evtcli.data.series import LossSeries
from evtcli.plots import series as plots
from evtcli.plots.style import Panel, loss_label
from evtcli.reports import cells
from evtcli.reports.document import Block, Facts, Figure, Paragraph, Table
from evtcli.reports.sections import row_account

# The plots of the positive losses are drawn only if the first `_DISTINCT_SAMPLE_SIZE` of those
# losses take at least `_MIN_DISTINCT_LOSSES` values. Both are set by hand, not fitted.
_MIN_DISTINCT_LOSSES = 10
_DISTINCT_SAMPLE_SIZE = 1000


def tables(series: LossSeries, result: Description) -> list[Block]:
    """Return what the command `describe` prints."""
    return [
        input_facts(series, result),
        *holdings_table(result),
        *row_account.tables(result.account),
        statistics_table({"Value": result}),
        worst_losses_table(series, result),
        records_paragraph(result),
    ]


def input_facts(series: LossSeries, result: Description) -> Facts:
    """List the choices made in reading the source, its values and the periods in a year."""
    values = series.observed.values
    kind = "profits and losses" if series.kind == "pnl" else series.kind.replace("-", " ")
    first_to_last = f"from {values[0]:,.8g} to {values[-1]:,.8g}"
    if series.book:
        first_to_last = f"as an index {first_to_last}"
    pairs = [(key.replace("_", " ").capitalize(), value) for key, value in result.choices.items()]
    pairs.append(("Values", f"{values.size:,} {kind}, {first_to_last}"))
    pairs.append(("A year", f"{text.fixed(series.per_year, 1)} {series.period_noun}s"))
    return Facts("What was read", pairs)


def holdings_table(result: Description, max_rows: int | None = None) -> list[Block]:
    """List a book's holdings from the largest absolute weight down; a single series has none.

    A column that is empty for every holding is left out.
    """
    holdings = sorted(result.holdings, key=lambda holding: -abs(holding.weight))
    if not holdings:
        return []
    all_rows = [_holding_cells(holding) for holding in holdings]
    columns = [name for name in all_rows[0] if any(row[name] for row in all_rows)]
    rows = [[row[name] for name in columns] for row in all_rows[:max_rows]]
    text_columns = [
        index
        for index, name in enumerate(columns)
        if name in ("Holding", "Group", "Currency", "Proxy", "Modelled as")
    ]
    omitted = len(holdings) - len(rows)
    note = f"The command describe also lists the {omitted:,} smaller holdings." if omitted else ""
    return [Table("The holdings", columns, rows, note, words=text_columns)]


def _holding_cells(holding: Holding) -> dict[str, str]:
    """Return a holding's cell under each column heading, which is empty if it does not apply."""
    return {
        "Holding": text.short_list([holding.symbol]),
        "Group": text.short_list([holding.group]) if holding.group else "",
        "Quantity": "" if holding.quantity is None else f"{holding.quantity:,.10g}",
        "Price": "" if holding.price is None else f"{holding.price:,.6g}",
        "Currency": holding.currency or "",
        "Value": "" if holding.value is None else cells.money(holding.value),
        "Weight": cells.fixed_percent(holding.weight),
        "Modelled as": _modelled_as(holding),
        "Prices from": holding.first or "",
        # A proxy is described as "NAME before DATE", and the previous column has the date.
        "Proxy": (holding.stand_in or "").partition(" before ")[0],
    }


def _modelled_as(holding: Holding) -> str:
    proxy = f"{holding.beta:g} × {text.short_list([holding.proxy])}" if holding.proxy else ""
    return ", ".join(filter(None, ["exposure" if holding.is_future else "", proxy]))


def statistics_table(descriptions: Mapping[str, Description]) -> Table:
    """Tabulate the moments and extremes of the losses, with a column for each named sample."""
    samples = [description.summary for description in descriptions.values()]
    decimals = text.decimals_for(sample.sd for sample in samples)
    rows = [
        ["Mean", *(text.fixed_bounded(sample.mean, decimals + 1) for sample in samples)],
        ["Standard deviation", *(text.fixed_bounded(sample.sd, decimals) for sample in samples)],
        ["Smallest", *(text.fixed_bounded(sample.min, decimals) for sample in samples)],
        ["Largest", *(text.fixed_bounded(sample.max, decimals) for sample in samples)],
        ["Skewness", *(text.fixed_bounded(sample.skewness, 2) for sample in samples)],
        ["Excess kurtosis", *(text.fixed_bounded(sample.excess_kurtosis, 2) for sample in samples)],
    ]
    note = (
        "A negative loss is a gain. A normal distribution has a skewness and an excess kurtosis "
        "of 0."
    )
    return Table(
        "Summary of the losses", ["Statistic", *descriptions], rows, note, keeps_order=True
    )


def worst_losses_table(series: LossSeries, result: Description) -> Table:
    """List the largest losses, with their cost to a position if the unit is relative."""
    unit = series.unit
    decimals = text.decimals_for(event.loss for event in result.worst)
    columns = ["Period" if series.days is None else "Date", loss_label(series)]
    rows = [
        [event.date or f"{event.position:,}", text.fixed_bounded(event.loss, decimals)]
        for event in result.worst
    ]
    if unit.is_relative:
        columns.append("% of the position")
        for row, event in zip(rows, result.worst, strict=True):
            row.append(f"{text.fixed_bounded(100 * unit.share_lost(event.loss), 1)}%")
    return Table(f"The worst {series.period}s", columns, rows)


def records_paragraph(result: Description) -> Paragraph:
    """Compare the number of record losses with that expected of independent ones.

    A record is a loss that is larger than all earlier losses.
    """
    records = result.records
    latest = records.events[-1]
    when = f"on {latest.date}" if latest.date else f"in period {latest.position:,}"
    return Paragraph(
        "A record is a loss larger than all earlier ones. The series set "
        f"{text.pluralise(records.count, 'record')}, the last {when}, whereas independent losses "
        f"would set {records.expected:.1f} ± {records.sd:.1f}."
    )


def history_figure(series: LossSeries) -> Figure:
    """Plot the losses over time, below the prices if the source gave prices."""
    plotted = []
    if series.kind == "prices":
        prices = partial(plots.prices, series=series)
        plotted.append(
            Panel(f"{series.name}: {plots.level_noun(series).lower()}", prices, wide=True)
        )
    losses = partial(plots.losses, series=series)
    plotted.append(Panel(f"{series.name}: losses", losses, wide=True))
    caption = (
        "Losses point up. Look for clusters of large ones, and for lone spikes that may be errors. "
        "A long series is thinned for drawing, but keeps every peak."
    )
    if series.book:
        caption += " This is today's book replayed, and not its actual performance."
    return Figure("history", caption, plotted)


def heavy_tail_figures(
    series: LossSeries, threshold: float | None, confidence: float
) -> list[Figure]:
    """Plot the histogram, QQ plots, mean excess, maximum-to-sum ratios and records.

    The mean excess plot marks the GPD's `threshold`, if one is given. `confidence` is the
    coverage of the bands. A series with few distinct positive losses gets only the histogram,
    the normal QQ plot and the records.
    """
    losses = series.losses
    positive = losses[losses > 0]

    def qq_panel(title: str, reference: str, quantiles: Curve) -> Panel:
        draw = partial(plots.qq, curve=quantiles, reference=reference, observed=loss_label(series))
        return Panel(title, draw)

    shape_panels = [
        Panel("Histogram", partial(plots.histogram, series=series)),
        qq_panel("Normal QQ plot", "Normal", diagnostics.normal_qq(losses)),
    ]
    shape_caption = (
        "In a quantile (QQ) plot the dots follow the line if the reference distribution is right, "
        "and bend above it at the right if the real tail is heavier."
    )
    records_panel = Panel("Records", partial(plots.records, values=losses, confidence=confidence))
    if len(set(positive[:_DISTINCT_SAMPLE_SIZE].tolist())) < _MIN_DISTINCT_LOSSES:
        return [Figure("shape", shape_caption, [*shape_panels, records_panel])]
    shape_panels += [
        qq_panel("Exponential QQ plot", "Exponential", diagnostics.exponential_qq(positive)),
        qq_panel("Log-normal QQ plot", "Log-normal", diagnostics.lognormal_qq(positive)),
    ]
    mean_excess = partial(
        plots.mean_excess, periods={"": (series, threshold)}, confidence=confidence
    )
    return [
        Figure("shape", f"{shape_caption} The last two use the positive losses.", shape_panels),
        Figure(
            "mean-excess",
            "The mean amount by which losses exceed each threshold, with its confidence band. It "
            "rises for a heavy tail, is flat for an exponential one and falls for a thin one. The "
            "GPD applies above the threshold at which the curve becomes straight.",
            [Panel("Mean excess", mean_excess, wide=True)],
        ),
        Figure(
            "moments-and-records",
            "The maximum-to-sum ratio for the power p tends to 0 if the p-th moment is finite, so "
            "a ratio that keeps jumping suggests an infinite moment. A count of records above its "
            "band suggests that the risk has grown.",
            [
                Panel("Maximum-to-sum ratio", partial(plots.max_to_sum, values=losses)),
                records_panel,
            ],
        ),
    ]


def panels(series: LossSeries, result: Description) -> list[Panel]:
    """Return the plots of the command `describe`: the history and the evidence on the tail."""
    figures = [history_figure(series), *heavy_tail_figures(series, None, result.confidence)]
    return [panel for figure in figures for panel in figure.panels]
