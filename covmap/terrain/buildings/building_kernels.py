"""How much building the direct ray passes through, for a sweep and for exact paths.

A sample of a building is in the way if its roof is seen from the base at a steeper angle than the
mobile is. The sweep keeps the angles in two heaps, those above the last pixel's and those below, so
a pixel costs O(log n) and gets the very count that looking at every sample gives.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import float64, inline, int64, kernel
from covmap.terrain import ray_kernels as ray
from covmap.terrain.ray_kernels import Antennas, Fan, Ground, PathEnds, between_samples, unsigned

BUILDING_REACH_M = 4_000.0  # from the mast
DATA_CELL_FACTOR = 16  # the extent of the data is known in cells so many times as wide
_ROOF_EDGE_M = 5.0  # a mast this near a lower roof stands on it; positions are no better
_SAME_ROOF_M = 3.0
_ENTRY_DEPTH_M = 25.0  # of the mobile's own building, which the entry loss stands for
_DATA_ALONG = (0.4, 0.8)  # share of the path within the data, from which it counts and counts fully

DEPTH, GAP, DATA = range(3)  # rows of the result


class BuildingWindow(NamedTuple):
    """Those around one mast. The polynomials lead to cells as `Ground.to_cell` does."""

    heights_m: np.ndarray  # float32, above the ground; 0 in the open
    to_cell: np.ndarray
    step_m: float
    data: np.ndarray  # float32: 1 where buildings are mapped, fading to 0 where none are known
    to_data_cell: np.ndarray
    radius_m: float  # within which the window is whole


class BuildingScratch(NamedTuple):
    """One ray's samples. Sample k lies at (k + ½) steps; those of the data at whole wide steps."""

    x: np.ndarray
    height_m: np.ndarray
    roof_gradient: np.ndarray  # as seen from the base
    data_x: np.ndarray
    data: np.ndarray
    data_sum: np.ndarray
    above: np.ndarray  # a heap of gradients, least first
    below: np.ndarray  # a heap of negated gradients


@kernel
def building_heights_along(
    buildings: BuildingWindow, azimuth_rad: float, x: np.ndarray, height_m: np.ndarray
) -> None:
    """The height in the cell under each of the distances x; 0 outside the window."""
    cells = buildings.heights_m
    columns = ray.ray_line(buildings.to_cell[0], azimuth_rad)
    rows = ray.ray_line(buildings.to_cell[1], azimuth_rad)
    for k in range(x.size):
        column, row = ray.along(columns, x[k]) + 0.5, ray.along(rows, x[k]) + 0.5
        inside = (column >= 0) & (column < cells.shape[1]) & (row >= 0) & (row < cells.shape[0])
        height_m[k] = np.floor(row) * cells.shape[1] + np.floor(column) if inside else -1.0
    for k in range(x.size):
        height_m[k] = cells.flat[unsigned(int64(height_m[k]))] if height_m[k] >= 0 else 0.0


@inline
def _clear_own_building(x: np.ndarray, height_m: np.ndarray, base_m: float) -> None:
    """The mast's building ends at the first gap, or at a neighbour taller than it and the mast."""
    own_m = height_m[0]
    for k in range(x.size):
        if own_m == 0 and x[k] < _ROOF_EDGE_M and height_m[k] <= base_m:
            own_m = height_m[k]
        elif own_m == 0 or height_m[k] == 0 or height_m[k] > max(own_m + _SAME_ROOF_M, base_m):
            return
        height_m[k] = 0.0


@kernel
def sample_buildings(
    ground: Ground,
    buildings: BuildingWindow,
    azimuth_rad: float,
    length_m: float,
    base_m: float,
    s: BuildingScratch,
) -> None:
    """Fill the scratch for a ray of this length."""
    count = int(length_m / buildings.step_m) + 1
    x, height_m, z = s.x[:count], s.height_m[:count], s.roof_gradient[:count]
    building_heights_along(buildings, azimuth_rad, x, height_m)
    _clear_own_building(x, height_m, base_m)
    ray.bilinear_along(ground.heights_m, ground.to_cell, azimuth_rad, s.data_x[:1], z[:1])
    antenna_m = z[0] + base_m
    ray.bilinear_along(ground.heights_m, ground.to_cell, azimuth_rad, x, z)
    for k in range(count):
        z[k] = (z[k] + height_m[k] - antenna_m) / x[k] - x[k] * ray.DROP_PER_M2

    count = count // DATA_CELL_FACTOR + 2
    data = s.data[:count]
    ray.bilinear_along(buildings.data, buildings.to_data_cell, azimuth_rad, s.data_x[:count], data)
    s.data_sum[0] = 0.0
    for k in range(1, count):
        s.data_sum[k] = s.data_sum[k - 1] + (data[k - 1] + data[k]) / 2


@inline
def _data_weight(s: BuildingScratch, d: float, step_m: float) -> float:
    """A path counts as known if its end is, and most of its length."""
    position = d / (DATA_CELL_FACTOR * step_m)
    share = between_samples(s.data_sum, position) / position
    along = (share - _DATA_ALONG[0]) / (_DATA_ALONG[1] - _DATA_ALONG[0])
    return between_samples(s.data, position) * min(max(along, 0.0), 1.0)


@inline
def _push(heap: np.ndarray, size: int, value: float) -> None:
    at = size
    while at > 0 and heap[unsigned((at - 1) >> 1)] > value:
        heap[unsigned(at)] = heap[unsigned((at - 1) >> 1)]
        at = (at - 1) >> 1
    heap[unsigned(at)] = value


@inline
def _pop(heap: np.ndarray, size: int) -> float:
    """Take the least of `size` values."""
    least = heap[0]
    value = heap[unsigned(size - 1)]
    at = int64(0)
    while 2 * at + 2 < size:
        child = 2 * at + 1 + int(heap[unsigned(2 * at + 2)] < heap[unsigned(2 * at + 1)])
        if value <= heap[unsigned(child)]:
            break
        heap[unsigned(at)] = heap[unsigned(child)]
        at = child
    heap[unsigned(at)] = value
    return least


@kernel
def sweep_buildings(
    ground: Ground,
    buildings: BuildingWindow,
    fan: Fan,
    antennas: Antennas,
    rise_m: np.ndarray,
    s: BuildingScratch,
    out: np.ndarray,
) -> None:
    """The rows of a fan's pixels within BUILDING_REACH_M. The others stay as they are."""
    step_m = buildings.step_m
    entry_samples = int(_ENTRY_DEPTH_M / buildings.step_m)
    for r in range(fan.ray_azimuths_rad.size):
        first, stop = fan.starts[r], fan.starts[r + 1]
        while stop > first and fan.distance_m[stop - 1] > BUILDING_REACH_M:
            stop -= 1
        if first == stop:
            continue
        length_m = float64(fan.distance_m[stop - 1])
        sample_buildings(ground, buildings, fan.ray_azimuths_rad[r], length_m, antennas.base_m, s)
        seen = wall = entered = above = below = int64(0)
        last_roof = -np.inf
        for p in range(first, stop):
            d = float64(fan.distance_m[p])
            gradient = rise_m[p] / d - d * ray.DROP_PER_M2
            last = int(d / step_m)
            while seen <= last:  # `wall` is where the building around the last sample begins
                wall = wall if s.height_m[unsigned(seen)] > antennas.mobile_m else seen + 1
                seen += 1
            while entered < min(max(wall, last - entry_samples), last):
                roof = s.roof_gradient[unsigned(entered)]
                if s.height_m[unsigned(entered)] > 0 and roof > gradient:
                    _push(s.above, above, roof)
                    above += 1
                elif s.height_m[unsigned(entered)] > 0 and roof <= gradient:
                    _push(s.below, below, -roof)
                    below += 1
                if s.height_m[unsigned(entered)] > antennas.mobile_m:
                    last_roof = entered
                entered += 1
            while above and s.above[0] <= gradient:
                _push(s.below, below, -_pop(s.above, above))
                above, below = above - 1, below + 1
            while below and -s.below[0] > gradient:
                _push(s.above, above, -_pop(s.below, below))
                above, below = above + 1, below - 1
            out[DEPTH, p] = above * step_m
            out[GAP, p] = (entered - last_roof) * step_m
            out[DATA, p] = _data_weight(s, d, step_m)


@kernel
def measure_buildings(
    ground: Ground,
    buildings: BuildingWindow,
    ends: PathEnds,
    base_m: float,
    rise_m: np.ndarray,
    s: BuildingScratch,
    out: np.ndarray,
) -> None:
    """The same for single paths, by looking at every sample."""
    step_m = buildings.step_m
    for p in range(rise_m.size):
        d = ends.distance_m[p]
        if d > BUILDING_REACH_M:
            continue
        sample_buildings(ground, buildings, ends.azimuth_rad[p], d, base_m, s)
        last = wall = int(d / step_m)
        while (
            wall > max(last - int(_ENTRY_DEPTH_M / step_m), 0)
            and min(s.height_m[wall], s.height_m[wall - 1]) > ends.mobile_m[p]
        ):
            wall -= 1
        gradient = rise_m[p] / d - d * ray.DROP_PER_M2
        count = 0
        last_roof = -np.inf
        for k in range(wall):
            count += s.height_m[k] > 0 and s.roof_gradient[k] > gradient
            last_roof = k if s.height_m[k] > ends.mobile_m[p] else last_roof
        out[DEPTH, p] = count * step_m
        out[GAP, p] = (wall - last_roof) * step_m
        out[DATA, p] = _data_weight(s, d, step_m)
