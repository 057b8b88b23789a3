"""The path parameters of ITU-R P.1812, for exact paths and for a sweep.

The Recommendation looks at up to four surfaces: the bare ground on a flat Earth and on the median
one, and the clutter's top on the median Earth and on that of an anomalous atmosphere. On each, y is
the height above the horizontal plane through the base's antenna.

The two ends carry no clutter, so the sample before the mobile is often its horizon. The sweep takes
that one at its true place, and all others from the convex hull of its ray.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import float64, inline, int64, kernel
from covmap.terrain import ray_kernels as ray
from covmap.terrain.buildings.building_kernels import BuildingWindow
from covmap.terrain.p1812 import zone_kernels as zones
from covmap.terrain.p1812.clutter_kernels import Cluttered, sample_cluttered
from covmap.terrain.ray_kernels import Antennas, Fan, Ground, PathEnds
from covmap.terrain.survey_kernels import STEP_M, place_samples, step_count
from covmap.terrain.sweep.hull_kernels import push_vertex, tangent_vertex, vertex_of, worst_obstacle
from covmap.terrain.sweep.running_kernels import X, Y

LEVEL, BARE, CLUTTERED, ANOMALOUS = range(4)  # the surfaces
_TOP_PROBES = 16

(
    BASE_ASL, MOBILE_ASL, BASE_DUCT, MOBILE_DUCT, BASE_SMOOTH, MOBILE_SMOOTH,
    BASE_ANGLE, MOBILE_ANGLE, BASE_HORIZON, MOBILE_HORIZON,
    ROUGHNESS, MEDIAN_EDGE, ANOMALOUS_EDGE, STEP, ROW_COUNT,
) = range(zones.ZONE_ROWS, zones.ZONE_ROWS + 15)  # fmt: skip


class Setting(NamedTuple):
    drops_per_m2: np.ndarray  # of the Earth, for each surface that is wanted
    class_heights_m: np.ndarray  # the clutter of each land class


class SweepScratch(NamedTuple):
    ray: Cluttered
    near: Cluttered  # one step before each pixel
    work: np.ndarray  # rows X and Y
    hull: np.ndarray
    zones: np.ndarray  # a row for each sample


class P1812Path(NamedTuple):
    """A path over one surface. The mobile's antenna is at (distance_m, rise_m)."""

    distance_m: float
    rise_m: float
    drop_per_m2: float
    tilt: float  # the gradient of the line from which the highest obstacle counts


class ClutterSkyline(NamedTuple):
    """What some of a surface's samples amount to. Slopes are those of y."""

    base_slope: float
    base_x: float
    mobile_slope: float
    mobile_x: float
    worst_rank: float
    worst_x: float
    worst_y: float


@inline
def _open_sky(path: P1812Path) -> ClutterSkyline:
    slope = path.rise_m / path.distance_m
    middle = path.distance_m / 2
    return ClutterSkyline(slope, middle, -slope, middle, -np.inf, middle, -1e6)


@inline
def _with_obstacle(sky: ClutterSkyline, path: P1812Path, x: float, y: float) -> ClutterSkyline:
    base_slope, base_x, mobile_slope, mobile_x, worst_rank, worst_x, worst_y = sky
    d, rise = path.distance_m, path.rise_m
    if y > base_slope * x:
        base_slope = y / x
        base_x = x
    if y - rise >= mobile_slope * (d - x):
        mobile_slope = (y - rise) / (d - x)
        mobile_x = x
    if worst_rank <= 0:  # the worst obstacle is of use only on a clear path
        rank = ray.edge_rank(0.0, 0.0, x, y, d, rise)
        if rank >= worst_rank:
            worst_rank, worst_x, worst_y = rank, x, y
    return ClutterSkyline(base_slope, base_x, mobile_slope, mobile_x, worst_rank, worst_x, worst_y)


@inline
def _over_tilt(path: P1812Path, x: float, y: float) -> float:
    return y + x * (x * path.drop_per_m2 - path.tilt)


@inline
def _store_line(
    d: float, area: float, moment: float, ends_m: Antennas, antennas: Antennas, out: np.ndarray
) -> None:
    """From ∫z dx and ∫x z dx. `ends_m` is the ground under the antennas."""
    out[BASE_ASL] = base_asl_m = ends_m.base_m + antennas.base_m
    out[MOBILE_ASL] = mobile_asl_m = ends_m.mobile_m + antennas.mobile_m
    out[BASE_SMOOTH] = base_asl_m - (4 * area * d - 6 * moment) / d**2
    out[MOBILE_SMOOTH] = mobile_asl_m - (6 * moment - 2 * area * d) / d**2
    out[BASE_DUCT] = max(out[BASE_SMOOTH], antennas.base_m)
    out[MOBILE_DUCT] = max(out[MOBILE_SMOOTH], antennas.mobile_m)


@inline
def _path_over(surface: int, drop_per_m2: float, d: float, out: np.ndarray) -> P1812Path:
    rise = float64(out[MOBILE_ASL]) - out[BASE_ASL]
    tilt = (rise + (out[BASE_DUCT] - out[MOBILE_DUCT] if surface == BARE else 0.0)) / d
    return P1812Path(d, rise - d * d * drop_per_m2, drop_per_m2, tilt)


@inline
def _store_skyline(
    surface: int,
    sky: ClutterSkyline,
    top_m: float,
    path: P1812Path,
    antennas: Antennas,
    out: np.ndarray,
) -> None:
    """`top_m` is the greatest `_over_tilt` from one horizon to the other."""
    d = path.distance_m
    rise = path.rise_m
    blocked = sky.worst_rank > 0
    if surface == LEVEL:
        base_angle, mobile_angle = sky.base_slope - rise / d, sky.mobile_slope + rise / d
        lowered = top_m / max(base_angle + mobile_angle, 1e-12) if blocked else 0.0
        out[BASE_SMOOTH] = max(out[BASE_SMOOTH] + lowered * base_angle, antennas.base_m)
        out[MOBILE_SMOOTH] = max(out[MOBILE_SMOOTH] + lowered * mobile_angle, antennas.mobile_m)
        return
    if surface == BARE:
        out[BASE_ANGLE] = sky.base_slope
        out[MOBILE_ANGLE] = sky.mobile_slope - 2 * d * path.drop_per_m2
        out[BASE_HORIZON] = sky.base_x if blocked else sky.worst_x
        out[MOBILE_HORIZON] = d - (sky.mobile_x if blocked else sky.worst_x)
        top_m = top_m if blocked else _over_tilt(path, sky.worst_x, sky.worst_y)
        out[ROUGHNESS] = top_m + out[BASE_DUCT]
    edge = ray.edge_of(sky.worst_rank)
    if blocked:
        edge = ray.bullington_edge(sky.base_slope, sky.mobile_slope, d, rise)
    out[ANOMALOUS_EDGE] = edge
    if surface != ANOMALOUS:
        out[MEDIAN_EDGE] = edge


@inline
def _height(s: Cluttered, k: int, surface: int, drop_per_m2: float, base_asl_m: float) -> float:
    clutter_m = s.clutter_m[k] if surface >= CLUTTERED else 0.0
    return s.z[k] + clutter_m - base_asl_m - s.x[k] * s.x[k] * drop_per_m2


@kernel
def survey_profile(
    s: Cluttered, count: int, antennas: Antennas, drops_per_m2: np.ndarray, out: np.ndarray
) -> None:
    """One profile with its zones, by looking at every sample."""
    x = s.x
    z = s.z
    y = s.spare
    d = s.x[count - 1]
    zones.measure_zones(x[:count], s.zone, out)
    area = moment = 0.0
    for k in range(1, count):
        a, b = x[k - 1], x[k]
        area += (z[k - 1] + z[k]) * (b - a) / 2
        moment += (z[k - 1] * (2 * a + b) + z[k] * (a + 2 * b)) * (b - a) / 6
    _store_line(d, area, moment, Antennas(z[0], z[count - 1]), antennas, out)
    out[STEP] = d / (count - 1)
    for surface in range(drops_per_m2.size):
        path = _path_over(surface, drops_per_m2[surface], d, out)
        sky = _open_sky(path)
        top_m = -np.inf
        for k in range(1, count - 1):
            y[k] = _height(s, k, surface, path.drop_per_m2, float64(out[BASE_ASL]))
            sky = _with_obstacle(sky, path, x[k], y[k])
        if surface <= BARE:
            for k in range(1, count - 1):
                if min(sky.base_x, sky.mobile_x) <= x[k] <= max(sky.base_x, sky.mobile_x):
                    top_m = max(top_m, _over_tilt(path, x[k], y[k]))
        _store_skyline(surface, sky, top_m, path, antennas, out)


@kernel
def survey_ends(
    ground: Ground,
    buildings: BuildingWindow | None,
    ends: PathEnds,
    base_m: float,
    setting: Setting,
    s: Cluttered,
    out: np.ndarray,
) -> None:
    """One row of `out` for each end."""
    for p in range(out.shape[0]):
        n = place_samples(ends.distance_m[p], s.x)
        sample_cluttered(ground, buildings, setting.class_heights_m, ends.azimuth_rad[p], n, s)
        zones.mark_coast(s.x[:n], s.z, s.zone)
        survey_profile(s, n, Antennas(base_m, ends.mobile_m[p]), setting.drops_per_m2, out[p])


@kernel
def _sweep_surface(
    s: SweepScratch,
    surface: int,
    drop_per_m2: float,
    distance_m: np.ndarray,
    antennas: Antennas,
    out: np.ndarray,
) -> None:
    x = s.work[X]
    y = s.work[Y]
    hull = s.hull
    base_asl_m = float64(out[0, BASE_ASL])
    last = size = base_at = mobile_at = int64(0)
    base_slope = -np.inf
    base_horizon = int64(0)
    for p in range(distance_m.size):
        d = float64(distance_m[p])
        steps = step_count(d)
        path = _path_over(surface, drop_per_m2, d, out[p])
        while last < steps - 2:
            last += 1
            y[last] = _height(s.ray, last, surface, drop_per_m2, base_asl_m)
            size = push_vertex(hull, size, y, last)
            if y[last] > base_slope * x[last]:
                base_slope = y[last] / x[last]
                base_horizon = last
        sky = _open_sky(path)
        top_m = -np.inf
        hidden = base_slope * d > path.rise_m
        if hidden:
            mobile_at = tangent_vertex(hull, size, mobile_at, y, d * (1 / STEP_M), path.rise_m)
            for k in (base_horizon, int64(hull[mobile_at])):
                sky = _with_obstacle(sky, path, x[k], y[k])
        near_x = s.near.x[p]
        near_y = _height(s.near, p, surface, drop_per_m2, base_asl_m)
        if steps > 1:
            sky = _with_obstacle(sky, path, near_x, near_y)
        if last and sky.worst_rank <= 0 and surface != LEVEL:
            worst, _ = worst_obstacle(s.work, hull, (int64(0), size - 1), last, d, path.rise_m)
            sky = _with_obstacle(sky, path, x[worst], y[worst])
        if sky.mobile_x == near_x:
            top_m = _over_tilt(path, near_x, near_y)
        if hidden and surface <= BARE and sky.base_x != near_x:
            if base_at >= size or hull[base_at] != base_horizon:
                base_at = vertex_of(hull, size, base_horizon)
            end_at = size - 1 if sky.mobile_x == near_x else max(mobile_at, base_at)
            top_m = max(top_m, _over_tilt(path, x[hull[end_at]], y[hull[end_at]]))
            for at in range(base_at, end_at, (end_at - base_at) // _TOP_PROBES + 1):
                top_m = max(top_m, _over_tilt(path, x[hull[at]], y[hull[at]]))
        _store_skyline(surface, sky, top_m, path, antennas, out[p])


@inline
def _sweep_lines(
    s: SweepScratch, distance_m: np.ndarray, antennas: Antennas, out: np.ndarray
) -> None:
    """With the ground under each pixel in `s.near.z`."""
    x = s.ray.x
    z = s.ray.z
    last = int64(0)
    area = 0.0
    moment = 0.0
    for p in range(distance_m.size):
        d = float64(distance_m[p])
        end_m = s.near.z[p]
        steps = step_count(d)
        while last < steps - 1:
            last += 1
            a, b = x[last - 1], x[last]
            area += (z[last - 1] + z[last]) * (STEP_M / 2)
            moment += (z[last - 1] * (2 * a + b) + z[last] * (a + 2 * b)) * (STEP_M / 6)
        a = x[last]
        whole_area = area + (z[last] + end_m) * (d - a) / 2
        whole_moment = moment + (z[last] * (2 * a + d) + end_m * (a + 2 * d)) * (d - a) / 6
        _store_line(d, whole_area, whole_moment, Antennas(z[0], end_m), antennas, out[p])
        out[p, STEP] = d / steps
        for row in range(zones.ZONE_ROWS):
            out[p, row] = s.zones[steps, row]
        out[p, zones.SEA_LENGTH] *= d / (steps * STEP_M)


@kernel
def survey_fan(
    ground: Ground,
    buildings: BuildingWindow | None,
    fan: Fan,
    antennas: Antennas,
    setting: Setting,
    s: SweepScratch,
    out: np.ndarray,
) -> None:
    """One row of `out` for each pixel. `s.ray.x` and `s.work[X]` hold the samples' distances."""
    near = s.near
    heights_m = setting.class_heights_m
    for r in range(fan.ray_azimuths_rad.size):
        first, stop, azimuth_rad = fan.starts[r], fan.starts[r + 1], fan.ray_azimuths_rad[r]
        if first == stop:
            continue
        distance_m = fan.distance_m[first:stop]
        rows = out[first:stop]
        pixels = stop - first
        count = step_count(float64(distance_m[-1])) + 1
        sample_cluttered(ground, buildings, heights_m, azimuth_rad, count, s.ray)
        zones.run_zones(s.ray.z[:count], s.ray.zone, s.zones)
        for p in range(pixels):
            near.x[p] = distance_m[p]
        x, z = near.x[:pixels], near.z[:pixels]
        ray.bilinear_along(ground.heights_m, ground.to_cell, azimuth_rad, x, z)
        for p in range(pixels):
            z[p] = z[p] if z[p] == z[p] else s.ray.z[step_count(x[p])]
        _sweep_lines(s, distance_m, antennas, rows)
        for p in range(pixels):
            x[p] -= x[p] / step_count(x[p])
        sample_cluttered(ground, buildings, heights_m, azimuth_rad, pixels, near)
        for surface in range(setting.drops_per_m2.size):
            _sweep_surface(s, surface, setting.drops_per_m2[surface], distance_m, antennas, rows)
