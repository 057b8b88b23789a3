"""The path parameters of Longley-Rice in its point-to-point mode, for exact paths and for a sweep.

The sweep samples its ray three times to a step. A convex hull tells it where the horizons are, and
it then moves them to the nearest samples of the pixel's own profile, on which the loss depends much.
"""

import math
from typing import NamedTuple

import numpy as np

from covmap.core.jit import float64, inline, int64, kernel
from covmap.core.math_kernels import F32
from covmap.terrain import ray_kernels as ray
from covmap.terrain.ray_kernels import Antennas, Fan, Ground, PathEnds, between_samples, unsigned
from covmap.terrain.survey_kernels import STEP_M, bridge_voids, place_samples, step_count
from covmap.terrain.sweep.hull_kernels import push_vertex, tangent_vertex

PER_STEP = 3
FINE_M = STEP_M / PER_STEP
MOST_RESAMPLED = 245
_KNOT_RATIO = 1.08  # Δh has no running form, so the sweep interpolates between such distances
_BISECTIONS = 18
# Windows end at whole samples. Round heights put those ends right on a sample, and a centimetre in
# a position must not move them to the next.
_TIE = 2e-3

(
    REFRACTIVITY, CURVATURE, DELTA_H, BASE_HORIZON, MOBILE_HORIZON, BASE_ANGLE, MOBILE_ANGLE,
    BASE_EFFECTIVE, MOBILE_EFFECTIVE, ROW_COUNT,
) = range(10)  # fmt: skip


class ItmScratch(NamedTuple):
    """Room for the longest profile."""

    x: np.ndarray
    z: np.ndarray  # above sea level
    y: np.ndarray  # above the horizontal plane through the base
    sums: np.ndarray  # of z over this sample and those whole steps before it
    moments: np.ndarray  # the same for z times the sample's number
    hull: np.ndarray
    resampled: np.ndarray  # float32


class ItmPath(NamedTuple):
    distance_m: float
    steps: int
    base_asl_m: float  # the antennas above sea level
    mobile_asl_m: float
    drop_per_m2: float


class Spacing(NamedTuple):
    sample_m: float  # of the heights at hand
    step_m: float  # of the path's own profile


class Horizons(NamedTuple):
    """Each antenna's horizon: its elevation in radians, and its distance."""

    base_angle: float
    base_m: float
    mobile_angle: float
    mobile_m: float


@inline
def _curvature(refractivity: float) -> float:
    return 157e-9 * (1 - 0.04665 * math.exp(refractivity * (1 / 179.3)))


@inline
def _accumulate(s: ItmScratch, count: int, stride: int) -> None:
    for k in range(count):
        s.sums[k] = s.z[k]
        s.moments[k] = k * s.z[k]
        if k >= stride:
            s.sums[k] += s.sums[unsigned(k - stride)]
            s.moments[k] += s.moments[unsigned(k - stride)]


@inline
def _store_air(s: ItmScratch, steps: int, stride: int, at_sea: float, out: np.ndarray) -> float:
    """From the mean ground of the path's middle 80 %. Returns the Earth's drop per m²."""
    tenth = int(0.1 * steps)
    first, last = unsigned(tenth * stride), unsigned((steps - tenth) * stride)
    mean_m = (s.sums[last] - s.sums[first] + s.z[first]) / (steps - 2 * tenth + 1)
    refractivity = at_sea * math.exp(mean_m * (-1 / 9460))
    curvature = _curvature(refractivity)
    out[REFRACTIVITY], out[CURVATURE] = refractivity, curvature
    return curvature / 2


@inline
def _each_other(path: ItmPath) -> Horizons:
    d = path.distance_m
    gradient = (path.mobile_asl_m - path.base_asl_m) / d
    dip = d * path.drop_per_m2
    return Horizons(gradient - dip, d, -gradient - dip, d)


@inline
def _with_obstacle(seen: Horizons, path: ItmPath, x: float, z: float) -> Horizons:
    base_angle, base_m, mobile_angle, mobile_m = seen
    angle = (z - path.base_asl_m) / x - x * path.drop_per_m2
    if angle > base_angle:
        base_angle, base_m = angle, x
    rest = path.distance_m - x
    angle = (z - path.mobile_asl_m) / rest - rest * path.drop_per_m2
    if angle > mobile_angle:
        mobile_angle, mobile_m = angle, rest
    return Horizons(base_angle, base_m, mobile_angle, mobile_m)


@inline
def _over_fitted_line(
    s: ItmScratch, window: tuple[float, float], steps: int, stride: int, shift: int, at: int
) -> float:
    """How far sample `at` lies above the line fitted to a window, which is given in steps.

    The window grows to whole steps, whose two ends count half. Step i is sample `shift` + i `stride`.
    """
    start, end = int(window[0] + _TIE), steps - int(max(steps - window[1], 0.0) + _TIE)
    if end <= start:
        start, end = max(start - 1, 0), min(end + 1, steps)
    start += shift + start * stride < 0
    length = float64(end - start)
    if length < 1 or shift + start * stride < 0:
        return 0.0
    first, last = shift + start * stride, shift + end * stride
    i, j = unsigned(first), unsigned(last)
    total = s.sums[j] - s.sums[i] + 0.5 * (s.z[i] - s.z[j])
    moment = s.moments[j] - s.moments[i] + 0.5 * (first * s.z[i] - last * s.z[j])
    middle = 0.5 * (first + last)
    gradient = 12 * (moment - middle * total) / ((length * length + 2) * stride * stride)
    return max(s.z[unsigned(at)] - (total + gradient * (at - middle)) / length, 0.0)


@inline
def _foreground_m(antenna_m: float, horizon_m: float) -> float:
    """The ground next to an antenna, which the fits and Δh leave out."""
    return min(15 * antenna_m, 0.1 * horizon_m)


@inline
def _store_ends(
    s: ItmScratch,
    path: ItmPath,
    seen: Horizons,
    antennas: Antennas,
    stride: int,
    last: int,
    out: np.ndarray,
) -> None:
    """The horizons, and the antennas' heights over the ground before them. `last` is the mobile."""
    out[BASE_HORIZON], out[MOBILE_HORIZON] = seen.base_m, seen.mobile_m
    out[BASE_ANGLE], out[MOBILE_ANGLE] = seen.base_angle, seen.mobile_angle
    steps = path.steps
    per_m = path.steps / path.distance_m
    start = _foreground_m(antennas.base_m, seen.base_m) * per_m
    end = steps - _foreground_m(antennas.mobile_m, seen.mobile_m) * per_m
    near, far = (start, end), (start, end)
    if seen.base_m + seen.mobile_m <= 1.5 * path.distance_m:
        near, far = (start, 0.9 * seen.base_m * per_m), (steps - 0.9 * seen.mobile_m * per_m, end)
    zero = int64(0)
    shift = last - steps * stride
    out[BASE_EFFECTIVE] = antennas.base_m + _over_fitted_line(s, near, steps, stride, zero, zero)
    out[MOBILE_EFFECTIVE] = antennas.mobile_m + _over_fitted_line(
        s, far, steps, stride, shift, last
    )


@inline
def _spread_between_ranks(values: np.ndarray, rank: int) -> float:
    """The rank-th largest less the rank-th smallest. Counting runs in SIMD, and so beats sorting."""
    bound = F32(0)
    for k in range(values.size):
        bound = max(bound, abs(values[k]))
    high = low = F32(0)
    for _ in range(_BISECTIONS):
        above = below = np.int32(0)
        for k in range(values.size):
            above = np.int32(above + np.int32(values[k] >= high))
            below = np.int32(below + np.int32(values[k] <= low))
        bound *= F32(0.5)
        high += bound if above >= rank else -bound
        low -= bound if below >= rank else -bound
    return max(float64(high - low), 0.0)


@kernel
def _delta_h_m(
    s: ItmScratch, spacing: Spacing, distance_m: float, antennas: Antennas, out: np.ndarray
) -> float:
    """The interdecile range about a fitted line, scaled up to that of an endless path."""
    start_m = _foreground_m(antennas.base_m, float64(out[BASE_HORIZON]))
    length_m = distance_m - _foreground_m(antennas.mobile_m, float64(out[MOBILE_HORIZON])) - start_m
    steps = length_m / spacing.step_m + _TIE
    if steps < 2:
        return 0.0
    rank = min(max(int(0.1 * (steps + 8)), 4), 25)
    values = s.resampled[: 10 * rank - 5]
    length = 10 * rank - 6
    first = start_m / spacing.sample_m
    stride = length_m / spacing.sample_m / length
    total = moment = 0.0
    for k in range(values.size):
        z = between_samples(s.z, first + k * stride) - s.z[0]
        values[k] = z
        total += z
        moment += z * (k - length / 2)
    total -= 0.5 * (values[0] + values[-1])
    moment -= 0.25 * length * (values[-1] - values[0])
    gradient = 12 * moment / ((length * length + 2) * length)
    at_start = F32(total / length - gradient * length / 2)
    per_value = F32(gradient)
    for k in range(values.size):
        values[k] -= at_start + per_value * F32(np.int32(k))
    return _spread_between_ranks(values, rank) / (1 - 0.8 * math.exp(-length_m / 50e3))


@kernel
def survey_profile(
    s: ItmScratch, steps: int, distance_m: float, antennas: Antennas, at_sea: float, out: np.ndarray
) -> None:
    """One profile in `s.z`, by looking at every sample. `at_sea` is the refractivity at sea level."""
    one = int64(1)
    step_m = distance_m / steps
    _accumulate(s, steps + 1, one)
    drop_per_m2 = _store_air(s, steps, one, at_sea, out)
    base_asl_m, mobile_asl_m = s.z[0] + antennas.base_m, s.z[steps] + antennas.mobile_m
    path = ItmPath(distance_m, steps, base_asl_m, mobile_asl_m, drop_per_m2)
    seen = _each_other(path)
    for k in range(1, steps):
        seen = _with_obstacle(seen, path, k * step_m, s.z[k])
    _store_ends(s, path, seen, antennas, one, steps, out)
    out[DELTA_H] = _delta_h_m(s, Spacing(step_m, step_m), distance_m, antennas, out)


@kernel
def survey_ends(
    ground: Ground, ends: PathEnds, base_m: float, at_sea: float, s: ItmScratch, out: np.ndarray
) -> None:
    """One row of `out` for each end."""
    for p in range(out.shape[0]):
        d, azimuth_rad = ends.distance_m[p], ends.azimuth_rad[p]
        n = place_samples(d, s.x)
        ray.bilinear_along(ground.heights_m, ground.to_cell, azimuth_rad, s.x[:n], s.z[:n])
        bridge_voids(s.z[:n])
        survey_profile(s, n - 1, d, Antennas(base_m, ends.mobile_m[p]), at_sea, out[p])


@inline
def _with_step(seen: Horizons, path: ItmPath, z: np.ndarray, step: int) -> Horizons:
    x = min(max(step, 1), path.steps - 1) * (path.distance_m / path.steps)
    return _with_obstacle(seen, path, x, between_samples(z, x * (1 / FINE_M)))


@kernel
def _sweep_horizons(
    s: ItmScratch, distance_m: np.ndarray, antennas: Antennas, at_sea: float, out: np.ndarray
) -> None:
    x = s.x
    y = s.y
    z = s.z
    stride = int64(PER_STEP)
    base_asl_m = z[0] + antennas.base_m
    hull_drop = _curvature(at_sea * math.exp(z[0] * (-1 / 9460))) / 2
    last = stride - 1
    size = int64(0)
    mobile_at = int64(0)
    base_horizon = int64(0)
    base_slope = -np.inf
    for p in range(distance_m.size):
        d = float64(distance_m[p])
        steps = step_count(d)
        position = d * (1 / FINE_M)
        while (last + 1) * steps <= position * (steps - 1):
            last += 1
            y[last] = z[last] - base_asl_m - x[last] * x[last] * hull_drop
            size = push_vertex(s.hull, size, y, last)
            if y[last] > base_slope * x[last]:
                base_slope = y[last] / x[last]
                base_horizon = last
        mobile_asl_m = between_samples(z, position) + antennas.mobile_m
        path = ItmPath(
            d, steps, base_asl_m, mobile_asl_m, _store_air(s, steps, stride, at_sea, out[p])
        )
        seen = _each_other(path)
        rise = mobile_asl_m - base_asl_m - d * d * hull_drop
        if base_slope * d > rise:
            mobile_at = tangent_vertex(s.hull, size, mobile_at, y, position, rise)
            for sample in (base_horizon, int64(s.hull[mobile_at])):
                step = int(sample * (steps / position))
                seen = _with_step(_with_step(seen, path, z, step), path, z, step + 1)
        if steps > 1:
            seen = _with_step(seen, path, z, steps - 1)
        _store_ends(s, path, seen, antennas, stride, int(position + 0.5), out[p])


@kernel
def survey_fan(
    ground: Ground, fan: Fan, antennas: Antennas, at_sea: float, s: ItmScratch, out: np.ndarray
) -> None:
    """One row of `out` for each pixel. `s.x` holds the distances of a ray's samples."""
    for r in range(fan.ray_azimuths_rad.size):
        first, stop = fan.starts[r], fan.starts[r + 1]
        if first == stop:
            continue
        distance_m = fan.distance_m[first:stop]
        rows = out[first:stop]
        n = int(distance_m[-1] / FINE_M) + PER_STEP + 2
        azimuth_rad = fan.ray_azimuths_rad[r]
        ray.bilinear_along(ground.heights_m, ground.to_cell, azimuth_rad, s.x[:n], s.z[:n])
        bridge_voids(s.z[:n])
        _accumulate(s, n, int64(PER_STEP))
        _sweep_horizons(s, distance_m, antennas, at_sea, rows)
        knot = int64(-1)
        for p in range(distance_m.size):
            is_last = p + 1 == distance_m.size
            if knot < 0 or is_last or distance_m[p + 1] > _KNOT_RATIO * distance_m[knot]:
                d = float64(distance_m[p])
                spacing = Spacing(FINE_M, d / step_count(d))
                rows[p, DELTA_H] = _delta_h_m(s, spacing, d, antennas, rows[p])
                for between in range(knot + 1, p):
                    share = (distance_m[between] - distance_m[knot]) / (d - distance_m[knot] + 1e-3)
                    change_m = rows[p, DELTA_H] - rows[knot, DELTA_H]
                    rows[between, DELTA_H] = rows[knot, DELTA_H] + share * change_m
                knot = p
