"""A ray's upper convex hull, for the models that want its highest point over a sloping line."""

import numpy as np

from covmap.core.jit import float64, inline, int64, kernel
from covmap.terrain import ray_kernels as ray
from covmap.terrain.ray_kernels import Antennas, Obstruction, unsigned
from covmap.terrain.sweep.running_kernels import X, Z, moments_to


@inline
def push_vertex(hull: np.ndarray, size: int, y: np.ndarray, k: int) -> int:
    """Add sample k to the upper convex hull, and return the hull's new size."""
    while size >= 2:
        a, b = hull[unsigned(size - 2)], hull[unsigned(size - 1)]
        if (y[unsigned(b)] - y[unsigned(a)]) * (k - b) > (y[unsigned(k)] - y[unsigned(b)]) * (
            b - a
        ):
            break
        size -= 1
    hull[unsigned(size)] = k
    return size + 1


@inline
def _tangent_vertex(
    hull: np.ndarray, size: int, at: int, y: np.ndarray, end: float, end_y: float
) -> int:
    """The hull vertex that is the horizon from beyond the hull's end. It is near the last one."""
    at = min(at, size - 1)
    while at > 0:
        a, b = hull[unsigned(at - 1)], hull[unsigned(at)]
        if (y[unsigned(a)] - end_y) * (end - b) < (y[unsigned(b)] - end_y) * (end - a):
            break
        at -= 1
    while at < size - 1:
        a, b = hull[unsigned(at)], hull[unsigned(at + 1)]
        if (y[unsigned(b)] - end_y) * (end - a) <= (y[unsigned(a)] - end_y) * (end - b):
            break
        at += 1
    return at


@inline
def highest_vertex(hull: np.ndarray, size: int, at: int, y: np.ndarray, gradient: float) -> int:
    """The hull vertex farthest above a line of this gradient per sample."""
    at = min(at, size - 1)
    while at > 0 and y[hull[at]] - y[hull[at - 1]] < gradient * (hull[at] - hull[at - 1]):
        at -= 1
    while at < size - 1 and y[hull[at + 1]] - y[hull[at]] > gradient * (hull[at + 1] - hull[at]):
        at += 1
    return at


@kernel
def store_smooth_earth(
    work: np.ndarray,
    hull: np.ndarray,
    distance_m: np.ndarray,
    antennas: Antennas,
    step_m: float,
    out: np.ndarray,
) -> None:
    """Delta-Bullington's antenna heights, from a second hull that ignores Earth curvature."""
    base_m, mobile_m = antennas
    x, z = work[X], work[Z]
    last = size = mobile_at = top_at = int64(0)
    base_slope = -np.inf
    for p in range(distance_m.size):
        d = float64(distance_m[p])
        position = d * (1 / step_m)
        while last + 1.5 <= position:
            last += 1
            size = push_vertex(hull, size, z, last)
            base_slope = max(base_slope, (z[last] - base_m) / x[last])
        rise = float64(out[ray.RISE, p])
        obstruction = Obstruction(0.0, 0.0, 0.0)
        if base_slope * d > rise:
            mobile_at = _tangent_vertex(hull, size, mobile_at, z, position, base_m + rise)
            top_at = highest_vertex(hull, size, top_at, z, rise / position)
            top, near = hull[top_at], hull[mobile_at]
            obstruction = Obstruction(
                z[top] - base_m - rise * x[top] / d,
                base_slope - rise / d,
                (z[near] - base_m - rise * x[near] / d) / (d - x[near]),
            )
        ground_m = rise + base_m - mobile_m
        whole = moments_to(work, int64(Z), d, step_m)
        ray.store_smooth_heights(d, whole, obstruction, antennas, ground_m, out[:, p])
