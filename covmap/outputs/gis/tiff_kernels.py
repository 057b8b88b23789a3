"""TIFF's predictor for floating-point numbers (Adobe's TIFF Technical Note 3)."""

import numpy as np

from covmap.core.jit import kernel


@kernel
def predict_floats(bits: np.ndarray, out: np.ndarray) -> None:
    """Each row's most significant bytes, then its next, and so on; each less the byte before it."""
    width = bits.shape[1]
    for i in range(bits.shape[0]):
        before = bits[i]
        following = bits[i][1:]
        previous = np.uint32(0)
        for plane in range(4):
            shift = np.uint32(24 - 8 * plane)
            row = out[i][plane * width :]
            row[0] = (before[0] >> shift) - previous
            previous = np.uint32(before[-1] >> shift)
            row = row[1:]
            for j in range(width - 1):
                row[j] = np.uint32(following[j] >> shift) - np.uint32(before[j] >> shift)
