"""What the worst year, a past crisis or a shock would cost today's position."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from evtcli import text
from evtcli.analysis import constituents as parts
from evtcli.analysis.context import Context
from evtcli.analysis.results import JsonObject, Result, distinct
from evtcli.analysis.risk import money
from evtcli.core.numerics.arrays import Array, ignoring_float_errors
from evtcli.core.portfolio import stress as core
from evtcli.core.tails.baselines import Empirical
from evtcli.data import periods
from evtcli.data.book import Book, Holding
from evtcli.data.series import LossSeries
from evtcli.errors import DataError, FitError, Notice
from evtcli.options.crises import CRISES, Crisis, crisis_of, shock_of

DEFAULT_LEVEL = 0.99
_DRAWDOWNS = 5


@dataclass(frozen=True)
class WorstYear:
    first: str | int
    last: str | int
    var: float
    es: float
    level: float
    var_money: float | None
    es_money: float | None
    es_share: float | None = field(repr=False)


@dataclass(frozen=True, kw_only=True)
class Scenario:
    name: str
    first: str | None = None
    last: str | None = None
    loss: float
    by_holding: dict[str, float]
    title: str = ""
    loss_money: float | None
    stand_ins: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Drawdown:
    peak: str | int
    trough: str | int
    recovery: str | int | None
    depth: float
    periods_to_recover: int | None
    """From the trough."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Stress(Result):
    worst_year: WorstYear | None
    scenarios: list[Scenario]
    drawdowns: list[Drawdown]
    position: float | None
    underwater: Array = field(repr=False)
    """How far below its last high each period ends."""

    key = "stress"

    def csv_rows(self) -> list[JsonObject]:
        def row(
            kind: str, name: str | None, first: object, last: object, **more: object
        ) -> JsonObject:
            blank = dict.fromkeys(["loss", "loss_money", "var", "es", "recovery"])
            return {"kind": kind, "scenario": name, "from": first, "to": last} | blank | more

        year = self.worst_year
        return [
            *(
                [row("worst_year", None, year.first, year.last, var=year.var, es=year.es)]
                if year
                else []
            ),
            *(
                row("scenario", s.name, s.first, s.last, loss=s.loss, loss_money=s.loss_money)
                for s in self.scenarios
            ),
            *(
                row("drawdown", None, d.peak, d.trough, loss=d.depth, recovery=d.recovery)
                for d in self.drawdowns
            ),
        ]


def stress(context: Context, level: float | None = None) -> Stress:
    series, settings = context.series.with_all_periods(), context.settings
    if series.period == "observation":
        raise FitError("a list of separate losses has no history to replay; use prices or returns")
    marks = _marks(series)
    notices, failures, scenarios = list[Notice](), [], []
    for crisis in [crisis_of(word) for word in dict.fromkeys(settings.scenario)] or CRISES:
        assert crisis is not None
        if found := _replay(series, marks, crisis, settings.position):
            scenarios.append(found)
        elif settings.scenario:
            days = series.observed.days
            span = "has no dates" if days is None else f"runs from {days[0]} to {days[-1]}"
            failures.append(
                f"--scenario {crisis.name} needs closes on {crisis.first} and {crisis.last}, and "
                f"the history {span}; choose another"
            )
    if settings.shock:
        scenarios.append(_shock(series, settings.shock, settings.position))
    level = level or settings.levels((DEFAULT_LEVEL,))[0]
    year = _worst_year(series, marks, level, settings.position, notices)
    path = _path(series)
    below = np.maximum.accumulate(path) - path
    return Stress(
        worst_year=year,
        scenarios=scenarios,
        drawdowns=list(_drawdowns(series, marks, path)),
        position=settings.position,
        underwater=(-np.expm1(-below) if series.unit.is_relative else below)[1:],
        notices=distinct(notices),
        failures=tuple(failures),
    )


def _marks(series: LossSeries) -> Array | None:
    """The close that the first loss starts from, and the end of each period."""
    days, observed = series.days, series.observed.days
    if days is None or observed is None:
        return None
    if series.kind != "prices":
        return np.append(days[0] - int(periods.usual_step(days)), days)
    return np.append(observed[periods.last_of_each(observed, series.period)[0]], days)


def _when(marks: Array | None, mark: int) -> str | int:
    return mark if marks is None else str(marks[mark])


def _as_book(series: LossSeries) -> Book:
    """One series is a book of one holding."""
    if series.book:
        return series.book
    lost = series.unit.share_lost(series.losses)[None]
    return Book(
        holdings=(Holding(symbol=series.name, weight=1),),
        days=np.empty(0),
        returns=lost if series.unit.side == "short" else -lost,
        is_open=np.ones(lost.shape, bool),
    )


def _scenario(book: Book, series: LossSeries, moves: Array, position: float | None) -> JsonObject:
    losses = parts.exposures(book, series.unit) * moves + 0.0
    by_holding = dict(zip((h.symbol for h in book.holdings), losses.tolist(), strict=True))
    loss = float(losses.sum())
    return {"loss": loss, "by_holding": by_holding, "loss_money": position and position * loss}


def _replay(
    series: LossSeries, marks: Array | None, crisis: Crisis, position: float | None
) -> Scenario | None:
    if marks is None:
        return None
    ends = np.array([crisis.first, crisis.last], "datetime64[D]")
    start, end = (np.searchsorted(marks, ends, "right") - 1).tolist()
    if series.period != "day" and 0 <= end < marks.size - 1 and marks[end] < ends[1] - 3:
        # Weeks and months must span the crisis, or March 2020 would end in February.
        end += 1
    is_covered = 0 <= start < end and ends[1] <= marks[-1] + 3
    if not is_covered or (ends - marks[[start, end]]).astype(
        int
    ).max() > periods.longest_usual_step(marks):
        return None
    facts: JsonObject = {"first": str(marks[start]), "last": str(marks[end]), "title": crisis.title}
    if not series.unit.is_relative:
        loss = float(series.losses[start:end].sum())
        cost = position and float(money.cost(loss, series, position))
        facts |= {"loss": loss, "by_holding": {series.name: loss}, "loss_money": cost}
        return Scenario(name=crisis.name, **facts)
    book = _as_book(series)
    growth = np.prod(1 + book.returns[:, start:end], axis=1)
    filled = [row for row, known in book.explained.items() if start < known.size]
    growth[filled] = [np.prod(1 + book.replayed(row)[start:end]) for row in filled]
    facts |= _scenario(book, series, growth - 1, position)
    return Scenario(name=crisis.name, stand_ins=[book.holdings[r].symbol for r in filled], **facts)


def _shock(series: LossSeries, words: tuple[str, ...], position: float | None) -> Scenario:
    if not series.unit.is_relative:
        raise DataError("--shock moves a price by a percentage, which needs prices or returns")
    book, moves = _as_book(series), {}
    rows = {holding.symbol.casefold(): row for row, holding in enumerate(book.holdings)}
    is_real = np.ones(book.returns.shape[1], bool)
    for symbol, move in filter(None, map(shock_of, words)):
        if (row := rows.get(symbol.casefold())) is None or not book.is_open[row].any():
            known = text.listed([holding.symbol for holding in book.holdings])
            raise DataError(
                f"--shock names {symbol}, which is none of {known}; to shock a market that you "
                "do not hold, list it with a size of 0"
            )
        moves[row], is_real[: len(book.explained.get(row, ()))] = move, False
        is_real &= book.is_open[row]
    logs = core.following(book.returns, list(moves), np.log1p(list(moves.values())), is_real)
    facts = _scenario(book, series, np.expm1(logs), position)
    return Scenario(name=", ".join(words), title="Shock", **facts)


def _worst_year(
    series: LossSeries,
    marks: Array | None,
    level: float,
    position: float | None,
    notices: list[Notice],
) -> WorstYear | None:
    losses, size = series.losses, round(series.per_year)
    if not 4 <= size <= losses.size:
        message = f"There is no worst year: it needs 12 months of at least four {series.period}s."
        notices.append(Notice("no_figure", message))
        return None
    if size * (1 - level) < 1:
        message = (
            f"A year has only {size} {series.period}s, so its VaR and ES at {text.level(level)} "
            "are hardly more than its worst one."
        )
        notices.append(Notice("beyond_sample", message))
    start = core.worst_window(losses, size, level)
    model = Empirical(np.sort(losses[start : start + size]))
    var, costs = float(model.var(level)), [None, None]
    if position:
        mean = model.tail_mean(level, lambda loss: money.cost(loss, series, position))
        costs = [money.cost(var, series, position), mean]
    first, last = _when(marks, start + 1), _when(marks, start + size)
    share = float(money.mean_share(model, level, series.unit)) if series.unit.is_relative else None
    es = float(model.expected_shortfall(level))
    return WorstYear(first, last, var, es, level, costs[0], costs[1], share)


@ignoring_float_errors
def _path(series: LossSeries) -> Array:
    """The log value of a position that is kept at its weights, or a running profit."""
    steps = -series.losses
    if series.unit.is_relative:
        steps = np.log(np.maximum(1 - series.unit.share_lost(series.losses), 1e-12))
    return np.append(0, np.cumsum(steps))


def _drawdowns(series: LossSeries, marks: Array | None, path: Array) -> Iterator[Drawdown]:
    for peak, trough, end, fall in core.deepest_falls(path, _DRAWDOWNS):
        depth = float(-np.expm1(-fall)) if series.unit.is_relative else fall
        recovery, wait = (None, None) if end is None else (_when(marks, end), end - trough)
        yield Drawdown(_when(marks, peak), _when(marks, trough), recovery, depth, wait)
