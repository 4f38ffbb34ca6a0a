from typing import Any

from evtcli.cli import options
from evtcli.cli.respond import respond


@options.command(
    "fit-gpd",
    options.THRESHOLD,
    options.K,
    options.TAIL_FRACTION,
    options.FIT_METHOD,
    options.RETURN_PERIOD,
    options.DECLUSTER,
    options.EXCEED,
    *options.SHARED,
)
def command(**given: Any) -> int:
    """Fit the losses above a threshold, by default the top 5%.

    \b
    Example:
      evtcli fit-gpd sample_data/BAC.csv --threshold 0.04 --plot gpd.png
    """
    return respond(given)
