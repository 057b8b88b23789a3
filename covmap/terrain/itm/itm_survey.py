"""What Longley-Rice takes from a path's profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values
from covmap.terrain.exact.paths import GroundProfile
from covmap.terrain.itm import itm_kernels as kernels
from covmap.terrain.ray_kernels import Antennas, Fan, PathEnds
from covmap.terrain.survey import Origin
from covmap.terrain.survey_kernels import STEP_M


class ItmPaths(NamedTuple):
    """What Longley-Rice measures. Pairs have two rows: the base's and the mobile's."""

    refractivity: np.ndarray  # at the path's mean ground
    curvature_per_m: np.ndarray  # of the effective Earth
    delta_h_m: np.ndarray
    horizons_m: np.ndarray  # pair; the path's length where the antennas see each other
    angles_rad: np.ndarray  # pair; the horizons' elevations
    effective_m: np.ndarray  # pair; the antennas over the ground between them and their horizons
    antennas_m: np.ndarray  # pair; over their own ground


def _scratch(samples: int) -> kernels.ItmScratch:
    return kernels.ItmScratch(
        x=np.arange(samples) * kernels.FINE_M,
        z=np.empty(samples),
        y=np.empty(samples),
        sums=np.empty(samples),
        moments=np.empty(samples),
        hull=np.zeros(samples, np.int32),
        resampled=np.empty(kernels.MOST_RESAMPLED, np.float32),
    )


def _paths(found: np.ndarray, base_m: float, mobile_m: Values) -> ItmPaths:
    rows = found.T.copy()
    antennas_m = np.empty((2, len(found)), np.float32)
    antennas_m[0], antennas_m[1] = base_m, mobile_m
    return ItmPaths(
        refractivity=rows[kernels.REFRACTIVITY],
        curvature_per_m=rows[kernels.CURVATURE],
        delta_h_m=rows[kernels.DELTA_H],
        horizons_m=rows[kernels.BASE_HORIZON : kernels.MOBILE_HORIZON + 1],
        angles_rad=rows[kernels.BASE_ANGLE : kernels.MOBILE_ANGLE + 1],
        effective_m=rows[kernels.BASE_EFFECTIVE : kernels.MOBILE_EFFECTIVE + 1],
        antennas_m=antennas_m,
    )


@dataclass(frozen=True)
class ItmSurvey:
    refractivity: float  # at sea level

    def of_fan(self, origin: Origin, fan: Fan, mobile_m: float) -> ItmPaths:
        found = np.empty((fan.pixel.size, kernels.ROW_COUNT), np.float32)
        scratch = _scratch(int(fan.distance_m.max() / kernels.FINE_M) + 2 * kernels.PER_STEP)
        antennas = Antennas(float(origin.base_m), float(mobile_m))
        kernels.survey_fan(origin.around.ground, fan, antennas, self.refractivity, scratch, found)
        return _paths(found, *antennas)

    def of_ends(self, origin: Origin, ends: PathEnds) -> ItmPaths:
        found = np.empty((ends.distance_m.size, kernels.ROW_COUNT), np.float32)
        scratch = _scratch(int(ends.distance_m.max() / STEP_M) + 3)
        base_m = float(origin.base_m)
        kernels.survey_ends(origin.around.ground, ends, base_m, self.refractivity, scratch, found)
        return _paths(found, base_m, ends.mobile_m)

    def of_profiles(self, profiles: Sequence[GroundProfile], antennas: Antennas) -> ItmPaths:
        """Survey given profiles, whose samples must be evenly spaced."""
        found = np.empty((len(profiles), kernels.ROW_COUNT), np.float32)
        scratch = _scratch(max(profile.ground_m.size for profile in profiles) + 1)
        for profile, out in zip(profiles, found, strict=True):
            steps = profile.ground_m.size - 1
            distance_m = float(profile.distance_m[-1])
            scratch.z[: steps + 1] = profile.ground_m
            kernels.survey_profile(scratch, steps, distance_m, antennas, self.refractivity, out)
        return _paths(found, *antennas)
