from typing import Any

import click

from evtcli.analysis.settings import FITS, SECTIONS
from evtcli.cli import options, types
from evtcli.cli.options import option
from evtcli.cli.request import Request


@options.command(
    "report",
    option(
        "-o --output",
        click.Path(readable=False),
        "A .html, .pdf or .json file, or a folder for a report on each series and an index. "
        "Default: NAME-report.html and NAME-report.pdf.",
        metavar="FILE|DIR",
        multiple=True,
    ),
    option("--as", ("html", "pdf", "json"), "What a folder gets. Default: html.", multiple=True),
    option("--figures", click.Path(file_okay=False), "Also save each figure in this folder."),
    option("--figure-format", ("png", "svg", "pdf"), "Default: png."),
    option("--title", str, "Default: Tail risk of NAME."),
    option("--section", SECTIONS, "Show only these, after the summary.", multiple=True),
    option("--split", types.DATE, "Compare the series up to this date with the whole of it."),
    option("--before-threshold", types.THRESHOLD, "The threshold up to the split."),
    option("--before-k", types.K, "The k up to the split.", multiple=True),
    options.levels("0.99, 0.999 and, from 2,000 losses, 0.9999"),
    options.methods("Default: all. The summary's three are always shown.", *FITS),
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
    options.WINDOW,
    options.REFIT,
    *options.FAIL_ABOVE,
    options.FAIL_ON,
    *(shared for shared in options.SHARED if shared is not options.OUTPUT),
)
def command(**given: Any) -> int:
    """Write the whole study as HTML, PDF or JSON.

    With both --threshold and --k, the GPD takes the first and the tail index the second.

    \b
    Example:
      evtcli report sample_data/BAC.csv --split 2007-05-29 -o bac.html -o bac.pdf
    """
    from evtcli.cli.reporting import Targets, report

    named = given["method"]
    given["fit"] = next((name for name in named if name in FITS), given["fit"])
    given["method"] = tuple(name for name in named if name not in FITS)
    return report(Request.of(given), Targets.of(given))
