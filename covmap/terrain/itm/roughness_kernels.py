"""Longley-Rice's Δh: the interdecile range of a resampled profile about a fitted line."""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import float64, inline, kernel
from covmap.core.jit.lanes import LANES, Lanes, count_of, lane, lanes_of, load, store, where
from covmap.core.math_kernels import F32
from covmap.terrain.ray_kernels import between_samples

MOST_RESAMPLED = 248  # 245, in whole lanes
# Windows end at whole samples. Round heights put those ends right on a sample, and a centimetre in
# a position must not move them to the next.
TIE = 2e-3


class Resampling(NamedTuple):
    """All float32."""

    z: np.ndarray  # the profile, above the base's foot
    numbers: np.ndarray  # 0, 1, 2 and so on
    values: np.ndarray
    sample_m: float  # of `z`
    bisections: int  # each halves the error, from the size of the largest value


@inline
def _sum_of(values: Lanes) -> float:
    total = 0.0
    for number in range(LANES):
        total += lane(values, number)
    return total


@inline
def _spread_between_ranks(
    values: np.ndarray, rank: int, bound: np.float32, bisections: int
) -> float:
    """The rank-th largest less the rank-th smallest. Counting runs in SIMD, and so beats sorting."""
    high = low = F32(0)
    for _ in range(bisections):
        above = below = 0
        for k in range(0, values.size, LANES):
            some = load(values, k)
            above += count_of(some >= high)
            below += count_of(some <= low)
        bound *= F32(0.5)
        high += bound if above >= rank else -bound
        low -= bound if below >= rank else -bound
    return max(float64(high - low), 0.0)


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
        z = where(number <= length, load(values, k) - (number * gradient + at_start), np.nan)
        store(values, k, z)
        bounds = max(bounds, abs(z))
    bound = F32(0)
    for each in range(LANES):
        bound = max(bound, lane(bounds, each))
    spread_m = _spread_between_ranks(values, rank, bound, s.bisections)
    return spread_m / (1 - 0.8 * math.exp(-length_m / 50e3))
