"""Longley-Rice's Δh: the interdecile range of a resampled profile about a fitted line."""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import float64, inline, kernel
from covmap.core.jit.lanes import (
    LANES,
    ROW_LANES,
    Lanes,
    count_of,
    floor,
    lane,
    lanes_of,
    load,
    load_row,
    store,
    where,
)
from covmap.core.math_kernels import F32
from covmap.terrain.ray_kernels import between_samples

MOST_RESAMPLED = 256  # 245, in whole rows
_LARGEST_CODE = 2**15 - 1
# Windows end at whole samples. Round heights put those ends right on a sample, and a centimetre in
# a position must not move them to the next.
TIE = 2e-3


class Resampling(NamedTuple):
    z: np.ndarray  # float32, like the next two: the profile, above the base's foot
    numbers: np.ndarray  # 0, 1, 2 and so on
    values: np.ndarray
    codes: np.ndarray  # the values as int16
    sample_m: float  # of `z`


@inline
def _sum_of(values: Lanes) -> float:
    total = 0.0
    for number in range(LANES):
        total += lane(values, number)
    return total


@inline
def _spread_between_ranks(codes: np.ndarray, count: int, rank: int) -> int:
    """The rank-th largest of the first codes less the rank-th smallest. The rest of their row is 0.

    Counting runs in SIMD, and so beats sorting.
    """
    rows = count // ROW_LANES + 1
    zeros = rows * ROW_LANES - count
    high = low = 0
    step = (_LARGEST_CODE + 1) // 2
    while step:
        above, below = -zeros * (high <= 0), -zeros * (low >= 0)
        for row in range(rows):
            some = load_row(codes, row)
            above += count_of(some >= high)
            below += count_of(some <= low)
        high += step if above >= rank else -step
        low -= step if below >= rank else -step
        step //= 2
    return max(high - low - 1, 0)  # each has ended half a code too far out, on average


@kernel
def delta_h_m(s: Resampling, start_m: float, length_m: float, step_m: float) -> float:
    """Over a stretch of a path with steps of that length, scaled up to that of an endless path."""
    steps = length_m / step_m + TIE
    if steps < 2:
        return 0.0
    rank = min(max(int(0.1 * (steps + 8)), 4), 25)
    length = 10 * rank - 6
    values = s.values[: (length // LANES + 1) * LANES]
    first = start_m / s.sample_m
    stride = length_m / s.sample_m / length
    totals = moments = lanes_of(0, F32)
    for k in range(0, values.size, LANES):
        number = load(s.numbers, k)
        z = between_samples(s.z, min(number, length) * stride + first)
        store(values, k, z)
        z = where(number <= length, z, 0)
        totals += z
        moments += z * (number - length / 2)
    total = _sum_of(totals) - 0.5 * (values[0] + values[length])
    moment = _sum_of(moments) - 0.25 * length * (values[length] - values[0])
    gradient = 12 * moment / ((length * length + 2) * length)
    at_start = total / length - gradient * length / 2
    bounds = lanes_of(0, F32)
    for k in range(0, values.size, LANES):
        number = load(s.numbers, k)
        z = where(number <= length, load(values, k) - (number * gradient + at_start), 0)
        store(values, k, z)
        bounds = max(bounds, abs(z))
    bound = F32(1e-3)
    for each in range(LANES):
        bound = max(bound, lane(bounds, each))
    per_m = (_LARGEST_CODE - 1) / bound
    codes = s.codes
    codes[values.size : (length // ROW_LANES + 1) * ROW_LANES] = 0
    for k in range(0, values.size, LANES):
        store(codes, k, lanes_of(floor(load(values, k) * per_m + 0.5), np.int16))
    spread_m = _spread_between_ranks(codes, length + 1, rank) / float64(per_m)
    return spread_m / (1 - 0.8 * math.exp(-length_m / 50e3))
