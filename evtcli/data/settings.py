"""How a source is read and turned into losses. Imports nothing heavy."""

from dataclasses import dataclass
from datetime import date

from evtcli.errors import SettingsError
from evtcli.options.table import FREQUENCIES as FREQUENCIES
from evtcli.options.table import DataOptions


def volatility_column(var_column: str) -> str:
    """Return the column in which --forecasts keeps a VaR's volatility, which ES tests need."""
    return f"volatility_{var_column.removeprefix('var_')}"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DataSettings(DataOptions):
    """The options for reading a source, checked against each other."""

    wants_bars: bool = True
    """Whether to read highs and lows. It is no option: it spares a method that has no use for
    them the time that reading takes."""
    wants_change: bool = False
    """Whether to keep what the change in VaR needs. It is no option: every report wants that."""
    wants_hedges: bool = False
    """Whether hedges may be searched for, which needs the value of a share of each holding."""
    shocked: tuple[str, ...] = ()
    """The shocks of --shock and of named limits, whose series must be loaded. It is no option."""

    def __post_init__(self) -> None:
        if self.start and self.end and self.start > self.end:
            raise SettingsError(f"--start {self.start} is after --end {self.end}; swap them")
        if self.loss == "diff" and self.kind != "prices":
            raise SettingsError(f"--loss diff needs prices, not --kind {self.kind}; drop --loss")
        if self.loss == "diff" and self.percent:
            raise SettingsError("a price difference is not a percentage; drop --percent or --loss")
        if self.kind == "losses":
            for flag, given in [("--loss", self.loss != "log"), ("--frequency", self.frequency)]:
                if given:
                    raise SettingsError(f"--kind losses takes the values as they are; drop {flag}")
        if self.kind == "pnl" and (self.loss != "log" or self.percent):
            flag = "--percent" if self.percent else "--loss"
            raise SettingsError(f"--kind pnl gives losses in money; drop {flag}")
        self._check_forecasts()
        if self.previous and not self.holdings:
            raise SettingsError("--previous gives the earlier holdings, and needs --holdings")
        if self.since and not (self.start or date.min) < self.since < (self.end or date.max):
            raise SettingsError(f"--since {self.since} must lie between --start and --end")
        if self.weights and self.holdings:
            raise SettingsError("give only one of --weights and --holdings")
        for name in ("weights", "holdings", "base_currency", "benchmark", "factor"):
            if getattr(self, name) and (self.kind in ("losses", "pnl") or self.loss == "diff"):
                flag = f"--{name.replace('_', '-')}"
                given = "--loss diff" if self.loss == "diff" else f"--kind {self.kind}"
                raise SettingsError(f"{flag} needs prices or returns, and cannot go with {given}")

    @property
    def has_trades(self) -> bool:
        """Whether the book is analysed after what-if trades."""
        return bool(self.trade or self.trades)

    def corrects(self, correction: str) -> bool:
        """Tell whether a correction of the data, as --uncorrected names it, is to be made."""
        return correction not in self.uncorrected and "all" not in self.uncorrected

    @property
    def has_limits(self) -> bool:
        """Whether any limit is set, so that a series which is left out must be an error."""
        return bool(self.stale_after)

    def for_other_source(self, kind: str = "prices") -> "DataSettings":
        """Return the settings for a benchmark, a rate or a ticker that is read beside the sources.

        Dates and the unit carry over. Options such as --column were not meant for it, and do not.
        """
        kept = ("start", "end", "loss", "percent", "frequency", "losses_only", "periods_per_year")
        also_kept = ("holdings", "uncorrected", "wants_bars")
        return DataSettings(kind=kind, **{name: getattr(self, name) for name in kept + also_kept})

    def for_column(self, column: str) -> "DataSettings":
        """Return the settings that read another column of the same source, as any numbers."""
        kept = ("date_column", "sheet", "table", "date_format", "decimal", "encoding")
        layout = {name: getattr(self, name) for name in kept}
        return DataSettings(column=column, loss="diff", wants_bars=False, **layout)

    def _check_forecasts(self) -> None:
        if not self.var_column and (self.es_column or self.var_lag):
            raise SettingsError("--es-column and --var-lag need --var-column")
        if len(self.es_column) not in (0, len(self.var_column)):
            raise SettingsError("give one --es-column for each --var-column, in the same order")
        clashes = {"--frequency": self.frequency, "--losses-only": self.losses_only}
        clashes |= {"--weights": bool(self.weights), "--holdings": self.holdings}
        for flag, is_given in clashes.items():
            if self.var_column and is_given:
                raise SettingsError(f"--var-column tests each row as it stands; drop {flag}")
