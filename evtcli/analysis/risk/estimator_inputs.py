"""What an estimator may be built from."""

import re
from dataclasses import dataclass

from evtcli.analysis.settings import Settings
from evtcli.data.series import LossSeries


@dataclass(frozen=True, eq=False, repr=False)
class EstimatorInputs:
    series: LossSeries
    settings: Settings
    window: int | None = None
    """How many losses each fit will see, if not all."""


def with_fit_flag(message: str) -> str:
    """Where --method picks among the methods, it is --fit that says how they are fitted."""
    return re.sub(r"--method(?= (mle|pwm)\b)", "--fit", message)
