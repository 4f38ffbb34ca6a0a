"""The outcome of comparing one figure with its limit, which every result can carry."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from evtcli import text

OK, WARNING, UNCHECKED, BREACHED = STATUSES = ("ok", "warning", "unchecked", "breached")
"""The statuses, from the least severe to the most. An unchecked limit is never a pass."""

MONEY, SHARE, SHARE_OF_ES, RATIO, DAYS, EXCEPTIONS = (
    "money",
    "share",
    "share of ES",
    "ratio",
    "days",
    "exceptions",
)
"""The units of a check, apart from those of the losses. A share is a fraction of the net value."""

STALENESS = "staleness"
"""The measure of --stale-after, which is about the data and not about the risk."""
_MAX_DIGITS = 12


@dataclass(frozen=True, kw_only=True)
class LimitCheck:
    """One limit, with the figure that it judged. The fields that its repr shows are JSON keys."""

    name: str
    """The name in the limits file, or the flag with its value."""
    measure: str
    """One of the measures of a limits file, "backtest" for --fail-on, or `STALENESS`."""
    value: float | None
    """The figure that was judged, or None if there is none."""
    unit: str
    """The unit of `value`, `warn` and `max`."""
    warn: float | None = None
    max: float | None = None
    utilisation: float | None = field(init=False)
    """The value divided by `max` or, without one, by `warn`."""
    status: str = field(init=False)
    figure: str
    """What the value is, such as "the gpd VaR at 99%"."""
    message: str = ""
    """One line that states the outcome, or why the limit could not be checked."""
    method: str | None = None
    level: float | None = None
    horizon: int | None = None
    is_named: bool = field(default=False, repr=False)
    """Whether it comes from a limits file, and not from a flag."""
    row: int | None = field(default=None, repr=False)
    """For a flag, the index of the row of `risk` or `backtests` that it judged."""

    def __post_init__(self) -> None:
        if self.value is None:
            status = UNCHECKED
        elif self.max is not None and self.value > self.max:
            status = BREACHED
        elif self.warn is not None and self.value > self.warn:
            status = WARNING
        else:
            status = OK
        bound = self.warn if self.max is None else self.max
        utilisation = self.value / bound if self.value is not None and bound else None
        object.__setattr__(self, "status", status)
        object.__setattr__(self, "utilisation", utilisation)

    def csv_columns(self) -> dict[str, Any]:
        """Return the columns that CSV gives a limit."""
        keys = ("name", "measure", "value", "unit", "warn", "max", "utilisation", "status")
        return {f"limit_{key}": getattr(self, key) for key in keys}


def worst(checks: Iterable[LimitCheck]) -> LimitCheck | None:
    """Return the check with the most severe status and then the highest utilisation, if any."""
    return max(checks, key=severity, default=None)


def severity(check: LimitCheck) -> tuple[int, float]:
    """Return a key that sorts checks from the least severe to the most."""
    return STATUSES.index(check.status), check.utilisation or 0


def messages(checks: Iterable[LimitCheck], *statuses: str) -> tuple[str, ...]:
    """Return the distinct messages of the checks that have one of the statuses."""
    return tuple(dict.fromkeys(check.message for check in checks if check.status in statuses))


def format_against_bounds(
    unit: str,
    value: float | None,
    *bounds: float | None,
    style: Callable[[float, int], str] | None = None,
) -> list[str]:
    """Format a value and then its bounds, with "" for a bound that is not set.

    They get as many digits as it takes for the value to differ from each bound that it does not
    equal, so that no page says that 5.0% is above 5.0%. A `style`, which takes an amount and a
    number of significant digits, replaces the usual format of the unit.
    """
    formatted = style or partial(_format, unit)
    for digits in range(3, _MAX_DIGITS):
        shown_value = text.NOT_AVAILABLE if value is None else formatted(value, digits)
        rounded = [None if bound is None else formatted(bound, digits) for bound in bounds]
        if value in bounds or shown_value not in rounded:
            break
    return [shown_value, *(shown or "" for shown in rounded)]


def _format(unit: str, amount: float, digits: int) -> str:
    if unit in (DAYS, EXCEPTIONS):
        return f"{amount:,.{_MAX_DIGITS}g}"
    is_share = unit in (SHARE, SHARE_OF_ES)
    number = 100 * amount if is_share else amount
    decimals = max(text.decimals_for([number], digits), 0) if number else 0
    return f"{number:,.{decimals}f}{'%' if is_share else ''}"
