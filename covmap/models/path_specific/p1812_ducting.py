"""Ducting and layer reflection in ITU-R P.1812. Here f is in GHz, d in km and angles in mrad."""

import math

import numpy as np

from covmap.core.numbers import LN_10, lg
from covmap.models.base import Case
from covmap.terrain.p1812.p1812_survey import P1812Paths, median_radius_km


def _power(base: np.ndarray, exponent: float | np.ndarray) -> np.ndarray:
    return np.exp(np.log(base) * exponent)  # unlike np.power, these run in SIMD on every CPU


def _inland(paths: P1812Paths) -> np.ndarray:
    """τ: 0 for a path without a long inland stretch, 1 for one with."""
    return 1 - np.exp(-np.minimum(4.12e-4 * _power(paths.longest_inland_m / 1000 + 1e-6, 2.41), 50))


def anomalous_percent(paths: P1812Paths) -> np.ndarray:
    """β0: the share of time for which refractivity falls by over 100 units a km near the ground."""
    tau = _inland(paths)
    lat = np.abs(paths.centre_lat)
    over_land = np.exp(-np.minimum(LN_10 / 1000 * paths.longest_land_m / (16 - 6.6 * tau), 50))
    lg_mu = np.minimum(0.2 * lg(over_land + np.exp(-5 * LN_10 * (0.496 + 0.354 * tau))), 0)
    lg_percent = 1.67 - 0.015 * lat + (0.065 + 0.0176 * lat) * lg_mu
    return np.exp(LN_10 * np.where(lat <= 70, lg_percent, math.log10(4.17) + 1.3 * lg_mu))


def _coupling_db(case: Case, shielding_mrad: np.ndarray) -> np.ndarray:
    """Af: the fixed losses between the antennas and the duct."""
    paths = case.path.surveyed
    f = case.link.frequency_mhz / 1000
    horizons_km, coasts_km = paths.horizons_m / 1000, paths.coasts_m / 1000
    ends_db = 20 * lg(1 + 0.361 * shielding_mrad * np.sqrt(f * horizons_km))
    ends_db += 0.264 * f ** (1 / 3) * shielding_mrad
    over_sea = paths.sea_m >= 0.75 * case.path.distance_m
    if over_sea.any():
        low = 1 + np.tanh(0.07 * (50 - paths.antennas_asl_m))
        on_coast = over_sea & (coasts_km <= np.minimum(horizons_km, 5))
        ends_db -= on_coast * 3 * np.exp(-0.25 * np.minimum(coasts_km, 5) ** 2) * low
    long_wave_db = 45.375 - 137 * f + 92.5 * f * f if f < 0.5 else 0.0
    return 102.45 + 20 * lg(f) + long_wave_db + 20 * lg(horizons_km.sum(0)) + ends_db.sum(0)


def _time_db(case: Case, radius_km: float, anomalous_percent: np.ndarray) -> np.ndarray:
    """A(p). β is kept as its logarithm, since over mountains it is less than any float."""
    paths, d = case.path.surveyed, case.path.distance_km
    between_km = np.minimum(d - paths.horizons_m.sum(0) / 1000, 40)
    lg_rough = -4.6e-5 / LN_10 * np.maximum(paths.roughness_m - 10, 0) * (43 + 6 * between_km)
    alpha = np.maximum(-0.6 - 3.5e-9 * _power(d, 3.1) * _inland(paths), -3.4)
    lg_far = alpha * lg(500 / radius_km * (d / np.sqrt(paths.duct_heights_m).sum(0)) ** 2)
    lg_beta = lg(anomalous_percent) + np.minimum(lg_far, 0) + lg_rough
    decay = (9.51 - 4.8 * lg_beta + 0.198 * lg_beta**2) * 1e-6 * _power(d, 1.13)
    gamma = 1.076 * _power(2.0058 - lg_beta, -1.012) * np.exp(-decay)
    lg_ratio = lg(case.options.time_percent) - lg_beta
    return (1.2 + 3.7e-3 * d) * lg_ratio + 12 * np.exp(LN_10 * gamma * lg_ratio) - 12


def loss_db(case: Case, angles_mrad: np.ndarray, anomalous_percent: np.ndarray) -> np.ndarray:
    """Lba = Af + γd θ′ + A(p). `angles_mrad` are the two horizons' elevations."""
    radius_km = median_radius_km(case.options.refractivity_gradient)
    shielding_mrad = np.maximum(angles_mrad - 1e-4 * case.path.surveyed.horizons_m, 0)
    angle_mrad = 1000 / radius_km * case.path.distance_km + (angles_mrad - shielding_mrad).sum(0)
    db_per_mrad = 5e-5 * radius_km * (case.link.frequency_mhz / 1000) ** (1 / 3)
    time_db = _time_db(case, radius_km, anomalous_percent)
    return _coupling_db(case, shielding_mrad) + db_per_mrad * angle_mrad + time_db
