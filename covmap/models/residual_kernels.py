"""Spreading kriging weights over a raster."""

import math

import numpy as np

from covmap.core.jit import kernel


@kernel
def spread_weights(
    columns: np.ndarray, rows: np.ndarray, weights: np.ndarray, reach: float, out: np.ndarray
) -> None:
    """Add weight × (1 − r/reach)² around each knot. All lengths are in cells."""
    for n in range(weights.size):
        top, bottom = math.ceil(rows[n] - reach), math.floor(rows[n] + reach) + 1
        left, right = math.ceil(columns[n] - reach), math.floor(columns[n] + reach) + 1
        for i in range(max(top, 0), min(bottom, out.shape[0])):
            for j in range(max(left, 0), min(right, out.shape[1])):
                near = max(1 - math.sqrt((i - rows[n]) ** 2 + (j - columns[n]) ** 2) / reach, 0.0)
                out[i, j] += weights[n] * near * near
