"""Group a block of pixels by the ray that passes nearest, in order of distance."""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import inline, kernel, uint64
from covmap.core.jit.lanes import LANES, lanes_of, load, sqrt, store, where
from covmap.core.math_kernels import F32, atan2_deg
from covmap.terrain.ray_kernels import NEAREST_M, Line, along


class Axis(NamedTuple):
    """Some of a window's rows or columns, leading away from the mast."""

    offsets: np.ndarray  # from the mast, in pixels
    strides: np.ndarray  # what each adds to a pixel's place in the flattened window


class Polar(NamedTuple):
    """Where pixels lie as seen from the mast."""

    distance_m: np.ndarray
    azimuth_deg: np.ndarray


class Grouping(NamedTuple):
    """Pixels in the order of their rays."""

    starts: np.ndarray  # of each ray's pixels, and the end of the last
    cursor: np.ndarray  # zeros, one for each ray
    farthest_m: np.ndarray  # likewise
    pixel: np.ndarray
    polar: Polar


@inline
def _row_line(c: np.ndarray, y: float) -> Line:
    return (
        along((c[0, 0], c[0, 1], c[0, 2], c[0, 3], c[0, 4], c[0, 5]), y),
        along((c[1, 0], c[1, 1], c[1, 2], c[1, 3], c[1, 4], 0.0), y),
        along((c[2, 0], c[2, 1], c[2, 2], c[2, 3], 0.0, 0.0), y),
        along((c[3, 0], c[3, 1], c[3, 2], 0.0, 0.0, 0.0), y),
        along((c[4, 0], c[4, 1], 0.0, 0.0, 0.0, 0.0), y),
        c[5, 0],
    )


@kernel
def locate_pixels(to_local: np.ndarray, x: np.ndarray, y: np.ndarray, out: Polar) -> None:
    """True distance and azimuth of the pixels at all offsets x and y from the mast."""
    for i in range(y.size):
        east_line, north_line = _row_line(to_local[0], y[i]), _row_line(to_local[1], y[i])
        distance_m, azimuth_deg = out.distance_m[i], out.azimuth_deg[i]
        for j in range(0, x.size, LANES):
            east_m, north_m = along(east_line, load(x, j)), along(north_line, load(x, j))
            store(distance_m, j, lanes_of(east_m, F32))
            store(azimuth_deg, j, lanes_of(north_m, F32))
        for j in range(0, x.size, LANES):  # as one loop, the CPU could overlap too few turns
            east, north = load(distance_m, j), load(azimuth_deg, j)
            store(distance_m, j, max(sqrt(east * east + north * north), NEAREST_M))
            azimuth = atan2_deg(east, north)
            store(azimuth_deg, j, where(azimuth < 0, azimuth + 360, azimuth))


@kernel
def group_by_ray(located: Polar, columns: Axis, rows: Axis, radius_m: float, out: Grouping) -> None:
    """A counting sort.

    As both axes lead away from the mast, pixels arrive almost in order of distance, and an
    insertion sort finishes the job in linear time.
    """
    starts, cursor, farthest_m, index = out.starts, out.cursor, out.farthest_m, out.pixel
    distance_m, azimuth_deg = out.polar
    rays = starts.size - 1
    one = uint64(1)
    for placing in range(2):
        for i in range(rows.offsets.size):
            row_distance_m, row_azimuth_deg = located.distance_m[i], located.azimuth_deg[i]
            for j in range(columns.offsets.size):
                d = row_distance_m[j]
                if d > radius_m:
                    continue
                r = uint64(min(int(row_azimuth_deg[j] * (rays / 360)), rays - 1))
                at = uint64(cursor[r])
                cursor[r] += 1
                if not placing:
                    continue
                if d < farthest_m[r]:
                    while at > uint64(starts[r]) and distance_m[at - one] > d:
                        index[at], distance_m[at] = index[at - one], distance_m[at - one]
                        azimuth_deg[at] = azimuth_deg[at - one]
                        at -= one
                else:
                    farthest_m[r] = d
                index[at] = rows.strides[i] + columns.strides[j]
                distance_m[at] = d
                azimuth_deg[at] = row_azimuth_deg[j]
        if not placing:
            for r in range(rays):
                starts[r + 1] = starts[r] + cursor[r]
                cursor[r] = starts[r]
