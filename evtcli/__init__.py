"""Tail-risk figures by extreme-value theory.

From prices, files or tickers: `describe`, `var`, `backtest`, `stress`, `hedge` and `report`, and
the tail models `gev`, `gpd`, `hill` and `mixture`. From arrays of losses: `fit_gev`, `fit_gpd` and
`fit_mixture`. Losses are positive, and every expected failure is an `EvtError`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from evtcli.errors import EvtError, EvtWarning
from evtcli.version import __version__ as __version__

if TYPE_CHECKING:
    from evtcli.api.functions import (
        backtest,
        describe,
        gev,
        gpd,
        hedge,
        hill,
        mixture,
        report,
        stress,
        var,
    )
    from evtcli.api.results.base import Results
    from evtcli.core.mixture.distribution import DynamicMixture
    from evtcli.core.mixture.fit import fit_mixture
    from evtcli.core.tails.gev import fit_gev
    from evtcli.core.tails.gpd import fit_gpd

__all__ = [  # noqa: RUF022 (new names follow the released ones)
    "DynamicMixture",
    "EvtError",
    "fit_gev",
    "fit_gpd",
    "fit_mixture",
    "describe",
    "hill",
    "var",
    "backtest",
    "report",
    "Results",
    "EvtWarning",
    "stress",
    "gev",
    "gpd",
    "mixture",
    "hedge",
]

# Loaded on first use, so that `evtcli --help` does not wait for numpy.
_MODULE_OF = {
    "DynamicMixture": "core.mixture.distribution",
    "fit_gev": "core.tails.gev",
    "fit_gpd": "core.tails.gpd",
    "fit_mixture": "core.mixture.fit",
    "Results": "api.results.base",
    **dict.fromkeys(["describe", "hill", "var", "backtest", "stress", "report"], "api.functions"),
    **dict.fromkeys(["gev", "gpd", "mixture", "hedge"], "api.functions"),
}


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name not in _MODULE_OF:
            raise AttributeError(f"module 'evtcli' has no attribute {name!r}")
        return getattr(import_module(f"evtcli.{_MODULE_OF[name]}"), name)
