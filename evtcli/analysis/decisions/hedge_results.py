"""The results of a search for hedges."""

from collections.abc import Callable
from dataclasses import dataclass, field

from evtcli.analysis.results import NOT_IN_JSON, JsonObject, Result, json_value, scalar_columns
from evtcli.core.numerics.arrays import Array

NOT_MODELLED = "Trading costs, financing and liquidity are not modelled."


@dataclass(frozen=True, kw_only=True)
class Hedge:
    """One trade in one candidate, with the VaR and ES of the book after it.

    Without a target it is the best hedge. With one it is the smallest trade that reaches it or, if
    there is none, the `same_day_amount`.
    """

    symbol: str
    amount: float
    """The money to buy, or if negative to sell, in the book's currency."""
    quantity: float | None
    """The same in shares or contracts, if the value of one is known."""
    var_money: float | None
    es_money: float | None
    trade: str
    """The word for --trade that gives exactly these figures."""
    held: float
    """The value of the holding before the trade."""
    reaches_target: bool | None = None
    """Whether the trade reaches every target; None if there is none."""
    best_amount: float
    allows_for_lag: bool = False
    """Whether `best_amount` includes a response that comes a day earlier or later."""
    same_day_amount: float
    """The best amount for one day's reported closes. Without a lag it is `best_amount`."""
    cures: list[str] = field(default_factory=list)
    """The names of the targets that it reaches."""
    leaves_breached: list[str] = field(default_factory=list)
    """The limits that are breached both before the trade and after it."""
    newly_breached: list[str] = field(default_factory=list)
    """The limits that only the trade breaches, or makes impossible to check."""
    es_curve: Callable[[], tuple[Array, Array]] = field(repr=NOT_IN_JSON, compare=False)
    """Returns amounts and the ES after each. It reruns the model, so only a plot calls it."""

    @property
    def closes_book(self) -> bool:
        """Whether the trade sells the only position, which leaves no risk to check."""
        return self.amount == -self.held and self.es_money == 0

    @property
    def reverses(self) -> bool:
        """Whether the trade turns a long holding into a short one, or a short into a long."""
        return self.held * (self.held + self.amount) < 0


@dataclass(frozen=True, kw_only=True)
class Target:
    """A level that a hedge is to bring a figure down to."""

    name: str
    """The name of the limit, or "--target"."""
    figure: str
    value: float
    """The figure before any hedge."""
    bound: float
    unit: str
    is_warning_level: bool


@dataclass(frozen=True, kw_only=True)
class Unhedged:
    """The VaR and ES before any hedge, and what all the figures of the hedges are."""

    method: str
    level: float
    horizon: int
    var_money: float
    es_money: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Hedges(Result):
    """A trade for each candidate, the best first."""

    hedges: list[Hedge]
    unhedged: Unhedged
    hedge_targets: list[Target]
    hedge_note: str = NOT_MODELLED

    def csv_rows(self) -> list[JsonObject]:
        """Return a row for each hedge, with the names of limits joined by semicolons."""
        unhedged = dict(scalar_columns(json_value(self.unhedged), "unhedged"))
        return [
            {key: "; ".join(cell) if isinstance(cell, list) else cell for key, cell in row.items()}
            | unhedged
            for row in json_value(self.hedges)
        ]
