"""The reference attenuation of Longley-Rice: its median loss beyond free space.

Over distance it is three pieces. A straight diffraction line through two distances beyond the
horizons is the middle one. Within the smooth Earth's horizon a curve through two two-ray losses
leads up to that line, and far out a straight troposcatter line takes over.

The equations are those of Hufford, *The ITS Irregular Terrain Model, version 1.2.2: the algorithm*,
with the constants of NTIA's reference program. Lengths are in metres and angles in radians.
"""

import cmath
import math
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values, lg
from covmap.models.base import Options
from covmap.terrain.itm.itm_survey import ItmPaths

_FREQUENCY_GAIN = np.array([[25, 80, 177, 395, 705], [24, 45, 68, 80, 105]], np.float32)


class ItmWave(NamedTuple):
    frequency_mhz: float
    number_per_m: float
    impedance: complex  # of the ground

    @classmethod
    def of(cls, frequency_mhz: float, options: Options) -> "ItmWave":
        ground = complex(options.permittivity, 18_000 * options.conductivity_s_m / frequency_mhz)
        impedance = cmath.sqrt(ground - 1) / (ground if options.polarization == "vertical" else 1)
        return cls(frequency_mhz, frequency_mhz / 47.7, impedance)


class Line(NamedTuple):
    intercept_db: np.ndarray
    slope_db_per_m: np.ndarray

    def at(self, distance_m: Values) -> np.ndarray:
        return self.intercept_db + self.slope_db_per_m * distance_m


def _cube_root(x: np.ndarray) -> np.ndarray:
    return np.exp(np.log(x) * (1 / 3))  # unlike np.cbrt, these run in SIMD on every CPU


def roughness_m(delta_h_m: np.ndarray, distance_m: Values) -> np.ndarray:
    """The interdecile range that a path of this length has."""
    return delta_h_m * (1 - 0.8 * np.exp(distance_m * (-1 / 50e3)))


def _deviation_m(delta_h_m: np.ndarray, distance_m: Values) -> np.ndarray:
    range_m = roughness_m(delta_h_m, distance_m)
    return 0.78 * range_m * np.exp(-0.5 * np.sqrt(np.sqrt(range_m)))


def with_horizons_in_sight(paths: ItmPaths, distance_m: np.ndarray) -> ItmPaths:
    """Antennas that see each other get the horizons that such terrain usually has."""
    at = np.flatnonzero(paths.horizons_m[0] + paths.horizons_m[1] > 1.5 * distance_m)
    heights_m = paths.effective_m.take(at, 1)
    delta_h_m = paths.delta_h_m[at]

    def horizons() -> tuple[np.ndarray, np.ndarray]:
        smooth_m = np.sqrt(heights_m * (2 / paths.curvature_per_m[at]))
        return smooth_m, smooth_m * np.exp(-0.07 * np.sqrt(delta_h_m / np.maximum(heights_m, 5)))

    heights_m *= np.maximum(distance_m[at] / horizons()[1].sum(0), 1) ** 2
    smooth_m, rough_m = horizons()
    angles_rad = (0.65 * delta_h_m * (smooth_m / rough_m - 1) - 2 * heights_m) / smooth_m
    changes = {}
    for name, pair in (
        ("horizons_m", rough_m),
        ("angles_rad", angles_rad),
        ("effective_m", heights_m),
    ):
        changes[name] = whole = getattr(paths, name).copy()
        whole[0][at], whole[1][at] = pair
    return paths._replace(**changes)


def _bend_rad(paths: ItmPaths) -> np.ndarray:
    """The angle between the two horizon rays, less d / radius."""
    return np.maximum(paths.angles_rad.sum(0), -paths.horizons_m.sum(0) * paths.curvature_per_m)


def _smooth_horizon_m(paths: ItmPaths) -> np.ndarray:
    return np.sqrt(paths.effective_m * (2 / paths.curvature_per_m)).sum(0)


def _scale_m(paths: ItmPaths, wave: ItmWave) -> np.ndarray:
    """(radius² / f)^⅓, the natural length of diffraction round the Earth."""
    return np.exp(np.log(paths.curvature_per_m) * (-2 / 3) - math.log(wave.frequency_mhz) / 3)


def _vogler_arc(
    length_m: Values, curvature: Values, wave: ItmWave
) -> tuple[np.ndarray, np.ndarray]:
    """The normalised length x of an arc, and its surface admittance K."""
    ratio = _cube_root(curvature * (4 / 3 * 6370e3))
    root_f = wave.frequency_mhz ** (1 / 3)
    admittance = ratio * (0.017778 / root_f / abs(wave.impedance))
    return (1.607 - admittance) * ratio * ratio * length_m * (root_f / 1000), admittance


def _height_gain_db(x: np.ndarray, admittance: np.ndarray) -> np.ndarray:
    log_x = np.log(np.maximum(x, 1))
    w = -np.log(admittance)
    low_db = 17.372 * log_x - 117
    is_low = (admittance < 1e-5) | (x * w * w * w > 5495)
    near_db = np.where(is_low, low_db, 2.5e-5 * x * x / admittance - 8.686 * w - 15)
    far_db = 0.05751 * x - 4.343 * log_x
    share = 0.0134 * x * np.exp(-0.005 * np.clip(x, 0, 2000)) * (x < 2000)
    return np.where(x < 200, near_db, far_db + share * (low_db - far_db))


def _knife_edge_db(nu_squared: np.ndarray) -> np.ndarray:
    near_db = 6.02 + 9.11 * np.sqrt(nu_squared) - 1.27 * nu_squared
    return np.where(nu_squared < 5.76, near_db, 12.953 + 10 * lg(nu_squared))


def _diffraction_line(paths: ItmPaths, wave: ItmWave, smooth_m: np.ndarray) -> Line:
    """Two knife edges and a rounded Earth, weighted by the roughness, plus a clutter term."""
    horizons_m, heights_m, curvature = paths.horizons_m, paths.effective_m, paths.curvature_per_m
    both_m = horizons_m.sum(0)
    bend_rad = _bend_rad(paths)
    k = wave.number_per_m
    x_ends, admittances = _vogler_arc(horizons_m, 2 * heights_m / horizons_m**2, wave)
    x_both = x_ends.sum(0)
    gains_db = _height_gain_db(x_ends, admittances).sum(0) + 20
    masts_m2 = paths.antennas_m[0] * paths.antennas_m[1]
    clutter = 1e-5 * wave.frequency_mhz * masts_m2 * _deviation_m(paths.delta_h_m, smooth_m)
    clutter_db = np.minimum(5 * lg(1 + clutter), 15)
    lift = np.sqrt((heights_m[0] * heights_m[1] + 10) / (masts_m2 + 10))
    reach_m = both_m + bend_rad / curvature

    def loss_db(d: np.ndarray) -> np.ndarray:
        angle_rad = d * curvature + bend_rad
        between_m = d - both_m
        nu_squared = (
            (0.0795775 * k * angle_rad**2 * between_m) * horizons_m / (between_m + horizons_m)
        )
        edges_db = _knife_edge_db(nu_squared).sum(0)
        # Very near horizons over good conductors make x negative, where the reference has no result.
        x = np.maximum(_vogler_arc(between_m, angle_rad / between_m, wave)[0] + x_both, 1)
        rounded_db = 0.05751 * x - 10 * lg(x) - gains_db
        rough = (lift + reach_m / d) * np.minimum(k * roughness_m(paths.delta_h_m, d), 6283.2)
        return edges_db + (rounded_db - edges_db) * (25.1 / (25.1 + np.sqrt(rough)))

    scale_m = _scale_m(paths, wave)
    near_m = np.maximum(smooth_m, both_m + 5 * scale_m)
    near_db = loss_db(near_m)
    slope = (loss_db(near_m + 10 * scale_m) - near_db) / (10 * scale_m)
    return Line(near_db + clutter_db - slope * near_m, slope)


def _two_ray_db(paths: ItmPaths, wave: ItmWave, d: np.ndarray) -> np.ndarray:
    (base_m, mobile_m) = paths.effective_m
    z = wave.impedance
    k = wave.number_per_m
    sine = (base_m + mobile_m) / np.sqrt(d * d + (base_m + mobile_m) ** 2)
    # The reflection coefficient (sin ψ − Z) / (sin ψ + Z), in real numbers.
    real = sine * sine - abs(z) ** 2
    imaginary = (-2 * z.imag) * sine
    norm = np.sqrt(real * real + imaginary * imaginary)
    damping = np.exp(-np.minimum(k * _deviation_m(paths.delta_h_m, d) * sine, 10))
    size = damping * norm / ((sine + z.real) ** 2 + z.imag**2)
    size = np.where(size * size < np.maximum(sine, 0.25), np.sqrt(sine), size)
    phase = 2 * k * base_m * mobile_m / d
    phase = np.where(phase > math.pi / 2, math.pi - (math.pi / 2) ** 2 / phase, phase)
    size /= norm
    return -10 * lg((np.cos(phase) + size * real) ** 2 + (size * imaginary - np.sin(phase)) ** 2)


def _in_sight_db(
    paths: ItmPaths, wave: ItmWave, line: Line, smooth_m: np.ndarray, distance_m: np.ndarray
) -> np.ndarray:
    """A + K1 d + K2 ln d, with K1 and K2 not negative, through up to three points."""
    weight = 1 / (1 + wave.frequency_mhz * paths.delta_h_m / np.maximum(smooth_m, 10e3))

    def loss_db(d: np.ndarray) -> np.ndarray:
        extended_db = line.at(d)
        return extended_db + weight * (_two_ray_db(paths, wave, d) - extended_db)

    both_m = paths.horizons_m.sum(0)
    is_lossy = line.intercept_db >= 0
    d0 = 0.04 * wave.frequency_mhz * paths.effective_m[0] * paths.effective_m[1]
    d0 = np.where(is_lossy, np.minimum(d0, 0.5 * both_m), d0)
    lossless_m = np.maximum(-line.intercept_db / line.slope_db_per_m, 0.25 * both_m)
    d1 = np.where(is_lossy, 0.75 * d0 + 0.25 * both_m, lossless_m)
    d2 = smooth_m
    a0 = loss_db(d0)
    a1 = loss_db(d1)
    a2 = line.at(d2)

    span = np.log(d2 / d0)
    k2 = ((d2 - d0) * (a1 - a0) - (d1 - d0) * (a2 - a0)) / (
        (d2 - d0) * np.log(d1 / d0) - (d1 - d0) * span
    )
    k2 = np.fmax(k2, 0)
    is_curved = (d0 < d1) & ((line.intercept_db > 0) | (k2 > 0))
    k1 = (a2 - a0 - k2 * span) / (d2 - d0)
    k2 = np.where(is_curved, np.where(k1 < 0, np.maximum(a2 - a0, 0) / span, k2), 0)
    k1 = np.where(is_curved, np.maximum(k1, 0), np.maximum(a2 - a1, 0) / (d2 - d1))
    k1 = np.where((k1 == 0) & (k2 == 0), line.slope_db_per_m, k1)
    return a2 + k1 * (distance_m - d2) + k2 * np.log(distance_m / d2)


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


def reference_attenuation_db(paths: ItmPaths, wave: ItmWave, distance_m: np.ndarray) -> np.ndarray:
    """The median loss beyond free space, for paths that come from `with_horizons_in_sight`."""
    smooth_m = _smooth_horizon_m(paths)
    line = _diffraction_line(paths, wave, smooth_m)
    loss_db = line.at(distance_m)
    scatter_from_m = 1.088 * math.log(wave.frequency_mhz) * _scale_m(paths, wave)
    scatter_from_m = np.maximum(smooth_m, paths.horizons_m.sum(0) + scatter_from_m)
    pieces = (
        (distance_m < smooth_m, _in_sight_db, smooth_m),
        (distance_m > scatter_from_m, _far_db, scatter_from_m),
    )
    for chosen, piece, border_m in pieces:
        at = np.flatnonzero(chosen)
        if at.size:
            part = ItmPaths(*(values.take(at, -1) for values in paths))
            own_line = Line(line.intercept_db[at], line.slope_db_per_m[at])
            loss_db[at] = piece(part, wave, own_line, border_m[at], distance_m[at])
    return np.maximum(loss_db, 0)
