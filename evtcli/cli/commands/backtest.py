from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from evtcli.analysis import methods
from evtcli.cli import options
from evtcli.cli.output import csv_text
from evtcli.cli.request import Request

if TYPE_CHECKING:
    from evtcli.analysis.backtest import Backtests
    from evtcli.data.series import LossSeries


@options.command(
    "backtest",
    options.methods("Default: normal, historical, gpd, garch-normal and garch-evt."),
    options.levels("0.99"),
    options.WINDOW,
    options.REFIT,
    options.FAIL_ON,
    options.option("--forecasts", click.Path(dir_okay=False), "Write every forecast as CSV."),
    *options.TAIL,
    *options.SHARED,
)
def command(**given: Any) -> int:
    """Test each method's past forecasts, made from earlier data only.

    \b
    Example:
      evtcli backtest sample_data/BAC.csv --plot backtest.png --forecasts forecasts.csv
    """
    from evtcli.analysis.gates import gated_backtests
    from evtcli.cli.running import Job, deliver
    from evtcli.reports.sections import backtest

    chosen = methods.for_backtest(given["method"])
    request = Request.of(given, one_tail=not any(method.prefers_k for method in chosen))
    methods.check_any_applies(chosen, request.settings)
    path = Path(given["forecasts"]) if given["forecasts"] else None
    job = Job(request, gated_backtests, backtest.tables, backtest.panels, _export if path else None)
    return deliver(job, given["output"], path)


def _export(series: "LossSeries", result: "Backtests") -> dict[str, bytes]:
    return {"export": csv_text(list(result.forecast_rows(series))).encode()}
