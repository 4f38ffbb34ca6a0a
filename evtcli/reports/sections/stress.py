"""The worst year, replays of crises, shocks and drawdowns."""

from collections.abc import Iterator, Sequence
from functools import partial

from evtcli import text
from evtcli.analysis.portfolio.stress import Scenario, Stress
from evtcli.data.series import LossSeries
from evtcli.plots import portfolio as plots
from evtcli.plots.style import Panel
from evtcli.reports import cells
from evtcli.reports.document import Block, Paragraph, Table

_MOST_SPLIT, _MOST_HOLDINGS = 4, 12


def tables(series: LossSeries, result: Stress) -> list[Block]:
    return [
        *([Paragraph(words)] if (words := worst_year(series, result)) else []),
        *scenarios(series, result.scenarios),
        *by_holding(result.scenarios),
        *drawdowns(series, result),
    ]


def size(series: LossSeries, loss: float) -> str:
    if series.unit.is_relative:
        return cells.share(loss)
    return text.fixed(loss, max(text.decimals_for([float(series.losses.std())], 2), 0))


def worst_year(series: LossSeries, result: Stress) -> str:
    if (year := result.worst_year) is None:
        return ""
    var, es = year.var, year.es
    if year.es_share is not None:
        var, es = float(series.unit.share_lost(var)), year.es_share
    figures = [
        size(series, loss) + (f" ({cells.amount(cost)})" if cost else "")
        for loss, cost in [(var, year.var_money), (es, year.es_money)]
    ]
    span = f"{'periods ' * (series.days is None)}{year.first} to {year.last}"
    return (
        f"The worst 12 months were {span}. One {series.period}'s {text.level(year.level)} VaR was "
        f"then {figures[0]}, and its ES {figures[1]}."
    )


def label(scenario: Scenario) -> str:
    if not scenario.first:
        return f"Shock {text.listed([scenario.name])}"
    return f"{years(scenario)} {scenario.title}" if scenario.title else "Chosen dates"


def years(scenario: Scenario) -> str:
    """With a hyphen, 2007-09 would read as a month among the dates."""
    return scenario.name.replace("-", "–")


def scenarios(series: LossSeries, shown: Sequence[Scenario], total: int = 0) -> Iterator[Block]:
    if not shown:
        yield Paragraph("The history covers no named crisis; --scenario takes any two dates.")
        return
    has_money, has_holdings = shown[0].loss_money is not None, len(shown[0].by_holding) > 1
    rows = []
    for scenario in shown:
        worst = max(scenario.by_holding, key=scenario.by_holding.__getitem__)
        rows.append(
            [
                label(scenario) + " *" * bool(scenario.stand_ins),
                *(scenario.first or "", scenario.last or "", size(series, scenario.loss)),
                *([cells.amount(scenario.loss_money)] * has_money),
                *([text.listed([worst]) if scenario.by_holding[worst] > 0 else ""] * has_holdings),
            ]
        )
    note = "Today's position is held from close to close, unrebalanced. A negative loss is a gain."
    if total > len(shown):
        note += f" These are the costliest of {total}."
    if any(scenario.stand_ins for scenario in shown):
        note += " * Some holdings were not yet listed, and have stand-ins."
    if any(not scenario.first for scenario in shown) and has_holdings:
        note += " In a shock the other holdings follow as they did on its most extreme days."
    columns = [
        "Scenario",
        "From",
        "To",
        "Loss",
        *["In money"] * has_money,
        *["Led by"] * has_holdings,
    ]
    words = (0, 1, 2, len(columns) - 1) if has_holdings else (0, 1, 2)
    yield Table("What a crisis would cost", columns, rows, note, words)


def worst_of(found: Sequence[Scenario], most: int) -> list[Scenario]:
    """Any shock and the costliest replays, in their order."""
    chosen = sorted(found, key=lambda scenario: (bool(scenario.first), -scenario.loss))[:most]
    return [scenario for scenario in found if scenario in chosen]


def by_holding(found: Sequence[Scenario]) -> Iterator[Block]:
    shown = worst_of(found, _MOST_SPLIT)
    if not shown or len(shown[0].by_holding) < 2:
        return
    names = sorted(shown[0].by_holding, key=lambda n: -max(abs(s.by_holding[n]) for s in shown))
    groups = {text.listed([name]): [name] for name in names[:_MOST_HOLDINGS]}
    if rest := names[_MOST_HOLDINGS:]:
        groups[f"{len(rest):,} more"] = rest
    rows = [
        [title, *(cells.share(sum(s.by_holding[name] for name in own)) for s in shown)]
        for title, own in [*groups.items(), ("Total", names)]
    ]
    columns = ["Holding", *(years(s) if s.title and s.first else s.first or "Shock" for s in shown)]
    yield Table("The costliest scenarios by holding, as shares of the book", columns, rows)


def drawdowns(series: LossSeries, result: Stress) -> Iterator[Block]:
    rows = [
        [
            *(str(fall.peak), str(fall.trough), size(series, fall.depth)),
            "not yet" if fall.recovery is None else str(fall.recovery),
            _wait(series, fall.periods_to_recover),
        ]
        for fall in result.drawdowns
    ]
    note = "A drawdown is the fall from a high. The time to recover runs from the trough."
    if rows:
        columns = ["Peak", "Trough", "Depth", "Recovered", "After"]
        yield Table("The deepest drawdowns", columns, rows, note, (0, 1, 3))


def _wait(series: LossSeries, count: int | None) -> str:
    if count is None:
        return ""
    if series.days is None or count < series.per_year / 6:
        return text.counted(count, series.period)
    return text.duration(count / series.per_year)


def panels(series: LossSeries, result: Stress) -> list[Panel]:
    drawn = [
        Panel("Below the last high", partial(plots.underwater, series=series, stress=result), True)
    ]
    if shown := worst_of(result.scenarios, 12):
        losses = {s.name if s.title and s.first else s.first or "shock": s.loss for s in shown}
        drawn.insert(
            0,
            Panel(
                "Loss in each scenario",
                partial(plots.scenarios, series=series, losses=losses),
                True,
            ),
        )
    return drawn
