"""The roughness Δh along a ray, from the quantiles in a window that slides over its samples.

Each row of the window's histogram holds 32 bins, as sums from the row's start. A quantile seldom
leaves its row, and within it is found in one SIMD step.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import inline, int64, kernel
from covmap.core.jit.lanes import (
    LANES,
    ROW_LANES,
    count_of,
    lane,
    lanes_of,
    load,
    load_row,
    store,
    store_row,
)
from covmap.core.math_kernels import F32
from covmap.terrain import ray_kernels as ray
from covmap.terrain.ray_kernels import between_samples, unsigned
from covmap.terrain.sweep.running_kernels import LOW, MEDIAN, RANGE, RayScratch, Z

HISTOGRAM_SHAPE = (2048, ROW_LANES)
_FROM_BIN = np.triu(np.ones((ROW_LANES, ROW_LANES), np.int16))
_MOST_SAMPLES = 32_000  # that a row can count


class Pointer(NamedTuple):
    """The row of the histogram that holds a quantile."""

    row: int
    below: int  # samples in the rows before it


@inline
def _count(histogram: np.ndarray, cell: int, change: int) -> int:
    """Returns the row."""
    row = cell // ROW_LANES
    ones = load_row(_FROM_BIN, cell & (ROW_LANES - 1))
    store_row(histogram, row, load_row(histogram, row) + ones * change)
    return row


@inline
def _follow(
    histogram: np.ndarray, pointer: Pointer, came: int, went: int, rank: int
) -> tuple[Pointer, int]:
    """The bin that holds a rank, after a sample came into one row and one went from another."""
    (row, below) = pointer
    last = unsigned(ROW_LANES - 1)
    below += int(came < row) - int(went < row)
    while below > rank:
        row -= 1
        below -= histogram[unsigned(row), last]
    while below + histogram[unsigned(row), last] <= rank:
        below += histogram[unsigned(row), last]
        row += 1
    bins_left = count_of(load_row(histogram, row) > rank - below)
    return Pointer(row, below), (row + 1) * ROW_LANES - bins_left


@inline
def _extremes(z: np.ndarray) -> tuple[float, float]:
    lows = highs = load(z, 0)
    for k in range(0, z.size, LANES):
        lows, highs = min(lows, load(z, k)), max(highs, load(z, k))
    lowest = highest = z[0]
    for n in range(LANES):
        lowest, highest = min(lowest, lane(lows, n)), max(highest, lane(highs, n))
    return lowest, highest


@kernel
def store_roughness(
    scratch: RayScratch, distance_m: np.ndarray, step_m: float, with_median: bool, out: np.ndarray
) -> None:
    """Δh, and with the median also where each pixel's ground lies within it."""
    work, bins, histogram = scratch.work, scratch.bins, scratch.histogram
    count = int(distance_m[-1] * (1 / step_m)) + 2
    every = int(min(count, ray.ROUGHNESS_SPAN_M / step_m) / _MOST_SAMPLES) + 1
    z = work[Z][:count:every]
    per_m = 1 / (step_m * every)
    window = int(ray.ROUGHNESS_SPAN_M * per_m + 0.5) + 1
    lowest, highest = _extremes(z)
    relief = highest - lowest
    width = max(min(max(relief / 512, 0.01), 0.5), relief / (histogram.size - 1))
    for k in range(0, z.size, LANES):
        store(bins, k, lanes_of((load(z, k) - lowest) * (1 / width) + 0.5, np.int32))

    lows_m = work[LOW]
    medians_m = work[MEDIAN]
    ranges_m = work[RANGE]
    one = int64(1)
    low = median = high = Pointer(int64(0), int64(0))
    for k in range(z.size):
        came = _count(histogram, int64(bins[k]), one)
        went = histogram.shape[0]
        if k >= window:
            went = _count(histogram, int64(bins[unsigned(k - window)]), -one)
        top_rank = min(k, window - 1)
        low_rank = int64(unsigned(top_rank + 5) // unsigned(10))
        low, low_bin = _follow(histogram, low, came, went, low_rank)
        high, high_bin = _follow(histogram, high, came, went, top_rank - low_rank)
        ranges_m[k] = (high_bin - low_bin) * width
        if with_median:
            median, median_bin = _follow(histogram, median, came, went, top_rank >> 1)
            lows_m[k], medians_m[k] = lowest + low_bin * width, lowest + median_bin * width
    for row in (LOW, MEDIAN, RANGE):  # thinned samples may end short of the last pixel
        work[row, z.size] = work[row, z.size - 1]
    for row in range(int(relief * (1 / width) + 0.5) // ROW_LANES + 1):
        store_row(histogram, row, load_row(histogram, row) * 0)

    for p in range(0, distance_m.size, LANES):
        delta_h_m = between_samples(ranges_m, load(distance_m, p) * per_m)
        store(out[ray.DELTA_H], p, lanes_of(delta_h_m, F32))
    for p in range(distance_m.size if with_median else 0):
        position = distance_m[p] * per_m
        ground_m = scratch.ends_ground_m[p]
        low_m, median_m = between_samples(lows_m, position), between_samples(medians_m, position)
        high_m = low_m + out[ray.DELTA_H, p]
        out[ray.RELATIVE_HEIGHT, p] = ray.relative_height(ground_m, low_m, median_m, high_m)
