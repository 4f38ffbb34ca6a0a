from typing import Any

import click

from evtcli.cli import options
from evtcli.cli.respond import respond


@options.command(
    "backtest",
    options.methods(
        "backtest", "Default: normal, historical, gpd, garch-normal, garch-evt and adaptive-evt."
    ),
    options.levels("0.99"),
    *options.SUPPLIED,
    options.option("--horizon", "Test forecasts over N periods, on stretches that do not overlap."),
    options.WINDOW,
    options.REFIT,
    options.FAIL_ON,
    options.option("--forecasts", "Write every forecast as CSV.", click.Path(dir_okay=False)),
    *options.TAIL,
    *options.SHARED,
)
def command(**given: Any) -> int:
    """Test each method's past forecasts, made from earlier data only, or your own.

    With --var-column, only the methods that you name run beside it.

    \b
    Example:
      evtcli backtest sample_data/BAC.csv --plot backtest.png --forecasts forecasts.csv
    """
    return respond(given)
