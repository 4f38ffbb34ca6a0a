"""One row of the table of VaR and ES."""

from dataclasses import dataclass, field
from typing import Any

from evtcli.analysis.results import NOT_IN_JSON, HasIntervals
from evtcli.core.uncertainty.intervals import Estimate


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskRow(HasIntervals):
    """One method's value at risk (VaR) and expected shortfall (ES) at one level.

    The VaR at level q is the loss that is exceeded with probability 1 − q, and the ES is the mean
    loss beyond it. Losses are positive. A figure that could not be computed is an empty `Estimate`.
    """

    method: str
    level: float
    basis: str
    """Either "long-run", which means unconditional, or "conditional" on the current volatility."""
    horizon: int
    """The number of periods that the loss covers."""
    waiting_years: float
    """The mean time between exceptions: horizon / ((1 − level) · periods per year)."""
    var: Estimate = field(default_factory=Estimate)
    es: Estimate = field(default_factory=Estimate)
    position: float | None = None
    var_money: Estimate | None = None
    """None, as is `es_money`, unless there is a position or the losses are in money."""
    es_money: Estimate | None = None
    model: dict[str, Any] | None = None
    """The parameters of the fitted model, and other details that depend on the method."""
    var_share: float | None = field(default=None, repr=NOT_IN_JSON)
    """The share of the position that is lost at the VaR, if the losses are relative.

    A book's position is its net value, unless that is not positive: see `Book.has_net_value`.
    """
    es_share: float | None = field(default=None, repr=NOT_IN_JSON)
    """The mean share of the position that is lost beyond the VaR."""
    has_simple_es: bool = field(default=False, repr=NOT_IN_JSON)
    """Whether `es_share` and `es_money` come from a fit to simple losses, as a short's may."""
