"""The path parameters of Longley-Rice in its point-to-point mode, for exact paths and for a sweep.

The sweep samples its ray three times to a step, and searches that for the horizons. It then moves
them to the nearest samples of the pixel's own profile, on which the loss depends much.

The helpers work on float64 lanes, all of which an exact path fills with its one value.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import boolean, float64, inline, int64, kernel
from covmap.core.jit.borrowing import borrowed
from covmap.core.jit.lanes import (
    LANES,
    Lanes,
    any_of,
    floor,
    gather,
    gather_pairs,
    lane,
    lanes_of,
    load,
    store,
    where,
)
from covmap.core.math_kernels import F32, exp_lanes
from covmap.terrain import ray_kernels as ray
from covmap.terrain.itm.roughness_kernels import TIE, Resampling, delta_h_m
from covmap.terrain.ray_kernels import Antennas, Fan, Ground, PathEnds, between_samples, unsigned
from covmap.terrain.survey_kernels import (
    STEP_M,
    bridge_voids,
    place_samples,
    step_count,
    step_counts,
)
from covmap.terrain.sweep.search_kernels import (
    BLOCK,
    Skyline,
    best_samples,
    ends_at,
    search,
    trace_skyline,
)

PER_STEP = 3
FINE_M = STEP_M / PER_STEP
_KNOT_RATIO = 1.08  # Δh has no running form, so the sweep interpolates between such distances
_NO_OBSTACLE_M = -1e4
F64 = np.float64

(
    REFRACTIVITY, CURVATURE, DELTA_H, BASE_HORIZON, MOBILE_HORIZON, BASE_ANGLE, MOBILE_ANGLE,
    BASE_EFFECTIVE, MOBILE_EFFECTIVE, ROW_COUNT,
) = range(10)  # fmt: skip


class ItmScratch(NamedTuple):
    """Room for the longest profile."""

    x: np.ndarray
    z: np.ndarray  # above sea level
    y: np.ndarray  # above the horizontal plane through the base
    # For each sample, the sums of z and of z times the sample's number. They are over those whole
    # steps before it, and half of its own.
    sums: np.ndarray
    resampling: Resampling


class ItmPath(NamedTuple):
    distance_m: Lanes
    steps: Lanes
    base_asl_m: float  # the antennas above sea level
    mobile_asl_m: Lanes
    drop_per_m2: Lanes


class Horizons(NamedTuple):
    """Each antenna's horizon: its elevation in radians, and its distance."""

    base_angle: Lanes
    base_m: Lanes
    mobile_angle: Lanes
    mobile_m: Lanes


@inline
def _accumulate(s: ItmScratch, count: int, stride: int) -> None:
    z, sums, above_foot = s.z, s.sums, s.resampling.z
    for first in range(stride):
        total = moment = 0.0
        for k in range(first, count, stride):
            height_m = z[unsigned(k)]
            sums[unsigned(k), 0] = total + 0.5 * height_m
            sums[unsigned(k), 1] = moment + 0.5 * k * height_m
            total += height_m
            moment += k * height_m
    foot_m = z[0]
    for k in range(count):
        above_foot[k] = z[k] - foot_m


@inline
def _air(at_sea: float, ground_m: Lanes) -> tuple[Lanes, Lanes]:
    """The refractivity and the Earth's curvature, in float32."""
    refractivity = exp_lanes(lanes_of(ground_m, F32) * (-1 / 9460)) * at_sea
    return refractivity, 157e-9 * (1 - 0.04665 * exp_lanes(refractivity * (1 / 179.3)))


@inline
def _store_air(
    s: ItmScratch, steps: Lanes, stride: int, at_sea: float, out: np.ndarray, p: int
) -> Lanes:
    """From the mean ground of the path's middle 80 %. Returns the Earth's drop per m²."""
    tenth = floor(0.1 * steps)
    first, last = tenth * stride, (steps - tenth) * stride
    ends_m = gather(s.z, first) + gather(s.z, last)
    total_m = gather(s.sums, last * 2) - gather(s.sums, first * 2) + 0.5 * ends_m
    refractivity, curvature = _air(at_sea, total_m / (steps - 2 * tenth + 1))
    store(out[REFRACTIVITY], p, refractivity)
    store(out[CURVATURE], p, curvature)
    return lanes_of(curvature, F64) * 0.5


@inline
def _each_other(path: ItmPath) -> Horizons:
    d = path.distance_m
    gradient = (path.mobile_asl_m - path.base_asl_m) / d
    dip = d * path.drop_per_m2
    return Horizons(gradient - dip, d, -gradient - dip, d)


@inline
def _with_obstacle(seen: Horizons, path: ItmPath, x: Lanes, z: Lanes) -> Horizons:
    """For one path in plain numbers too. An obstacle at the mobile itself is none."""
    rest = path.distance_m - x
    base_angle = (z - path.base_asl_m) / x - x * path.drop_per_m2
    mobile_angle = (z - path.mobile_asl_m) / rest - rest * path.drop_per_m2
    hides_base = (base_angle > seen.base_angle) & (rest > 0)
    hides_mobile = (mobile_angle > seen.mobile_angle) & (rest > 0)
    return Horizons(
        where(hides_base, base_angle, seen.base_angle),
        where(hides_base, x, seen.base_m),
        where(hides_mobile, mobile_angle, seen.mobile_angle),
        where(hides_mobile, rest, seen.mobile_m),
    )


@inline
def _over_fitted_line(
    s: ItmScratch, window: tuple[Lanes, Lanes], steps: Lanes, stride: int, shift: Lanes, at: Lanes
) -> Lanes:
    """How far sample `at` lies above the line fitted to a window, which is given in steps.

    The window grows to whole steps, whose two ends count half. Step i is sample `shift` + i `stride`.
    """
    start = floor(window[0] + TIE)
    end = steps - floor(max(steps - window[1], 0) + TIE)
    is_empty = end <= start
    start = where(is_empty, max(start - 1, 0), start)
    end = where(is_empty, min(end + 1, steps), end)
    start = where(shift + start * stride < 0, start + 1, start)
    length = end - start
    first, last = shift + start * stride, shift + end * stride
    total_before, moment_before = gather_pairs(s.sums, max(first, 0) * 2)
    total, moment = gather_pairs(s.sums, max(last, 0) * 2)
    total -= total_before
    middle = 0.5 * (first + last)
    gradient = (
        12 * (moment - moment_before - middle * total) / ((length * length + 2) * (stride * stride))
    )
    above_m = max(gather(s.z, at) - (total + gradient * (at - middle)) / length, 0)
    return where((length >= 1) & (first >= 0), above_m, 0)


@inline
def _foreground_m(antenna_m: float, horizon_m: Lanes) -> Lanes:
    """The ground next to an antenna, which the fits and Δh leave out."""
    return min(0.1 * horizon_m, 15 * antenna_m)


@inline
def _store_ends(
    s: ItmScratch,
    path: ItmPath,
    seen: Horizons,
    antennas: Antennas,
    stride: int,
    out: np.ndarray,
    p: int,
) -> None:
    """The horizons, and the antennas' heights over the ground before them."""
    steps = path.steps
    per_m = steps / path.distance_m
    start = _foreground_m(antennas.base_m, seen.base_m) * per_m
    end = steps - _foreground_m(antennas.mobile_m, seen.mobile_m) * per_m
    is_blocked = seen.base_m + seen.mobile_m <= 1.5 * path.distance_m
    near = start, where(is_blocked, 0.9 * seen.base_m * per_m, end)
    far = where(is_blocked, steps - 0.9 * seen.mobile_m * per_m, start), end
    zero = lanes_of(0, F64)
    last = steps if stride == 1 else floor(path.distance_m * (1 / FINE_M) + 0.5)
    base_m = antennas.base_m + _over_fitted_line(s, near, steps, stride, zero, zero)
    mobile_m = antennas.mobile_m + _over_fitted_line(
        s, far, steps, stride, last - steps * stride, last
    )
    store(out[BASE_HORIZON], p, lanes_of(seen.base_m, F32))
    store(out[MOBILE_HORIZON], p, lanes_of(seen.mobile_m, F32))
    store(out[BASE_ANGLE], p, lanes_of(seen.base_angle, F32))
    store(out[MOBILE_ANGLE], p, lanes_of(seen.mobile_angle, F32))
    store(out[BASE_EFFECTIVE], p, lanes_of(base_m, F32))
    store(out[MOBILE_EFFECTIVE], p, lanes_of(mobile_m, F32))


@inline
def _store_delta_h(
    s: Resampling, distance_m: float, step_m: float, antennas: Antennas, out: np.ndarray, p: int
) -> None:
    start_m = _foreground_m(antennas.base_m, float64(out[BASE_HORIZON, p]))
    end_m = distance_m - _foreground_m(antennas.mobile_m, float64(out[MOBILE_HORIZON, p]))
    out[DELTA_H, p] = delta_h_m(s, start_m, end_m - start_m, step_m)


@kernel
def survey_profile(
    s: ItmScratch, steps: int, distance_m: float, antennas: Antennas, at_sea: float, out: np.ndarray
) -> None:
    """One profile in `s.z`, by looking at every sample. `at_sea` is the refractivity at sea level.

    `out` has one column.
    """
    zero, one = int64(0), int64(1)
    step_m = distance_m / steps
    s.z[steps + 1] = s.z[steps]  # interpolating at the very end reads it
    _accumulate(s, steps + 2, one)
    all_steps = lanes_of(steps, F64)
    drops = _store_air(s, all_steps, one, at_sea, out, zero)
    base_asl_m, mobile_asl_m = s.z[0] + antennas.base_m, s.z[steps] + antennas.mobile_m
    path = ItmPath(distance_m, float64(steps), base_asl_m, mobile_asl_m, lane(drops, 0))
    seen = _each_other(path)
    for k in range(1, steps):
        seen = _with_obstacle(seen, path, k * step_m, s.z[k])
    paths = ItmPath(
        lanes_of(distance_m, F64), all_steps, base_asl_m, lanes_of(mobile_asl_m, F64), drops
    )
    horizons = Horizons(
        lanes_of(seen.base_angle, F64),
        lanes_of(seen.base_m, F64),
        lanes_of(seen.mobile_angle, F64),
        lanes_of(seen.mobile_m, F64),
    )
    _store_ends(s, paths, horizons, antennas, one, out, zero)
    given = s.resampling
    spaced = Resampling(given.z, given.numbers, given.values, given.codes, step_m)
    _store_delta_h(spaced, distance_m, step_m, antennas, out, zero)


@kernel
def survey_ends(
    ground: Ground, ends: PathEnds, base_m: float, at_sea: float, s: ItmScratch, out: np.ndarray
) -> None:
    """One column of `out` for each end."""
    for p in range(out.shape[1]):
        d, azimuth_rad = ends.distance_m[p], ends.azimuth_rad[p]
        n = place_samples(d, s.x)
        ray.bilinear_along(ground.heights_m, ground.to_cell, azimuth_rad, s.x[:n], s.z[:n])
        bridge_voids(s.z[:n])
        survey_profile(s, n - 1, d, Antennas(base_m, ends.mobile_m[p]), at_sea, out[:, p : p + 1])


@inline
def _with_step(seen: Horizons, path: ItmPath, z: np.ndarray, step: Lanes) -> Horizons:
    x = max(min(step, path.steps - 1), 1) * (path.distance_m / path.steps)
    return _with_obstacle(seen, path, x, between_samples(z, x * (1 / FINE_M)))


@inline
def _sweep_horizons(
    s: ItmScratch,
    sky: Skyline,
    distance_m: np.ndarray,
    antennas: Antennas,
    at_sea: float,
    out: np.ndarray,
) -> None:
    x, y, z = s.x, s.y, s.z
    stride = int64(PER_STEP)
    base_asl_m = z[0] + antennas.base_m
    ray_drop = lane(_air(at_sea, lanes_of(z[0], F64))[1], 0) / 2
    count = int(distance_m[-1] / FINE_M) + 2
    for k in range(count):
        y[k] = z[k] - base_asl_m - x[k] * x[k] * ray_drop
    y[1] = y[2] = _NO_OBSTACLE_M  # a profile has none before its first step
    trace_skyline(y[:count], FINE_M, sky)
    guess = int64(0)
    for p in range(0, distance_m.size, LANES):
        d = lanes_of(load(distance_m, p), F64)
        steps = step_counts(d)
        position = d * (1 / FINE_M)
        per_sample = steps / position
        mobile_asl_m = between_samples(z, position) + antennas.mobile_m
        path = ItmPath(
            d, steps, base_asl_m, mobile_asl_m, _store_air(s, steps, stride, at_sea, out, p)
        )
        seen = _each_other(path)
        last = lanes_of((steps - 1) / per_sample, np.int32)
        rise_m = lanes_of(mobile_asl_m - base_asl_m - d * d * ray_drop, F32)
        ends = ends_at(load(distance_m, p), rise_m, last, FINE_M)
        is_blocked = gather(sky.steepest, last) > ends.gradient
        if any_of(is_blocked):
            base_horizon = gather(sky.base_horizon, last)
            blocks = search(
                boolean(False), sky, ends, is_blocked, lane(base_horizon, 0) // BLOCK, guess
            ).block
            guess = int64(lane(blocks, LANES - 1))
            mobile_horizon = best_samples(boolean(False), sky, blocks, ends, FINE_M)
            for sample in (lanes_of(base_horizon, F64), lanes_of(mobile_horizon, F64)):
                step = floor(sample * per_sample)
                seen = _with_step(_with_step(seen, path, z, step), path, z, step + 1)
        seen = _with_step(seen, path, z, steps - 1)
        _store_ends(s, path, seen, antennas, stride, out, p)


@kernel
def survey_fan(
    ground: Ground,
    fan: Fan,
    antennas: Antennas,
    at_sea: float,
    s: ItmScratch,
    sky: Skyline,
    out: np.ndarray,
) -> None:
    """One column of `out` for each pixel. `s.x` holds the distances of a ray's samples."""
    ground, fan, s, sky, out = borrowed((ground, fan, s, sky, out))
    for r in range(fan.ray_azimuths_rad.size):
        first, stop = fan.starts[r], fan.starts[r + 1]
        if first == stop:
            continue
        distance_m = fan.distance_m[first:stop]
        found = out[:, first:stop]
        n = int(distance_m[-1] / FINE_M) + PER_STEP + 2
        azimuth_rad = fan.ray_azimuths_rad[r]
        ray.bilinear_along(ground.heights_m, ground.to_cell, azimuth_rad, s.x[:n], s.z[:n])
        bridge_voids(s.z[:n])
        _accumulate(s, n, int64(PER_STEP))
        _sweep_horizons(s, sky, distance_m, antennas, at_sea, found)
        delta_h = found[DELTA_H]
        knot = int64(-1)
        for p in range(distance_m.size):
            is_last = p + 1 == distance_m.size
            if knot < 0 or is_last or distance_m[p + 1] > _KNOT_RATIO * distance_m[knot]:
                d = float64(distance_m[p])
                _store_delta_h(s.resampling, d, d / step_count(d), antennas, found, p)
                per_m = (delta_h[p] - delta_h[knot]) / (d - distance_m[knot] + 1e-3)
                for between in range(knot + 1, p):
                    delta_h[between] = (
                        delta_h[knot] + (distance_m[between] - distance_m[knot]) * per_m
                    )
                knot = p
