"""VaR and expected shortfall."""

from collections.abc import Mapping, Sequence
from functools import partial

from evtcli import text
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.money import units_held
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskTable
from evtcli.data.series import LossSeries
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Table

MEANING = "VaR is the loss not passed with the chance of its level; ES is the mean loss beyond it."


def ahead(series: LossSeries, horizon: int) -> str:
    return f"next {series.period}" if horizon == 1 else f"next {horizon:,} {series.period}s"


def latest(series: LossSeries) -> str:
    days = series.observed.days
    return "the latest volatility" if days is None else f"the volatility on {days[-1]}"


def tables(series: LossSeries, result: RiskTable) -> list[Block]:
    blocks: list[Block] = []
    for basis in ("long-run", "conditional"):
        rows = [row for row in result.risk if row.basis == basis]
        if not rows:
            continue
        title = f"Long-run risk of one {series.counted}"
        note = _waits(series, rows)
        if basis == "conditional":
            title = f"Risk of the {ahead(series, rows[0].horizon)}, given {latest(series)}"
            note = f"These figures change with every {series.period}.{bars_note(series, rows)}"
        if window := next((row.model.get("window") for row in rows if row.model), None):
            note += f" Only the last {window:,} {series.counted}s are used."
        blocks.append(_table(series, title, rows, "", note if blocks else f"{MEANING} {note}"))
        blocks += money(series, rows)
    return blocks


def bars_note(series: LossSeries, rows: Sequence[RiskRow]) -> str:
    for row in rows:
        if not row.model or "bars_used" not in row.model:
            continue
        if count := row.model.get("holdings_filtered"):
            return f" {row.method} follows the volatility of each of the {count:,} holdings."
        used, bad = row.model["bars_used"], row.model["bad_bars"]
        if not used:
            return f" {row.method} uses closes only, as there are no sound highs and lows."
        rest = f", and the close alone for {bad:,} whose bar is missing or unsound" if bad else ""
        recent = "" if row.model["uses_bars"] else " None of the latest is sound."
        return f" {row.method} uses the high and low of {used:,} {series.period}s{rest}.{recent}"
    return ""


def money(series: LossSeries, rows: Sequence[RiskRow]) -> list[Block]:
    if (position := rows[0].position) is None:
        return []
    title = f"In money, on a position of {cells.position(series, position)}"
    if not series.unit.is_relative:
        title += f", which is {text.number(units_held(series, position))} units at the last price"
    return [_table(series, title, rows, "_money", "")]


def side_by_side(series: LossSeries, result: RiskTable, clustered: RiskTable | None) -> list[Block]:
    """The intervals that assume independence beside those that do not."""
    if clustered is None:
        return tables(series, result)
    rows, blocks = result.risk, []
    share = text.level(rows[0].confidence)
    for key, name in [("var", "VaR"), ("es", "ES")]:
        decimals = cells.decimals_of(getattr(row, key) for row in rows)
        body = []
        for row in rows:
            other = clustered.row(row.method, row.level)
            wider = cells.interval(getattr(other, key), decimals) if other else text.ABSENT
            figures = cells.with_interval(getattr(row, key), decimals)
            body.append(
                [row.method, text.level(row.level), *figures, wider, *share_of(series, row, key)]
            )
        note = (
            f"VaR is the loss not passed with the chance in Level. "
            f"{_waits(series, rows)} Both intervals are {share}. "
            f"{_kinds(rows)} The clustered one comes from a block jackknife, and the "
            "mixture has it only with --ci jackknife."
            if key == "var"
            else "ES, the expected shortfall, is the mean loss beyond the VaR."
        )
        columns = ["Method", "Level", name, "If independent", "If clustered"]
        columns += ["Of position"] * series.unit.is_relative
        title = f"Long-run {name} of one {series.counted}"
        blocks.append(Table(title, columns, cells.without_repeats(body), note))
    return [*blocks, *money(series, clustered.risk)]


def tail_figure(series: LossSeries, result: RiskTable, as_cost: bool = False) -> Figure:
    from evtcli.analysis.study.plan import UNCONDITIONAL_METHOD
    from evtcli.plots.tails import tail

    rows = [row for row in result.risk if row.basis == "long-run"]
    methods = [name for name in dict.fromkeys(row.method for row in rows) if name in result.fits]
    models = {name: result.fits[name].model for name in methods if METHODS[name].line}
    marked = UNCONDITIONAL_METHOD if UNCONDITIONAL_METHOD in methods else methods[0]
    marks = [row for row in rows if row.method == marked and row.var.value is not None]
    draw = partial(tail, series=series, models=models, marked=marks, as_cost=as_cost)
    return Figure(
        "tails",
        "The chance of passing each loss: dots are the history, curves are the models, and a good "
        f"model follows the dots. Bars are the {marked} VaR and ES with their intervals.",
        [Panel(f"{series.name}: the tail", draw, True)],
    )


def interval_panels(
    series: LossSeries, groups: Mapping[str, Sequence[RiskRow]], levels: Sequence[float]
) -> list[Panel]:
    from evtcli.plots import risk as plots

    panels = []
    for level in levels:
        shown = {
            name: [row for row in rows if row.level == level and row.var.value is not None]
            for name, rows in groups.items()
        }
        if any(shown.values()):
            draw = partial(plots.intervals, series=series, groups=shown)
            panels.append(Panel(f"{text.level(level)} VaR by method", draw))
    return panels


def panels(series: LossSeries, result: RiskTable) -> list[Panel]:
    has_long_run = any(row.basis == "long-run" and row.method in result.fits for row in result.risk)
    tails = tail_figure(series, result).panels if has_long_run else []
    if len(result.fits) == 1 and tails:
        return list(tails)
    levels = list(dict.fromkeys(row.level for row in result.risk))
    return [*tails, *interval_panels(series, {"": result.risk}, levels)]


def share_of(series: LossSeries, row: RiskRow, key: str) -> list[str]:
    """A cell for the share of the position, where a loss is one."""
    if not series.unit.is_relative:
        return []
    share = row.es_share
    if key == "var":
        share = None if row.var.value is None else float(series.unit.share_lost(row.var.value))
    return [cells.percent(share)]


def _table(
    series: LossSeries, title: str, rows: Sequence[RiskRow], suffix: str, note: str
) -> Table:
    decimals = cells.decimals_of(
        getattr(row, key + suffix) for row in rows for key in ("var", "es")
    )
    kinds = {row.method: (row.ci, row.resamples) for row in rows if row.var.value is not None}
    has_intervals = any(row.ci != "none" for row in rows)
    has_shares = series.unit.is_relative and not suffix
    columns, body = ["Method", "Level"], [[row.method, text.level(row.level)] for row in rows]
    for key, name in [("var", "VaR"), ("es", "ES")]:
        columns += [
            name,
            *["In %"] * has_shares,
            *[cells.interval_heading(rows[0].confidence)] * has_intervals,
        ]
        for line, row in zip(body, rows, strict=True):
            value, ends = cells.with_interval(getattr(row, key + suffix), decimals)
            line += [value, *share_of(series, row, key) * has_shares, *[ends] * has_intervals]
    note += " In % is the share of the position that it costs." * has_shares
    for kind in dict.fromkeys(kinds.values()) if not suffix else ():
        whose = text.joined([name for name, own in kinds.items() if own == kind])
        words = cells.interval_note(*kind)
        is_one = len({*kinds.values()}) == 1
        note += f" {words if is_one else words.replace('Intervals', f'Intervals of {whose}')}"
    return Table(title, columns, cells.without_repeats(body), note.strip())


def _kinds(rows: Sequence[RiskRow]) -> str:
    kinds = {row.method: row.ci for row in rows if row.var.value is not None}
    return f"The first is {', '.join(f'{ci} for {name}' for name, ci in kinds.items())}."


def _waits(series: LossSeries, rows: Sequence[RiskRow]) -> str:
    waits = []
    for level, years in {row.level: row.waiting_years for row in rows}.items():
        periods = f"{round(1 / (1 - level), 1):,.12g} {series.counted}s"
        time = "" if series.days is None else f" ({text.duration(years)})"
        waits.append(f"the {text.level(level)} VaR once in {periods}{time}")
    return f"A loss passes {', '.join(waits)}."
