"""What an estimator may be built from."""

from dataclasses import dataclass

from evtcli.analysis.settings import Settings
from evtcli.data.series import LossSeries


@dataclass(frozen=True)
class Recipe:
    series: LossSeries
    settings: Settings
    window: int | None = None
    """In a backtest, how many losses each fit will see."""
