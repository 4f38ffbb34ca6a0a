from typing import Any

from evtcli.cli import options
from evtcli.cli.respond import respond


@options.command(
    "fit-gev",
    options.BLOCK,
    options.KEEP_PARTIAL,
    options.FIT_METHOD,
    options.RETURN_PERIOD,
    options.EXCEED,
    *options.SHARED,
)
def command(**given: Any) -> int:
    """Fit block maxima: return levels and the chance of a record.

    \b
    Example:
      evtcli fit-gev sample_data/BAC.csv --block quarter --return-period 30 --exceed 0.2
    """
    return respond(given)
