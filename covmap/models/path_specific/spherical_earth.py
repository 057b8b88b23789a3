"""Diffraction over a smooth sphere, as in ITU-R P.526 and P.1812."""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.numbers import Values, lg

LAND, SEA = (22.0, 0.003), (80.0, 5.0)  # relative permittivity, conductivity in S/m


class SmoothPath(NamedTuple):
    distance_km: np.ndarray
    base_m: Values  # the antennas above the sphere
    mobile_m: Values
    radius_km: float
    sea_fraction: Values


class GroundWave(NamedTuple):
    frequency_ghz: float
    wavelength_m: float
    is_vertical: bool


def _first_term_db(
    path: SmoothPath, wave: GroundWave, radius_km: Values, surface: tuple[float, float]
) -> Values:
    f_ghz = wave.frequency_ghz
    root = np.exp(np.log(radius_km) * (-1 / 3))
    permittivity = surface[0]
    conduction = 18 * surface[1] / f_ghz
    k = root * (0.036 * f_ghz ** (-1 / 3) / math.sqrt(math.hypot(permittivity - 1, conduction)))
    if wave.is_vertical:
        k *= math.hypot(permittivity, conduction)
    square = k * k
    beta = (1 + square * (1.6 + 0.67 * square)) / (1 + square * (4.5 + 1.53 * square))
    x = 21.88 * f_ghz ** (1 / 3) * beta * root * root * path.distance_km
    lg_x = lg(x)
    least_db = 2 + 20 * lg(k)
    near_db = -20 * lg_x - 5.6488 * np.exp(1.425 * math.log(10) * lg_x)
    gain_db = np.where(x >= 1.6, 11 + 10 * lg_x - 17.6 * x, near_db)
    for height_m in (path.base_m, path.mobile_m):
        b = 0.9575 * f_ghz ** (2 / 3) * beta * beta * root * height_m
        over = np.maximum(b - 1.1, 0.9)
        high_db = 17.6 * np.sqrt(over) - 5 * lg(over) - 8
        low_db = 20 * lg(b + 0.1 * b * b * b)
        gain_db += np.maximum(np.where(b > 2, high_db, low_db), least_db)
    return -gain_db


def least_clearance_km(path: SmoothPath) -> np.ndarray:
    """How far from the base the direct ray comes closest to the sphere: a root of a cubic."""
    d = path.distance_km
    both_m = path.base_m + path.mobile_m
    c = (path.base_m - path.mobile_m) / both_m
    m = 250 * d * d / (path.radius_km * both_m)
    root = np.sqrt(3 * m / (m + 1))
    return d * (0.5 + np.sin(np.arcsin(np.clip(1.5 * c * root / (m + 1), -1, 1)) / 3) / root)


def spherical_earth_db(path: SmoothPath, wave: GroundWave, near_km: np.ndarray) -> Values:
    """The first term of the residue series; within the horizon, scaled by the lack of clearance.

    `near_km` is the path's `least_clearance_km`.
    """
    d, h1, h2 = path.distance_km, path.base_m, path.mobile_m
    grazing_radius_km = 500 * (d / (np.sqrt(h1) + np.sqrt(h2))) ** 2
    radius_km = np.minimum(grazing_radius_km, path.radius_km)
    loss_db = _first_term_db(path, wave, radius_km, LAND)
    if np.any(path.sea_fraction):
        loss_db += path.sea_fraction * (_first_term_db(path, wave, radius_km, SEA) - loss_db)

    far_km = d - near_km
    drop = 500 / path.radius_km
    clearance_m = ((h1 - drop * near_km**2) * far_km + (h2 - drop * far_km**2) * near_km) / d
    required_m = 17.456 * np.sqrt(np.maximum(near_km * far_km * wave.wavelength_m / d, 1e-12))
    in_sight_db = np.maximum(1 - clearance_m / required_m, 0) * np.maximum(loss_db, 0)
    return np.where(grazing_radius_km >= path.radius_km, loss_db, in_sight_db)
