from typing import Any

from evtcli.cli import options
from evtcli.cli.respond import respond


@options.command(
    "var",
    options.levels("0.99 and 0.999"),
    options.methods("var", "Default: gpd."),
    *options.TAIL,
    options.POSITION,
    options.HORIZON,
    *options.FAIL_ABOVE,
    *options.SHARED,
)
def command(**given: Any) -> int:
    """Give value at risk (VaR) and expected shortfall (ES).

    The garch methods give the next period's risk, given the latest volatility. The others give
    long-run figures. With both --threshold and --k, gpd takes the first and hill the second.

    \b
    Example:
      evtcli var sample_data/BAC.csv --level 99 --method gpd --method garch-evt --position 1e6
    """
    return respond(given)
