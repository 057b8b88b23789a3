"""Antenna patterns towards many directions at once, compiled."""

import numpy as np

from covmap.core.jit import kernel
from covmap.core.math_kernels import F32, atan2_deg, read_at

STEPS_PER_DEGREE = 8


@kernel
def pattern_angles(
    axes: np.ndarray,
    east: np.ndarray,
    north: np.ndarray,
    up: np.ndarray,
    right_deg: np.ndarray,
    down_deg: np.ndarray,
) -> None:
    """Directions in the antenna's own frame, whose axes are the rows: ahead, right and up."""
    (ae, an, au), (re, rn, ru), (ue, un, uu) = (
        (axes[0, 0], axes[0, 1], axes[0, 2]),
        (axes[1, 0], axes[1, 1], axes[1, 2]),
        (axes[2, 0], axes[2, 1], axes[2, 2]),
    )
    for n in range(east.size):
        ahead = ae * east[n] + an * north[n] + au * up[n]
        right = re * east[n] + rn * north[n] + ru * up[n]
        above = ue * east[n] + un * north[n] + uu * up[n]
        right_deg[n] = atan2_deg(right, ahead)
        down_deg[n] = atan2_deg(-above, np.sqrt(ahead * ahead + right * right))


@kernel
def read_cuts(
    horizontal_db: np.ndarray, vertical_db: np.ndarray, right: np.ndarray, down: np.ndarray
) -> None:
    """Replace each pair of angles by the attenuation of the two cuts."""
    for n in range(right.size):
        right[n] = read_at(horizontal_db, (right[n] + F32(180)) * F32(STEPS_PER_DEGREE))
        down[n] = read_at(vertical_db, (down[n] + F32(90)) * F32(STEPS_PER_DEGREE))
