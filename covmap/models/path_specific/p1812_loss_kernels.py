"""How ITU-R P.1812 blends diffraction with ducting and troposcatter, for eight paths at a time.

Here f is in GHz, d in km and angles in mrad. `paths` are P1812Paths.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from covmap.core.jit import inline, kernel
from covmap.core.jit.borrowing import borrowed
from covmap.core.jit.lanes import LANES, Lanes, any_of, load, sqrt, store, where
from covmap.core.math_kernels import atan2_deg, exp_lanes, lg_lanes, ln_lanes

LN_10 = math.log(10)
FREE_SPACE, IN_SIGHT, BLENDED, ROW_COUNT = range(4)


class Conditions(NamedTuple):
    frequency_ghz: float
    time_percent: float
    radius_km: float  # of the median Earth
    scatter_db: float  # the part of the troposcatter loss that is the same for all paths


class Diffraction(NamedTuple):
    median_db: np.ndarray
    at_time_db: np.ndarray
    share: np.ndarray  # of the way from the median to the anomalous atmosphere's loss


@inline
def _falling(x: Lanes) -> Lanes:
    """(1 − tanh x) / 2."""
    return 1 / (1 + exp_lanes(min(2 * x, 50)))


@inline
def _soft_maximum(first: Lanes, second: Lanes, softness: float) -> Lanes:
    """s ln(e^(a/s) + e^(b/s)), in a form that cannot overflow."""
    gap = min(abs(first - second) * (1 / softness), 50)
    return max(first, second) + softness * ln_lanes(1 + exp_lanes(-gap))


@inline
def _inland(paths: Any, p: int) -> Lanes:
    """τ: 0 for a path without a long inland stretch, 1 for one with."""
    inland_km = load(paths.longest_inland_m, p) * 1e-3 + 1e-6
    return 1 - exp_lanes(-min(4.12e-4 * exp_lanes(2.41 * ln_lanes(inland_km)), 50))


@kernel
def fill_anomalous(paths: Any, out: np.ndarray) -> None:
    """The rows get τ, and lg β0: the percent of time when refractivity falls by over 100 a km."""
    paths, out = borrowed((paths, out))
    for p in range(0, out.shape[1], LANES):
        tau = _inland(paths, p)
        lat = abs(load(paths.centre_lat, p))
        over_land = exp_lanes(
            -min(LN_10 / 1000 * load(paths.longest_land_m, p) / (16 - 6.6 * tau), 50)
        )
        lg_mu = min(0.2 * lg_lanes(over_land + exp_lanes(-5 * LN_10 * (0.496 + 0.354 * tau))), 0)
        lg_percent = 1.67 - 0.015 * lat + (0.065 + 0.0176 * lat) * lg_mu
        store(out[0], p, tau)
        store(out[1], p, where(lat <= 70, lg_percent, math.log10(4.17) + 1.3 * lg_mu))


@inline
def _end(
    paths: Any, end: int, p: int, d: Lanes, f: float, root_f: float
) -> tuple[Lanes, Lanes, Lanes]:
    """Its horizon's elevation, the part of that which shields it, and its loss into the duct."""
    horizon_km = load(paths.horizons_m[end], p) * 1e-3
    angle_mrad = atan2_deg(load(paths.gradients[end], p), 0 * d + 1) * (1000 * math.pi / 180)
    shielding_mrad = max(angle_mrad - 0.1 * horizon_km, 0)
    loss_db = 20 * lg_lanes(1 + 0.361 * shielding_mrad * sqrt(f * horizon_km))
    loss_db += 0.264 * root_f * shielding_mrad
    coast_km = load(paths.coasts_m[end], p) * 1e-3
    on_coast = (load(paths.sea_m, p) >= 750 * d) & (coast_km <= min(horizon_km, 5))
    if any_of(on_coast):
        low = 2 * _falling(0.07 * (load(paths.antennas_asl_m[end], p) - 50))
        loss_db -= where(on_coast, 3 * exp_lanes(-0.25 * coast_km * coast_km) * low, 0)
    return angle_mrad, shielding_mrad, loss_db


@inline
def _ducting_time_db(
    paths: Any,
    p: int,
    d: Lanes,
    tau: Lanes,
    lg_anomalous: Lanes,
    radius_km: float,
    lg_percent: float,
) -> Lanes:
    """A(p). β is kept as its logarithm, since over mountains it is less than any float."""
    horizons_km = (load(paths.horizons_m[0], p) + load(paths.horizons_m[1], p)) * 1e-3
    between_km = min(d - horizons_km, 40)
    lg_rough = -4.6e-5 / LN_10 * max(load(paths.roughness_m, p) - 10, 0) * (43 + 6 * between_km)
    ln_d = ln_lanes(d)
    alpha = max(-0.6 - 3.5e-9 * exp_lanes(3.1 * ln_d) * tau, -3.4)
    far = d / (sqrt(load(paths.duct_heights_m[0], p)) + sqrt(load(paths.duct_heights_m[1], p)))
    lg_beta = lg_anomalous + min(alpha * lg_lanes(500 / radius_km * far * far), 0) + lg_rough
    decay = (9.51 - 4.8 * lg_beta + 0.198 * lg_beta * lg_beta) * 1e-6 * exp_lanes(1.13 * ln_d)
    gamma = 1.076 * exp_lanes(-1.012 * ln_lanes(2.0058 - lg_beta) - decay)
    lg_ratio = lg_percent - lg_beta
    return (1.2 + 3.7e-3 * d) * lg_ratio + 12 * exp_lanes(LN_10 * gamma * lg_ratio) - 12


@kernel
def fill_ducting(
    paths: Any,
    distance_km: np.ndarray,
    anomalous: np.ndarray,
    conditions: Conditions,
    out: np.ndarray,
) -> None:
    """The two rows get the angular distance θ, and Lba = Af + γd θ′ + A(p)."""
    paths, anomalous, out = borrowed((paths, anomalous, out))
    f, time_percent, radius_km, _ = conditions
    root_f = f ** (1 / 3)
    lg_percent = math.log10(time_percent)
    fixed_db = 102.45 + 20 * math.log10(f) + (45.375 - 137 * f + 92.5 * f * f if f < 0.5 else 0.0)
    for p in range(0, distance_km.size, LANES):
        d = load(distance_km, p)
        base_mrad, base_shielding, base_db = _end(paths, 0, p, d, f, root_f)
        mobile_mrad, mobile_shielding, mobile_db = _end(paths, 1, p, d, f, root_f)
        angle_mrad = 1000 / radius_km * d + base_mrad + mobile_mrad
        horizons_km = (load(paths.horizons_m[0], p) + load(paths.horizons_m[1], p)) * 1e-3
        loss_db = fixed_db + 20 * lg_lanes(horizons_km) + base_db + mobile_db
        loss_db += 5e-5 * radius_km * root_f * (angle_mrad - base_shielding - mobile_shielding)
        tau, lg_anomalous = load(anomalous[0], p), load(anomalous[1], p)
        loss_db += _ducting_time_db(paths, p, d, tau, lg_anomalous, radius_km, lg_percent)
        store(out[0], p, angle_mrad)
        store(out[1], p, loss_db)


@kernel
def fill_blend(
    paths: Any,
    distance_km: np.ndarray,
    lg_anomalous: np.ndarray,
    ducting: np.ndarray,
    diffraction: Diffraction,
    conditions: Conditions,
    out: np.ndarray,
) -> None:
    """The rows above. BLENDED is Lbc, before the variation over locations."""
    paths, ducting, diffraction, out = borrowed((paths, ducting, diffraction, out))
    at_1_km_db = 92.4 + 20 * math.log10(conditions.frequency_ghz)
    lg_percent = math.log10(conditions.time_percent)
    lg_50 = math.log10(50)
    for p in range(0, distance_km.size, LANES):
        d = load(distance_km, p)
        rise_km = (load(paths.antennas_asl_m[1], p) - load(paths.antennas_asl_m[0], p)) * 1e-3
        free_space_db = at_1_km_db + 10 * lg_lanes(d * d + rise_km * rise_km)
        in_sight_db = free_space_db
        diffraction_db = load(diffraction.at_time_db, p)
        least_db = free_space_db + load(diffraction.median_db, p)
        if conditions.time_percent < 50:
            horizons_m = load(paths.horizons_m[0], p) + load(paths.horizons_m[1], p)
            focusing_db = 2.6 * (1 - exp_lanes(-1e-4 * horizons_m))
            in_sight_db = free_space_db + focusing_db * (lg_percent - lg_50)
            focused_db = free_space_db + focusing_db * (
                min(load(lg_anomalous, p), lg_percent) - lg_50
            )
            land = 1 - load(paths.sea_m, p) / (1000 * d)
            least_db += load(diffraction.share, p) * (focused_db + land * diffraction_db - least_db)
        angle_mrad = load(ducting[0], p)
        loss_db = in_sight_db + diffraction_db
        ducted_db = min(_soft_maximum(load(ducting[1], p), in_sight_db, 2.5), loss_db)
        loss_db = ducted_db + (loss_db - ducted_db) * _falling((d - 20) * (3 * 0.5 / 20))
        loss_db += (least_db - loss_db) * _falling((angle_mrad - 0.3) * (3 * 0.8 / 0.3))
        scatter_db = conditions.scatter_db + 20 * lg_lanes(d) + 0.573 * angle_mrad
        store(out[FREE_SPACE], p, free_space_db)
        store(out[IN_SIGHT], p, in_sight_db)
        store(out[BLENDED], p, -_soft_maximum(-loss_db, -scatter_db, 5 / LN_10))
