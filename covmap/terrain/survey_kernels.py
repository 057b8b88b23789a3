"""How the surveys sample a path.

Longley-Rice and P.1812 both change by several dB with the spacing of their profile, so it is fixed
and does not follow the map's pixels.
"""

import math

import numpy as np

from covmap.core.jit import inline
from covmap.core.jit.lanes import Lanes, floor

STEP_M = 30.0


@inline
def step_counts(distance_m: Lanes) -> Lanes:
    """Like `step_count`, of float64 lanes."""
    return max(floor(distance_m * (1 / STEP_M) + 0.5), 1)


@inline
def step_count(distance_m: float) -> int:
    """A path is cut into equal steps, as near to STEP_M as a whole number of them allows."""
    return max(int(distance_m * (1 / STEP_M) + 0.5), 1)


@inline
def place_samples(distance_m: float, x: np.ndarray) -> int:
    """Fill in the distances of one path's samples, and return their number."""
    steps = step_count(distance_m)
    for k in range(steps + 1):
        x[k] = k * (distance_m / steps)
    return steps + 1


@inline
def bridge_voids(z: np.ndarray) -> None:
    """Which paths lack terrain is settled by the common geometry, so any height will do here."""
    last = 0.0
    for k in range(z.size):
        last = z[k] = last if math.isnan(z[k]) else z[k]
