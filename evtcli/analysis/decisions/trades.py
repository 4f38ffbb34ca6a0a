"""What the trades of --trade and --trades change: each figure before them and after them."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field

from evtcli import text
from evtcli.analysis.context import Context
from evtcli.analysis.decisions.checks import check_limits, key_of
from evtcli.analysis.decisions.rerun import Rerunner
from evtcli.analysis.limit_check import MONEY, SHARE, LimitCheck
from evtcli.analysis.limits.figures import Figures, complete
from evtcli.analysis.limits.results import NO_INTERVAL
from evtcli.analysis.portfolio.stress import DEFAULT_LEVEL, Stress, stress
from evtcli.analysis.results import NOT_IN_JSON, JsonObject, Result, json_value
from evtcli.analysis.risk.row import RiskRow
from evtcli.analysis.risk.table import RiskRequest, risk_table
from evtcli.data.portfolios.assembly import BookedTrade
from evtcli.errors import FitError


@dataclass(frozen=True, kw_only=True)
class Effect:
    """One figure before and after the trades. A figure that does not exist is None."""

    measure: str
    """One of "var", "es", "stress" and "limit"."""
    name: str
    """A description of a VaR or an ES, or the name of a scenario or of a limit."""
    unit: str
    before: float | None
    after: float | None
    change: float | None = field(init=False)
    method: str | None = None
    level: float | None = None
    horizon: int | None = None
    status_before: str | None = None
    """The status of a limit."""
    status_after: str | None = None

    def __post_init__(self) -> None:
        change = None if self.before is None or self.after is None else self.after - self.before
        object.__setattr__(self, "change", change)


@dataclass(frozen=True, eq=False, kw_only=True)
class TradeEffects(Result):
    """The trades as they were booked, and their effect on each figure that a command shows."""

    trades: tuple[BookedTrade, ...]
    before_trades: list[RiskRow]
    """The rows of `risk` before the trades."""
    effects: list[Effect] = field(repr=NOT_IN_JSON)

    def to_json(self) -> JsonObject:
        """Return `trades`, `before_trades` and `trade_effects`."""
        return json_value(self) | {"trade_effects": json_value(self.effects)}

    def csv_rows(self) -> list[JsonObject]:
        """Return a row for each figure."""
        rows = json_value(self.effects)
        return [{f"trade_{key}": cell for key, cell in row.items()} for row in rows]


class BeforeTrades:
    """The book as it stood before the trades, to compare with the `context` after them."""

    def __init__(self, context: Context) -> None:
        rerunner = Rerunner(context)
        assert rerunner.priced.before_trades is not None
        self._trades = rerunner.priced.trades
        self.context = rerunner.of(rerunner.priced.before_trades)

    def rows(self, request: RiskRequest, all_periods: bool = False) -> list[RiskRow]:
        """The rows of VaR and ES, or none if no method can be fitted."""
        context = self.context.with_all_periods() if all_periods else self.context
        try:
            return risk_table(context, request).risk
        except FitError:
            return []

    def effects(
        self,
        rows_before: list[RiskRow],
        rows_after: Sequence[RiskRow],
        stress_after: Stress | None,
        limits_after: Sequence[LimitCheck],
        shown: Collection[tuple[str, float]] | None = None,
    ) -> TradeEffects:
        """Compare the figures that are displayed for the book after the trades.

        `shown` names the measures and levels that are displayed, if those are not all.
        """
        effects = [
            effect
            for effect in _risk_effects(rows_before, rows_after)
            if shown is None or (effect.measure, effect.level) in shown
        ]
        if stress_after:
            effects += self._stress_effects(stress_after)
        effects += self._limit_effects(limits_after)
        return TradeEffects(trades=self._trades, before_trades=rows_before, effects=effects)

    def _stress_effects(self, after: Stress) -> Iterator[Effect]:
        # Limits may have added scenarios to those of the command.
        limits = [
            limit for limit in self.context.settings.named_limits if limit.measure == "stress"
        ]
        shown = Figures((), stress(self.context, DEFAULT_LEVEL))
        before = complete(self.context, limits, shown, NO_INTERVAL).stress
        assert before is not None
        earlier = {scenario.name: scenario for scenario in before.scenarios}
        for scenario in after.scenarios:
            loss = "loss" if scenario.loss_money is None else "loss_money"
            yield Effect(
                measure="stress",
                name=scenario.name,
                unit=SHARE if scenario.loss_money is None else MONEY,
                before=getattr(earlier.get(scenario.name), loss, None),
                after=getattr(scenario, loss),
            )

    def _limit_effects(self, checks: Sequence[LimitCheck]) -> Iterator[Effect]:
        earlier = check_limits(self.context) if checks else {}
        for check in checks:
            if before := earlier.get(key_of(check)):
                yield Effect(
                    measure="limit",
                    name=check.name,
                    unit=check.unit,
                    before=before.value,
                    after=check.value,
                    method=check.method,
                    level=check.level,
                    horizon=check.horizon,
                    status_before=before.status,
                    status_after=check.status,
                )


def _risk_effects(before: Sequence[RiskRow], after: Sequence[RiskRow]) -> Iterator[Effect]:
    earlier = {(row.method, row.level, row.horizon): row for row in before}
    for row in after:
        is_in_money = row.position is not None
        for measure, label in {"var": "VaR", "es": "ES"}.items():
            yield Effect(
                measure=measure,
                name=f"{text.level(row.level)} {label}",
                unit=MONEY if is_in_money else SHARE,
                before=_cost(
                    earlier.get((row.method, row.level, row.horizon)), measure, is_in_money
                ),
                after=_cost(row, measure, is_in_money),
                method=row.method,
                level=row.level,
                horizon=row.horizon,
            )


def _cost(row: RiskRow | None, measure: str, is_in_money: bool) -> float | None:
    """A row's VaR or ES, in money or as a share of the net value."""
    if is_in_money:
        return getattr(getattr(row, f"{measure}_money", None), "value", None)
    return getattr(row, f"{measure}_share", None)
