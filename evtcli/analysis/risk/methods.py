"""The table of methods: how each is built, and what it can do. Imports nothing heavy."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any, TypeAlias

from evtcli.analysis.settings import Settings
from evtcli.errors import SettingsError

if TYPE_CHECKING:
    from evtcli.analysis.risk.estimator_inputs import EstimatorInputs
    from evtcli.core.models import Estimator


Builder: TypeAlias = "Callable[[EstimatorInputs], Estimator[Any]]"


@dataclass(frozen=True)
class Method:
    name: str
    build: Builder
    """The estimator names its own kinds of interval, which may depend on the settings."""
    _: KW_ONLY
    is_conditional: bool = False
    """Whether it answers for the next period, given the latest volatility."""
    has_horizon: bool = False
    uses_bars: bool = False
    uses_full_history: bool = False
    """Whether a backtest gives it all the history, unless --window says otherwise."""
    split: str = "in_tail"
    """The function in `shares` that weighs a portfolio's scenarios for it."""
    is_default: bool = False
    backtest_rank: int | None = None
    """Its place in the default backtest."""
    prefers_k: bool = False
    """Whether it takes --k while the others take --threshold."""
    section: str | None = None
    """For a slow method, the section without which a report leaves it out."""
    line: tuple[str, str] | None = None
    """The colour and dash of its curve; without them it has none."""

    @property
    def basis(self) -> str:
        return "conditional" if self.is_conditional else "long-run"

    def obstacle(self, losses_only: bool, horizon: int) -> str | None:
        """Why the method cannot answer, whatever the data."""
        if self.is_conditional and losses_only:
            return f"{self.name} follows the volatility of every period; drop --losses-only"
        if horizon > 1 and not self.has_horizon:
            other = next(method.name for method in METHODS.values() if method.uses_full_history)
            return f"{self.name} gives one-period figures and no --horizon; use --method {other}"
        return None


def _plain(module: str, name: str) -> Builder:
    """An estimator class of the core that takes no options."""
    return lambda recipe: getattr(import_module(f"evtcli.core.{module}"), name)()


def _tuned(name: str) -> Builder:
    """A function in `estimators`."""
    return lambda recipe: getattr(import_module("evtcli.analysis.risk.estimators"), name)(recipe)


# New methods go last, as scripts may rely on the order.
# fmt: off
METHODS = {method.name: method for method in [
    Method("gpd", _tuned("gpd"), is_default=True, backtest_rank=3, line=("blue", "-")),
    Method("hill", _tuned("hill"), prefers_k=True, line=("green", "-.")),
    Method("gev", _tuned("gev"), line=("sky", "--")),
    Method("mixture", _plain("mixture.fit", "MixtureEstimator"),
           section="mixture", line=("purple", ":")),
    Method("garch-evt", _tuned("garch_evt"),
           is_conditional=True, has_horizon=True, backtest_rank=5),
    Method("garch-normal", _tuned("garch_normal"),
           is_conditional=True, has_horizon=True, backtest_rank=4),
    Method("historical", _plain("tails.baselines", "HistoricalEstimator"),
           backtest_rank=2, split="worst"),
    Method("normal", _plain("tails.baselines", "NormalEstimator"),
           backtest_rank=1, split="gaussian", line=("orange", "--")),
    Method("adaptive-evt", _plain("adaptive.method", "AdaptiveEstimator"), is_conditional=True,
           has_horizon=True, uses_bars=True, uses_full_history=True, backtest_rank=6),
    Method("ewma", _plain("volatility.ewma", "EwmaEstimator"),
           is_conditional=True, has_horizon=True, uses_full_history=True),
]}
# fmt: on


def for_var(named: Sequence[str] = ()) -> tuple[Method, ...]:
    return chosen(named) or tuple(method for method in METHODS.values() if method.is_default)


def for_backtest(named: Sequence[str] = (), is_supplied: bool = False) -> tuple[Method, ...]:
    """Beside forecasts that a file supplies, only the methods that are named run."""
    if is_supplied:
        return chosen(named)
    ranked = {method.backtest_rank: method for method in METHODS.values() if method.backtest_rank}
    return chosen(named) or tuple(ranked[rank] for rank in sorted(ranked))


def chosen(named: Sequence[str]) -> tuple[Method, ...]:
    return tuple(METHODS[name] for name in (METHODS if "all" in named else dict.fromkeys(named)))


def check_any_applies(methods: Sequence[Method], settings: Settings) -> None:
    """Refuse, before anything is read, what no data could answer."""
    obstacles = [method.obstacle(settings.losses_only, settings.horizon) for method in methods]
    if all(obstacles):
        raise SettingsError(obstacles[0])
