"""Tail-risk figures by extreme-value theory."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from evtcli.errors import EvtError

if TYPE_CHECKING:
    from evtcli.core.mixture.distribution import DynamicMixture
    from evtcli.core.mixture.fit import fit_mixture
    from evtcli.core.tails.gev import fit_gev
    from evtcli.core.tails.gpd import fit_gpd

__version__ = "0.1.0"
__all__ = ["DynamicMixture", "EvtError", "fit_gev", "fit_gpd", "fit_mixture"]

# Loaded on first use, so that `evtcli --help` does not wait for numpy.
_HOMES = {
    "DynamicMixture": "mixture.distribution",
    "fit_gev": "tails.gev",
    "fit_gpd": "tails.gpd",
    "fit_mixture": "mixture.fit",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'evtcli' has no attribute {name!r}")
    return getattr(import_module(f"evtcli.core.{_HOMES[name]}"), name)
