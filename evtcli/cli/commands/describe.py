from typing import Any

from evtcli.cli import options
from evtcli.cli.request import Request


@options.command("describe", *options.SHARED)
def command(**given: Any) -> int:
    """Show what was read and how, with the worst days and records.

    \b
    Example:
      evtcli describe sample_data/BAC.csv --start 2007-01-01
    """
    from evtcli.analysis.description import describe
    from evtcli.cli.running import Job, deliver
    from evtcli.reports.sections import data

    job = Job(Request.of(given), describe, data.tables, data.panels)
    return deliver(job, given["output"])
