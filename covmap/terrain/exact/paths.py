"""Path geometry from the exact profile to each point."""

from dataclasses import dataclass

import numpy as np

from covmap.core.numbers import Values
from covmap.terrain.buildings.building_kernels import (
    BuildingWindow,
    building_heights_along,
    measure_buildings,
)
from covmap.terrain.exact.exact_kernels import Samples, measure_paths
from covmap.terrain.geometry import EVERYTHING, PathGeometry
from covmap.terrain.ray_kernels import NEAREST_M, ROW_COUNT, Ground, PathEnds, sample_profile
from covmap.terrain.surroundings import Surroundings


@dataclass(frozen=True)
class GroundProfile:
    """Samples along one path, base first."""

    distance_m: np.ndarray
    ground_m: np.ndarray
    land_class: np.ndarray
    zone: np.ndarray | None = None  # as in zone_kernels, if it is not to follow from the water


@dataclass(frozen=True)
class SideView:
    """All that a drawing of one path shows."""

    profile: GroundProfile
    surface_m: np.ndarray  # the DEM as given, at the profile's distances
    roof_m: float  # the roof level at the mobile
    buildings: tuple[np.ndarray, np.ndarray] | None  # as `buildings_to` gives them
    clutter_m: tuple[float, ...] = ()  # that the model sets on the ground, by land class


def path_ends(azimuth_deg: np.ndarray, distance_m: np.ndarray, mobile_m: Values) -> PathEnds:
    return PathEnds(
        azimuth_rad=np.radians(azimuth_deg, dtype=float),
        distance_m=np.maximum(np.asarray(distance_m, float), float(NEAREST_M)),
        mobile_m=np.full(np.size(distance_m), mobile_m, float),
    )


def room_for(ground: Ground, ends: PathEnds) -> Samples:
    samples = int(ends.distance_m.max() / ground.step_m) + 4
    return Samples(
        x=np.empty(samples),
        z=np.empty(samples),
        land=np.zeros(samples, np.uint8),
        spare=np.empty(samples),
    )


def exact_paths(around: Surroundings, ends: PathEnds, base_m: float) -> PathGeometry:
    """Geometry from the mast to each end. Samples lie where the sweep puts them."""
    ground = around.ground
    rows = np.empty((ends.distance_m.size, ROW_COUNT), np.float32)
    measure_paths(ground, ends, float(base_m), room_for(ground, ends), rows)
    distance_m = ends.distance_m.astype(np.float32)
    return around.geometry(
        distance_m, rows.T.copy(), EVERYTHING, measure_buildings, ends, float(base_m)
    )


def profile_to(ground: Ground, azimuth_deg: float, distance_m: float) -> GroundProfile:
    """The samples that `exact_paths` uses for one end."""
    inner = max(int(distance_m / ground.step_m - 0.5), 0)
    x = np.append(np.arange(inner + 1) * float(ground.step_m), max(distance_m, float(NEAREST_M)))
    z = np.empty_like(x)
    land = np.zeros(x.size, np.uint8)
    sample_profile(ground, float(np.radians(azimuth_deg)), x, z, land)
    return GroundProfile(x, z, land)


def buildings_to(
    buildings: BuildingWindow, azimuth_deg: float, distance_m: float
) -> tuple[np.ndarray, np.ndarray]:
    """Distances along one path, and the height of the building at each."""
    x = np.arange(0.5 * buildings.step_m, distance_m, buildings.step_m)
    height_m = np.empty_like(x)
    building_heights_along(buildings, float(np.radians(azimuth_deg)), x, height_m)
    return x, height_m
