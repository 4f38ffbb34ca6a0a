"""What the table records about one option."""

from collections.abc import Callable, Mapping
from dataclasses import field
from enum import Enum
from keyword import iskeyword
from typing import Any, NamedTuple, TypeAlias

from evtcli.options.value_types import FLAG, ValueType


class Group(Enum):
    """The headings of `--help`, in their order."""

    COMMON = "Common options"
    REPORT = "The report"
    RISK = "VaR and ES"
    TAIL = "The tail model"
    COVARIATES = "Trend and covariates"
    BACKTEST = "Backtest"
    STRESS = "Stress tests"
    LIMITS = "Limits"
    PORTFOLIO = "Portfolio and holdings"
    ATTRIBUTION = "Benchmark, factors and the change in VaR"
    DECISIONS = "Trades and hedges"
    LOSSES = "The losses"
    INTERVALS = "Confidence intervals"
    READING = "Reading the sources"
    YAHOO = "Yahoo"
    OUTPUT = "Output"
    RUNNING = "Running"
    IGNORED = "Accepted without effect"


class Usage(NamedTuple):
    """What one run does, from which it follows whether an option has any effect."""

    command: str
    given: Mapping[str, Any]
    """The parsed value of each option that was given, by its name."""
    methods: frozenset[str]
    """The VaR methods that run. It is empty for the commands that have no such choice."""
    has_fitted_method: bool
    """Whether any of them is fitted to a window, and is not a filter of the whole history."""
    sections: frozenset[str]
    """The sections of a report that are computed. It is empty for a brief."""
    has_limits: bool
    has_tickers: bool
    """Whether any series may come from Yahoo."""
    can_plot: bool
    """Whether a figure is drawn, or may be asked for later."""


Condition: TypeAlias = Callable[[Usage], str | None]
"""Returns why an option has no effect in a run, or None if it has one."""


class Option(NamedTuple):
    """One row of the table of options, as one command takes it."""

    value_type: ValueType
    help: str
    """A description in complete sentences, with units and signs. It leaves out the default."""
    group: Group
    commands: tuple[str, ...]
    """The commands that accept it."""
    name: str = ""
    default: Any = None
    default_text: str = ""
    """Describes a default that depends on the data or on other options."""
    repeats: bool = False
    flag: str = ""
    """The long flag. It is made from the name unless the table says otherwise."""
    short_flag: str = ""
    negative_flag: str = ""
    common_in: tuple[str, ...] = ()
    """The commands whose `--help` lists it first."""
    methods: tuple[str, ...] = ()
    """The VaR methods that it affects. Empty means all."""
    sections: tuple[str, ...] = ()
    """The sections of a report that it affects, apart from its methods."""
    ignored_by: tuple[str, ...] = ()
    """The commands that accept it, as released, but have no use for it."""
    condition: Condition | None = None
    in_library: bool = True
    """False for an option that only says how the command prints."""
    per_command: Mapping[str, Mapping[str, Any]] | None = None
    """For a command, the fields above in which it differs."""

    @property
    def is_flag(self) -> bool:
        """Whether it is a switch, which takes no value."""
        return self.value_type is FLAG

    @property
    def key(self) -> str:
        """Its name in a study file, such as tail-fraction."""
        return self.flag.removeprefix("--")

    @property
    def keyword(self) -> str:
        """Its name in the library, such as tail_fraction."""
        return f"{self.key}_" if iskeyword(self.key) else self.key.replace("-", "_")

    @property
    def shown_default(self) -> str:
        """The default as `--help` words it; empty if there is none."""
        if self.default_text or self.is_flag or self.default is None:
            return self.default_text
        values = self.default if isinstance(self.default, tuple) else (self.default,)
        return ", ".join(map(str, values))


def option(
    value_type: ValueType,
    default: Any,
    help: str,
    group: Group,
    commands: tuple[str, ...],
    **details: Any,
) -> Any:
    """Declare an option as a field of a dataclass; `details` are further fields of `Option`.

    A default of () makes an option that may repeat. The field always holds a tuple then, even
    for a command that takes a single value.
    """
    details = {"repeats": isinstance(default, tuple)} | details
    row = Option(value_type, help, group, commands, default=default, **details)
    return field(default=default, metadata={Option: row})
