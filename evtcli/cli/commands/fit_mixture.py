from typing import Any

from evtcli.cli import options
from evtcli.cli.respond import respond


@options.command("fit-mixture", *options.SHARED)
def command(**given: Any) -> int:
    """Fit a Weibull-GPD mixture, which needs no threshold.

    \b
    Example:
      evtcli fit-mixture sample_data/BAC.csv --percent --plot mixture.png
    """
    return respond(given)
