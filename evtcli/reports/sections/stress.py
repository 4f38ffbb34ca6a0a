"""The tables and plots of the stress tests: the worst year, scenarios and drawdowns.

A scenario is either historical, which replays the returns between two dates, or a hypothetical
shock to some holdings.
"""

from collections.abc import Iterator, Sequence
from functools import partial

from evtcli import text
from evtcli.analysis.portfolio.stress import Drawdown, Scenario, Stress
from evtcli.data.series import LossSeries
from evtcli.plots import portfolio as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Paragraph, Table

# These limits are set by hand, for legibility. The first two are the columns and the rows of the
# table of losses by holding.
_MAX_BREAKDOWN_SCENARIOS = 4
_MAX_BREAKDOWN_HOLDINGS = 12
MAX_PLOTTED_SCENARIOS = 12


def tables(series: LossSeries, result: Stress) -> list[Block]:
    """Return what the command `stress` prints."""
    blocks = scenario_and_drawdown_tables(series, result)
    if finding := worst_year_finding(series, result):
        blocks.insert(0, Paragraph(finding))
    return blocks


def scenario_and_drawdown_tables(series: LossSeries, result: Stress) -> list[Block]:
    """Tabulate every scenario, the worst ones by holding, and the deepest drawdowns."""
    return [
        scenario_table(series, result.scenarios),
        *holdings_breakdown(result.scenarios),
        *drawdown_table(series, result.drawdowns),
    ]


def format_loss(series: LossSeries, loss: float) -> str:
    """Format the loss of a scenario or a drawdown.

    If the series' unit is relative, `loss` must already be a fraction of the position. Otherwise
    it is an amount, and gets the decimals that suit the standard deviation of the losses.
    """
    if series.unit.is_relative:
        return cells.fixed_percent(loss)
    decimals = text.decimals_for([float(series.losses.std())], 2)
    return text.fixed(loss, max(decimals, 0))


def worst_year_finding(series: LossSeries, result: Stress) -> str:
    """State the worst 12 months with their VaR and ES, or nothing if there is no worst year."""
    year = result.worst_year
    if year is None:
        return ""
    var, es = year.var, year.es
    if year.es_share is not None:
        var, es = float(series.unit.share_lost(var)), year.es_share

    def with_money(loss: float, money: float | None) -> str:
        return format_loss(series, loss) + (f" ({cells.money(money)})" if money else "")

    span = f"{year.first} to {year.last}"
    if series.days is None:
        span = f"periods {span}"
    return (
        f"The worst 12 months were {span}. In them, the one-{series.period} "
        f"{text.level(year.level)} VaR was {with_money(var, year.var_money)}, and the ES was "
        f"{with_money(es, year.es_money)}."
    )


def is_shock(scenario: Scenario) -> bool:
    """Tell a hypothetical shock, which has no dates, from a historical scenario."""
    return not scenario.first


def _short_labels(scenarios: Sequence[Scenario]) -> list[str]:
    """Return a distinct label for each scenario: its name or, if that tells it apart, its start."""
    labels = [crisis_years(s) if _is_named_crisis(s) else s.first or "Shock" for s in scenarios]
    return [
        label if labels.count(label) == 1 else scenario.name
        for scenario, label in zip(scenarios, labels, strict=True)
    ]


def _is_named_crisis(scenario: Scenario) -> bool:
    return bool(scenario.title) and not is_shock(scenario)


def crisis_years(scenario: Scenario) -> str:
    """Return a crisis' years with a dash, since 2007-09 would read as a month among dates."""
    return scenario.name.replace("-", "–")


def scenario_name(scenario: Scenario) -> str:
    """Name a scenario for a reader, with its years once: "Lehman (2008)", but "Late 2018"."""
    if is_shock(scenario):
        return f"Shock {text.short_list([scenario.name])}"
    if not scenario.title:
        return f"{scenario.first} to {scenario.last}"
    if scenario.name in scenario.title:
        return scenario.title
    return f"{scenario.title} ({crisis_years(scenario)})"


def scenario_label(scenario: Scenario) -> str:
    """Name a scenario in a table that has its dates. An asterisk marks the use of proxies."""
    name = scenario_name(scenario) if scenario.title or is_shock(scenario) else "Chosen dates"
    return f"{name} *" if scenario.stand_ins else name


def label_cells(scenario: Scenario) -> list[str]:
    """Return the cells with which a scenario's row begins: its label and its dates."""
    return [scenario_label(scenario), scenario.first or "", scenario.last or ""]


def worst_scenarios(scenarios: Sequence[Scenario], count: int) -> list[Scenario]:
    """Choose up to `count` scenarios, shocks first and then by loss, but keep their order."""
    ranked = sorted(scenarios, key=lambda scenario: (not is_shock(scenario), -scenario.loss))
    return [scenario for scenario in scenarios if scenario in ranked[:count]]


def scenario_table(
    series: LossSeries, scenarios: Sequence[Scenario], total_count: int = 0
) -> Table | Paragraph:
    """Tabulate the loss in each scenario, or say that there is no scenario.

    If these are only the worst of `total_count` scenarios, the note says so.
    """
    if not scenarios:
        return Paragraph("The history covers no named crisis. Use --scenario to replay any dates.")
    has_money = scenarios[0].loss_money is not None
    has_holdings = len(scenarios[0].by_holding) > 1

    columns = ["Scenario", "From", "To", "Loss"]
    text_columns = [0, 1, 2]
    if has_money:
        columns.append("In money")
    if has_holdings:
        text_columns.append(len(columns))
        columns.append("Largest loser")

    rows = []
    for scenario in scenarios:
        row = [*label_cells(scenario), format_loss(series, scenario.loss)]
        if has_money:
            row.append(cells.money(scenario.loss_money))
        if has_holdings:
            symbol, loss = max(scenario.by_holding.items(), key=lambda item: item[1])
            row.append(text.short_list([symbol]) if loss > 0 else "")
        rows.append(row)

    note = (
        "These losses are hypothetical: today's position is held from the first close to the "
        "last, without rebalancing. A negative loss is a gain."
    )
    if series.kind != "prices" and not series.unit.is_relative:
        note = "Each figure is the sum of the losses between the dates. A negative loss is a gain."
    if total_count > len(scenarios):
        note += f" These are the worst of {total_count} scenarios."
    if any(scenario.stand_ins for scenario in scenarios):
        note += " * Some holdings had no prices then, and are estimated from proxies."
    shocks = [shock for scenario in scenarios for shock in scenario.shocks]
    if has_holdings and shocks:
        note += " In a shock, the other holdings move as they did on its extreme days."
    elif any(shock.kind != "holding" for shock in shocks):
        note += " The position moves as it did on the extreme days of what is shocked."
    note += "".join(dict.fromkeys(_shock_readings(scenarios)))
    return Table("Losses in stress scenarios", columns, rows, note, words=text_columns)


def _shock_readings(scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Say what each shock to something other than a holding was taken for."""
    for scenario in scenarios:
        for shock in scenario.shocks:
            if shock.kind != "holding":
                yield f" {text.short_list([shock.name])} is {shock.reading}."
        if scenario.translation_loss is not None:
            loss = cells.fixed_percent(scenario.translation_loss)
            yield f" With local prices unchanged, the move in rates alone would lose {loss}."


def holdings_breakdown(scenarios: Sequence[Scenario]) -> Iterator[Table]:
    """Tabulate the worst scenarios' losses by holding, from the largest absolute loss down."""
    worst = worst_scenarios(scenarios, _MAX_BREAKDOWN_SCENARIOS)
    if not worst or len(worst[0].by_holding) < 2:
        return

    def largest_move(symbol: str) -> float:
        return max(abs(scenario.by_holding[symbol]) for scenario in worst)

    def table_row(label: str, members: Sequence[str]) -> list[str]:
        losses = (sum(scenario.by_holding[symbol] for symbol in members) for scenario in worst)
        return [label, *(cells.fixed_percent(loss) for loss in losses)]

    symbols = sorted(worst[0].by_holding, key=largest_move, reverse=True)
    rows = [
        table_row(text.short_list([symbol]), [symbol])
        for symbol in symbols[:_MAX_BREAKDOWN_HOLDINGS]
    ]
    if rest := symbols[_MAX_BREAKDOWN_HOLDINGS:]:
        rows.append(table_row(f"{len(rest):,} more", rest))
    rows.append(table_row("Total", symbols))
    title = "Losses in the worst scenarios by holding, as percentages of the portfolio"
    yield Table(title, ["Holding", *_short_labels(worst)], rows, summary_rows=2 if rest else 1)


def drawdown_table(series: LossSeries, drawdowns: Sequence[Drawdown]) -> Iterator[Table]:
    """Tabulate the peak, trough, depth and recovery of each drawdown, if there are any."""
    if not drawdowns:
        return
    rows = [
        [
            str(drawdown.peak),
            str(drawdown.trough),
            format_loss(series, drawdown.depth),
            "not yet" if drawdown.recovery is None else str(drawdown.recovery),
            _recovery_time(series, drawdown.periods_to_recover),
        ]
        for drawdown in drawdowns
    ]
    columns = ["Peak", "Trough", "Depth", "Recovered", "Time to recover"]
    note = "A drawdown is the fall from a peak. The time to recover is counted from the trough."
    if series.unit.leverage > 1:
        note += (
            " The depth is the fall of the book's index on its gross exposure, times its leverage "
            f"of {series.unit.leverage:.1f}, so it can exceed 100% of the net value."
        )
    yield Table("The deepest drawdowns", columns, rows, note, words=(0, 1, 3))


def _recovery_time(series: LossSeries, periods: int | None) -> str:
    """Give a time in periods if it is under two months or undated, and else in months or years."""
    if periods is None:
        return ""
    # A recovery counts every period, even where the fits use only the losing ones.
    series = series.with_all_periods()
    two_months = series.per_year / 6
    if series.days is None or periods < two_months:
        return text.pluralise(periods, series.period)
    return text.duration(periods / series.per_year)


def drawdown_panel(series: LossSeries, result: Stress) -> Panel:
    """Plot how far the position stood below its running high, which is the underwater curve."""
    draw = partial(plots.drawdown, series=series, stress=result)
    return Panel("Drawdown", draw, wide=True)


def scenario_panels(series: LossSeries, result: Stress) -> list[Panel]:
    """Plot the losses in the worst scenarios, if there are any."""
    worst = worst_scenarios(result.scenarios, MAX_PLOTTED_SCENARIOS)
    losses = dict(zip(_short_labels(worst), (scenario.loss for scenario in worst), strict=True))
    if not losses:
        return []
    draw = partial(plots.scenarios, series=series, losses=losses)
    return [Panel("Loss in each scenario", draw, wide=True)]


def panels(series: LossSeries, result: Stress) -> list[Panel]:
    """Return the plots of `stress`: the losses in the worst scenarios, and then the drawdowns."""
    return [*scenario_panels(series, result), drawdown_panel(series, result)]
