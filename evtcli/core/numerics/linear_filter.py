"""The linear filter yₜ = xₜ + b·yₜ₋₁, with its own b for each row.

Blocks of 16 steps are one matrix product, and the ends of the blocks obey the same filter. That is
several times faster than scipy's lfilter or banded solver, which also take one b a call.
"""

import numpy as np

from evtcli.core.numerics.arrays import Array

_BLOCK = 16
_LAGS = np.arange(_BLOCK) - np.arange(_BLOCK)[:, None]


class Decay:
    def __init__(self, b: Array, length: int) -> None:
        powers = np.zeros((b.size, 2 * _BLOCK + 1), b.dtype)
        powers[:, : _BLOCK + 1] = b[:, None] ** np.arange(_BLOCK + 1)
        # Numbers this small add nothing, and slow the processor down.
        powers[powers < 1e-20] = 0
        self._b, self._within = b, np.take(powers, _LAGS, axis=1)
        self._blocks = -(-length // _BLOCK)
        self._between = Decay(powers[:, _BLOCK], self._blocks) if self._blocks > 1 else None

    def forward(self, inputs: Array) -> Array:
        """Rows are on the first axis and time on the last."""
        rows, length = len(inputs), inputs.shape[-1]
        padded = np.empty((*inputs.shape[:-1], self._blocks * _BLOCK), inputs.dtype)
        padded[..., :length], padded[..., length:] = inputs, 0
        blocks = padded.reshape(rows, -1, _BLOCK)
        if self._between:
            ends = (blocks @ self._within[:, :, -1:].copy()).reshape(rows, -1, self._blocks)
            carried = self._b[:, None, None] * self._between.forward(ends)[..., :-1]
            padded.reshape(rows, -1, self._blocks, _BLOCK)[:, :, 1:, 0] += carried
        return (blocks @ self._within).reshape(padded.shape)[..., :length]

    def backward(self, inputs: Array) -> Array:
        return self.forward(inputs[..., ::-1])[..., ::-1]
