"""Path geometry of profiles that a test makes up, which need no DEM."""

import numpy as np

from covmap.terrain.exact.exact_kernels import measure_profile
from covmap.terrain.geometry import EVERYTHING, PathGeometry
from covmap.terrain.ray_kernels import NO_CLASSES, ROW_COUNT, Antennas


def measure_profiles(profiles, base_m, mobile_m, classes=NO_CLASSES):
    antennas = Antennas(float(base_m), float(mobile_m))
    rows = np.empty((len(profiles), ROW_COUNT), np.float32)
    for profile, out in zip(profiles, rows, strict=True):
        x, z = np.array(profile.distance_m, float), np.array(profile.ground_m, float)
        land = np.array(profile.land_class, np.uint8)
        measure_profile(x, z, land, classes, antennas, 0.0, np.empty_like(x), out)
    distance_m = np.array([profile.distance_m[-1] for profile in profiles], np.float32)
    return PathGeometry.from_rows(distance_m, rows.T.copy(), EVERYTHING, classes.size > 0)
