"""The first-order recursive filter yₜ = xₜ + b·yₜ₋₁, with a different b for each row.

It is written by hand for two reasons. A plain `var` needs it, and importing scipy.signal takes
longer than that whole run. And scipy's `lfilter` and banded solver take one b a call, while a
backtest or a bootstrap filters thousands of rows that each have their own.

Time is cut into blocks, and the filter within a block is one matrix product. The outputs at the
ends of the blocks obey the same filter, with b raised to the length of a block, so they are found
by recursion. That is several times faster than either scipy routine.
"""

import math

import numpy as np

from evtcli.core.numerics.arrays import Array

_BLOCK = 16
"""The number of periods in a block. It affects only speed, and is set by hand."""
_LAGS = np.arange(_BLOCK) - np.arange(_BLOCK)[:, None]
"""Entry (s, t) is t − s, the lag from the input at s to the output at t."""
_NEGLIGIBLE_WEIGHT = 1e-20
"""Smaller weights are set to 0: they add nothing, and subnormal numbers slow the processor."""


class LinearFilter:
    """The filter for series of `length` periods, with one coefficient in `b` for each row."""

    def __init__(self, b: Array, length: int) -> None:
        # The second half stays 0, and is what the negative lags index.
        powers = np.zeros((b.size, 2 * _BLOCK + 1), b.dtype)
        powers[:, : _BLOCK + 1] = b[:, None] ** np.arange(_BLOCK + 1)
        powers[powers < _NEGLIGIBLE_WEIGHT] = 0
        self._b = b
        self._within_block = np.take(powers, _LAGS, axis=1)
        self._block_count = math.ceil(length / _BLOCK)
        self._between_blocks = (
            LinearFilter(powers[:, _BLOCK], self._block_count) if self._block_count > 1 else None
        )

    def forward(self, inputs: Array) -> Array:
        """Filter `inputs`, of shape (rows, ..., length), starting from y = 0."""
        rows, length = len(inputs), inputs.shape[-1]
        padded = np.empty((*inputs.shape[:-1], self._block_count * _BLOCK), inputs.dtype)
        padded[..., :length] = inputs
        padded[..., length:] = 0
        blocks = padded.reshape(rows, -1, _BLOCK)
        if self._between_blocks:
            # Find the output at the end of each block, and feed it to the next one's first input.
            block_sums = blocks @ self._within_block[:, :, -1:].copy()
            ends = self._between_blocks.forward(block_sums.reshape(rows, -1, self._block_count))
            carried = self._b[:, None, None] * ends[..., :-1]
            padded.reshape(rows, -1, self._block_count, _BLOCK)[:, :, 1:, 0] += carried
        return (blocks @ self._within_block).reshape(padded.shape)[..., :length]

    def backward(self, inputs: Array) -> Array:
        """Filter in reverse time, yₜ = xₜ + b·yₜ₊₁, which is the transpose of `forward`."""
        return self.forward(inputs[..., ::-1])[..., ::-1]
