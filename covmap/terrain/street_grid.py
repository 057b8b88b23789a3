"""The streets around one mast, as a raster of its own. Maps and exact paths both read from it."""

import math
from dataclasses import dataclass

import numpy as np

from covmap.terrain.buildings import street_kernels as kernels
from covmap.terrain.buildings.building_kernels import BuildingWindow
from covmap.terrain.geometry import Need
from covmap.terrain.ray_kernels import Antennas
from covmap.terrain.surroundings import Surroundings
from covmap.terrain.sweep.fans import PixelFrame, quadrant_fans, sweep

STREET_REACH_M = 3_000.0
STREET_MOBILE_M = 1.5
_CELL_M = 5.0
_SMOOTHED_M = 20.0  # the deviation of the distance that smoothing carries a value
_RAYS = 8_000
_RAY_STEP_M = 2.5
_REFLECTION_PASSES = 2


@dataclass(frozen=True)
class StreetGrid:
    """What a mobile at STREET_MOBILE_M finds in each cell."""

    ranks: np.ndarray  # UNKNOWN beyond the radius and the terrain, else INDOOR or OUTDOOR
    depth_m: np.ndarray  # as in PathGeometry
    gap_m: np.ndarray
    reflected_per_m2: np.ndarray  # where free space would give 1/d²

    def smoothed(self, values: np.ndarray) -> np.ndarray:
        """Values spread along the streets, and from them into the buildings."""
        return _smoothed(values, self.ranks, round(1.5 * (_SMOOTHED_M / _CELL_M) ** 2))


def _smoothed(values: np.ndarray, ranks: np.ndarray, passes: int) -> np.ndarray:
    result = np.array(values, np.float32)
    kernels.smooth(result, ranks, passes, result.copy())
    return result


def values_at(grids: np.ndarray, east_m: np.ndarray, north_m: np.ndarray) -> np.ndarray:
    """Of a stack of street grids, a row for each. Places beyond them get those of the rim."""
    middle = grids.shape[1] // 2
    column = np.clip(middle + east_m * (1 / _CELL_M), 1, 2 * middle - 1)
    row = np.clip(middle - north_m * (1 / _CELL_M), 1, 2 * middle - 1)
    found = np.empty((len(grids), east_m.size), np.float32)
    for values, out in zip(grids, found, strict=True):
        kernels.read_grid(values, column, row, out)
    return found


def _frame(buildings: BuildingWindow) -> PixelFrame:
    radius_m = min(buildings.radius_m, STREET_REACH_M)
    middle = math.ceil(radius_m / _CELL_M) + 2
    to_local = np.zeros_like(buildings.to_cell)
    to_local[0, 1, 0] = _CELL_M
    to_local[1, 0, 1] = -_CELL_M
    side = 2 * middle + 1
    return PixelFrame((side, side), (middle + 0.5, middle + 0.5), to_local, radius_m, _CELL_M)


def street_grid(around: Surroundings, base_m: float) -> StreetGrid:
    """Sweep the buildings on the grid's own cells, so that no result depends on the map's pixels."""
    buildings = around.buildings
    assert buildings is not None
    frame = _frame(buildings)
    depth_m, gap_m, drop_m, power = np.zeros((4, *frame.shape), np.float32)
    is_known = np.zeros(frame.shape, bool)
    for quadrant in range(4):
        for fan in quadrant_fans(frame, quadrant):
            path = sweep(around, fan, base_m, STREET_MOBILE_M, Need.NOTHING)
            is_known.ravel()[fan.pixel] = np.isfinite(path.ground_m)
            depth_m.ravel()[fan.pixel] = path.building_depth_m
            gap_m.ravel()[fan.pixel] = path.building_gap_m
            drop_m.ravel()[fan.pixel] = np.maximum(STREET_MOBILE_M - base_m - path.rise_m, 0)
    ranks = np.empty(frame.shape, np.uint8)
    roofs = kernels.roofs_of(buildings)
    kernels.rank_cells(roofs, _CELL_M, STREET_MOBILE_M, ranks)
    ranks[~is_known] = kernels.UNKNOWN
    tracing = kernels.Tracing(
        antennas=Antennas(float(base_m), STREET_MOBILE_M),
        reach_m=STREET_REACH_M,
        step_m=_RAY_STEP_M,
        cell_m=_CELL_M,
        drop_m=drop_m,
        branches=np.empty((kernels.MOST_BOUNCES + 1, kernels.BRANCH_FIELDS)),
    )
    kernels.trace_reflections(roofs, tracing, _RAYS, power)
    power[ranks != kernels.OUTDOOR] = 0
    return StreetGrid(ranks, depth_m, gap_m, _smoothed(power, ranks, _REFLECTION_PASSES))
