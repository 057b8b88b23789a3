"""The ground along a path with the height of what stands on it, as ITU-R P.1812 wants them."""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import kernel
from covmap.terrain import ray_kernels as ray
from covmap.terrain.buildings.building_kernels import (
    BUILDING_REACH_M,
    BuildingWindow,
    building_heights_along,
)
from covmap.terrain.p1812.zone_kernels import INLAND, SEA
from covmap.terrain.ray_kernels import Ground
from covmap.terrain.survey_kernels import STEP_M, bridge_voids

_BUILDING_PROBES = 5  # within each step, so that no house slips between two samples
_FULL_WEIGHT_M = BUILDING_REACH_M / 2


class Cluttered(NamedTuple):
    """Samples along one azimuth, in order of distance."""

    x: np.ndarray
    z: np.ndarray  # the bare ground, above sea level
    clutter_m: np.ndarray
    zone: np.ndarray
    land: np.ndarray
    spare: np.ndarray
    probes: np.ndarray  # three rows


@kernel
def _take_buildings(
    ground: Ground, buildings: BuildingWindow, azimuth_rad: float, count: int, s: Cluttered
) -> None:
    """Where buildings are mapped, the tallest within a step replaces the height of the land class."""
    while count and s.x[count - 1] > BUILDING_REACH_M:
        count -= 1
    at_m, found, tallest_m = s.probes[0][:count], s.probes[1][:count], s.probes[2][:count]
    for k in range(count):
        is_forest = ground.classes.size > 0 and ground.classes[s.land[k], ray.IS_FOREST] > 0
        tallest_m[k] = s.clutter_m[k] if is_forest else 0.0
    for probe in range(_BUILDING_PROBES):
        for k in range(count):
            at_m[k] = s.x[k] + ((probe + 0.5) / _BUILDING_PROBES - 0.5) * STEP_M
        building_heights_along(buildings, azimuth_rad, at_m, found)
        for k in range(count):
            tallest_m[k] = max(tallest_m[k], found[k])
    data, to_cell = buildings.data, buildings.to_data_cell
    ray.bilinear_along(data, to_cell, azimuth_rad, s.x[:count], found)
    for k in range(count):
        near = min((BUILDING_REACH_M - s.x[k]) / (BUILDING_REACH_M - _FULL_WEIGHT_M), 1.0)
        if not math.isnan(found[k]):
            s.clutter_m[k] += near * found[k] * (tallest_m[k] - s.clutter_m[k])


@kernel
def sample_cluttered(
    ground: Ground,
    buildings: BuildingWindow | None,
    class_heights_m: np.ndarray,
    azimuth_rad: float,
    count: int,
    s: Cluttered,
) -> None:
    """Fill the first `count` samples at the distances `s.x`. The coast is left unmarked."""
    ray.sample_profile(ground, azimuth_rad, s.x[:count], s.z[:count], s.land)
    bridge_voids(s.z[:count])
    for k in range(count):
        is_water = ground.classes.size > 0 and ground.classes[s.land[k], ray.IS_WATER] > 0
        s.zone[k] = SEA if is_water else INLAND
        s.clutter_m[k] = class_heights_m[s.land[k]]
    if buildings is not None:  # numba compiles this only for a run that has some
        _take_buildings(ground, buildings, azimuth_rad, count, s)
