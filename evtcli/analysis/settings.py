"""The options of an analysis, checked against each other. Imports nothing heavy."""

from dataclasses import dataclass
from datetime import date
from typing import TYPE_CHECKING

from evtcli.data.settings import DataSettings
from evtcli.errors import SettingsError
from evtcli.options.table import ESTIMATORS as ESTIMATORS
from evtcli.options.table import INTERVALS as INTERVALS
from evtcli.options.table import SECTIONS as SECTIONS
from evtcli.options.table import AnalysisOptions
from evtcli.options.value_types import CALENDAR_BLOCKS as CALENDAR_BLOCKS
from evtcli.options.value_types import MIN_LIMIT_LEVEL, Percentage

if TYPE_CHECKING:
    from evtcli.options.limit import Limit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Settings(AnalysisOptions, DataSettings):
    """Every option that bears on a figure. `options.table` declares the fields."""

    named_limits: "tuple[Limit, ...]" = ()
    """The content of the file that --limits names."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tail_fraction is not None and (self.threshold is not None or self.k):
            raise SettingsError("give only one of --threshold, --k and --tail-fraction")
        if self.has_covariates and self.fit == "pwm":
            raise SettingsError(
                "--trend and --covariate need maximum likelihood; fit by mle, not pwm"
            )
        if self.var_column and len(self.level) not in (0, 1, len(self.var_column)):
            raise SettingsError(
                "give --level once, or once for each --var-column in the same order"
            )
        if self.overlapping and not (self.var_column and self.horizon > 1):
            raise SettingsError("--overlapping needs --var-column, and a --horizon above 1")
        if self.overlapping and (self.method or self.kind == "prices"):
            needs_single_periods = "--method" if self.method else "--kind prices"
            raise SettingsError(
                f"{needs_single_periods} needs one period in each row; drop it or --overlapping"
            )
        if self.position is not None and self.kind == "losses":
            raise SettingsError(
                "with --kind losses the values are not returns on a position; drop --position"
            )
        if self.position is not None and self.kind == "pnl":
            raise SettingsError("profit and loss is in money already; drop --position")
        self._check_limits()
        shocked = [shock.rpartition("=")[0].strip().casefold() for shock in set(self.shock)]
        if len(set(shocked)) < len(shocked):
            raise SettingsError(
                "--shock moves one symbol twice; all shocks form one scenario, so give it only once"
            )
        if self.active and not self.benchmark:
            raise SettingsError("--active needs --benchmark")
        if self.brief and (self.split or self.section):
            raise SettingsError(
                "--brief writes only the opening pages; drop it, or --section and --split"
            )
        if self.split is None and (self.before_threshold is not None or self.before_k):
            raise SettingsError("--before-threshold and --before-k need --split")
        if self.split and not (self.start or date.min) < self.split < (self.end or date.max):
            raise SettingsError(f"--split {self.split} must lie between --start and --end")

    def _check_limits(self) -> None:
        """Refuse a limit that could never fail, or never be checked."""
        if (self.limits_var or self.fail_on) and min(self.level, default=1) < MIN_LIMIT_LEVEL:
            level = min(self.level)
            raise SettingsError(
                f"at --level {level:g} the VaR is a gain, so no limit could fail; for the worst "
                f"{100 * level:g}% of periods give --level {1 - level:g}"
            )
        if self.fail_above_ratio and not self.benchmark:
            raise SettingsError("--fail-above-ratio needs --benchmark")
        for limit in self.named_limits:
            if limit.measure == "ratio" and not self.benchmark:
                raise SettingsError(f"the limit {limit.name!r} is a ratio, which needs --benchmark")
        has_money = self.position is not None or self.kind == "pnl" or self.holdings
        if self.fail_above_money and not has_money:
            raise SettingsError("--fail-above-money needs --position")
        is_relative = self.loss != "diff" and self.kind not in ("losses", "pnl")
        for bound in self.fail_above:
            if isinstance(bound, Percentage):
                if not is_relative:
                    raise SettingsError(
                        f"these losses are not a share of a position, so --fail-above {bound} has "
                        "no meaning; give it in the unit of the losses"
                    )
            elif is_relative and has_money and bound > (500 if self.percent else 5):
                raise SettingsError(
                    "--fail-above is in the unit of the losses, and this bound is too large ever "
                    "to be breached; use --fail-above-money for money, or add % for a share of "
                    "the position"
                )

    @property
    def has_limits(self) -> bool:
        return super().has_limits or self.limits_var or bool(self.fail_on or self.named_limits)

    @property
    def limits_var(self) -> bool:
        """Whether any --fail-above option is given."""
        return bool(self.fail_above or self.fail_above_money or self.fail_above_ratio)

    @property
    def explains_var(self) -> bool:
        """Whether `var` has tables for each series that one table of a batch has no room for."""
        return self.wants_change or self.active or bool(self.factor)

    @property
    def has_covariates(self) -> bool:
        """Whether the GEV and the GPD are also fitted with a trend or covariates."""
        return self.trend or bool(self.covariate)

    def insists_on(self, method: str) -> bool:
        """Whether the method was asked for by name, so that its failure is an error."""
        return method in self.method

    def levels(self, default: tuple[float, ...]) -> tuple[float, ...]:
        """Return the distinct levels that were asked for, or the command's default."""
        return tuple(dict.fromkeys(self.level)) or default
