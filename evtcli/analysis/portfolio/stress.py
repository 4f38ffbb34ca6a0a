"""The result of `stress`: what past crises and hypothetical shocks would cost today's position."""

from dataclasses import dataclass, field, replace

import numpy as np

from evtcli import text
from evtcli.analysis.constituents import exposures
from evtcli.analysis.context import Context
from evtcli.analysis.portfolio.factor_returns import as_book
from evtcli.analysis.portfolio.scenario_returns import rates_for_replay, replayed_returns
from evtcli.analysis.portfolio.shocks import AppliedShock, ShockedBook
from evtcli.analysis.portfolio.worst_periods import Drawdown as Drawdown
from evtcli.analysis.portfolio.worst_periods import (
    WorstYear,
    close_dates_of,
    deepest_drawdowns,
    underwater_curve,
    worst_year,
)
from evtcli.analysis.results import NOT_IN_JSON, JsonObject, Result, unique_notices
from evtcli.analysis.risk.money import loss_in_money
from evtcli.core.numerics.arrays import Array
from evtcli.data import periods
from evtcli.data.book import Book
from evtcli.data.portfolios.closing_times import find_lags
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, FitError, Notice
from evtcli.options.crises import CRISES, Crisis, crisis_of

DEFAULT_LEVEL = 0.99
_END_TOLERANCE = np.timedelta64(3, "D")
"""A close that is at most a long weekend before the end of a crisis counts as reaching it."""
_LARGE_NEXT_LOSS = 0.05
"""A loss on the day after a crisis is pointed out if it exceeds this and the crisis's. By hand."""


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The loss in a replayed crisis, or under a hypothetical shock, which has no dates."""

    name: str
    first: str | None = None
    """The date of the close at which the replay starts. It ends at the close of `last`."""
    last: str | None = None
    loss: float
    """The share of the position that is lost or, for absolute losses, their sum."""
    by_holding: dict[str, float]
    """The part of `loss` that is due to each symbol."""
    title: str = ""
    loss_money: float | None
    stand_ins: list[str] = field(default_factory=list)
    """The holdings that had no prices at its start or end, and so were replayed through a proxy."""
    one_close_later: list[str] = field(default_factory=list)
    """The holdings that react to New York on their next date, and so run to that close."""
    shocks: list[AppliedShock] = field(default_factory=list)
    """How each shock was understood. A replay has none."""
    translation_loss: float | None = None
    """If a currency is shocked, what `loss` would be if local prices stood still."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Stress(Result):
    """The worst year, the scenarios and the deepest drawdowns of one series or book."""

    worst_year: WorstYear | None
    scenarios: list[Scenario]
    drawdowns: list[Drawdown]
    position: float | None
    underwater: Array = field(repr=NOT_IN_JSON)
    """How far below its running peak each period ends."""

    json_key = "stress"

    def csv_rows(self) -> list[JsonObject]:
        """Return the three kinds of row in one table, with blanks where a column does not apply."""

        def row(kind: str, first: object, last: object, **cells: object) -> JsonObject:
            blanks = dict.fromkeys(["loss", "loss_money", "var", "es", "recovery"])
            return {"kind": kind, "scenario": None, "from": first, "to": last} | blanks | cells

        rows = []
        if year := self.worst_year:
            rows.append(row("worst_year", year.first, year.last, var=year.var, es=year.es))
        for scenario in self.scenarios:
            losses = {"loss": scenario.loss, "loss_money": scenario.loss_money}
            rows.append(
                row("scenario", scenario.first, scenario.last, scenario=scenario.name, **losses)
            )
        for drawdown in self.drawdowns:
            cells = {"loss": drawdown.depth, "recovery": drawdown.recovery}
            rows.append(row("drawdown", drawdown.peak, drawdown.trough, **cells))
        return rows


def stress(context: Context, level: float | None = None, replays: bool = True) -> Stress:
    """Replay each --scenario, apply any --shock, and find the worst year and the drawdowns.

    Without --scenario, every known crisis that the history covers is replayed. A named crisis that
    it does not cover is a failure. `level` is that of the worst year, and overrides --level.
    Without `replays` no crisis is replayed, for a caller that needs only the shock.
    """
    series, settings = context.series.with_all_periods(), context.settings
    if series.period == "observation":
        raise FitError("a list of separate losses has no history to replay; use prices or returns")
    close_dates = close_dates_of(series)
    named_crises = [crisis_of(name) for name in dict.fromkeys(settings.scenario)]
    lags = find_lags(series.book) if series.book else None
    next_day_rows = lags.next_day_rows if lags else []
    scenarios, failures = [], []
    for crisis in (named_crises or CRISES) if replays else ():
        assert crisis is not None
        # A span of the user's own is not dated by New York's closes, and is taken as it is.
        later_rows = next_day_rows if crisis in CRISES else []
        if scenario := _replay(series, close_dates, crisis, settings.position, later_rows):
            scenarios.append(scenario)
        elif named_crises:
            days = series.observed.days
            coverage = "has no dates" if days is None else f"runs from {days[0]} to {days[-1]}"
            failures.append(
                f"--scenario {crisis.name} needs closes on {crisis.first} and {crisis.last}, and "
                f"the history {coverage}; choose another"
            )
    shock_notices: list[Notice] = []
    if settings.shock:
        scenario, shock_notices = _apply_shocks(series, settings.shock, settings.position)
        scenarios.append(scenario)
    level = level or settings.levels((DEFAULT_LEVEL,))[0]
    year, notices = worst_year(series, close_dates, level, settings.position)
    notices = [*notices, *shock_notices, *_closing_time_notices(series, scenarios)]
    return Stress(
        worst_year=year,
        scenarios=scenarios,
        drawdowns=deepest_drawdowns(series, close_dates),
        position=settings.position,
        underwater=underwater_curve(series),
        notices=unique_notices([*notices, *_gap_notices(series, scenarios)]),
        failures=tuple(failures),
    )


def _replay(
    series: LossSeries,
    close_dates: Array | None,
    crisis: Crisis,
    position: float | None,
    next_day_rows: list[int],
) -> Scenario | None:
    """Hold today's weights through a crisis without rebalancing, if the history covers it."""
    if close_dates is None:
        return None
    closes = _closes_of_crisis(crisis, close_dates, series.period)
    if closes is None:
        return None
    start, end = closes
    if series.unit.is_relative:
        book = as_book(series)
        rates = rates_for_replay(series)
        returns, proxied = replayed_returns(book, start, end, next_day_rows, rates)
        scenario = _scenario_from_returns(crisis.name, book, series, returns, position)
        later_rows = [row for row in next_day_rows if row not in proxied and end < book.days.size]
        scenario = replace(
            scenario,
            stand_ins=[book.holdings[row].symbol for row in proxied],
            one_close_later=[book.holdings[row].symbol for row in later_rows],
        )
    else:
        loss = float(series.losses[start:end].sum())
        scenario = Scenario(
            name=crisis.name,
            loss=loss,
            by_holding={series.name: loss},
            loss_money=position and float(loss_in_money(loss, series, position)),
        )
    first, last = str(close_dates[start]), str(close_dates[end])
    return replace(scenario, first=first, last=last, title=crisis.title)


def _gap_notices(series: LossSeries, scenarios: list[Scenario]) -> list[Notice]:
    """Warn of the holdings that were replayed through a gap. A late listing has its own warning."""
    holdings = series.book.holdings if series.book else ()
    listed_on = {holding.symbol: holding.first for holding in holdings if holding.stand_in}
    notices = []
    for scenario in scenarios:
        symbols = [s for s in scenario.stand_ins if (listed_on.get(s) or "") <= str(scenario.first)]
        if symbols:
            message = (
                f"Prices of {text.short_list(symbols)} are missing at the start or end of the "
                f"scenario {scenario.name}. That loss is estimated from the other holdings and "
                "the prices on either side of the gap."
            )
            notices.append(Notice("gap_in_scenario", message))
    return notices


def _closing_time_notices(series: LossSeries, scenarios: list[Scenario]) -> list[Notice]:
    """Say which holdings run one close later, or else that a crisis may end a close too early.

    A single market has nothing to be compared with, so its lag cannot be found from the data.
    """
    symbols = list(dict.fromkeys(s for scenario in scenarios for s in scenario.one_close_later))
    reason = "Crises are dated by New York's closes"
    if symbols:
        message = (
            f"{reason}, so they start and end one trading day later for {text.short_list(symbols)}."
        )
        return [Notice("closing_times", message)]
    if series.days is None or series.period != "day" or not series.unit.is_relative:
        return []
    notices = []
    for scenario in scenarios:
        after = np.searchsorted(series.days, np.datetime64(scenario.last), "right")
        if not (scenario.title and scenario.last) or after == series.days.size:
            continue
        next_loss = float(series.unit.share_lost(series.losses[after]))
        if next_loss > max(_LARGE_NEXT_LOSS, scenario.loss):
            message = (
                f"{reason}, and the close after {scenario.name} lost {next_loss:.1%}. If this "
                f"market closes earlier, give --scenario {scenario.first}:{series.days[after]}."
            )
            notices.append(Notice("closing_times", message))
    return notices


def _closes_of_crisis(crisis: Crisis, close_dates: Array, period: str) -> tuple[int, int] | None:
    """Return the indices of the last closes on or before the crisis's first and last date.

    The result is None if the history does not cover the crisis, or has a gap at either end of it.
    """
    crisis_dates = np.array([crisis.first, crisis.last], "datetime64[D]")
    start, end = (np.searchsorted(close_dates, crisis_dates, "right") - 1).tolist()
    earliest_end = crisis_dates[1] - _END_TOLERANCE
    if period != "day" and 0 <= end < close_dates.size - 1 and close_dates[end] < earliest_end:
        # Weeks and months must span the crisis, or March 2020 would end in February.
        end += 1
    if not 0 <= start < end or close_dates[-1] < earliest_end:
        return None
    days_since_close = (crisis_dates - close_dates[[start, end]]).astype(int)
    if days_since_close.max() > periods.gap_threshold_days(close_dates):
        return None
    return start, end


def _apply_shocks(
    series: LossSeries, shocks: tuple[str, ...], position: float | None
) -> tuple[Scenario, list[Notice]]:
    """Move what the shocks, such as "BAC=-20%", name, and let the other holdings follow."""
    if not series.unit.is_relative:
        raise DataError("--shock moves a price by a percentage, which needs prices or returns")
    shocked = ShockedBook.of(series, shocks)
    book, translation = shocked.book, shocked.translation()
    scenario = _scenario_from_returns(", ".join(shocks), book, series, shocked.returns(), position)
    if translation is not None:
        loss = float(exposures(book, series.unit) @ translation) + 0.0
        scenario = replace(scenario, translation_loss=loss)
    return replace(scenario, title="Shock", shocks=shocked.applied), shocked.notices


def _scenario_from_returns(
    name: str, book: Book, series: LossSeries, simple_returns: Array, position: float | None
) -> Scenario:
    """Return the scenario in which each holding has the given simple return."""
    # Adding zero turns −0.0 into 0.0.
    losses = exposures(book, series.unit) * simple_returns + 0.0
    by_holding: dict[str, float] = {}
    for holding, loss in zip(book.holdings, losses.tolist(), strict=True):
        by_holding[holding.symbol] = by_holding.get(holding.symbol, 0.0) + loss
    total = float(losses.sum())
    return Scenario(
        name=name,
        loss=total,
        by_holding=by_holding,
        loss_money=position and position * total,
    )
