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
    options.WINDOW,
    options.REFIT,
    options.FAIL_ON,
    options.option("--forecasts", "Write every forecast as CSV.", click.Path(dir_okay=False)),
    *options.TAIL,
    *options.SHARED,
)
def command(**given: Any) -> int:
    """Test each method's past forecasts, made from earlier data only.

    \b
    Example:
      evtcli backtest sample_data/BAC.csv --plot backtest.png --forecasts forecasts.csv
    """
    return respond(given)
