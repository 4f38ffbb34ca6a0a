from typing import Any

from evtcli.cli import options
from evtcli.cli.respond import respond


@options.command(
    "stress",
    *options.SCENARIOS,
    options.option("--level", "Of the worst year's VaR and ES. Default: 0.99."),
    options.POSITION,
    *options.SHARED,
)
def command(**given: Any) -> int:
    """Give the worst year, replay crises and shocks, and list drawdowns.

    \b
    Example:
      evtcli stress sample_data/BAC.csv --scenario 2008 --scenario 2020-02-19:2020-03-23
    """
    return respond(given)
