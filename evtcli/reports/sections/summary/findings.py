"""Page one's sentences on contributors, stress, rare losses, the longer horizon and a benchmark."""

from collections.abc import Sequence

from evtcli import text
from evtcli.analysis.backtest.verdict import failure_reason
from evtcli.analysis.portfolio.contributions import Contribution
from evtcli.analysis.portfolio.stress import Scenario
from evtcli.analysis.study.forecast import RARE_LEVEL, VAR_LEVEL
from evtcli.analysis.study.summary import Summary
from evtcli.data.series import LossSeries
from evtcli.reports import cells
from evtcli.reports.document import KeyFigure
from evtcli.reports.sections import portfolio, stress
from evtcli.reports.sections.risk import horizon_phrase
from evtcli.reports.sections.summary import amounts

_MAX_CONTRIBUTORS = 3
"""The most holdings that are named on page one; set by hand."""


def contributors(summary: Summary) -> str:
    """Name the holdings and the group with the largest shares of the ES, and the largest hedge."""
    attribution = summary.attribution
    if not attribution or len(attribution.contributions) < 2:
        return ""
    ranked = portfolio.by_share(attribution.contributions)
    largest = [row for row in ranked[:_MAX_CONTRIBUTORS] if (row.share.value or 0) > 0]
    if not largest:
        return ""
    sentences = [f"The largest shares of the ES are those of {_with_shares(largest)}."]
    if len(groups := portfolio.by_share(attribution.group_contributions)) > 1:
        sentences.append(f"The largest group is {_with_shares(groups[:1])}.")
    if round(ranked[-1].share.value or 0, 2) < 0:
        sentences.append(f"The largest hedge is {_with_shares(ranked[-1:])}.")
    return " ".join(sentences)


def _with_shares(rows: Sequence[Contribution]) -> str:
    names = [text.short_list([row.symbol or row.group or ""]) for row in rows]
    shares = [cells.fixed_percent(row.share.value, 0) for row in rows]
    return text.join_with_and([f"{n} ({share})" for n, share in zip(names, shares, strict=True)])


def worst_scenario(summary: Summary) -> Scenario | None:
    """Return the crisis or shock with the largest loss, if there is a scenario."""
    scenarios = summary.stress.scenarios if summary.stress else []
    return max(scenarios, key=lambda scenario: scenario.loss, default=None)


def stress_key_figure(summary: Summary) -> KeyFigure | None:
    """Give the worst stress loss, or None if no scenario makes a loss."""
    worst = worst_scenario(summary)
    if worst is None or worst.loss <= 0:
        return None
    name = stress.scenario_name(worst)
    detail = f"points, {name}" if amounts.move_noun(summary) else name
    return KeyFigure("Worst stress loss", _stress_amounts(summary.series, worst)[0], detail)


def worst_stress(summary: Summary) -> str:
    """State the worst stress loss as the replay that it is, or else the deepest drawdown."""
    series, worst = summary.series, worst_scenario(summary)
    if worst is None or worst.loss <= 0:
        if not (summary.stress and summary.stress.drawdowns):
            return ""
        opening = "No scenario makes a loss" if worst else "The history covers no known crisis"
        depth = _share_or_amount(series, summary.stress.drawdowns[0].depth)
        replay = " of today's holdings, replayed," if series.book else ""
        return f"{opening}. The deepest drawdown{replay} was {depth}."
    leading, *others = _stress_amounts(series, worst)
    amount = leading
    if others:
        amount += f"{cells.currency_suffix(series)} ({others[0]})"
    if move := amounts.move_noun(summary):
        amount += " points"
    subject = "Today's holdings" if series.book else "Today's position"
    if stress.is_shock(worst):
        return f"{subject} would lose {amount} in the shock {text.short_list([worst.name])}."
    when = f"from {worst.first} to {worst.last}"
    if series.unit.is_money:
        sentence = f"The losses {when} added up to {amount}."
    elif move:
        sentence = f"The {move} {when} was {amount}."
    else:
        sentence = f"{subject}, replayed {when}, would lose {amount}."
    if worst.title:
        sentence = f"{stress.scenario_name(worst)}: {sentence[0].lower()}{sentence[1:]}"
    if worst.stand_ins:
        sentence += f" Proxies stand for {text.short_list(worst.stand_ins, 3)}."
    return sentence


def _stress_amounts(series: LossSeries, scenario: Scenario) -> list[str]:
    """Format a scenario's loss in money, if that is known, and as a share or in the data's unit."""
    loss = _share_or_amount(series, scenario.loss)
    if scenario.loss_money is None or series.unit.is_money:
        return [loss]
    return [amounts.short(scenario.loss_money), loss]


def _share_or_amount(series: LossSeries, loss: float) -> str:
    return cells.fixed_percent(loss) if series.unit.is_relative else amounts.short(loss)


def frequency(series: LossSeries, level: float) -> str:
    """Say how often an unconditional VaR is exceeded: "once in 4 years"."""
    periods = 1 / (1 - level)
    if series.days is None:
        return f"once in {periods:,.0f} {series.period_noun}s"
    return f"once in {text.duration(periods / series.per_year)}"


def rare_loss(summary: Summary) -> str:
    """Give the unconditional 99.9% VaR as a loss of once in so many years, and the worst so far."""
    series, forecast, sentences = summary.series, summary.unconditional, []
    if not summary.forecasts:
        return ""  # The headline then gives the largest loss.
    noun = amounts.move_noun(summary) or "loss"
    if forecast and forecast.figure(RARE_LEVEL).loss.value is not None:
        amount = amounts.in_words(series, forecast.figure(RARE_LEVEL))
        subject = f"a {noun}" if series.period == "observation" else f"a one-{series.period} {noun}"
        sentences.append(f"On average, {subject} exceeds {amount} {frequency(series, RARE_LEVEL)}.")
        if (count := series.losses.size) * (1 - RARE_LEVEL) < 1:
            sentences.append(f"This is an extrapolation from only {count:,} {series.period_noun}s.")
    worst = int(series.losses.argmax())
    subject = "With today's holdings replayed, the largest" if series.book else "The largest"
    date = "" if series.days is None else f", on {series.days[worst]}"
    sentences.append(
        f"{subject} {noun} was {amounts.loss(series, float(series.losses[worst]))}{date}."
    )
    return " ".join(sentences)


def longer_horizon(summary: Summary) -> str:
    """Give the 99% VaR over the longer horizon, and say so if its backtest failed."""
    forecast = summary.multi_period
    if forecast is None or forecast.figure().loss.value is None:
        return ""
    sentence = f"The 99% VaR is {amounts.in_words(summary.series, forecast.figure())}."
    if (backtest := forecast.backtest()) and backtest.faults:
        sentence += f" Its backtest failed because {failure_reason(backtest.faults)}."
    return sentence


def benchmark(summary: Summary) -> str:
    """State the conditional 99% VaR as a multiple of the benchmark's, for each horizon."""
    rows = [
        row
        for forecast in (summary.conditional, summary.multi_period)
        if forecast
        for row in forecast.table.benchmark
        if row.level == VAR_LEVEL and row.ratio is not None
    ]
    if not rows:
        return ""
    ratios = [
        f"{row.ratio:.2f} for the {horizon_phrase(summary.series, row.horizon)}" for row in rows
    ]
    return f"The ratio of the 99% VaR to that of {rows[0].name} is {text.join_with_and(ratios)}."
