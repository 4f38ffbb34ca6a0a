"""Everything a user can ask for. Imports nothing heavy. Fields are named as the options are."""

from dataclasses import dataclass
from datetime import date
from typing import Literal, TypeAlias, get_args

from evtcli.data.settings import DataSettings
from evtcli.errors import SettingsError

FITS = ("mle", "pwm")
Interval: TypeAlias = Literal[
    "profile", "wald", "normal", "basic", "percentile", "bca", "parametric", "garch", "jackknife"
]
CalendarBlock: TypeAlias = Literal["month", "quarter", "half-year", "year"]
Estimator: TypeAlias = Literal["hill", "pickands", "moment"]
Section: TypeAlias = Literal[
    "data",
    "evidence",
    "gev",
    "gpd",
    "tail-index",
    "mixture",
    "risk",
    "backtest",
    "portfolio",
    "stress",
]
INTERVALS: tuple[str, ...] = get_args(Interval)
CALENDAR_BLOCKS: tuple[str, ...] = get_args(CalendarBlock)
ESTIMATORS: tuple[str, ...] = get_args(Estimator)
SECTIONS: tuple[str, ...] = get_args(Section)
MOST_RESAMPLES = 100_000


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Settings(DataSettings):
    """An empty tuple or None leaves the choice to the command."""

    method: tuple[str, ...] = ()
    fit: str = "mle"
    level: tuple[float, ...] = ()

    threshold: float | str | None = None
    k: tuple[int | str, ...] = ()
    tail_fraction: float | None = None
    decluster: int | None = None
    estimator: tuple[str, ...] = ()
    hill_anchor: str = "k+1"
    block: tuple[int | str, ...] = ()
    keep_partial: bool = False
    return_period: tuple[float, ...] = ()
    exceed: float | None = None

    ci: str | None = None
    confidence: float = 0.95
    resamples: int | None = None
    seed: int = 0

    position: float | None = None
    horizon: int = 1
    window: int | Literal["all"] | None = None
    refit: int = 20
    fail_above: float | None = None
    fail_above_money: float | None = None
    fail_above_ratio: float | None = None
    fail_on: str | None = None
    scenario: tuple[str, ...] = ()
    shock: tuple[str, ...] = ()

    split: date | None = None
    before_threshold: float | str | None = None
    before_k: tuple[int | str, ...] = ()
    title: str | None = None
    section: tuple[str, ...] = ()
    brief: bool = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tail_fraction is not None and (self.threshold is not None or self.k):
            raise SettingsError("give only one of --threshold, --k and --tail-fraction")
        if self.var_column and len(self.level) not in (0, 1, len(self.var_column)):
            raise SettingsError("give one --level for all --var-column, or one for each in order")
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
        limits = self.fail_above, self.fail_above_money, self.fail_above_ratio
        return any(limit is not None for limit in limits)

    def insists_on(self, method: str) -> bool:
        """Whether the method was asked for by name, so that its failure is an error."""
        return method in self.method

    def levels(self, default: tuple[float, ...]) -> tuple[float, ...]:
        return tuple(dict.fromkeys(self.level)) or default
