"""A book as it was read, what drives its tail, and how it compares with a benchmark."""

from collections.abc import Sequence
from functools import partial

from evtcli import text
from evtcli.analysis.portfolio.benchmark import BenchmarkRatio
from evtcli.analysis.portfolio.contributions import Attribution, Contribution
from evtcli.plots import portfolio as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Table

MOST_ROWS, _MOST_PAIRS = 15, 5
NOTE = (
    "A share is a holding's part of the book's loss in the tail, and a hedge's is negative. "
    "Alone is "
    "its ES if nothing else were held, and Saved what diversification takes off that."
)


def name_of(row: Contribution) -> str:
    return row.symbol or row.group or ""


def by_size(
    rows: Sequence[Contribution], most: int
) -> tuple[list[Contribution], list[Contribution]]:
    """The largest, hedges among them, from the largest share down; and the rest."""
    ranked = sorted(rows, key=lambda row: -abs(row.share.value or 0))
    most += len(ranked) == most + 1
    return sorted(ranked[:most], key=lambda row: -(row.share.value or 0)), ranked[most:]


def contributions(
    found: Attribution, method: str, level: float, most: int = MOST_ROWS
) -> list[Block]:
    title = f"What drives the {text.level(level)} ES ({method}), by"
    blocks: list[Block] = [table(f"{title} holding", found.of(method, level), most, NOTE)]
    if groups := found.of(method, level, by_group=True):
        blocks.append(table(f"{title} group", groups, most))
    return blocks


def table(title: str, rows: Sequence[Contribution], most: int, note: str = "") -> Table:
    first = max(rows, key=lambda row: abs(row.es or 0))
    position = first.es_money and first.es and first.es_money / first.es
    has_interval = first.share.lower is not None
    decimals = (
        max(text.decimals_for([position * sum(r.es or 0 for r in rows) / 10]), 0) if position else 0
    )

    def size(values: list[float | None]) -> str:
        if None in values:
            return text.ABSENT
        total = sum(filter(None, values))
        return text.fixed(position * total, decimals) if position else cells.share(total, 2)

    def line(name: str, own: Sequence[Contribution]) -> list[str]:
        ends = own[0].share
        interval = f"{cells.share(ends.lower, 0)} to {cells.share(ends.upper, 0)}"
        return [
            text.listed([name]),
            cells.share(sum(row.weight for row in own)),
            cells.share(sum(row.share.value or 0 for row in own)),
            *([interval if len(own) == 1 and ends.se else ""] if has_interval else []),
            *(
                size([getattr(row, key) for row in own])
                for key in ("es", "standalone_es", "diversification")
            ),
        ]

    shown, rest = by_size(rows, most)
    body = [line(name_of(row), [row]) for row in shown]
    body += [line(f"{len(rest):,} others", rest)] if rest else []
    columns = ["Holding" if first.symbol else "Group", "Weight", "Share"]
    columns += [*(["Interval"] if has_interval else []), "ES", "Alone", "Saved"]
    return Table(title, columns, [*body, line("Total", rows)], note)


def together(found: Attribution) -> list[Block]:
    rows = [
        [
            f"{pair.symbol} and {pair.other}",
            *(cells.share(chance, 0) for chance in (pair.chance, pair.normal_chance)),
            text.fixed(pair.correlation, 2),
        ]
        for pair in found.crash_together[:_MOST_PAIRS]
    ]
    note = (
        "The chance that one position is in its worst 5% of periods when the other is, and what a "
        "normal model with their correlation gives. For unrelated ones it is 5%."
    )
    columns = ["Pair", "Together", "If normal", "Correlation"]
    return [Table("Large holdings that crash together", columns, rows, note)] if rows else []


def relative(rows: Sequence[BenchmarkRatio]) -> list[Block]:
    if not rows:
        return []
    decimals = text.decimals_for(row.var for row in rows)
    body = [
        [
            row.method,
            text.level(row.level),
            text.capped(row.var, decimals),
            text.fixed(row.ratio, 2),
        ]
        for row in rows
    ]
    columns = ["Method", "Level", "Its VaR", "Ratio"]
    note = "The ratio is the VaR above divided by the benchmark's."
    return [
        Table(f"Against the benchmark {rows[0].name}", columns, cells.without_repeats(body), note)
    ]


def panels(found: Attribution, method: str, level: float) -> list[Panel]:
    drawn = []
    for by_group in (False, True):
        if rows := by_size(found.of(method, level, by_group), 9)[0]:
            title = f"Share of the {text.level(level)} ES by {'group' if by_group else 'holding'}"
            drawn.append(Panel(title, partial(plots.shares, rows={name_of(r): r for r in rows})))
    return drawn
