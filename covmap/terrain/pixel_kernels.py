"""Group a block of pixels by the ray that passes nearest, in order of distance."""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import inline, kernel
from covmap.core.math_kernels import F32, atan2_deg
from covmap.terrain.ray_kernels import Line, along

NEAREST_M = F32(1.0)  # the pixel under the mast still needs a path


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
def locate_row(
    to_local: np.ndarray, x: np.ndarray, y: float, distance_m: np.ndarray, azimuth_deg: np.ndarray
) -> None:
    """True distance and azimuth of pixels at offsets (x, y) from the mast."""
    east_line, north_line = _row_line(to_local[0], y), _row_line(to_local[1], y)
    for j in range(x.size):
        east, north = F32(along(east_line, x[j])), F32(along(north_line, x[j]))
        distance_m[j] = max(np.sqrt(east * east + north * north), NEAREST_M)
        azimuth = atan2_deg(east, north)
        azimuth_deg[j] = azimuth + F32(360) if azimuth < 0 else azimuth


@kernel
def group_by_ray(
    to_local: np.ndarray,
    columns: Axis,
    rows: Axis,
    radius_m: float,
    one_row: Polar,
    out: Grouping,
) -> None:
    """A counting sort; `one_row` is room to work in.

    As both axes lead away from the mast, pixels arrive almost in order of distance, and an
    insertion sort finishes the job in linear time.
    """
    row_distance_m, row_azimuth_deg = one_row
    starts, cursor, index = out.starts, out.cursor, out.pixel
    distance_m, azimuth_deg = out.polar
    rays = starts.size - 1
    for placing in range(2):
        for i in range(rows.offsets.size):
            locate_row(to_local, columns.offsets, rows.offsets[i], row_distance_m, row_azimuth_deg)
            for j in range(columns.offsets.size):
                d = row_distance_m[j]
                if d > radius_m:
                    continue
                r = min(int(row_azimuth_deg[j] * (rays / 360)), rays - 1)
                at = cursor[r]
                cursor[r] += 1
                if placing:
                    while at > starts[r] and distance_m[at - 1] > d:
                        index[at], distance_m[at] = index[at - 1], distance_m[at - 1]
                        azimuth_deg[at] = azimuth_deg[at - 1]
                        at -= 1
                    index[at], distance_m[at] = rows.strides[i] + columns.strides[j], d
                    azimuth_deg[at] = row_azimuth_deg[j]
        if not placing:
            for r in range(rays):
                starts[r + 1] = starts[r] + cursor[r]
                cursor[r] = starts[r]
