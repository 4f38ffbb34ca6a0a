"""The table of risk methods: how each builds its estimator, and what it can do.

`--help` imports this module, so it must not import numpy, directly or indirectly.
"""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from evtcli.analysis.risk import estimators, scenario_weights
from evtcli.analysis.settings import Settings
from evtcli.errors import SettingsError

if TYPE_CHECKING:
    from evtcli.analysis.risk.estimator_inputs import EstimatorInputs
    from evtcli.core.models import Estimator
    from evtcli.core.numerics.arrays import Array
    from evtcli.options.limit import Limit

EstimatorBuilder: TypeAlias = "Callable[[EstimatorInputs], Estimator[Any]]"
ScenarioWeighting: TypeAlias = "Callable[[Array, float], Array]"


@dataclass(frozen=True, repr=False)
class Method:
    """A way of estimating VaR and ES, under the name that --method gives it."""

    name: str
    build: EstimatorBuilder
    """Builds the estimator, which lists its kinds of interval since they may depend on options."""
    _: KW_ONLY
    is_conditional: bool = False
    """Whether it forecasts the next period from the current volatility."""
    has_horizon: bool = False
    """Whether it can give the loss over several periods, for --horizon."""
    models_autocorrelation: bool = False
    """Whether its loss over several periods allows for losses that follow one another."""
    uses_bars: bool = False
    """Whether it uses each period's high and low, so that those must be read too."""
    uses_full_history: bool = False
    """Whether a backtest gives it an expanding window, unless --window says otherwise."""
    weight_scenarios: ScenarioWeighting = scenario_weights.widened_tail
    """How an unconditional method weights a book's scenarios to attribute its ES to holdings."""
    is_default: bool = False
    """Whether `var` uses it when no --method is given."""
    backtest_rank: int | None = None
    """Its place in the default backtest, counted from 1. None leaves it out."""
    prefers_k: bool = False
    """Whether it takes --k when --threshold is given too."""
    section: str | None = None
    """For a slow method, the section without which a report leaves it out."""
    line: tuple[str, str] | None = None
    """The colour and dash style of its tail curve in plots. Without them it has no curve."""

    @property
    def basis(self) -> str:
        """The value of the JSON key `basis`, in which "long-run" means unconditional."""
        return "conditional" if self.is_conditional else "long-run"

    def why_inapplicable(self, losses_only: bool, horizon: int) -> str | None:
        """Return the reason why these options rule the method out for any data, or None."""
        if self.is_conditional and losses_only:
            return f"{self.name} follows the volatility of every period; drop --losses-only"
        if horizon > 1 and not self.has_horizon:
            alternative = first_full_history_method().name
            return (
                f"{self.name} gives only one-period figures, so it cannot take --horizon; use "
                f"--method {alternative}"
            )
        return None


# New methods go last, as scripts may rely on the order.
_TABLE = (
    Method("gpd", estimators.gpd, is_default=True, backtest_rank=3, line=("blue", "-")),
    Method("hill", estimators.hill, prefers_k=True, line=("green", "-.")),
    Method("gev", estimators.gev, line=("sky", "--")),
    Method("mixture", estimators.mixture, section="mixture", line=("purple", ":")),
    Method(
        "garch-evt", estimators.garch_evt, is_conditional=True, has_horizon=True, backtest_rank=5
    ),
    Method(
        "garch-normal",
        estimators.garch_normal,
        is_conditional=True,
        has_horizon=True,
        backtest_rank=4,
    ),
    Method(
        "historical",
        estimators.historical,
        backtest_rank=2,
        weight_scenarios=scenario_weights.beyond_var,
    ),
    Method(
        "normal",
        estimators.normal,
        backtest_rank=1,
        weight_scenarios=scenario_weights.covariance,
        line=("orange", "--"),
    ),
    Method(
        "adaptive-evt",
        estimators.adaptive_evt,
        is_conditional=True,
        has_horizon=True,
        models_autocorrelation=True,
        uses_bars=True,
        uses_full_history=True,
        backtest_rank=6,
    ),
    Method("ewma", estimators.ewma, is_conditional=True, has_horizon=True, uses_full_history=True),
)
METHODS = {method.name: method for method in _TABLE}


def chosen(names: Sequence[str]) -> tuple[Method, ...]:
    """Look up methods by name, in the given order and without repeats. "all" selects every one."""
    if "all" in names:
        return tuple(METHODS.values())
    return tuple(METHODS[name] for name in dict.fromkeys(names))


def for_var(names: Sequence[str] = ()) -> tuple[Method, ...]:
    """Return the methods that `var` runs: those that are named, or else the default."""
    return chosen(names) or tuple(method for method in METHODS.values() if method.is_default)


def for_hedge(names: Sequence[str] = ()) -> tuple[Method, ...]:
    """Return the one method that `hedge` runs."""
    return chosen(names)[:1] or (METHODS["adaptive-evt"],)


def for_backtest(names: Sequence[str] = (), is_supplied: bool = False) -> tuple[Method, ...]:
    """Return the methods that `backtest` runs: those that are named, or else its default set.

    When a file supplies forecasts (`is_supplied`), there is no default set.
    """
    if names or is_supplied:
        return chosen(names)
    by_rank = {method.backtest_rank: method for method in METHODS.values() if method.backtest_rank}
    return tuple(by_rank[rank] for rank in sorted(by_rank))


def of_limits(limits: "Sequence[Limit]") -> tuple[Method, ...]:
    """Return the methods that named limits use, or raise `SettingsError` for one that cannot be."""
    forecasting = [limit for limit in limits if limit.needs_forecast]
    for limit in forecasting:
        subject = f"the limit {limit.name!r} has"
        if limit.method not in METHODS:
            raise SettingsError(
                f"{subject} the unknown method {limit.method!r}; choose from {', '.join(METHODS)}"
            )
        if limit.horizon > 1 and not METHODS[limit.method].has_horizon:
            raise SettingsError(
                f"{subject} a horizon, but {limit.method} gives one-period figures; drop its method"
            )
    return chosen([limit.method for limit in forecasting])


def first_full_history_method() -> Method:
    """Return the method that messages suggest when another lacks a horizon or needs more data."""
    return next(method for method in METHODS.values() if method.uses_full_history)


def check_any_applies(methods: Sequence[Method], settings: Settings) -> None:
    """Raise `SettingsError` if the options rule out all the methods. This needs no data."""
    reasons = [
        method.why_inapplicable(settings.losses_only, settings.horizon) for method in methods
    ]
    if all(reasons):
        raise SettingsError(reasons[0])
