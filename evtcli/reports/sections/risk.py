"""The tables and plots of value at risk (VaR) and expected shortfall (ES), by method and level."""

from collections.abc import Mapping, Sequence
from functools import partial

from evtcli import text
from evtcli.analysis.risk.methods import METHODS
from evtcli.analysis.risk.money import units_held
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskTable
from evtcli.core.uncertainty.intervals import Estimate
from evtcli.data.series import LossSeries
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Figure, Table

DEFINITIONS = (
    "The 99% VaR is the loss that is exceeded with a probability of 1%, and the ES is the mean "
    "loss beyond the VaR."
)


def horizon_phrase(series: LossSeries, horizon: int) -> str:
    """Name a horizon of so many periods, such as "next day" or "next 10 days"."""
    return f"next {series.period}" if horizon == 1 else f"next {horizon:,} {series.period}s"


def var_percent(series: LossSeries, row: RiskRow) -> str:
    """Format a VaR as a percentage of the position. The series' unit must be relative."""
    if row.var.value is None:
        return text.NOT_AVAILABLE
    return cells.percent(float(series.unit.share_lost(row.var.value)))


def tables(series: LossSeries, result: RiskTable) -> list[Block]:
    """Tabulate the unconditional and then the conditional figures, each also in money if asked."""
    blocks: list[Block] = []
    for basis in ("long-run", "conditional"):
        rows = [row for row in result.risk if row.basis == basis]
        if not rows:
            continue
        if basis == "conditional":
            horizon = horizon_phrase(series, rows[0].horizon)
            title = f"Conditional risk of the {horizon}, given {_latest_volatility_phrase(series)}"
            note = f"These figures change with every {series.period}."
            note += _volatility_inputs_note(series, rows)
        else:
            title = f"Unconditional risk of one {series.period_noun}"
            note = _return_periods_note(series, rows)
        if window := next((row.model.get("window") for row in rows if row.model), None):
            note += f" Only the last {window:,} {series.period_noun}s are used."
        if not blocks:
            note = f"{DEFINITIONS} {note}"
        if series.unit.is_relative:
            note += _percent_note(series)
        if any(row.has_simple_es for row in rows):
            note += " A short position's ES in % and in money is fitted to simple losses."
        note += _interval_methods_note(rows)
        blocks.append(_var_and_es_table(series, title, rows, note.strip()))
        blocks += _money_table(series, rows)
    return blocks


def _percent_note(series: LossSeries) -> str:
    """Explain the column "In %", in a sentence that begins with a space."""
    return f" In % gives the same loss as a percentage of {_position_noun(series, 'the')}."


def _position_noun(series: LossSeries, article: str = "a") -> str:
    """Name what percentages refer to: the position, or a book's net or gross value."""
    if series.book is None:
        return f"{article} position"
    return f"{article} {'net' if series.book.has_net_value else 'gross'} value"


def _money_table(series: LossSeries, rows: Sequence[RiskRow], note: str = "") -> list[Block]:
    """Tabulate the VaR and ES in money, if there is a position."""
    position = rows[0].position
    if position is None:
        return []
    basis = "Conditional" if rows[0].basis == "conditional" else "Unconditional"
    size = cells.position_size(series, position)
    title = f"{basis} risk in money, on {_position_noun(series)} of {size}"
    if not series.unit.is_relative:
        title += f", which is {text.number(units_held(series, position))} units at the last price"
    return [_var_and_es_table(series, title, rows, note, in_money=True)]


def _var_and_es_table(
    series: LossSeries, title: str, rows: Sequence[RiskRow], note: str = "", in_money: bool = False
) -> Table:
    """Tabulate VaR and ES, each followed by its percentage and its interval where those apply."""
    estimates = [(row.var_money, row.es_money) if in_money else (row.var, row.es) for row in rows]
    decimals = cells.common_decimals(estimate for pair in estimates for estimate in pair)
    has_percents = series.unit.is_relative and not in_money
    has_intervals = any(row.ci != "none" for row in rows)

    columns = ["Method", "Level"]
    for measure in ("VaR", "ES"):
        columns.append(measure)
        if has_percents:
            columns.append("In %")
        if has_intervals:
            columns.append(cells.interval_heading(rows[0].confidence))

    body = []
    for row, pair in zip(rows, estimates, strict=True):
        line = [row.method, text.level(row.level)]
        for measure, estimate in zip(("VaR", "ES"), pair, strict=True):
            value, interval = cells.value_and_interval(estimate, decimals)
            line.append(value)
            if has_percents:
                line.append(_percent_cell(series, row, measure))
            if has_intervals:
                line.append(interval)
        body.append(line)
    return Table(title, columns, cells.blank_repeated_labels(body), note)


def _percent_cell(series: LossSeries, row: RiskRow, measure: str) -> str:
    """Format a row's "VaR" or "ES" as a percentage of the position.

    For ES that is the mean share lost beyond the VaR. Under log losses it differs from the share
    that a loss equal to the ES would cost.
    """
    return var_percent(series, row) if measure == "VaR" else cells.percent(row.es_share)


def interval_comparison(
    series: LossSeries, independent: RiskTable, clustered: RiskTable | None
) -> list[Block]:
    """Tabulate the intervals that assume independent losses beside those that allow clustering.

    Without `clustered`, these are the ordinary tables. The amounts in money have the intervals
    that allow for clustering.
    """
    if clustered is None:
        return tables(series, independent)
    rows = independent.risk
    var_note = (
        f"{_return_periods_note(series, rows)} Each figure has two "
        f"{text.level(rows[0].confidence)} intervals. The first assumes independent losses."
        f"{_interval_methods_note(rows)} The second allows for clustering, by a block jackknife."
    )
    if any(not clustered.row(row.method, row.level) for row in rows if row.method == "mixture"):
        var_note += " The mixture has the second only with --ci jackknife."
    if series.unit.is_relative:
        var_note += _percent_note(series)
    es_note = "The expected shortfall (ES) is the mean loss beyond the VaR."
    if series.unit.is_relative and series.unit.loss.startswith("log"):
        es_note += (
            " In % is the mean percentage lost beyond the VaR, which is not the same as the mean "
            "log loss converted to a percentage."
        )
    money_note = "These intervals allow for clustering."
    if {row.method for row in rows} - {row.method for row in clustered.risk}:
        money_note += " A method that has no such interval is left out."
    return [
        _two_interval_table(series, rows, clustered, "VaR", var_note),
        _two_interval_table(series, rows, clustered, "ES", es_note),
        *_money_table(series, clustered.risk, money_note),
    ]


def _two_interval_table(
    series: LossSeries, rows: Sequence[RiskRow], clustered: RiskTable, measure: str, note: str
) -> Table:
    """Tabulate the "VaR" or the "ES" with both of its intervals."""

    def estimate_of(row: RiskRow) -> Estimate:
        return row.var if measure == "VaR" else row.es

    decimals = cells.common_decimals(estimate_of(row) for row in rows)
    body = []
    for row in rows:
        line = [row.method, text.level(row.level)]
        line += cells.value_and_interval(estimate_of(row), decimals)
        if clustered_row := clustered.row(row.method, row.level):
            line.append(cells.interval(estimate_of(clustered_row), decimals))
        else:
            line.append(text.NOT_AVAILABLE)
        if series.unit.is_relative:
            line.append(_percent_cell(series, row, measure))
        body.append(line)
    columns = ["Method", "Level", measure, "If independent", "If clustered"]
    if series.unit.is_relative:
        columns.append("In %")
    title = f"Unconditional {measure} of one {series.period_noun}"
    return Table(title, columns, cells.blank_repeated_labels(body), note)


def _latest_volatility_phrase(series: LossSeries) -> str:
    days = series.all_days
    return "the latest volatility" if days is None else f"the volatility on {days[-1]}"


def _volatility_inputs_note(series: LossSeries, rows: Sequence[RiskRow]) -> str:
    """Say whether the volatility came from the holdings, highs and lows, or closes alone.

    The text begins with a space, and is empty if no method can use highs and lows.
    """
    for row in rows:
        if not row.model or "bars_used" not in row.model:
            continue
        if holding_count := row.model.get("holdings_filtered"):
            return (
                f" The method {row.method} follows the volatility of each of the "
                f"{holding_count:,} holdings."
            )
        good_bars, bad_bars = row.model["bars_used"], row.model["bad_bars"]
        if series.kind != "prices":
            return ""
        if not good_bars:
            return f" The method {row.method} uses closes only, for lack of valid highs and lows."
        note = f" The method {row.method} uses the high and low of {good_bars:,} {series.period}s"
        if bad_bars:
            note += f", and the close alone for {bad_bars:,} whose bar is missing or invalid"
        note += "."
        if not row.model["uses_bars"]:
            note += " None of the latest bars is valid."
        return note
    return ""


def _interval_methods_note(rows: Sequence[RiskRow]) -> str:
    """Say how the intervals were computed, and for which methods if they differ.

    Each sentence begins with a space.
    """
    kind_by_method = {
        row.method: (row.ci, row.resamples) for row in rows if row.var.value is not None
    }
    kinds = list(dict.fromkeys(kind_by_method.values()))
    note = ""
    for kind in kinds:
        sentence = cells.interval_note(*kind)
        if len(kinds) > 1:
            methods = [method for method, used in kind_by_method.items() if used == kind]
            sentence = sentence.replace("intervals", f"intervals of {text.join_with_and(methods)}")
        note += f" {sentence}"
    return note


def _return_periods_note(series: LossSeries, rows: Sequence[RiskRow]) -> str:
    """Say how often each level's VaR is exceeded on average: once in 1 / (1 - level) periods."""
    years_by_level = {row.level: row.waiting_years for row in rows}
    phrases = []
    for level, years in years_by_level.items():
        return_period = f"{round(1 / (1 - level), 1):,.12g} {series.period_noun}s"
        if series.days is not None:
            return_period += f" ({text.duration(years).replace('days', 'calendar days')})"
        phrases.append(f"the {text.level(level)} VaR once in {return_period}")
    return f"On average, a loss exceeds {text.join_with_and(phrases)}."


def tail_figure(series: LossSeries, result: RiskTable, as_cost: bool = False) -> Figure:
    """Plot the observed probability of exceeding each loss against the unconditional models.

    The VaR and ES of the GPD are marked, or those of the first method if there is no GPD. With
    `as_cost`, relative losses are shown in percent of the position.
    """
    # Imported here so that a `var` without a plot does not wait for them.
    from evtcli.analysis.study.plan import UNCONDITIONAL_METHOD
    from evtcli.plots.tails import tail

    rows = [row for row in result.risk if row.basis == "long-run"]
    methods = list(dict.fromkeys(row.method for row in rows if row.method in result.fits))
    models = {method: result.fits[method].model for method in methods if METHODS[method].line}
    marked_method = UNCONDITIONAL_METHOD if UNCONDITIONAL_METHOD in methods else methods[0]
    marked_rows = [row for row in rows if row.method == marked_method and row.var.value is not None]
    draw = partial(
        tail, series=series, models=models, marked=marked_rows, as_percent_of_position=as_cost
    )
    return Figure(
        "tails",
        "The probability that each loss is exceeded. The dots are the observed losses, and the "
        f"curve of a good model follows them. The bars mark the VaR and ES of {marked_method}, "
        "with their intervals.",
        [Panel(f"{series.name}: the tail", draw, wide=True)],
    )


def interval_panels(
    series: LossSeries, groups: Mapping[str, Sequence[RiskRow]], levels: Sequence[float]
) -> list[Panel]:
    """Plot every method's VaR at each level, with one interval from each labelled group of rows."""
    # Imported here so that a `var` without a plot does not wait for it.
    from evtcli.plots import risk as plots

    plotted = []
    for level in levels:
        groups_at_level = {
            label: [row for row in rows if row.level == level and row.var.value is not None]
            for label, rows in groups.items()
        }
        if any(groups_at_level.values()):
            draw = partial(plots.var_by_method, series=series, groups=groups_at_level)
            plotted.append(Panel(f"{text.level(level)} VaR by method", draw))
    return plotted


def panels(series: LossSeries, result: RiskTable) -> list[Panel]:
    """Plot the tail if an unconditional method was fitted, and compare the methods' intervals.

    A single unconditional method needs no comparison, since the tail's plot has its intervals.
    """
    has_tail = any(row.basis == "long-run" and row.method in result.fits for row in result.risk)
    tail_panels = list(tail_figure(series, result).panels) if has_tail else []
    if has_tail and len(result.fits) == 1:
        return tail_panels
    levels = list(dict.fromkeys(row.level for row in result.risk))
    return tail_panels + interval_panels(series, {"": result.risk}, levels)
