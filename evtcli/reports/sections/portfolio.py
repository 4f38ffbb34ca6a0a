"""A portfolio's contributions to ES, its tail dependence, and its VaR against a benchmark."""

from collections.abc import Sequence
from functools import partial

from evtcli import text
from evtcli.analysis.portfolio.benchmark import BenchmarkRatio
from evtcli.analysis.portfolio.contributions import (
    Attribution,
    Contribution,
    DiversificationBenefit,
)
from evtcli.analysis.risk.methods import METHODS
from evtcli.plots import portfolio as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Table

# These limits on the rows of a table and the bars of a plot are set by hand, for legibility.
_MAX_CONTRIBUTION_ROWS = 15
_MAX_PAIRS = 5
_MAX_BARS = 9
_RATIO_DIGITS = 4
"""With this many significant digits, two VaRs give their ratio to the two decimals shown."""

CONTRIBUTIONS_NOTE = (
    "The contributions add up to the portfolio's ES, and that of a hedge is negative. The "
    "standalone ES is what a holding's ES would be if nothing else were held. It comes from a "
    "separate fit, so it can be a little below the contribution."
)


def by_share(rows: Sequence[Contribution]) -> list[Contribution]:
    """Sort contributions from the largest share of ES down, which puts hedges last."""
    return sorted(rows, key=lambda row: -(row.share.value or 0))


def _largest_and_rest(
    rows: Sequence[Contribution], max_rows: int
) -> tuple[list[Contribution], list[Contribution]]:
    """Split off the rows with the largest absolute shares, so that big hedges are among them."""
    ranked = sorted(rows, key=lambda row: -abs(row.share.value or 0))
    # A single row that is left over takes no more room than a row for the rest would.
    count = len(ranked) if len(ranked) == max_rows + 1 else max_rows
    return by_share(ranked[:count]), ranked[count:]


def _name(row: Contribution) -> str:
    return row.symbol or row.group or ""


def _name_and_weight(name: str, members: Sequence[Contribution]) -> list[str]:
    return [text.short_list([name]), cells.fixed_percent(sum(member.weight for member in members))]


def label_cells(row: Contribution) -> list[str]:
    """Return the cells with which a contribution's row begins: its name and its weight."""
    return _name_and_weight(_name(row), [row])


def contribution_tables(
    attribution: Attribution, method: str, level: float, max_rows: int = _MAX_CONTRIBUTION_ROWS
) -> list[Block]:
    """Tabulate the contributions to one ES by holding, and by group if the book has groups."""
    title = f"Contributions to the {text.level(level)} ES ({method}), by"
    holdings = attribution.contributions_to(method, level)
    note = CONTRIBUTIONS_NOTE
    if holdings and not METHODS[method].is_conditional:
        note += f" The shares rest on {text.pluralise(holdings[0].scenarios, 'past period')}."
    for benefit in attribution.diversification_benefit:
        if (benefit.method, benefit.level) == (method, level) and len(holdings) > 1:
            note += f" {_benefit_sentence(benefit)}"
    blocks: list[Block] = [contribution_table(f"{title} holding", holdings, max_rows, note)]
    if groups := attribution.contributions_to(method, level, by_group=True):
        blocks.append(contribution_table(f"{title} group", groups, max_rows))
    return blocks


def _benefit_sentence(benefit: DiversificationBenefit) -> str:
    money = benefit.benefit_money
    amount = cells.fixed_percent(benefit.benefit, 2) if money is None else cells.money(money)
    return (
        f"The book's diversification benefit is {amount}, or "
        f"{cells.fixed_percent(benefit.fraction, 0)} of the standalone total."
    )


def contribution_table(
    title: str, rows: Sequence[Contribution], max_rows: int, note: str = ""
) -> Table:
    """Tabulate weights, shares of ES, contributions and standalone ES.

    The largest contributions get a row each, the rest share one, and a total follows. Amounts are
    in money if there is a position, and otherwise in percent of the book.
    """
    largest = max(rows, key=lambda row: abs(row.es or 0))
    has_intervals = largest.share.lower is not None
    # A contribution holds its ES both in money and as a fraction, so their ratio is the position.
    position = largest.es_money / largest.es if largest.es_money and largest.es else None
    money_decimals = 0
    if position:
        # The decimals suit a typical row, which is taken to be a tenth of the total.
        total_money = position * sum(row.es or 0 for row in rows)
        money_decimals = max(text.decimals_for([total_money / 10]), 0)

    def sum_cell(fractions: list[float | None]) -> str:
        if None in fractions:
            return text.NOT_AVAILABLE
        total = sum(fraction or 0 for fraction in fractions)
        if position:
            return text.fixed(position * total, money_decimals)
        return cells.fixed_percent(total, 2)

    has_incremental = any(row.incremental_es is not None for row in rows)

    def incremental_cell(members: Sequence[Contribution]) -> str:
        # The savings from closing several holdings do not add up.
        is_known = len(members) == 1 and members[0].incremental_es is not None
        return sum_cell([members[0].incremental_es]) if is_known else ""

    def table_row(name: str, members: Sequence[Contribution]) -> list[str]:
        return [
            *_name_and_weight(name, members),
            cells.fixed_percent(sum(member.share.value or 0 for member in members)),
            *([_share_interval_cell(members)] if has_intervals else []),
            sum_cell([member.es for member in members]),
            sum_cell([member.standalone_es for member in members]),
            *([incremental_cell(members)] if has_incremental else []),
        ]

    listed, rest = _largest_and_rest(rows, max_rows)
    body = [table_row(_name(row), [row]) for row in listed]
    if rest:
        body.append(table_row(f"{len(rest):,} others", rest))
    body.append(table_row("Total", rows))
    columns = ["Holding" if largest.symbol else "Group", "Weight", "Share"]
    if has_intervals:
        columns.append("Interval")
    columns += ["Contribution", "Standalone ES"]
    if has_incremental:
        columns.append("Incremental")
        note += " Incremental is the ES that is saved by closing the holding, from a rerun."
    return Table(title, columns, body, note, summary_rows=len(body) - len(listed))


def _share_interval_cell(members: Sequence[Contribution]) -> str:
    """Format the interval of a single share. A sum of shares has none, as intervals do not add."""
    share = members[0].share
    if len(members) > 1 or not share.se:
        return ""
    return f"{cells.fixed_percent(share.lower, 0)} to {cells.fixed_percent(share.upper, 0)}"


def tail_dependence_table(attribution: Attribution) -> list[Block]:
    """List the pairs with the most tail dependence, if any, beside that of a bivariate normal."""
    rows = [
        [
            f"{pair.symbol} and {pair.other}",
            cells.fixed_percent(pair.chance, 0),
            cells.fixed_percent(pair.normal_chance, 0),
            text.fixed(pair.correlation, 2),
        ]
        for pair in attribution.crash_together[:_MAX_PAIRS]
    ]
    note = (
        "Tail dependence is the probability that one position has one of its worst 5% of periods "
        "when the other does. It is 5% for independent positions. The next column gives it for a "
        "normal distribution with the same correlation."
    )
    columns = ["Pair", "Tail dependence", "If normal", "Correlation"]
    return (
        [Table("Tail dependence among the largest holdings", columns, rows, note)] if rows else []
    )


def benchmark_table(ratios: Sequence[BenchmarkRatio]) -> list[Block]:
    """Tabulate the VaR of the series and of the benchmark, if there is one, and their ratio."""
    if not ratios:
        return []
    first = ratios[0]
    compared = [
        (row.series_var, row.var) if row.divides == "var" else (row.series_share, row.share)
        for row in ratios
    ]
    decimals = text.decimals_for((var for pair in compared for var in pair), _RATIO_DIGITS)

    def var_cell(var: float | None) -> str:
        if first.divides == "var":
            return text.fixed_bounded(var, decimals)
        return cells.fixed_percent(var, max(decimals - 2, 0))

    rows = [
        [row.method, text.level(row.level), *map(var_cell, pair), text.fixed(row.ratio, 2)]
        for row, pair in zip(ratios, compared, strict=True)
    ]
    columns = ["Method", "Level", "VaR", "Benchmark's VaR", "Ratio"]
    note = "The ratio is the first VaR divided by the second."
    if first.divides == "share":
        note += " Each is a share of its own net value."
    if first.first:
        note += f" Both are estimated on the common dates, {first.first} to {first.last}."
    title = f"Against the benchmark {first.name}"
    return [Table(title, columns, cells.blank_repeated_labels(rows), note)]


def panels(attribution: Attribution, method: str, level: float) -> list[Panel]:
    """Plot the largest shares of one ES by holding, and then by group if the book has groups."""
    plotted = []
    for kind in ("holding", "group"):
        rows = attribution.contributions_to(method, level, by_group=kind == "group")
        largest, _ = _largest_and_rest(rows, _MAX_BARS)
        if largest:
            draw = partial(plots.es_contributions, rows={_name(row): row for row in largest})
            plotted.append(Panel(f"Share of the {text.level(level)} ES by {kind}", draw))
    return plotted
