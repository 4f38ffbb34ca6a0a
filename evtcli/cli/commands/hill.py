from typing import Any

from evtcli.cli import options
from evtcli.cli.request import Request


@options.command("hill", options.KS, options.ESTIMATOR, options.HILL_ANCHOR, *options.SHARED)
def command(**given: Any) -> int:
    """Estimate the tail index: Hill, Pickands and moment.

    \b
    Example:
      evtcli hill sample_data/BAC.csv --k 100 --k auto --estimator hill
    """
    from evtcli.analysis.tail_indices import tail_indices
    from evtcli.cli.running import Job, deliver
    from evtcli.reports.sections import tail_index

    job = Job(Request.of(given), tail_indices, tail_index.tables, tail_index.panels)
    return deliver(job, given["output"])
