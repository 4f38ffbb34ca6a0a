"""The change in each period, in a form that lets prices, returns and profits share their checks."""

from dataclasses import dataclass

import numpy as np

from evtcli.core.numerics.arrays import Array
from evtcli.data.raw import RawSeries
from evtcli.data.settings import DataSettings


@dataclass(frozen=True, eq=False, repr=False)
class Moves:
    """The signed moves of a series: n − 1 of them for n prices, and n for any other n values."""

    observed: RawSeries
    as_written: Array
    """The moves in the unit of the source: differences of prices, or the values themselves."""
    changes: Array
    """The moves as log returns if `are_log_returns`, and otherwise the same as `as_written`."""
    are_log_returns: bool

    def end_label(self, index: int) -> str:
        """The date or the position at which a move ends. Index −1 gives the start of the first."""
        row = max(index + self.observed.values.size - self.as_written.size, 0)
        if self.observed.days is None:
            return f"position {row + 1}"
        return str(self.observed.days[row])


@np.errstate(all="ignore")
def compute_moves(observed: RawSeries, settings: DataSettings) -> Moves:
    """The moves of a cleaned series, as log returns wherever those are defined.

    A simple return of −100% or less has no log return, and counts as no change.
    """
    values, kind = observed.values, settings.kind
    if kind == "prices":
        differences = np.diff(values)
        if settings.loss != "diff" and values.min() > 0:
            return Moves(observed, differences, np.diff(np.log(values)), are_log_returns=True)
        return Moves(observed, differences, differences, are_log_returns=False)
    if kind in ("returns", "percent-returns"):
        returns = values / 100 if kind == "percent-returns" else values
        log_returns = np.where(returns > -1, np.log1p(returns), 0)
        return Moves(observed, values, log_returns, are_log_returns=True)
    return Moves(observed, values, values, are_log_returns=kind == "log-returns")
