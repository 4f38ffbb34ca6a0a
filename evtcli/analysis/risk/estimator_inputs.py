"""The inputs from which a method builds its estimator, and the rewording of its messages."""

import re
from dataclasses import dataclass

from evtcli.analysis.settings import Settings
from evtcli.data.series import LossSeries


@dataclass(frozen=True, eq=False, repr=False)
class EstimatorInputs:
    """Everything that `Method.build` may use to configure an estimator."""

    series: LossSeries
    settings: Settings
    window: int | None = None
    """The number of losses that each fit will see, or None if it sees all of them."""


def with_fit_flag(message: str) -> str:
    """Reword an estimator's advice from "--method mle" or "--method pwm" to use --fit.

    The core words it for `fit-gev` and `fit-gpd`. In `var` and `backtest`, --method selects the
    risk method, and --fit says how it is fitted.
    """
    return re.sub(r"--method(?= (mle|pwm)\b)", "--fit", message)
