from typing import Any

from evtcli.cli import options
from evtcli.cli.request import Request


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
    from evtcli.analysis.maxima import fit_maxima
    from evtcli.cli.running import Job, deliver
    from evtcli.reports.sections import maxima

    job = Job(Request.of(given), fit_maxima, maxima.tables, maxima.panels)
    return deliver(job, given["output"])
