"""The data, and the evidence of a heavy tail that needs no model."""

from collections.abc import Callable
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


def reading(series: LossSeries, result: Description) -> Facts:
    values = series.observed.values
    pairs = [(key.replace("_", " ").capitalize(), value) for key, value in result.choices.items()]
    ends = f"from {values[0]:,.8g} to {values[-1]:,.8g}"
    kind = "profits and losses" if series.kind == "pnl" else series.kind.replace("-", " ")
    pairs.append(("Values", f"{values.size:,} {kind}, {'as an index ' * bool(series.book)}{ends}"))
    pairs.append(("A year", f"{text.fixed(series.per_year, 1)} {series.counted}s"))
    return Facts("What was read", pairs)


def holdings(result: Description, most: int | None = None) -> list[Block]:
    book = sorted(result.holdings, key=lambda holding: -abs(holding.weight))
    fields: dict[str, Callable[[Holding], str | None]] = {
        "Holding": lambda h: text.listed([h.symbol]),
        "Group": lambda h: h.group and text.listed([h.group]),
        "Quantity": lambda h: None if h.quantity is None else f"{h.quantity:,.10g}",
        "Price": lambda h: None if h.price is None else f"{h.price:,.6g}",
        "Currency": lambda h: h.currency,
        "Value": lambda h: None if h.value is None else cells.amount(h.value),
        "Weight": lambda h: cells.share(h.weight),
        "Prices from": lambda h: h.first,
        "Stand-in": lambda h: h.stand_in and h.stand_in.partition(" before ")[0],
    }
    columns = [name for name, cell in fields.items() if any(map(cell, book))]
    rows = [[fields[name](holding) or "" for name in columns] for holding in book[:most]]
    words = [
        at
        for at, name in enumerate(columns)
        if name in ("Holding", "Group", "Currency", "Stand-in")
    ]
    note = f"And {len(book) - len(rows):,} smaller ones, which describe lists." * (
        len(rows) < len(book)
    )
    return [Table("The book", columns, rows, note, words)] if book else []


def summary(periods: dict[str, Description]) -> Table:
    moments = [result.summary for result in periods.values()]
    decimals = text.decimals_for(summary.sd for summary in moments)
    rows = [
        [label, *(text.capped(getattr(summary, key), places) for summary in moments)]
        for label, key, places in [
            ("Mean", "mean", decimals + 1),
            ("Standard deviation", "sd", decimals),
            ("Smallest", "min", decimals),
            ("Largest", "max", decimals),
            ("Skewness", "skewness", 2),
            ("Excess kurtosis", "excess_kurtosis", 2),
        ]
    ]
    note = "A negative loss is a gain. Normal losses have skewness and excess kurtosis 0."
    return Table("Summary of the losses", ["Statistic", *periods], rows, note)


def worst(series: LossSeries, result: Description) -> Table:
    decimals, unit = text.decimals_for(event.loss for event in result.worst), series.unit
    columns = ["Position" if series.days is None else "Date", loss_label(series)]
    rows = [[e.date or f"{e.position:,}", text.capped(e.loss, decimals)] for e in result.worst]
    if unit.is_relative:
        columns.append("Share of a position")
        for row, event in zip(rows, result.worst, strict=True):
            row.append(f"{text.capped(100 * unit.share_lost(event.loss), 1)}%")
    return Table(f"The worst {series.period}s", columns, rows)


def records(result: Description) -> Paragraph:
    found, last = result.records, result.records.events[-1]
    when = f"on {last.date}" if last.date else f"at position {last.position:,}"
    return Paragraph(
        f"The series set {text.counted(found.count, 'record')}, the last {when}; independent "
        f"losses would set {found.expected:.1f} ± {found.sd:.1f}."
    )


def tables(series: LossSeries, result: Description) -> list[Block]:
    return [
        reading(series, result),
        *holdings(result),
        summary({"Value": result}),
        worst(series, result),
        records(result),
    ]


def history(series: LossSeries) -> Figure:
    panels = [Panel(f"{series.name}: losses", partial(plots.losses, series=series), True)]
    if series.kind == "prices":
        panels.insert(
            0, Panel(f"{series.name}: prices", partial(plots.prices, series=series), True)
        )
    caption = (
        "Losses point up. Look for bursts of large ones, and for lone spikes that may be errors. "
        "A long series is thinned for drawing, but keeps every peak."
    )
    return Figure("history", caption, panels)


def evidence(series: LossSeries, threshold: float | None, confidence: float) -> list[Figure]:
    losses, label = series.losses, loss_label(series)
    positive = losses[losses > 0]

    def qq(name: str, curve: Curve, title: str) -> Panel:
        return Panel(title, partial(plots.qq, curve=curve, reference=name, observed=label))

    shape = [
        Panel("Histogram", partial(plots.histogram, series=series)),
        qq("Normal", diagnostics.normal_qq(losses), "Against the normal"),
    ]
    caption = (
        "In a quantile (QQ) plot the dots follow the line if the reference distribution is right, "
        "and bend above it at the right if the real tail is heavier."
    )
    record_panel = Panel("Records", partial(plots.records, values=losses, confidence=confidence))
    if len(set(positive[:1000].tolist())) < 10:
        return [Figure("shape", caption, [*shape, record_panel])]
    shape += [
        qq("Exponential", diagnostics.exponential_qq(positive), "Positive losses: exponential"),
        qq("Log-normal", diagnostics.lognormal_qq(positive), "Positive losses: log-normal"),
    ]
    excess = partial(plots.mean_excess, periods={"": (series, threshold)}, confidence=confidence)
    return [
        Figure("shape", caption, shape),
        Figure(
            "mean-excess",
            "The mean amount by which losses pass each threshold, with its band. It rises for a "
            "heavy tail, is flat for an exponential one and falls for a thin one. The GPD applies "
            "from where it turns straight.",
            [Panel("Mean excess", excess, True)],
        ),
        Figure(
            "moments-and-records",
            "The maximum-to-sum ratio for the power p sinks to 0 if the p-th moment is finite; one "
            "that keeps jumping suggests it is not. A count of records above its band suggests "
            "that risk has grown.",
            [Panel("Maximum to sum", partial(plots.max_to_sum, values=losses)), record_panel],
        ),
    ]


def panels(series: LossSeries, result: Description) -> list[Panel]:
    figures = [history(series), *evidence(series, None, result.confidence)]
    return [panel for figure in figures for panel in figure.panels]
