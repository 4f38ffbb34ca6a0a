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
    options.option("--window", "Use only the last N periods, as a backtest does. Default: all."),
    *options.FAIL_ABOVE,
    *options.SHARED,
)
def command(**given: Any) -> int:
    """Give value at risk (VaR) and expected shortfall (ES).

    For the next period, given the latest volatility, use --method adaptive-evt. The garch methods
    and ewma answer that too, and the others give long-run figures. With both --threshold and --k,
    gpd takes the first and hill the second.

    \b
    Example:
      evtcli var sample_data/BAC.csv --level 99 --method gpd --method adaptive-evt --position 1e6
    """
    return respond(given)
