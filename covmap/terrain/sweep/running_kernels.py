"""A ray's running sums, and the path parameters that come from them.

Along a ray, z is the ground above the mast's foot and y the ground above the horizontal plane
through the antenna, Earth curvature included.
"""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import inline, int64, kernel
from covmap.core.jit.lanes import (
    LANES,
    Lanes,
    any_of,
    count_of,
    floor,
    gather,
    gather_pairs,
    lanes_of,
    load,
    store,
)
from covmap.core.math_kernels import F32
from covmap.terrain import ray_kernels as ray
from covmap.terrain.ray_kernels import Moments
from covmap.terrain.sweep.search_kernels import Skyline

# Rows of the scratch array. Each series is followed by its running ∫s dx and ∫x s dx.
X, Y, LOW, MEDIAN, RANGE, Z = range(6)
WATER, FOREST, SEGMENT, SCRATCH_ROWS = Z + 3, Z + 6, Z + 9, Z + 12


class RayScratch(NamedTuple):
    """Room for the longest ray of a fan, since kernels allocate nothing."""

    work: np.ndarray  # with the rows above
    bins: np.ndarray  # each sample's place in the histogram
    histogram: np.ndarray  # all zeros between rays
    skyline: Skyline
    hull: np.ndarray  # sample numbers
    land: np.ndarray
    ends_m: np.ndarray  # the pixels' distances, in double precision
    ends_ground_m: np.ndarray  # over the mast's foot


@inline
def _accumulate(work: np.ndarray, row: int, count: int, step_m: float) -> None:
    series, areas, moments = work[row], work[row + 1], work[row + 2]
    for k in range(0, count - 1, LANES):
        before, after = load(series, k), load(series[1:], k)
        strip = (before + after) * (0.5 * step_m)
        middle_m = load(work[X], k) + 0.5 * step_m
        store(areas[1:], k, strip)
        store(moments[1:], k, strip * middle_m + (after - before) * (step_m**2 / 12))
    area = moment = areas[0] = moments[0] = 0.0
    for k in range(count):
        area, moment = area + areas[k], moment + moments[k]
        areas[k], moments[k] = area, moment


@inline
def moments_to(work: np.ndarray, row: int, x: Lanes, step_m: float) -> Moments:
    """∫s dx and ∫x s dx from the mast to x, exact for a series that is linear between samples."""
    k = floor(x * (1 / step_m))
    series = work[row]
    length = x - k * step_m
    (before, after) = gather_pairs(series, k)
    change = (after - before) * (length * (1 / step_m))
    strip = (before + 0.5 * change) * length
    moment = strip * (x - 0.5 * length) + change * length * length * (1 / 12)
    return Moments(gather(work[row + 1], k) + strip, gather(work[row + 2], k) + moment)


@inline
def _gradient(work: np.ndarray, whole: Moments, d: Lanes, span_m: float, step_m: float) -> Lanes:
    """Least-squares gradient of the ground over the last `span_m`."""
    length = min(d, span_m)
    area, moment = moments_to(work, int64(Z), d - length, step_m)
    about_middle = whole.moment - moment - (d - 0.5 * length) * (whole.area - area)
    return 12 * about_middle / (length * length * length)


@kernel
def prepare_ray(work: np.ndarray, count: int, base_m: float, step_m: float) -> int:
    """Fill the running sums of a sampled ray. Returns how many samples precede missing ground."""
    x = work[X]
    y = work[Y]
    z = work[Z][:count]
    foot_m = z[0]
    sums = lanes_of(0, np.float64)
    for k in range(0, count, LANES):
        ground_m = load(z, k) - foot_m
        x_m = load(x, k)
        store(z, k, ground_m)
        store(y, k, ground_m - base_m - x_m * x_m * ray.DROP_PER_M2)
        sums += ground_m
    if count_of(abs(sums) >= 0) < LANES:  # some sum is NaN
        for k in range(count):
            if math.isnan(z[k]):
                count = k
                break
    _accumulate(work, int64(Z), count, step_m)
    return count


@kernel
def accumulate_cover(classes: np.ndarray, scratch: RayScratch, count: int, step_m: float) -> None:
    work, land = scratch.work, scratch.land
    for k in range(count):
        work[WATER, k] = classes[land[k], ray.IS_WATER]
        work[FOREST, k] = classes[land[k], ray.IS_FOREST]
        work[SEGMENT, k] = ray.segment_density(classes, land[k], work[X, k])
    for row in range(WATER, SCRATCH_ROWS, 3):
        _accumulate(work, row, count, step_m)


@kernel
def store_averages(
    scratch: RayScratch,
    distance_m: np.ndarray,
    base_m: float,
    step_m: float,
    needs: int,
    out: np.ndarray,
) -> None:
    """The parameters that come from the ground's running sums."""
    work = scratch.work
    z_row = int64(Z)
    for p in range(0, distance_m.size, LANES):
        d = load(distance_m, p)
        whole = moments_to(work, z_row, d, step_m)
        end = min(d, ray.MEAN_GROUND_END_M)
        area = whole.area
        if any_of(end < d):
            area = moments_to(work, z_row, end, step_m).area
        area -= moments_to(work, z_row, 0.2 * end, step_m).area
        store(out[ray.EFFECTIVE_HEIGHT], p, lanes_of(base_m - area / (0.8 * end), F32))
        gradient = _gradient(work, whole, d, float(ray.SLOPE_SPAN_M), step_m)
        store(out[ray.SLOPE], p, lanes_of(1000 * gradient, F32))
        if needs & ray.NEED_REFLECTION:
            gradient = _gradient(work, whole, d, float(ray.REFLECTION_SPAN_M), step_m)
            height_m = base_m - load(scratch.ends_ground_m, p) + gradient * d
            store(out[ray.REFLECTION_HEIGHT], p, lanes_of(height_m, F32))


@kernel
def store_cover_averages(
    work: np.ndarray, distance_m: np.ndarray, step_m: float, out: np.ndarray
) -> None:
    for p, d in enumerate(distance_m):
        water = moments_to(work, int64(WATER), d, step_m)
        forest = moments_to(work, int64(FOREST), d, step_m)
        ray.store_cover_sums(d, water, forest, out[:, p])
        out[ray.SEGMENT_LOSS, p] = moments_to(work, int64(SEGMENT), d, step_m).area
