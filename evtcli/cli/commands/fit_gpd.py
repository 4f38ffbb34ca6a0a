from typing import Any

from evtcli.cli import options
from evtcli.cli.request import Request


@options.command(
    "fit-gpd",
    options.THRESHOLD,
    options.K,
    options.TAIL_FRACTION,
    options.FIT_METHOD,
    options.RETURN_PERIOD,
    options.DECLUSTER,
    options.EXCEED,
    *options.SHARED,
)
def command(**given: Any) -> int:
    """Fit the losses above a threshold, by default the top 5%.

    \b
    Example:
      evtcli fit-gpd sample_data/BAC.csv --threshold 0.04 --plot gpd.png
    """
    from evtcli.analysis.peaks import fit_peaks
    from evtcli.cli.running import Job, deliver
    from evtcli.reports.sections import peaks

    job = Job(Request.of(given, one_tail=True), fit_peaks, peaks.tables, peaks.panels)
    return deliver(job, given["output"])
