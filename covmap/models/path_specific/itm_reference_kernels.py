"""Longley-Rice's diffraction line and its curve within the horizon, for eight paths at a time.

itm_reference.py has the source and the units. `wave` is its ItmWave.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from covmap.core.jit import inline, kernel
from covmap.core.jit.borrowing import borrowed
from covmap.core.jit.lanes import LANES, Lanes, any_of, load, sqrt, store, where
from covmap.core.math_kernels import acute_sin, exp_lanes, lg_lanes, ln_lanes

LOSS, INTERCEPT, SLOPE, SCATTER_FROM = range(4)
HORIZONS, ANGLES, HEIGHTS, ROW_COUNT = range(4, 11, 2)  # each the base's row and the mobile's


class End(NamedTuple):
    horizon_m: Lanes
    angle_rad: Lanes
    height_m: Lanes  # effective


class Path(NamedTuple):
    base: End
    mobile: End
    curvature_per_m: Lanes
    delta_h_m: Lanes
    masts_m2: Lanes  # the product of the antennas' heights over their own ground


class Line(NamedTuple):
    intercept_db: Lanes
    slope_db_per_m: Lanes


@inline
def _on(line: Line, distance_m: Lanes) -> Lanes:
    return line.intercept_db + line.slope_db_per_m * distance_m


@inline
def _roughness_m(delta_h_m: Lanes, distance_m: Lanes) -> Lanes:
    return delta_h_m * (1 - 0.8 * exp_lanes(distance_m * (-1 / 50e3)))


@inline
def _deviation_m(delta_h_m: Lanes, distance_m: Lanes) -> Lanes:
    range_m = _roughness_m(delta_h_m, distance_m)
    return 0.78 * range_m * exp_lanes(-0.5 * sqrt(sqrt(range_m)))


@inline
def _usual_end(height_m: Lanes, path: Path) -> End:
    """With the horizon that such terrain usually has."""
    smooth_m = sqrt(height_m * (2 / path.curvature_per_m))
    rough_m = smooth_m * exp_lanes(-0.07 * sqrt(path.delta_h_m / max(height_m, 5)))
    angle_rad = (0.65 * path.delta_h_m * (smooth_m / rough_m - 1) - 2 * height_m) / smooth_m
    return End(rough_m, angle_rad, height_m)


@inline
def _either(mask: Lanes, chosen: End, otherwise: End) -> End:
    return End(
        where(mask, chosen.horizon_m, otherwise.horizon_m),
        where(mask, chosen.angle_rad, otherwise.angle_rad),
        where(mask, chosen.height_m, otherwise.height_m),
    )


@inline
def _with_horizons_in_sight(path: Path, distance_m: Lanes) -> Path:
    base, mobile = path.base, path.mobile
    in_sight = base.horizon_m + mobile.horizon_m > 1.5 * distance_m
    if any_of(in_sight):
        both_m = (
            _usual_end(base.height_m, path).horizon_m + _usual_end(mobile.height_m, path).horizon_m
        )
        short = max(distance_m / both_m, 1)
        base = _either(in_sight, _usual_end(base.height_m * short * short, path), base)
        mobile = _either(in_sight, _usual_end(mobile.height_m * short * short, path), mobile)
    return Path(base, mobile, path.curvature_per_m, path.delta_h_m, path.masts_m2)


@inline
def _vogler_arc(length_m: Lanes, curvature: Lanes, wave: Any) -> tuple[Lanes, Lanes]:
    """The normalised length x of an arc, and its surface admittance K."""
    ratio = exp_lanes(ln_lanes(curvature * (4 / 3 * 6370e3)) * (1 / 3))
    admittance = ratio * (0.017778 / wave.cube_root_mhz / wave.impedance_size)
    x = (1.607 - admittance) * ratio * ratio * length_m * (wave.cube_root_mhz / 1000)
    return x, admittance


@inline
def _height_gain(end: End, wave: Any) -> tuple[Lanes, Lanes]:
    """Its arc's x, and the gain in dB."""
    x, admittance = _vogler_arc(
        end.horizon_m, 2 * end.height_m / (end.horizon_m * end.horizon_m), wave
    )
    log_x = ln_lanes(max(x, 1))
    w = -ln_lanes(admittance)
    low_db = 17.372 * log_x - 117
    near_db = where(x * w * w * w > 5495, low_db, 2.5e-5 * x * x / admittance - 8.686 * w - 15)
    near_db = where(admittance < 1e-5, low_db, near_db)
    far_db = 0.05751 * x - 4.343 * log_x
    share = where(x < 2000, 0.0134 * x * exp_lanes(-0.005 * x), 0)
    return x, where(x < 200, near_db, far_db + share * (low_db - far_db))


@inline
def _knife_edge_db(nu_squared: Lanes) -> Lanes:
    near_db = 6.02 + 9.11 * sqrt(nu_squared) - 1.27 * nu_squared
    return where(nu_squared < 5.76, near_db, 12.953 + 10 * lg_lanes(nu_squared))


@inline
def _diffraction_db(path: Path, wave: Any, x_both: Lanes, gains_db: Lanes, d: Lanes) -> Lanes:
    """Two knife edges and a rounded Earth, weighted by the roughness."""
    base, mobile, curvature = path.base, path.mobile, path.curvature_per_m
    k = wave.number_per_m
    both_m = base.horizon_m + mobile.horizon_m
    bend_rad = max(base.angle_rad + mobile.angle_rad, -both_m * curvature)
    angle_rad = d * curvature + bend_rad
    between_m = d - both_m
    shared = (0.0795775 * k) * angle_rad * angle_rad * between_m
    edges_db = _knife_edge_db(shared * base.horizon_m / (between_m + base.horizon_m))
    edges_db += _knife_edge_db(shared * mobile.horizon_m / (between_m + mobile.horizon_m))
    # Very near horizons over good conductors make x negative, where the reference has no result.
    x = max(_vogler_arc(between_m, angle_rad / between_m, wave)[0] + x_both, 1)
    rounded_db = 0.05751 * x - 10 * lg_lanes(x) - gains_db
    lift = sqrt((base.height_m * mobile.height_m + 10) / (path.masts_m2 + 10))
    reach_m = both_m + bend_rad / curvature
    rough = (lift + reach_m / d) * min(k * _roughness_m(path.delta_h_m, d), 6283.2)
    return edges_db + (rounded_db - edges_db) * (25.1 / (25.1 + sqrt(rough)))


@inline
def _diffraction_line(path: Path, wave: Any, smooth_m: Lanes, scale_m: Lanes) -> Line:
    """Through two distances beyond the horizons, plus a clutter term."""
    base_x, base_db = _height_gain(path.base, wave)
    mobile_x, mobile_db = _height_gain(path.mobile, wave)
    x_both = base_x + mobile_x
    gains_db = base_db + mobile_db + 20
    clutter = (1e-5 * wave.frequency_mhz) * path.masts_m2 * _deviation_m(path.delta_h_m, smooth_m)
    clutter_db = min(5 * lg_lanes(1 + clutter), 15)
    near_m = max(smooth_m, path.base.horizon_m + path.mobile.horizon_m + 5 * scale_m)
    near_db = _diffraction_db(path, wave, x_both, gains_db, near_m)
    far_db = _diffraction_db(path, wave, x_both, gains_db, near_m + 10 * scale_m)
    slope = (far_db - near_db) / (10 * scale_m)
    return Line(near_db + clutter_db - slope * near_m, slope)


@inline
def _two_ray_db(path: Path, wave: Any, d: Lanes) -> Lanes:
    base_m, mobile_m = path.base.height_m, path.mobile.height_m
    z = wave.impedance
    k = wave.number_per_m
    both_m = base_m + mobile_m
    sine = both_m / sqrt(d * d + both_m * both_m)
    # The reflection coefficient (sin ψ − Z) / (sin ψ + Z), in real numbers.
    real = sine * sine - wave.impedance_size**2
    imaginary = (-2 * z.imag) * sine
    norm = sqrt(real * real + imaginary * imaginary)
    damping = exp_lanes(-min(k * _deviation_m(path.delta_h_m, d) * sine, 10))
    size = damping * norm / ((sine + z.real) * (sine + z.real) + z.imag**2)
    size = where(size * size < max(sine, 0.25), sqrt(sine), size) / norm
    phase = 2 * k * base_m * mobile_m / d
    phase = where(phase > math.pi / 2, math.pi - (math.pi / 2) ** 2 / phase, phase)
    along = acute_sin(math.pi / 2 - phase) + size * real
    across = size * imaginary - acute_sin(min(phase, math.pi - phase))
    return -10 * lg_lanes(along * along + across * across)


@inline
def _in_sight_db(path: Path, wave: Any, line: Line, smooth_m: Lanes, distance_m: Lanes) -> Lanes:
    """A + K1 d + K2 ln d, with K1 and K2 not negative, through up to three points."""
    weight = 1 / (1 + wave.frequency_mhz * path.delta_h_m / max(smooth_m, 10e3))
    both_m = path.base.horizon_m + path.mobile.horizon_m
    is_lossy = line.intercept_db >= 0
    d0 = (0.04 * wave.frequency_mhz) * path.base.height_m * path.mobile.height_m
    d0 = where(is_lossy, min(d0, 0.5 * both_m), d0)
    lossless_m = max(-line.intercept_db / line.slope_db_per_m, 0.25 * both_m)
    d1 = where(is_lossy, 0.75 * d0 + 0.25 * both_m, lossless_m)
    d2 = smooth_m
    a0 = _on(line, d0) + weight * (_two_ray_db(path, wave, d0) - _on(line, d0))
    a1 = _on(line, d1) + weight * (_two_ray_db(path, wave, d1) - _on(line, d1))
    a2 = _on(line, d2)

    span = ln_lanes(d2 / d0)
    bend_db = (d2 - d0) * (a1 - a0) - (d1 - d0) * (a2 - a0)
    k2 = max(0, bend_db / ((d2 - d0) * ln_lanes(d1 / d0) - (d1 - d0) * span))  # 0 for NaN
    is_curved = (d0 < d1) & (max(line.intercept_db, k2) > 0)
    k1 = (a2 - a0 - k2 * span) / (d2 - d0)
    k2 = where(is_curved, where(k1 < 0, max(a2 - a0, 0) / span, k2), 0)
    k1 = where(is_curved, max(k1, 0), max(a2 - a1, 0) / (d2 - d1))
    k1 = where(abs(k1) + abs(k2) <= 0, line.slope_db_per_m, k1)
    return a2 + k1 * (distance_m - d2) + k2 * ln_lanes(distance_m / d2)


@inline
def _end_of(paths: Any, which: int, p: int) -> End:
    horizon_m, angle_rad = load(paths.horizons_m[which], p), load(paths.angles_rad[which], p)
    return End(horizon_m, angle_rad, load(paths.effective_m[which], p))


@kernel
def fill_reference(paths: Any, wave: Any, distance_m: np.ndarray, out: np.ndarray) -> None:
    """The rows above for ItmPaths. Beyond SCATTER_FROM, the loss still lacks troposcatter."""
    paths, out = borrowed((paths, out))
    log_mhz = math.log(wave.frequency_mhz)
    for p in range(0, distance_m.size, LANES):
        d = load(distance_m, p)
        curvature = load(paths.curvature_per_m, p)
        masts_m2 = load(paths.antennas_m[0], p) * load(paths.antennas_m[1], p)
        ends = _end_of(paths, 0, p), _end_of(paths, 1, p)
        path = Path(ends[0], ends[1], curvature, load(paths.delta_h_m, p), masts_m2)
        path = _with_horizons_in_sight(path, d)
        base, mobile = path.base, path.mobile
        smooth_m = sqrt(2 / curvature) * (sqrt(base.height_m) + sqrt(mobile.height_m))
        # (radius² / f)^⅓ is the natural length of diffraction round the Earth.
        scale_m = exp_lanes(ln_lanes(curvature) * (-2 / 3) - log_mhz / 3)
        line = _diffraction_line(path, wave, smooth_m, scale_m)
        loss_db = _on(line, d)
        if any_of(d < smooth_m):
            loss_db = where(d < smooth_m, _in_sight_db(path, wave, line, smooth_m, d), loss_db)
        scatter_from_m = base.horizon_m + mobile.horizon_m + (1.088 * log_mhz) * scale_m
        store(out[LOSS], p, loss_db)
        store(out[INTERCEPT], p, line.intercept_db)
        store(out[SLOPE], p, line.slope_db_per_m)
        store(out[SCATTER_FROM], p, max(smooth_m, scatter_from_m))
        for which, end in enumerate((base, mobile)):
            store(out[HORIZONS + which], p, end.horizon_m)
            store(out[ANGLES + which], p, end.angle_rad)
            store(out[HEIGHTS + which], p, end.height_m)
