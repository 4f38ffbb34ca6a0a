from typing import Any

import click

from evtcli.cli import options
from evtcli.cli.request import Request


@options.command(
    "fetch",
    options.option(
        "-o --output",
        click.Path(readable=False),
        "Write to this file, or to a file for each series in this folder.",
        metavar="FILE|DIR",
    ),
    options.option("--format", ("table", "json", "csv"), "Default: csv, or a table with -o."),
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
    from evtcli.cli.fetching import fetch

    given["format"] = given["format"] or ("table" if given["output"] else "csv")
    return fetch(Request.of(given), given["output"])
