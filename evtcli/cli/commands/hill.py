from typing import Any

from evtcli.cli import options
from evtcli.cli.respond import respond


@options.command("hill", options.KS, options.ESTIMATOR, options.HILL_ANCHOR, *options.SHARED)
def command(**given: Any) -> int:
    """Estimate the tail index: Hill, Pickands and moment.

    \b
    Example:
      evtcli hill sample_data/BAC.csv --k 100 --k auto --estimator hill
    """
    return respond(given)
