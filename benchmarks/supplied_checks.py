"""How often the warnings on a supplied VaR's horizon are right: the table of methods/backtests.md.

The cut-offs were chosen on the last 1,000 days of each series, so this uses the 1,000 before them.
"""

import os
from pathlib import Path

import numpy as np
import pandas as pd

from evtcli.analysis.backtest import horizon_checks as checks
from evtcli.core.numerics.arrays import Array
from evtcli.data import sources
from evtcli.data.raw import RawSeries
from evtcli.data.series import to_loss_series
from evtcli.data.settings import DataSettings
from evtcli.errors import Notice

DAYS = slice(-2000, -1000)
MIN_LOSSES = 2600


def advises(notice: Notice | None, option: str) -> bool:
    """Tell whether there is a warning that names the option."""
    return notice is not None and option in notice.message


def outcomes(losses: pd.Series, one_day_var: pd.Series) -> dict[str, bool]:
    """Run the checks on sound and on faulty versions of one file."""
    daily, var = losses.to_numpy()[DAYS], one_day_var.to_numpy()[DAYS]
    ten_day_var = var * np.sqrt(10)
    trailing: Array = losses.rolling(10).sum().to_numpy()[DAYS]
    ahead: Array = losses.rolling(10).sum().shift(-9).to_numpy()[DAYS]
    return {
        "A sound file gets a warning": bool(
            checks.overlap(daily, var) > 1
            or checks.wrong_horizon("VaR", 0.99, daily, var, 1)
            or checks.wrong_horizon("VaR", 0.99, daily, ten_day_var, 10)
            or checks.misdating_of_overlapping("VaR", ahead, ten_day_var, 10, 0)
        ),
        "A 10-day VaR gets --horizon 10": advises(
            checks.wrong_horizon("VaR", 0.99, daily, ten_day_var, 1), "--horizon 10"
        ),
        "Overlapping P&L gets --horizon 10 --overlapping": checks.overlap(ahead, var) == 10,
        "Trailing P&L gets --var-lag 9": advises(
            checks.misdating_of_overlapping("VaR", trailing, ten_day_var, 10, 0), "--var-lag 9"
        ),
    }


def main() -> None:
    """Print the number of series with each outcome, for two kinds of VaR."""
    folder, settings = Path(os.environ["EVTCLI_REFERENCE_DATA"]), DataSettings()
    paths = [*folder.glob("training/*.csv*"), *folder.glob("markets/*.csv*")]
    rows = []
    for raw in sources.load([str(path) for path in paths if "yield" not in path.name], settings):
        if not isinstance(raw, RawSeries) or raw.values.size <= MIN_LOSSES:
            continue
        losses = pd.Series(to_loss_series(raw, settings).losses)
        forecasts = {
            "EWMA": 2.33 * (losses**2).ewm(alpha=0.06).mean().shift() ** 0.5,
            "historical": losses.rolling(500).quantile(0.99).shift(),
        }
        for name, var in forecasts.items():
            rows.append({"VaR": name, "Series": 1, **outcomes(losses, var)})
    print(pd.DataFrame(rows).groupby("VaR").sum().T.to_string())


if __name__ == "__main__":
    main()
