"""Diffraction over a smooth sphere, as in ITU-R P.526 and P.1812, for eight paths at a time."""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import inline, kernel
from covmap.core.jit.lanes import LANES, Lanes, any_of, floor, load, sqrt, store, where
from covmap.core.math_kernels import acute_sin, atan2_deg, exp_lanes, lg_lanes, ln_lanes
from covmap.terrain.ray_kernels import NO_EDGE

LAND, SEA = (22.0, 0.003), (80.0, 5.0)  # relative permittivity, conductivity in S/m


class SmoothPaths(NamedTuple):
    """Of float32 arrays, or of lanes from them."""

    distance_km: Lanes
    base_m: Lanes  # the antennas above the sphere
    mobile_m: Lanes
    sea_fraction: Lanes


class GroundWave(NamedTuple):
    frequency_ghz: float
    wavelength_m: float
    is_vertical: bool


@inline
def _some_of(paths: SmoothPaths, p: int) -> SmoothPaths:
    heights_m = load(paths.base_m, p), load(paths.mobile_m, p)
    return SmoothPaths(
        load(paths.distance_km, p), heights_m[0], heights_m[1], load(paths.sea_fraction, p)
    )


@inline
def _admittance(wave: GroundWave, surface: tuple[float, float]) -> float:
    """K, times the cube root of the radius."""
    permittivity = surface[0]
    conduction = 18 * surface[1] / wave.frequency_ghz
    k = 0.036 * wave.frequency_ghz ** (-1 / 3) / math.sqrt(math.hypot(permittivity - 1, conduction))
    return k * math.hypot(permittivity, conduction) if wave.is_vertical else k


@inline
def _height_gain_db(b: Lanes) -> Lanes:
    over = max(b - 1.1, 0.9)
    lg = lg_lanes(where(b > 2, over, b + 0.1 * b * b * b))
    return where(b > 2, 17.6 * sqrt(over) - 5 * lg - 8, 20 * lg)


@inline
def _first_term_db(
    path: SmoothPaths, root_ghz: float, radius_km: Lanes, admittance: float
) -> Lanes:
    """`root_ghz` is the frequency's cube root."""
    root = exp_lanes(ln_lanes(radius_km) * (-1 / 3))
    k = root * admittance
    square = k * k
    beta = (1 + square * (1.6 + 0.67 * square)) / (1 + square * (4.5 + 1.53 * square))
    x = 21.88 * root_ghz * beta * root * root * path.distance_km
    lg_x = lg_lanes(x)
    least_db = 2 + 20 * lg_lanes(k)
    near_db = -20 * lg_x - 5.6488 * exp_lanes(1.425 * math.log(10) * lg_x)
    gain_db = where(x >= 1.6, 11 + 10 * lg_x - 17.6 * x, near_db)
    per_m = 0.9575 * root_ghz * root_ghz * beta * beta * root
    gain_db += max(_height_gain_db(per_m * path.base_m), least_db)
    gain_db += max(_height_gain_db(per_m * path.mobile_m), least_db)
    return -gain_db


@inline
def _least_clearance_km(path: SmoothPaths, radius_km: float) -> Lanes:
    """How far from the base the direct ray comes closest to the sphere: a root of a cubic."""
    d = path.distance_km
    both_m = path.base_m + path.mobile_m
    c = (path.base_m - path.mobile_m) / both_m
    m = 250 * d * d / (radius_km * both_m)
    root = sqrt(3 * m / (m + 1))
    sine = min(max(1.5 * c * root / (m + 1), -1), 1)
    third_rad = atan2_deg(sine, sqrt(1 - sine * sine)) * (math.pi / 180 / 3)
    return d * (0.5 + acute_sin(third_rad) / root)


@kernel
def fill_sphere_db(paths: SmoothPaths, radius_km: float, wave: GroundWave, out: np.ndarray) -> None:
    """The first term of the residue series; within the horizon, scaled by the lack of clearance."""
    root_ghz = wave.frequency_ghz ** (1 / 3)
    on_land, at_sea = _admittance(wave, LAND), _admittance(wave, SEA)
    drop = 500 / radius_km
    for p in range(0, out.size, LANES):
        path = _some_of(paths, p)
        d, h1, h2 = path.distance_km, path.base_m, path.mobile_m
        grazing = d / (sqrt(h1) + sqrt(h2))
        grazing_radius_km = 500 * grazing * grazing
        least_radius_km = min(grazing_radius_km, radius_km)
        loss_db = _first_term_db(path, root_ghz, least_radius_km, on_land)
        if any_of(path.sea_fraction > 0):
            sea_db = _first_term_db(path, root_ghz, least_radius_km, at_sea)
            loss_db += path.sea_fraction * (sea_db - loss_db)
        near_km = _least_clearance_km(path, radius_km)
        far_km = d - near_km
        clearance_m = (h1 - drop * near_km * near_km) * far_km + (
            h2 - drop * far_km * far_km
        ) * near_km
        required_m = 17.456 * sqrt(max(near_km * far_km * wave.wavelength_m / d, 1e-12))
        in_sight_db = max(1 - clearance_m / (d * required_m), 0) * max(loss_db, 0)
        store(out, p, where(grazing_radius_km >= radius_km, loss_db, in_sight_db))


@inline
def _samples_around(x_km: Lanes, d: Lanes, step_km: Lanes) -> tuple[Lanes, Lanes]:
    before_km = floor(x_km / step_km) * step_km
    last_km = d - step_km
    return min(max(before_km, step_km), last_km), min(max(before_km + step_km, step_km), last_km)


@inline
def _above_ray_m(x_km: Lanes, d: Lanes, own_m: Lanes, other_m: Lanes, drop: float) -> Lanes:
    return drop * x_km * (d - x_km) - own_m - (other_m - own_m) * x_km / d


@inline
def _horizon_slope(d: Lanes, step_km: Lanes, own_m: Lanes, other_m: Lanes, drop: float) -> Lanes:
    one, other = _samples_around(sqrt(own_m / drop), d, step_km)
    slope = _above_ray_m(one, d, own_m, other_m, drop) / one
    return max(slope, _above_ray_m(other, d, own_m, other_m, drop) / other)


@inline
def _edge_at(x_km: Lanes, path: SmoothPaths, drop: float) -> Lanes:
    d = path.distance_km
    return _above_ray_m(x_km, d, path.base_m, path.mobile_m, drop) * sqrt(
        0.002 * d / (x_km * (d - x_km))
    )


@kernel
def fill_smooth_edge(
    paths: SmoothPaths, radius_km: float, steps_m: np.ndarray, out: np.ndarray
) -> None:
    """Bullington's edge over the sphere, of which he sees only the profile's samples."""
    drop = 500 / radius_km
    for p in range(0, out.size, LANES):
        path = _some_of(paths, p)
        d = path.distance_km
        step_km = load(steps_m, p) / 1000
        one, other = _samples_around(_least_clearance_km(path, radius_km), d, step_km)
        in_sight = max(_edge_at(one, path, drop), _edge_at(other, path, drop))
        base_slope = _horizon_slope(d, step_km, path.base_m, path.mobile_m, drop)
        mobile_slope = _horizon_slope(d, step_km, path.mobile_m, path.base_m, drop)
        edge = where(base_slope > 0, sqrt(0.002 * d * abs(base_slope * mobile_slope)), in_sight)
        store(out, p, where(d > 1.5 * step_km, edge, NO_EDGE))
