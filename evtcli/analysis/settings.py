"""The options of an analysis, checked against each other. Imports nothing heavy."""

from dataclasses import dataclass
from datetime import date

from evtcli.data.settings import DataSettings
from evtcli.errors import SettingsError
from evtcli.options.table import ESTIMATORS as ESTIMATORS
from evtcli.options.table import INTERVALS as INTERVALS
from evtcli.options.table import SECTIONS as SECTIONS
from evtcli.options.table import AnalysisOptions
from evtcli.options.value_types import CALENDAR_BLOCKS as CALENDAR_BLOCKS


@dataclass(frozen=True, eq=False, kw_only=True)
class Settings(AnalysisOptions, DataSettings):
    """Every option that bears on a figure. `options.table` declares the fields."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tail_fraction is not None and (self.threshold is not None or self.k):
            raise SettingsError("give only one of --threshold, --k and --tail-fraction")
        if self.var_column and len(self.level) not in (0, 1, len(self.var_column)):
            raise SettingsError("give one --level for all --var-column, or one for each in order")
        if self.overlapping and not (self.var_column and self.horizon > 1):
            raise SettingsError("--overlapping needs --var-column, and a --horizon above 1")
        if self.overlapping and (self.method or self.kind == "prices"):
            needs_single_periods = "--method" if self.method else "--kind prices"
            raise SettingsError(
                f"{needs_single_periods} needs one period in each row; drop it or --overlapping"
            )
        if self.position is not None and self.kind == "losses":
            raise SettingsError("a list of losses is no share of a position; drop --position")
        if self.position is not None and self.kind == "pnl":
            raise SettingsError("profit and loss is in money already; drop --position")
        if self.fail_above_ratio is not None and not self.benchmark:
            raise SettingsError("--fail-above-ratio needs --benchmark")
        has_money = self.position is not None or self.kind == "pnl" or self.holdings
        if self.fail_above_money is not None and not has_money:
            raise SettingsError("--fail-above-money needs --position")
        looks_like_money = (self.fail_above or 0) > (500 if self.percent else 5)
        if self.position and self.loss != "diff" and looks_like_money:
            raise SettingsError("--fail-above is in the unit of the losses; see --fail-above-money")
        shocked = [shock.rpartition("=")[0].strip().casefold() for shock in set(self.shock)]
        if len(set(shocked)) < len(shocked):
            raise SettingsError("--shock moves one symbol twice; all shocks make one scenario")
        if self.brief and (self.split or self.section):
            raise SettingsError(
                "--brief has the opening pages alone; drop it, or --section and --split"
            )
        if self.split is None and (self.before_threshold is not None or self.before_k):
            raise SettingsError("--before-threshold and --before-k need --split")
        if self.split and not (self.start or date.min) < self.split < (self.end or date.max):
            raise SettingsError(f"--split {self.split} must lie between --start and --end")

    @property
    def limits_var(self) -> bool:
        """Whether any limit is set on the VaR."""
        limits = self.fail_above, self.fail_above_money, self.fail_above_ratio
        return any(limit is not None for limit in limits)

    def insists_on(self, method: str) -> bool:
        """Whether the method was asked for by name, so that its failure is an error."""
        return method in self.method

    def levels(self, default: tuple[float, ...]) -> tuple[float, ...]:
        """Return the distinct levels that were asked for, or the command's default."""
        return tuple(dict.fromkeys(self.level)) or default
