"""What Longley-Rice takes from a path's profile."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values
from covmap.terrain.exact.paths import GroundProfile
from covmap.terrain.itm import itm_kernels as kernels
from covmap.terrain.itm.roughness_kernels import MOST_RESAMPLED, Resampling
from covmap.terrain.ray_kernels import Antennas, Fan, PathEnds
from covmap.terrain.survey import Origin
from covmap.terrain.survey_kernels import STEP_M
from covmap.terrain.sweep.search_kernels import Skyline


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
        sums=np.empty((samples, 2)),
        resampling=Resampling(
            z=np.empty(samples, np.float32),
            numbers=np.arange(MOST_RESAMPLED, dtype=np.float32),
            values=np.empty(MOST_RESAMPLED, np.float32),
            codes=np.empty(MOST_RESAMPLED, np.int16),
            sample_m=kernels.FINE_M,
        ),
    )


def _paths(rows: np.ndarray, base_m: float, mobile_m: Values) -> ItmPaths:
    antennas_m = np.empty((2, rows.shape[1]), np.float32)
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
        found = np.empty((kernels.ROW_COUNT, fan.pixel.size), np.float32)
        sky = Skyline.with_room(fan.distance_m, kernels.FINE_M, 0)
        scratch = _scratch(sky.x.size)
        antennas = Antennas(float(origin.base_m), float(mobile_m))
        kernels.survey_fan(
            origin.around.ground, fan, antennas, self.refractivity, scratch, sky, found
        )
        return _paths(found, *antennas)

    def of_ends(self, origin: Origin, ends: PathEnds) -> ItmPaths:
        found = np.empty((kernels.ROW_COUNT, ends.distance_m.size), np.float32)
        scratch = _scratch(int(ends.distance_m.max() / STEP_M) + 4)
        base_m = float(origin.base_m)
        kernels.survey_ends(origin.around.ground, ends, base_m, self.refractivity, scratch, found)
        return _paths(found, base_m, ends.mobile_m)

    def of_profiles(self, profiles: Sequence[GroundProfile], antennas: Antennas) -> ItmPaths:
        """Survey given profiles, whose samples must be evenly spaced."""
        found = np.empty((kernels.ROW_COUNT, len(profiles)), np.float32)
        scratch = _scratch(max(profile.ground_m.size for profile in profiles) + 2)
        for number, profile in enumerate(profiles):
            out = found[:, number : number + 1]
            steps = profile.ground_m.size - 1
            distance_m = float(profile.distance_m[-1])
            scratch.z[: steps + 1] = profile.ground_m
            kernels.survey_profile(scratch, steps, distance_m, antennas, self.refractivity, out)
        return _paths(found, *antennas)
