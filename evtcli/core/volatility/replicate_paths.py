"""The loss over several periods under a batch of a bootstrap's refitted GARCH models.

These are the paths of `garch_paths.simulate_horizon`, from the same random numbers. A bootstrap
needs twenty times as many, so three things make them cheaper. The models share each random number,
a residual is looked up in a table, and the arithmetic has single precision. A VaR or ES then moves
by about 1 part in 100,000, where the error of simulation is 1 or more in 100.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from evtcli.core.history import Horizon
from evtcli.core.numerics.arrays import Array, ignoring_float_errors, row_chunks
from evtcli.core.tails.baselines import Normal
from evtcli.core.tails.gpd_likelihood import GpdTail
from evtcli.core.volatility.garch import Garch
from evtcli.core.volatility.garch_paths import random_numbers
from evtcli.core.volatility.residuals import Innovation

_GRID_STEP = 1e-3
"""The spacing of a table: in the residual if it is normal, and in log probability in a GPD tail."""
_NORMAL_RANGE = 7
_TAIL_RANGE = 23
"""The tables reach this far in those units, which fewer than 1 draw in 10¹¹ exceeds."""
_BLOCK_ELEMENTS = 1 << 15
"""How many paths of all models advance together, to stay in the processor's cache."""


class _ResidualTable(NamedTuple):
    values: Array
    """The residuals that can be drawn, with a column for each model."""
    rows_of: Callable[[Array], Array]
    """The row that each random number selects."""


@ignoring_float_errors
def simulate_replicates(
    models: Garch, volatility: Array, innovations: Innovation, residuals: Array, horizon: Horizon
) -> Array:
    """The loss over the horizon on each path, in rising order, with a row for each model."""
    if isinstance(innovations, Normal):
        table = _normal_table()
    else:
        table = _gpd_table(innovations, residuals)
    # The variance is kept relative to its first value, so that no unit of loss can overflow it.
    shocks = (volatility * table.values).astype(np.float32)
    growth = models.variance_growth(table.values).astype(np.float32)
    totals = []
    for draws in random_numbers(innovations, horizon):
        table_rows = table.rows_of(draws)
        for paths in row_chunks(draws.shape[1], len(residuals), _BLOCK_ELEMENTS):
            first, *later = table_rows[:, paths]
            # Arrays of one shape, changed in place, are faster than parameters that are broadcast.
            mean = np.tile(models.mean.astype(np.float32), (first.size, 1))
            omega = np.tile((models.omega / volatility**2).astype(np.float32), (first.size, 1))
            total, variance = mean + shocks[first], omega + growth[first]
            for rows in later:
                loss = np.sqrt(variance)
                loss *= shocks.take(rows, axis=0)
                loss += mean
                total = horizon.combine(total, loss)
                variance *= growth.take(rows, axis=0)
                variance += omega
            totals.append(total)
    return np.sort(np.concatenate(totals).T.copy(), axis=1).astype(float)


def _normal_table() -> _ResidualTable:
    middle = round(_NORMAL_RANGE / _GRID_STEP)

    def rows_of(normals: Array) -> Array:
        return np.clip(np.rint(normals / _GRID_STEP).astype(int) + middle, 0, 2 * middle)

    return _ResidualTable(_GRID_STEP * np.arange(-middle, middle + 1)[:, None], rows_of)


def _gpd_table(tails: GpdTail, residuals: Array) -> _ResidualTable:
    """Each model's residuals in rising order, followed by ever higher quantiles of its tail."""
    ordered = np.sort(residuals, axis=1).T
    size = len(ordered)
    # Ties can give the models tails of different sizes, and a failed fit has none.
    largest_rate = np.max(np.nan_to_num(tails.rate), initial=1 / size)
    midpoints = np.arange(_GRID_STEP / 2, _TAIL_RANGE, _GRID_STEP)
    probabilities = largest_rate * np.exp(-midpoints)
    quantiles = np.where(
        probabilities[:, None] < tails.rate,
        tails.inverse_survival(probabilities[:, None]),
        ordered[((1 - probabilities) * size).astype(int)],
    )

    def rows_of(uniforms: Array) -> Array:
        rows = (uniforms * size).astype(int)
        in_tail = np.flatnonzero(uniforms > 1 - largest_rate)
        depth = np.log(largest_rate / (1 - uniforms.take(in_tail)))
        rows.put(in_tail, size + np.minimum((depth / _GRID_STEP).astype(int), midpoints.size - 1))
        return rows

    return _ResidualTable(np.vstack([ordered, quantiles]), rows_of)
