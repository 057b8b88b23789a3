"""The reference attenuation of Longley-Rice: its median loss beyond free space.

Over distance it is three pieces. A straight diffraction line through two distances beyond the
horizons is the middle one. Within the smooth Earth's horizon a curve through two two-ray losses
leads up to that line, and far out a straight troposcatter line takes over. That one is here,
and the other two, which nearly every pixel needs, are compiled.

The equations are those of Hufford, *The ITS Irregular Terrain Model, version 1.2.2: the algorithm*,
with the constants of NTIA's reference program. Lengths are in metres and angles in radians.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values, flat32, lg
from covmap.models.base import Options
from covmap.models.path_specific import itm_reference_kernels as kernels
from covmap.terrain.itm.itm_survey import ItmPaths

_FREQUENCY_GAIN = np.array([[25, 80, 177, 395, 705], [24, 45, 68, 80, 105]], np.float32)


class ItmWave(NamedTuple):
    frequency_mhz: float
    number_per_m: float
    impedance: complex  # of the ground
    impedance_size: float
    cube_root_mhz: float

    @classmethod
    def of(cls, frequency_mhz: float, options: Options) -> "ItmWave":
        ground = complex(options.permittivity, 18_000 * options.conductivity_s_m / frequency_mhz)
        impedance = cmath.sqrt(ground - 1) / (ground if options.polarization == "vertical" else 1)
        return cls(
            float(frequency_mhz),
            frequency_mhz / 47.7,
            impedance,
            abs(impedance),
            frequency_mhz ** (1 / 3),
        )


class Line(NamedTuple):
    intercept_db: np.ndarray
    slope_db_per_m: np.ndarray

    def at(self, distance_m: Values) -> np.ndarray:
        return self.intercept_db + self.slope_db_per_m * distance_m


def roughness_m(delta_h_m: np.ndarray, distance_m: Values) -> np.ndarray:
    """The interdecile range that a path of this length has."""
    return delta_h_m * (1 - 0.8 * np.exp(distance_m * (-1 / 50e3)))


def _bend_rad(paths: ItmPaths) -> np.ndarray:
    """The angle between the two horizon rays, less d / radius."""
    return np.maximum(paths.angles_rad.sum(0), -paths.horizons_m.sum(0) * paths.curvature_per_m)


def _frequency_gain_db(paths: ItmPaths, wave: ItmWave, d: np.ndarray) -> np.ndarray:
    """H0 of the scatter loss; NaN where both antennas are too low for it."""
    heights_m = paths.effective_m
    offset_m = paths.horizons_m[0] - paths.horizons_m[1]
    ratio = np.where(offset_m < 0, heights_m[0] / heights_m[1], heights_m[1] / heights_m[0])
    offset_m = np.abs(offset_m)
    n = paths.refractivity
    angle_rad = paths.angles_rad.sum(0) + d * paths.curvature_per_m
    r = 2 * wave.number_per_m * angle_rad * heights_m
    symmetry = (d - offset_m) / (d + offset_m)
    crossing_m = (d - offset_m) * (d + offset_m) * angle_rad / (4 * d)
    fading = np.exp(-((np.minimum(crossing_m / 8000, 1.7) ** 2) ** 3))
    efficiency = crossing_m / 1755.6 * (1 + (0.031 - 2.32e-3 * n + 5.67e-6 * n * n) * fading)

    place = np.clip(np.nan_to_num(efficiency), 1, 5) - 1
    lower = np.minimum(np.floor(place), 3)
    inverse = 1 / (r * r)
    below_db, above_db = (
        5 * lg(1 + inverse * (b + a * inverse)).sum(0)
        for a, b in (_FREQUENCY_GAIN.take(lower.astype(int) + more, 1) for more in (0, 1))
    )
    gain_db = below_db + (place - lower) * (above_db - below_db)
    skew = lg(np.maximum(symmetry, 0.1)) * lg(np.clip(ratio / symmetry, 0.1, 10))
    gain_db += np.minimum(gain_db, 6 * (0.6 - lg(np.maximum(efficiency, 1))) * skew)
    gain_db = np.maximum(gain_db, 0)
    root_2 = math.sqrt(2)
    least_db = 10 * lg((1 + root_2 / r).prod(0) ** 2 * r.sum(0) / (r.sum(0) + 2 * root_2))
    gain_db = np.where(efficiency < 1, least_db + efficiency * (gain_db - least_db), gain_db)
    return np.where(r.max(0) < 0.2, np.nan, gain_db)


def _scatter_db(paths: ItmPaths, wave: ItmWave, d: np.ndarray) -> np.ndarray:
    """The troposcatter loss, without the frequency gain."""
    angle_rad = d * paths.curvature_per_m + _bend_rad(paths)
    product_m = angle_rad * d
    lg_product = lg(product_m)
    attenuation_db = np.select(
        [product_m <= 10e3, product_m <= 70e3],
        [
            133.4 + 0.332e-3 * product_m - 10 * lg_product,
            104.6 + 0.212e-3 * product_m - 2.5 * lg_product,
        ],
        71.8 + 0.157e-3 * product_m + 5 * lg_product,
    )
    air_db = 0.1 * (paths.refractivity - 301) * np.exp(product_m * (-1 / 40e3))
    return attenuation_db + 10 * lg(wave.frequency_mhz) + 40 * lg(angle_rad) - air_db


def _far_db(
    paths: ItmPaths, wave: ItmWave, line: Line, nearest_m: np.ndarray, distance_m: np.ndarray
) -> np.ndarray:
    """The diffraction line, and from where it meets that of troposcatter, the latter's slope."""
    near_m, far_m = (paths.horizons_m.sum(0) + beyond_m for beyond_m in (200e3, 400e3))
    near_gain_db, far_gain_db = (_frequency_gain_db(paths, wave, d) for d in (near_m, far_m))
    near_gain_db = np.where((far_gain_db > 15) | (near_gain_db > 15), far_gain_db, near_gain_db)
    near_db = _scatter_db(paths, wave, near_m) + near_gain_db
    slope = (_scatter_db(paths, wave, far_m) + far_gain_db - near_db) / 200e3
    meeting_m = (near_db - line.intercept_db - slope * near_m) / (line.slope_db_per_m - slope)
    beyond_m = distance_m - np.maximum(meeting_m, nearest_m)
    saved_db = np.where(
        (beyond_m > 0) & (near_db < 1000), (line.slope_db_per_m - slope) * beyond_m, 0
    )
    return line.at(distance_m) - saved_db


def reference_attenuation_db(
    surveyed: ItmPaths, wave: ItmWave, distance_m: np.ndarray
) -> tuple[ItmPaths, np.ndarray]:
    """The paths, with horizons also where the antennas see each other, and their median loss."""
    rows = np.empty((kernels.ROW_COUNT, distance_m.size), np.float32)
    kernels.fill_reference(surveyed, wave, flat32(distance_m), rows)
    paths = surveyed._replace(
        horizons_m=rows[kernels.HORIZONS : kernels.HORIZONS + 2],
        angles_rad=rows[kernels.ANGLES : kernels.ANGLES + 2],
        effective_m=rows[kernels.HEIGHTS : kernels.HEIGHTS + 2],
    )
    loss_db = rows[kernels.LOSS]
    at = np.flatnonzero(distance_m > rows[kernels.SCATTER_FROM])
    if at.size:
        far = ItmPaths(*(values.take(at, -1) for values in paths))
        line = Line(rows[kernels.INTERCEPT, at], rows[kernels.SLOPE, at])
        loss_db[at] = _far_db(far, wave, line, rows[kernels.SCATTER_FROM, at], distance_m[at])
    return paths, np.maximum(loss_db, 0)
