"""Packing each path's quantities into 16-bit codes, and reading them back."""

import numpy as np

from covmap.core.jit import kernel
from covmap.core.math_kernels import F32

BEYOND_RADIUS, NO_TERRAIN = 0, 65535  # as codes of the loss
LOSS, AZIMUTH, ELEVATION, LG_DISTANCE, SPREAD, FLAGS, FIRST_TERRAIN = range(7)  # quantities
IN_SIGHT, ON_RIM = 1 << 6, 1 << 7  # in FLAGS, above the model's range flags


@kernel
def encode(values: np.ndarray, scales: np.ndarray, index: np.ndarray, codes: np.ndarray) -> None:
    """Put the paths `values[quantity, n]` at `codes[index[n], quantity]`. A NaN loss means no terrain."""
    for quantity in range(values.shape[0]):
        row, per_step, lowest = values[quantity], F32(1) / scales[quantity, 0], scales[quantity, 1]
        smallest = F32(BEYOND_RADIUS + 1 if quantity == LOSS else 0)
        for n in range(index.size):
            code = min(max(smallest, (row[n] - lowest) * per_step + F32(0.5)), F32(NO_TERRAIN - 1))
            row[n] = code if row[n] == row[n] else F32(NO_TERRAIN)
    for n in range(index.size):
        pixel = np.uint32(index[n])
        for quantity in range(values.shape[0]):
            codes[pixel, quantity] = np.uint16(np.int32(values[quantity, n]))


@kernel
def decode(
    codes: np.ndarray, top: int, left: int, quantity: int, scales: np.ndarray, out: np.ndarray
) -> None:
    """One quantity of a window. The loss is infinite where there is no path."""
    step, lowest = scales[quantity, 0], scales[quantity, 1]
    for i in range(out.shape[0]):
        row, source = out[i], codes[top + i, left:, quantity]
        for j in range(row.size):
            row[j] = F32(source[j]) * step + lowest
        if quantity == LOSS:
            for j in range(row.size):
                no_path = (row[j] == F32(BEYOND_RADIUS) * step) | (row[j] == F32(NO_TERRAIN) * step)
                row[j] = F32(np.inf) if no_path else row[j]
