from typing import Any

from evtcli.cli import options
from evtcli.cli.request import Request


@options.command("fit-mixture", *options.SHARED)
def command(**given: Any) -> int:
    """Fit a Weibull-GPD mixture, which needs no threshold.

    \b
    Example:
      evtcli fit-mixture sample_data/BAC.csv --percent --plot mixture.png
    """
    from evtcli.analysis.mixture import fit_whole
    from evtcli.cli.running import Job, deliver
    from evtcli.reports.sections import mixture

    job = Job(Request.of(given), fit_whole, mixture.tables, mixture.panels)
    return deliver(job, given["output"])
