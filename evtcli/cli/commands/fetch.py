from typing import Any

import click

from evtcli.cli import options
from evtcli.cli.respond import respond


@options.command(
    "fetch",
    options.option(
        "-o --output",
        "Write to this file, or to a file for each series in this folder.",
        click.Path(readable=False),
        metavar="FILE|DIR",
    ),
    options.option("--format", "Default: csv, or a table with -o.", ("table", "json", "csv")),
    *options.READING,
    options.QUIET,
    *options.RUNNING,
)
def command(**given: Any) -> int:
    """Write prices as plain CSV, from Yahoo or from any file that can be read.

    \b
    Example:
      evtcli fetch BAC IBM --start 2000-01-01 -o prices/
    """
    return respond(given | {"format": given["format"] or ("table" if given["output"] else "csv")})
