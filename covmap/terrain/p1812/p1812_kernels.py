"""The path parameters of ITU-R P.1812, and their survey along exact paths.

The Recommendation looks at up to four surfaces: the bare ground on a flat Earth and on the median
one, and the clutter's top on the median Earth and on that of an anomalous atmosphere. On each, y is
the height above the horizontal plane through the base's antenna.

What is stored is worked out on float32 lanes, all of which an exact path fills with its one value.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import float64, inline, int64, kernel
from covmap.core.jit.lanes import Lanes, lane, lanes_of, load, sqrt, store, where
from covmap.core.math_kernels import F32
from covmap.terrain import ray_kernels as ray
from covmap.terrain.buildings.building_kernels import BuildingWindow
from covmap.terrain.p1812 import zone_kernels as zones
from covmap.terrain.p1812.clutter_kernels import Cluttered, sample_cluttered
from covmap.terrain.ray_kernels import Antennas, Ground, PathEnds
from covmap.terrain.survey_kernels import place_samples

LEVEL, BARE, CLUTTERED, ANOMALOUS = range(4)  # the surfaces

(
    BASE_ASL, MOBILE_ASL, BASE_DUCT, MOBILE_DUCT, BASE_SMOOTH, MOBILE_SMOOTH,
    BASE_ANGLE, MOBILE_ANGLE, BASE_HORIZON, MOBILE_HORIZON,
    ROUGHNESS, MEDIAN_EDGE, ANOMALOUS_EDGE, STEP, ROW_COUNT,
) = range(zones.ZONE_ROWS, zones.ZONE_ROWS + 15)  # fmt: skip


class Setting(NamedTuple):
    drops_per_m2: np.ndarray  # of the Earth, for each surface that is wanted
    class_heights_m: np.ndarray  # the clutter of each land class


class P1812Path(NamedTuple):
    """A path over one surface. The mobile's antenna is at (distance_m, rise_m)."""

    distance_m: Lanes
    rise_m: Lanes
    drop_per_m2: float
    tilt: Lanes  # the gradient of the line from which the highest obstacle counts


class ClutterSkyline(NamedTuple):
    """What some of a surface's samples amount to. Slopes are those of y."""

    base_slope: Lanes
    base_x: Lanes
    mobile_slope: Lanes
    mobile_x: Lanes
    worst_rank: Lanes
    worst_x: Lanes
    worst_y: Lanes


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
def over_tilt(path: P1812Path, x: Lanes, y: Lanes) -> Lanes:
    return y + x * (x * path.drop_per_m2 - path.tilt)


@inline
def store_line(
    d: Lanes,
    area: Lanes,
    moment: Lanes,
    ends_m: tuple[float, Lanes],
    antennas: Antennas,
    out: np.ndarray,
    p: int,
) -> None:
    """From ∫z dx and ∫x z dx, in float64. `ends_m` is the ground under the antennas."""
    base_asl_m = ends_m[0] + antennas.base_m
    mobile_asl_m = ends_m[1] + antennas.mobile_m
    base_m = lanes_of(base_asl_m - (4 * area * d - 6 * moment) / (d * d), F32)
    mobile_m = lanes_of(mobile_asl_m - (6 * moment - 2 * area * d) / (d * d), F32)
    store(out[BASE_ASL], p, lanes_of(base_asl_m, F32))
    store(out[MOBILE_ASL], p, lanes_of(mobile_asl_m, F32))
    store(out[BASE_SMOOTH], p, base_m)
    store(out[MOBILE_SMOOTH], p, mobile_m)
    store(out[BASE_DUCT], p, max(base_m, antennas.base_m))
    store(out[MOBILE_DUCT], p, max(mobile_m, antennas.mobile_m))


@inline
def path_over(surface: int, drop_per_m2: float, d: Lanes, out: np.ndarray, p: int) -> P1812Path:
    rise = climb = load(out[MOBILE_ASL], p) - load(out[BASE_ASL], p)
    if surface == BARE:
        climb = rise + load(out[BASE_DUCT], p) - load(out[MOBILE_DUCT], p)
    return P1812Path(d, rise - d * d * drop_per_m2, drop_per_m2, climb / d)


@inline
def store_skyline(
    surface: int,
    sky: ClutterSkyline,
    top_m: Lanes,
    path: P1812Path,
    antennas: Antennas,
    out: np.ndarray,
    p: int,
) -> None:
    """`top_m` is the greatest `over_tilt` from one horizon to the other."""
    d = path.distance_m
    blocked = sky.worst_rank > 0
    base_angle = sky.base_slope - path.rise_m / d
    mobile_angle = sky.mobile_slope + path.rise_m / d
    if surface == LEVEL:
        lowered = where(blocked, top_m / max(base_angle + mobile_angle, 1e-12), 0)
        base_m = load(out[BASE_SMOOTH], p) + lowered * base_angle
        mobile_m = load(out[MOBILE_SMOOTH], p) + lowered * mobile_angle
        store(out[BASE_SMOOTH], p, max(base_m, antennas.base_m))
        store(out[MOBILE_SMOOTH], p, max(mobile_m, antennas.mobile_m))
        return
    if surface == BARE:
        store(out[BASE_ANGLE], p, sky.base_slope)
        store(out[MOBILE_ANGLE], p, sky.mobile_slope - 2 * path.drop_per_m2 * d)
        store(out[BASE_HORIZON], p, where(blocked, sky.base_x, sky.worst_x))
        store(out[MOBILE_HORIZON], p, d - where(blocked, sky.mobile_x, sky.worst_x))
        top_m = where(blocked, top_m, over_tilt(path, sky.worst_x, sky.worst_y))
        store(out[ROUGHNESS], p, top_m + load(out[BASE_DUCT], p))
    crossing = sqrt(2 * d * max(base_angle * mobile_angle, 0))  # of the two horizon rays
    edge = where(blocked, crossing, max(-sqrt(abs(sky.worst_rank)), ray.NO_EDGE))
    store(out[ANOMALOUS_EDGE], p, edge)
    if surface != ANOMALOUS:
        store(out[MEDIAN_EDGE], p, edge)


@inline
def fill_heights(
    s: Cluttered, count: int, surface: int, drop_per_m2: float, base_asl_m: float
) -> None:
    """`s.spare` becomes y."""
    x, z, clutter_m, y = s.x, s.z, s.clutter_m, s.spare
    share = float64(surface >= CLUTTERED)
    for k in range(count):
        y[k] = z[k] + share * clutter_m[k] - base_asl_m - x[k] * x[k] * drop_per_m2


@inline
def _in_lanes(sky: ClutterSkyline) -> ClutterSkyline:
    return ClutterSkyline(
        lanes_of(sky.base_slope, F32),
        lanes_of(sky.base_x, F32),
        lanes_of(sky.mobile_slope, F32),
        lanes_of(sky.mobile_x, F32),
        lanes_of(sky.worst_rank, F32),
        lanes_of(sky.worst_x, F32),
        lanes_of(sky.worst_y, F32),
    )


@kernel
def survey_profile(
    s: Cluttered, count: int, antennas: Antennas, drops_per_m2: np.ndarray, out: np.ndarray
) -> None:
    """One profile with its zones, by looking at every sample. `out` has one column."""
    zero = int64(0)
    x = s.x
    z = s.z
    y = s.spare
    d = s.x[count - 1]
    zones.measure_zones(x[:count], s.zone, out[:, 0])
    area = moment = 0.0
    for k in range(1, count):
        a, b = x[k - 1], x[k]
        area += (z[k - 1] + z[k]) * (b - a) / 2
        moment += (z[k - 1] * (2 * a + b) + z[k] * (a + 2 * b)) * (b - a) / 6
    ends_m = z[0], lanes_of(z[count - 1], np.float64)
    sums = lanes_of(area, np.float64), lanes_of(moment, np.float64)
    store_line(lanes_of(d, np.float64), sums[0], sums[1], ends_m, antennas, out, zero)
    out[STEP, 0] = d / (count - 1)
    for surface in range(drops_per_m2.size):
        paths = path_over(surface, drops_per_m2[surface], lanes_of(d, F32), out, zero)
        rise_m, tilt = float64(lane(paths.rise_m, 0)), float64(lane(paths.tilt, 0))
        path = P1812Path(d, rise_m, paths.drop_per_m2, tilt)
        fill_heights(s, count, surface, path.drop_per_m2, float64(out[BASE_ASL, 0]))
        sky = _open_sky(path)
        top_m = -np.inf
        for k in range(1, count - 1):
            sky = _with_obstacle(sky, path, x[k], y[k])
        if surface <= BARE:
            for k in range(1, count - 1):
                if min(sky.base_x, sky.mobile_x) <= x[k] <= max(sky.base_x, sky.mobile_x):
                    top_m = max(top_m, over_tilt(path, x[k], y[k]))
        store_skyline(surface, _in_lanes(sky), lanes_of(top_m, F32), paths, antennas, out, zero)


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
    """One column of `out` for each end."""
    for p in range(out.shape[1]):
        n = place_samples(ends.distance_m[p], s.x)
        sample_cluttered(ground, buildings, setting.class_heights_m, ends.azimuth_rad[p], n, s)
        zones.mark_coast(s.x[:n], s.z, s.zone)
        antennas = Antennas(base_m, ends.mobile_m[p])
        survey_profile(s, n, antennas, setting.drops_per_m2, out[:, p : p + 1])
