from typing import Any

from evtcli.analysis import methods
from evtcli.cli import options
from evtcli.cli.request import Request


@options.command(
    "var",
    options.levels("0.99 and 0.999"),
    options.methods("Default: gpd."),
    *options.TAIL,
    options.POSITION,
    options.HORIZON,
    *options.FAIL_ABOVE,
    *options.SHARED,
)
def command(**given: Any) -> int:
    """Give value at risk (VaR) and expected shortfall (ES).

    The garch methods give the next period's risk, given the latest volatility. The others give
    long-run figures. With both --threshold and --k, gpd takes the first and hill the second.

    \b
    Example:
      evtcli var sample_data/BAC.csv --level 99 --method gpd --method garch-evt --position 1e6
    """
    from evtcli.analysis.gates import gated_risk
    from evtcli.cli.running import Job, deliver
    from evtcli.reports.sections import risk

    chosen = methods.for_var(given["method"])
    request = Request.of(given, one_tail=not any(method.prefers_k for method in chosen))
    methods.check_any_applies(chosen, request.settings)
    job = Job(request, gated_risk, risk.tables, risk.panels)
    return deliver(job, given["output"])
