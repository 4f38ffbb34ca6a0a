"""One method's VaR and ES at one level."""

from dataclasses import dataclass, field
from typing import Any

from evtcli.analysis.results import HasIntervals
from evtcli.core.uncertainty.intervals import Estimate


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RiskRow(HasIntervals):
    method: str
    level: float
    basis: str
    """Either "long-run", or "conditional" on the latest volatility."""
    horizon: int
    waiting_years: float
    var: Estimate = field(default_factory=Estimate)
    es: Estimate = field(default_factory=Estimate)
    position: float | None = None
    var_money: Estimate | None = None
    es_money: Estimate | None = None
    model: dict[str, Any] | None = None
    es_share: float | None = field(default=None, repr=False)
    """The mean share of the position that is lost beyond the VaR."""
