"""The path parameters of ITU-R P.1812 for all the pixels of a ray, eight at a time.

The two ends carry no clutter, so the sample before the mobile is often its horizon. The sweep takes
that one at its true place, and searches its ray for all others.
"""

from typing import NamedTuple

import numpy as np

from covmap.core.jit import boolean, float64, inline, int64, kernel
from covmap.core.jit.borrowing import borrowed
from covmap.core.jit.lanes import (
    LANES,
    Lanes,
    any_of,
    gather,
    gather_pairs,
    lane,
    lanes_of,
    load,
    store,
    where,
)
from covmap.core.math_kernels import F32
from covmap.terrain import ray_kernels as ray
from covmap.terrain.buildings.building_kernels import BuildingWindow
from covmap.terrain.p1812 import p1812_kernels as rows
from covmap.terrain.p1812 import zone_kernels as zones
from covmap.terrain.p1812.clutter_kernels import Cluttered, sample_cluttered
from covmap.terrain.p1812.p1812_kernels import (
    BARE,
    LEVEL,
    ClutterSkyline,
    P1812Path,
    Setting,
    fill_heights,
    over_tilt,
    path_over,
    store_line,
    store_skyline,
)
from covmap.terrain.ray_kernels import Antennas, Fan, Ground, unsigned
from covmap.terrain.survey_kernels import STEP_M, step_count, step_counts
from covmap.terrain.sweep.hull_kernels import highest_vertex, push_vertex
from covmap.terrain.sweep.search_kernels import (
    BLOCK,
    Ends,
    Skyline,
    best_samples,
    ends_at,
    score_of,
    search,
    trace_skyline,
)


class SweepScratch(NamedTuple):
    ray: Cluttered
    near: Cluttered  # one step before each pixel
    sky: Skyline
    hull: np.ndarray
    sums: np.ndarray  # ∫z dx and ∫x z dx up to each sample
    zones: np.ndarray  # a row for each sample
    last: np.ndarray  # for each pixel, the ray's last sample before the near one
    tops: np.ndarray  # for LEVEL and BARE and each pixel, the sample with the greatest `over_tilt`


@inline
def _sweep_lines(
    s: SweepScratch, count: int, distance_m: np.ndarray, antennas: Antennas, out: np.ndarray
) -> None:
    """With the ground under each pixel in `s.near.z`."""
    x, z, sums = s.ray.x, s.ray.z, s.sums
    area = moment = sums[0, 0] = sums[0, 1] = 0.0
    for k in range(1, count):
        a, b = x[unsigned(k - 1)], x[unsigned(k)]
        before_m, after_m = z[unsigned(k - 1)], z[unsigned(k)]
        area += (before_m + after_m) * (STEP_M / 2)
        moment += (before_m * (2 * a + b) + after_m * (a + 2 * b)) * (STEP_M / 6)
        sums[unsigned(k), 0] = area
        sums[unsigned(k), 1] = moment
    for p in range(0, distance_m.size, LANES):
        d = lanes_of(load(distance_m, p), np.float64)
        steps = step_counts(d)
        end_m = load(s.near.z[: distance_m.size], p)
        last_m = gather(z, steps - 1)
        last_x = (steps - 1) * STEP_M
        areas, moments = gather_pairs(sums, (steps - 1) * 2)
        areas += (last_m + end_m) * (d - last_x) * (1 / 2)
        moments += (last_m * (2 * last_x + d) + end_m * (last_x + 2 * d)) * (d - last_x) * (1 / 6)
        store_line(d, areas, moments, (z[0], end_m), antennas, out, p)
        step_m = d / steps
        store(out[rows.STEP], p, lanes_of(step_m, F32))
        store(s.last[: distance_m.size], p, lanes_of(max(steps - 2, 0), np.int32))
        store(s.near.x[: distance_m.size], p, d - step_m)
        first = lanes_of(steps, np.int32) * zones.ZONE_ROWS
        for row in range(zones.ZONE_ROWS):
            store(out[row], p, gather(s.zones, first + row))
        sea_m = load(out[zones.SEA_LENGTH], p) * lanes_of(step_m, F32) * (1 / STEP_M)
        store(out[zones.SEA_LENGTH], p, sea_m)


@inline
def _find_tops(s: SweepScratch, distance_m: np.ndarray, out: np.ndarray) -> None:
    """They are vertices of the ground's convex hull, near those of the pixel before."""
    z, hull, lasts, tops = s.ray.z, s.hull, s.last, s.tops
    last = size = level_at = bare_at = int64(0)
    for p in range(distance_m.size):
        while last < lasts[p]:
            last += 1
            size = push_vertex(hull, size, z, last)
        if not size:
            tops[LEVEL, p] = tops[BARE, p] = 0
            continue
        per_sample = STEP_M / distance_m[p]
        rise_m = out[rows.MOBILE_ASL, p] - out[rows.BASE_ASL, p]
        climb_m = rise_m + out[rows.BASE_DUCT, p] - out[rows.MOBILE_DUCT, p]
        level_at = highest_vertex(hull, size, level_at, z, rise_m * per_sample)
        bare_at = highest_vertex(hull, size, bare_at, z, climb_m * per_sample)
        tops[LEVEL, p] = hull[unsigned(level_at)]
        tops[BARE, p] = hull[unsigned(bare_at)]


@inline
def _top_m(sky: ClutterSkyline, path: P1812Path, top: Lanes, y: np.ndarray) -> Lanes:
    """The hull is concave, so if its top is not between the horizons, one of them is the highest."""
    base_m = over_tilt(path, sky.base_x, sky.base_slope * sky.base_x)
    mobile_y = path.rise_m + sky.mobile_slope * (path.distance_m - sky.mobile_x)
    ends_m = max(base_m, over_tilt(path, sky.mobile_x, mobile_y))
    x = lanes_of(top, F32) * STEP_M
    is_between = (x >= sky.base_x) & (x <= sky.mobile_x)
    return where(is_between, max(ends_m, over_tilt(path, x, gather(y, top))), ends_m)


@inline
def _skyline(
    sky: Skyline, surface: int, ends: Ends, near_x: Lanes, near_y: Lanes, guesses: tuple[int, int]
) -> tuple[ClutterSkyline, tuple[int, int]]:
    """With the blocks from which the next pixels' searches start. Only BARE needs all the places."""
    d, gradient = ends.distance_m, ends.gradient
    horizon_guess, worst_guess = guesses
    has_near = near_x > 0
    ray_slope = gather(sky.steepest, ends.last)
    near_slope = where(has_near, near_y / near_x, -np.inf)
    base_slope = max(max(gradient, ray_slope), near_slope)
    base_horizon = gather(sky.base_horizon, ends.last)
    base_x = where(near_slope > ray_slope, near_x, lanes_of(base_horizon, F32) * STEP_M)
    mobile_slope = max(
        -gradient, where(has_near, score_of(boolean(False), near_x, near_y, ends), -np.inf)
    )
    mobile_x = near_x
    is_hidden = ray_slope > gradient
    if any_of(is_hidden):
        first = lane(base_horizon, 0) // BLOCK
        slope, blocks = search(boolean(False), sky, ends, is_hidden, first, horizon_guess)
        horizon_guess = int64(lane(blocks, LANES - 1))
        is_higher = is_hidden & (slope > mobile_slope)
        mobile_slope = where(is_higher, slope, mobile_slope)
        if surface == BARE:
            found = best_samples(boolean(False), sky, blocks, ends, STEP_M)
            mobile_x = where(is_higher, found * STEP_M, near_x)
    is_clear = base_slope <= gradient
    score = where(has_near, score_of(boolean(True), near_x, near_y, ends), -np.inf)
    worst_x, worst_y = where(has_near, near_x, d * 0.5), where(has_near, near_y, -1e6)
    if surface != LEVEL and any_of(is_clear):
        ray_score, blocks = search(boolean(True), sky, ends, is_clear, int64(0), worst_guess)
        worst_guess = int64(lane(blocks, LANES - 1))
        is_worse = is_clear & (ray_score > score) & (ends.last > 0)
        score = where(is_worse, ray_score, score)
        if surface == BARE:
            found = best_samples(boolean(True), sky, blocks, ends, STEP_M)
            worst_x = where(is_worse, found * STEP_M, worst_x)
            worst_y = where(is_worse, gather(sky.y, found), worst_y)
    rank = where(is_clear, min(2 * d * score, 0), 1)
    skyline = ClutterSkyline(base_slope, base_x, mobile_slope, mobile_x, rank, worst_x, worst_y)
    return skyline, (horizon_guess, worst_guess)


@kernel
def _sweep_surface(
    s: SweepScratch,
    surface: int,
    drop_per_m2: float,
    distance_m: np.ndarray,
    antennas: Antennas,
    out: np.ndarray,
) -> None:
    s, distance_m, out = borrowed((s, distance_m, out))
    pixels = distance_m.size
    count = s.last[pixels - 1] + 1
    base_asl_m = float64(out[rows.BASE_ASL, 0])
    fill_heights(s.ray, count, surface, drop_per_m2, base_asl_m)
    fill_heights(s.near, pixels, surface, drop_per_m2, base_asl_m)
    trace_skyline(s.ray.spare[:count], STEP_M, s.sky)
    near_x, near_y, last = s.near.x[:pixels], s.near.spare[:pixels], s.last[:pixels]
    tops = s.tops[min(surface, BARE), :pixels]
    guesses = int64(0), int64(0)
    for p in range(0, pixels, LANES):
        path = path_over(surface, drop_per_m2, load(distance_m, p), out, p)
        ends = ends_at(path.distance_m, path.rise_m, load(last, p), STEP_M)
        x, y = lanes_of(load(near_x, p), F32), lanes_of(load(near_y, p), F32)
        sky, guesses = _skyline(s.sky, surface, ends, x, y, guesses)
        top_m = y
        if surface == LEVEL:  # whose top is always between its horizons
            top = load(tops, p)
            ray_m = over_tilt(path, lanes_of(top, F32) * STEP_M, gather(s.sky.y, top))
            top_m = max(over_tilt(path, x, y), ray_m)
        elif surface == BARE:
            top_m = _top_m(sky, path, load(tops, p), s.sky.y)
        store_skyline(surface, sky, top_m, path, antennas, out, p)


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
    """One column of `out` for each pixel. `s.ray.x` holds the samples' distances."""
    ground, fan, setting, s, out = borrowed((ground, fan, setting, s, out))
    near = s.near
    heights_m = setting.class_heights_m
    for r in range(fan.ray_azimuths_rad.size):
        first, stop, azimuth_rad = fan.starts[r], fan.starts[r + 1], fan.ray_azimuths_rad[r]
        if first == stop:
            continue
        distance_m = fan.distance_m[first:stop]
        found = out[:, first:stop]
        pixels = stop - first
        count = step_count(float64(distance_m[-1])) + 1
        sample_cluttered(ground, buildings, heights_m, azimuth_rad, count, s.ray)
        zones.run_zones(s.ray.z[:count], s.ray.zone, s.zones)
        x, z = near.x[:pixels], near.z[:pixels]
        for p in range(pixels):
            x[p] = distance_m[p]
        ray.bilinear_along(ground.heights_m, ground.to_cell, azimuth_rad, x, z)
        for p in range(pixels):
            z[p] = z[p] if z[p] == z[p] else s.ray.z[step_count(x[p])]
        _sweep_lines(s, count, distance_m, antennas, found)
        _find_tops(s, distance_m, found)
        sample_cluttered(ground, buildings, heights_m, azimuth_rad, pixels, near)
        for surface in range(setting.drops_per_m2.size):
            _sweep_surface(s, surface, setting.drops_per_m2[surface], distance_m, antennas, found)
