"""A ray's running sums and sliding quantiles, and the path parameters that come from them.

Along a ray, z is the ground above the mast's foot and y the ground above the horizontal plane
through the antenna, Earth curvature included.
"""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import float64, inline, int64, kernel, uint64
from covmap.terrain import ray_kernels as ray
from covmap.terrain.ray_kernels import Ground, Moments

HISTOGRAM_BINS = 1 << 16

# Rows of the scratch array. Each series is followed by its running ∫s dx and ∫x s dx.
X, Y, LOW, MEDIAN, HIGH, Z = range(6)
WATER, FOREST, SEGMENT, SCRATCH_ROWS = Z + 3, Z + 6, Z + 9, Z + 12


class RayScratch(NamedTuple):
    """Room for the longest ray of a fan, since kernels allocate nothing."""

    work: np.ndarray  # with the rows above
    bins: np.ndarray  # each sample's place in the histogram
    histogram: np.ndarray  # all zeros between rays
    hull: np.ndarray  # sample numbers
    land: np.ndarray
    spare: np.ndarray  # two rows for sampling
    ends_m: np.ndarray  # the pixels' distances, in double precision
    ends_ground_m: np.ndarray


@inline
def unsigned(index: int) -> int:
    """An unsigned index spares numba's test for a negative one, which tells in the inner loops."""
    return uint64(index)


@inline
def _accumulate(work: np.ndarray, row: int, count: int, step_m: float) -> None:
    series, areas, moments = work[row], work[row + 1], work[row + 2]
    area = moment = areas[0] = moments[0] = 0.0
    for k in range(1, count):
        strip = (series[k - 1] + series[k]) * (0.5 * step_m)
        area += strip
        moment += strip * ((k - 0.5) * step_m) + (series[k] - series[k - 1]) * (step_m**2 / 12)
        areas[k], moments[k] = area, moment


@inline
def moments_to(work: np.ndarray, row: int, x: float, step_m: float) -> Moments:
    """∫s dx and ∫x s dx from the mast to x, exact for a series that is linear between samples."""
    whole_steps = int64(x * (1 / step_m))
    k, length = uint64(whole_steps), x - whole_steps * step_m
    change = (work[row, k + uint64(1)] - work[row, k]) * (length * (1 / step_m))
    strip = (work[row, k] + 0.5 * change) * length
    moment = strip * (x - 0.5 * length) + change * length * length * (1 / 12)
    return Moments(work[row + 1, k] + strip, work[row + 2, k] + moment)


@inline
def _gradient(work: np.ndarray, whole: Moments, d: float, span_m: float, step_m: float) -> float:
    """Least-squares gradient of the ground over the last `span_m`."""
    length = min(d, span_m)
    area, moment = moments_to(work, int64(Z), d - length, step_m)
    return 12 * (whole.moment - moment - (d - 0.5 * length) * (whole.area - area)) / length**3


@inline
def _seek_rank(histogram: np.ndarray, cell: int, below: int, rank: int) -> tuple[int, int]:
    """Move a pointer to the bin that holds a rank; `below` counts the samples in lower bins."""
    while below > rank:
        cell -= 1
        below -= histogram[unsigned(cell)]
    while below + histogram[unsigned(cell)] <= rank:
        below += histogram[unsigned(cell)]
        cell += 1
    return cell, below


@inline
def _slide_quantiles(
    work: np.ndarray,
    count: int,
    window: int,
    with_median: bool,
    bins: np.ndarray,
    tally: np.ndarray,
) -> None:
    """10, 50 and 90 % quantiles of the last `window` samples, from a sliding histogram."""
    z = work[Z]
    lowest = highest = 0.0
    for k in range(count):
        lowest, highest = min(lowest, z[k]), max(highest, z[k])
    relief = highest - lowest
    width = max(min(max(relief / 256, 0.01), 0.5), relief / (HISTOGRAM_BINS - 2))
    for k in range(count):
        bins[k] = int((z[k] - lowest) * (1 / width) + 0.5)
    low = median = high = int64(bins[0])
    below_low = below_median = below_high = int64(0)
    for k in range(count):
        new, old = bins[k], HISTOGRAM_BINS
        tally[unsigned(new)] += 1
        if k >= window:
            old = bins[k - window]
            tally[unsigned(old)] -= 1
        top_rank = min(k, window - 1)
        low_rank = (top_rank + 5) // 10
        below_low += int(new < low) - int(old < low)
        below_high += int(new < high) - int(old < high)
        low, below_low = _seek_rank(tally, low, below_low, low_rank)
        high, below_high = _seek_rank(tally, high, below_high, top_rank - low_rank)
        work[LOW, k], work[HIGH, k] = lowest + low * width, lowest + high * width
        if with_median:
            below_median += int(new < median) - int(old < median)
            median, below_median = _seek_rank(tally, median, below_median, top_rank // 2)
            work[MEDIAN, k] = lowest + median * width
    for k in range(max(count - window, 0), count):
        tally[bins[k]] = 0


@inline
def between_samples(series: np.ndarray, position: float) -> float:
    k = int(position)
    return series[unsigned(k)] + (position - k) * (series[unsigned(k + 1)] - series[unsigned(k)])


@kernel
def prepare_ray(
    ground: Ground,
    scratch: RayScratch,
    count: int,
    base_m: float,
    needs: int,
) -> int:
    """Fill the running sums of a sampled ray. Returns how many samples precede missing ground."""
    work, land, classes, step_m = scratch.work, scratch.land, ground.classes, ground.step_m
    x, y, z = work[X], work[Y], work[Z]
    foot_m = z[0]
    for k in range(count):
        if math.isnan(z[k]):
            count = k
            break
        z[k] -= foot_m
        y[k] = z[k] - base_m - x[k] * x[k] * ray.DROP_PER_M2
    _accumulate(work, int64(Z), count, step_m)
    if count and needs & (ray.NEED_DELTA_H | ray.NEED_RIDGE):
        window = int(ray.ROUGHNESS_SPAN_M / step_m + 0.5) + 1
        with_median = needs & ray.NEED_RIDGE != 0
        _slide_quantiles(work, count, window, with_median, scratch.bins, scratch.histogram)
    if classes.size:
        for k in range(count):
            work[WATER, k] = classes[land[k], ray.IS_WATER]
            work[FOREST, k] = classes[land[k], ray.IS_FOREST]
            work[SEGMENT, k] = ray.segment_density(classes, land[k], x[k])
        for row in range(WATER, SCRATCH_ROWS, 3):
            _accumulate(work, row, count, step_m)
    return count


@kernel
def store_averages(
    work: np.ndarray,
    distance_m: np.ndarray,
    foot_m: float,
    base_m: float,
    step_m: float,
    needs: int,
    with_cover: bool,
    out: np.ndarray,
) -> None:
    """The parameters that come from running sums and quantiles."""
    z_row = int64(Z)
    for p in range(distance_m.size):
        d = float64(distance_m[p])
        whole = moments_to(work, z_row, d, step_m)
        end = min(d, ray.MEAN_GROUND_END_M)
        area = whole.area if end == d else moments_to(work, z_row, end, step_m).area
        area -= moments_to(work, z_row, 0.2 * end, step_m).area
        out[ray.EFFECTIVE_HEIGHT, p] = base_m - area / (0.8 * end)
        out[ray.SLOPE, p] = 1000 * _gradient(work, whole, d, float(ray.SLOPE_SPAN_M), step_m)
        if needs & ray.NEED_REFLECTION:
            gradient = _gradient(work, whole, d, float(ray.REFLECTION_SPAN_M), step_m)
            out[ray.REFLECTION_HEIGHT, p] = base_m - (out[ray.GROUND, p] - foot_m) + gradient * d
        if needs & (ray.NEED_DELTA_H | ray.NEED_RIDGE):
            low = between_samples(work[LOW], d * (1 / step_m))
            high = between_samples(work[HIGH], d * (1 / step_m))
            out[ray.DELTA_H, p] = high - low
            if needs & ray.NEED_RIDGE:
                median = between_samples(work[MEDIAN], d * (1 / step_m))
                ground_m = out[ray.GROUND, p] - foot_m
                out[ray.RELATIVE_HEIGHT, p] = ray.relative_height(ground_m, low, median, high)
        if with_cover:
            water = moments_to(work, int64(WATER), d, step_m)
            forest = moments_to(work, int64(FOREST), d, step_m)
            ray.store_cover_sums(d, water, forest, out[:, p])
            out[ray.SEGMENT_LOSS, p] = moments_to(work, int64(SEGMENT), d, step_m).area
