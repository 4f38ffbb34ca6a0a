from typing import Any

from evtcli.cli import options
from evtcli.cli.respond import respond


@options.command("describe", *options.SHARED)
def command(**given: Any) -> int:
    """Show what was read and how, with the worst days and records.

    \b
    Example:
      evtcli describe sample_data/BAC.csv --start 2007-01-01
    """
    return respond(given)
