from typing import Any

import click

from evtcli.cli import options
from evtcli.cli.options import option
from evtcli.cli.respond import respond


@options.command(
    "report",
    option(
        "-o --output",
        "A .html, .pdf or .json file, or a folder for a report on each series and an index. "
        "Default: NAME-report.html and NAME-report.pdf.",
        click.Path(readable=False),
        metavar="FILE|DIR",
        multiple=True,
    ),
    option("--as", "What a folder gets. Default: html.", multiple=True),
    option("--figures", "Also save each figure in this folder.", click.Path(file_okay=False)),
    option("--figure-format", "Default: png."),
    option("--title", "Default: Tail risk of NAME."),
    option("--brief", "Only the two opening pages, which is much quicker."),
    option("--section", "Show only these, after the opening pages.", multiple=True),
    option("--split", "Compare the series up to this date with the whole of it."),
    option("--before-threshold", "The threshold up to the split."),
    option("--before-k", "The k up to the split.", multiple=True),
    options.levels("0.99, 0.999 and, from 2,000 losses, 0.9999"),
    options.methods("report", "Default: all. A limit judges those named, or else gpd."),
    options.THRESHOLD,
    options.KS,
    options.TAIL_FRACTION,
    options.DECLUSTER,
    options.ESTIMATOR,
    options.HILL_ANCHOR,
    options.BLOCKS,
    options.KEEP_PARTIAL,
    options.FIT,
    options.RETURN_PERIOD,
    options.EXCEED,
    options.POSITION,
    options.HORIZON,
    *options.SCENARIOS,
    *options.SUPPLIED,
    options.WINDOW,
    options.REFIT,
    *options.FAIL_ABOVE,
    options.FAIL_ON,
    *(shared for shared in options.SHARED if shared is not options.OUTPUT),
)
def command(**given: Any) -> int:
    """Write a risk report and the study behind it as HTML, PDF or JSON.

    With both --threshold and --k, the GPD takes the first and the tail index the second.

    \b
    Example:
      evtcli report sample_data/BAC.csv --split 2007-05-29 -o bac.html -o bac.pdf
    """
    return respond(given)
