"""What happens along streets, which follow no ray: smoothing, reflections, and a street's shape.

A street grid has square cells in true metres, with north at the top and the mast in its middle cell.
"""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import inline, kernel
from covmap.core.math_kernels import F32
from covmap.terrain.buildings.building_kernels import BuildingWindow
from covmap.terrain.ray_kernels import Antennas, unsigned

UNKNOWN, INDOOR, OUTDOOR = range(3)  # a cell takes from those of its own rank and above
MOST_BOUNCES = 5
BRANCH_FIELDS = 9
_CONCRETE = 4.24  # its relative permittivity less 1
_WALL_BLUR_M = 5.0
_PROBE_M = 3.0  # between the samples that give a wall's direction
_LOOKS = 16  # directions in which a street's walls are sought
_FARTHEST_WALL_M = 100.0
_BLUR = np.exp(-0.5 * (np.arange(4) * _PROBE_M / _WALL_BLUR_M) ** 2)
_SINES = np.sin(np.arange(_LOOKS) * (2 * np.pi / _LOOKS))


@inline
def _pull(own: np.float32, own_rank: np.uint8, other: np.float32, rank: np.uint8) -> np.float32:
    return (other - own) * F32(1 / 3) if rank >= own_rank else F32(0)


@kernel
def smooth(values: np.ndarray, ranks: np.ndarray, passes: int, spare: np.ndarray) -> None:
    """Let values spread along rows and columns, in place. Nothing passes through a building."""
    height, width = values.shape
    for _ in range(passes):
        for i in range(height):
            row, rank, out = values[i], ranks[i], spare[i]
            for j in range(width - 2):
                from_west = _pull(row[j + 1], rank[j + 1], row[j], rank[j])
                from_east = _pull(row[j + 1], rank[j + 1], row[j + 2], rank[j + 2])
                out[j + 1] = row[j + 1] + from_west + from_east
        for i in range(1, height - 1):
            row, rank, out = spare[i], ranks[i], values[i]
            north, north_rank = spare[i - 1], ranks[i - 1]
            south, south_rank = spare[i + 1], ranks[i + 1]
            for j in range(width):
                from_north = _pull(row[j], rank[j], north[j], north_rank[j])
                from_south = _pull(row[j], rank[j], south[j], south_rank[j])
                out[j] = row[j] + from_north + from_south


@kernel
def read_grid(values: np.ndarray, column: np.ndarray, row: np.ndarray, out: np.ndarray) -> None:
    """Bilinear, at places within the grid. The centres of its cells are at whole numbers."""
    for n in range(out.size):
        i, j = unsigned(int(row[n])), unsigned(int(column[n]))
        down = row[n] - F32(i)
        across = column[n] - F32(j)
        below, right = i + unsigned(1), j + unsigned(1)
        upper = values[i, j] + across * (values[i, right] - values[i, j])
        lower = values[below, j] + across * (values[below, right] - values[below, j])
        out[n] = upper + down * (lower - upper)


class Quadratic(NamedTuple):
    """A column or a row, from its edge. This near the mast, the polynomial's second order will do."""

    constant: float
    east: float
    north: float
    east_east: float
    east_north: float
    north_north: float


class Roofs(NamedTuple):
    """A window's heights, with its polynomials as numbers that can stay in registers."""

    heights_m: np.ndarray
    column: Quadratic
    row: Quadratic


def roofs_of(buildings: BuildingWindow) -> Roofs:
    column, row = (
        Quadratic(*map(float, (c[0, 0] + 0.5, c[1, 0], c[0, 1], c[2, 0], c[1, 1], c[0, 2])))
        for c in buildings.to_cell
    )
    return Roofs(buildings.heights_m, column, row)


@inline
def _cell_at(c: Quadratic, east_m: float, north_m: float) -> float:
    along_east = c.east + c.east_east * east_m + c.east_north * north_m
    along_north = c.north + c.north_north * north_m
    return c.constant + along_east * east_m + along_north * north_m


@inline
def _height_in_m(heights_m: np.ndarray, column: float, row: float) -> float:
    """0 outside the window."""
    height, width = heights_m.shape
    if not ((column >= 0) & (column < width) & (row >= 0) & (row < height)):
        return 0.0
    return heights_m[unsigned(int(row)), unsigned(int(column))]


@inline
def _height_m(roofs: Roofs, east_m: float, north_m: float) -> float:
    column = _cell_at(roofs.column, east_m, north_m)
    return _height_in_m(roofs.heights_m, column, _cell_at(roofs.row, east_m, north_m))


@kernel
def rank_cells(roofs: Roofs, cell_m: float, above_m: float, ranks: np.ndarray) -> None:
    """Tell the cells in buildings of over that height from the others."""
    middle = ranks.shape[0] // 2
    for i in range(ranks.shape[0]):
        for j in range(ranks.shape[1]):
            roof_m = _height_m(roofs, (j - middle) * cell_m, (middle - i) * cell_m)
            ranks[i, j] = INDOOR if roof_m > above_m else OUTDOOR


@kernel
def _wall_normal(
    roofs: Roofs, east_m: float, north_m: float, above_m: float
) -> tuple[float, float]:
    """Out of the wall at a place: down the gradient of the blurred footprints. 0, 0 if there is none."""
    heights_m, to_column, to_row = roofs
    column = _cell_at(to_column, east_m, north_m)
    row = _cell_at(to_row, east_m, north_m)
    normal_east = normal_north = 0.0
    for i in range(-3, 4):
        for j in range(-3, 4):
            across = _PROBE_M * (to_column.east * j + to_column.north * i)
            down = _PROBE_M * (to_row.east * j + to_row.north * i)
            is_built = _height_in_m(heights_m, column + across, row + down) > above_m
            weight = is_built * _BLUR[abs(i)] * _BLUR[abs(j)]
            normal_east -= weight * j
            normal_north -= weight * i
    length = max(math.hypot(normal_east, normal_north), 1e-6)
    return normal_east / length, normal_north / length


@inline
def _reflected_share(cosine: float) -> float:
    """Of the power, by a concrete wall, for a vertical field at this angle of incidence."""
    q = math.sqrt(_CONCRETE + cosine * cosine)
    return ((cosine - q) / (cosine + q)) ** 2


class Tracing(NamedTuple):
    """What the rays of one mast share."""

    antennas: Antennas
    reach_m: float  # the longest path
    step_m: float
    cell_m: float
    drop_m: np.ndarray  # of each cell's ground below the mast's foot; 0 where it is higher
    branches: np.ndarray  # room for MOST_BOUNCES + 1 rays that wait, of BRANCH_FIELDS each


@inline
def _cell(tracing: Tracing, east_m: float, north_m: float) -> tuple[int, int]:
    """Row and column. A place beyond the grid counts for its border, which is never read."""
    middle = tracing.drop_m.shape[0] // 2
    row = int(middle + 0.5 - north_m * (1 / tracing.cell_m))
    column = int(middle + 0.5 + east_m * (1 / tracing.cell_m))
    return unsigned(min(max(row, 0), 2 * middle)), unsigned(min(max(column, 0), 2 * middle))


@inline
def _clearing_length_m(antennas: Antennas, drop_m: float, roof_m: float, along_m: float) -> float:
    """A ray to a mobile passes over this roof, so far along it, if it is at least this long."""
    base_m = antennas.base_m + drop_m
    if roof_m >= base_m:
        return np.inf
    return along_m * (base_m - antennas.mobile_m) / (base_m - roof_m)


@inline
def _leave_own_building_m(roofs: Roofs, tracing: Tracing, east: float, north: float) -> float:
    along_m = 0.0
    while _height_m(roofs, east * along_m, north * along_m) > tracing.antennas.mobile_m:
        along_m += tracing.step_m
    return along_m


@kernel
def trace_reflections(roofs: Roofs, tracing: Tracing, ray_count: int, power: np.ndarray) -> None:
    """Add the power per m² that walls send into each open cell, where free space would give 1/d².

    A horizontal ray stands for all paths that leave in its direction, and descend to a mobile after
    between `shortest_m` and `longest_m`. At a wall the short ones reflect, and the long ones pass over.
    """
    antennas, step_m, branches = tracing.antennas, tracing.step_m, tracing.branches
    per_step = 2 * math.pi / ray_count * step_m / tracing.cell_m**2
    for ray in range(ray_count):
        azimuth_rad = (ray + 0.5) * (2 * math.pi / ray_count)
        east, north = math.sin(azimuth_rad), math.cos(azimuth_rad)
        start_m = _leave_own_building_m(roofs, tracing, east, north)
        branches[0] = (
            east * start_m,
            north * start_m,
            east,
            north,
            start_m,
            0.0,
            tracing.reach_m,
            1.0,
            0.0,
        )
        waiting = 1
        while waiting:
            waiting -= 1
            x, y, east, north, along_m, shortest_m, longest_m, share, bounces = branches[waiting]
            is_over_roof = shortest_m > 0
            while max(along_m, shortest_m) < longest_m:
                x += east * step_m
                y += north * step_m
                along_m += step_m
                roof_m = _height_m(roofs, x, y)
                if roof_m <= antennas.mobile_m:
                    is_over_roof = False
                    if bounces and along_m >= shortest_m:
                        power[_cell(tracing, x, y)] += share * per_step / along_m
                    continue
                drop_m = tracing.drop_m[_cell(tracing, x, y)]
                clearing_m = _clearing_length_m(antennas, drop_m, roof_m, along_m)
                cosine = 0.0
                if not is_over_roof and bounces < MOST_BOUNCES and shortest_m < clearing_m:
                    normal_east, normal_north = _wall_normal(roofs, x, y, antennas.mobile_m)
                    cosine = -(east * normal_east + north * normal_north)
                if cosine <= 0:
                    is_over_roof = True
                    shortest_m = max(shortest_m, clearing_m)
                    continue
                if clearing_m < longest_m:
                    branches[waiting] = (
                        x,
                        y,
                        east,
                        north,
                        along_m,
                        clearing_m,
                        longest_m,
                        share,
                        bounces,
                    )
                    waiting += 1
                    longest_m = clearing_m
                x -= east * step_m
                y -= north * step_m
                east += 2 * cosine * normal_east
                north += 2 * cosine * normal_north
                share *= _reflected_share(cosine)
                bounces += 1


@kernel
def measure_streets(
    roofs: Roofs,
    east_m: np.ndarray,
    north_m: np.ndarray,
    above_m: float,
    step_m: float,
    wall_m: np.ndarray,
    angle_deg: np.ndarray,
) -> None:
    """At each place, the mean distance to a wall, and the angle from its street to the mast's direction.

    A street runs where the view is longest. Both are NaN within a building.
    """
    step_m = max(step_m, _PROBE_M)
    for n in range(east_m.size):
        wall_m[n] = angle_deg[n] = np.nan
        if _height_m(roofs, east_m[n], north_m[n]) > above_m:
            continue
        total_m = axis_sine = axis_cosine = 0.0
        for look in range(_LOOKS):
            east, north = _SINES[look], _SINES[(look + _LOOKS // 4) % _LOOKS]
            free_m = step_m
            while free_m < _FARTHEST_WALL_M:
                if (
                    _height_m(roofs, east_m[n] + east * free_m, north_m[n] + north * free_m)
                    > above_m
                ):
                    break
                free_m += step_m
            total_m += free_m
            axis_sine += free_m * 2 * east * north  # of twice the azimuth, as a street has two ends
            axis_cosine += free_m * (north * north - east * east)
        wall_m[n] = total_m / _LOOKS
        apart_rad = math.atan2(axis_sine, axis_cosine) / 2 - math.atan2(east_m[n], north_m[n])
        angle_deg[n] = math.degrees(math.acos(min(abs(math.cos(apart_rad)), 1.0)))
