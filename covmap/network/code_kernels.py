"""Packing each path's quantities into 16-bit codes, and reading them back."""

import numpy as np

from covmap.core.jit import kernel
from covmap.core.jit.lanes import LANES, lanes_of, load, store
from covmap.core.math_kernels import F32

BEYOND_RADIUS, NO_TERRAIN = 0, 65535  # as codes of the loss
LOSS, AZIMUTH, ELEVATION, LG_DISTANCE, SPREAD, FLAGS, FIRST_TERRAIN = range(7)  # quantities
# In FLAGS, above the model's range flags.
IN_SIGHT, ON_RIM, BEYOND_HORIZON, BEYOND_BUILDINGS = (1 << bit for bit in range(6, 10))


@kernel
def encode(values: np.ndarray, quantity: int, scales: np.ndarray, codes: np.ndarray) -> None:
    """One quantity of some paths. A NaN loss means no terrain."""
    per_step = F32(1) / scales[quantity, 0]
    lowest = scales[quantity, 1]
    smallest = BEYOND_RADIUS + 1 if quantity == LOSS else 0
    for n in range(0, values.size, LANES):
        code = min(max((load(values, n) - lowest) * per_step + 0.5, smallest), NO_TERRAIN - 1)
        store(codes, n, lanes_of(lanes_of(min(NO_TERRAIN, code), np.int32), np.uint16))


@kernel
def place(by_quantity: tuple[np.ndarray, ...], index: np.ndarray, placed: np.ndarray) -> None:
    """Put the codes of path n at `placed[index[n]]`. A tuple's length lets the compiler unroll."""
    for n in range(index.size):
        codes = placed[np.uint32(index[n])]
        for quantity in range(len(by_quantity)):
            codes[quantity] = by_quantity[quantity][n]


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
