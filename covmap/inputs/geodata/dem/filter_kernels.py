"""Smoothing a window of heights. scipy takes several times as long, and longer still to load."""

import numpy as np

from covmap.core.jit import kernel


@kernel
def blur_down(padded: np.ndarray, weights: np.ndarray, out: np.ndarray) -> None:
    """`weights` run from the middle outwards, and `padded` has as many more rows as they reach."""
    reach = weights.size - 1
    for i in range(out.shape[0]):
        row, middle = out[i], padded[i + reach]
        for j in range(row.size):
            row[j] = middle[j] * weights[0]
        for n in range(1, weights.size):
            above, below, weight = padded[i + reach - n], padded[i + reach + n], weights[n]
            for j in range(row.size):
                row[j] += (above[j] + below[j]) * weight
